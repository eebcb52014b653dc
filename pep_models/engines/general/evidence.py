"""From an iterate of a reduced program to evidence about the model as it was given."""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from pep_models.checker.errors import ProofError
from pep_models.checker.lower import Adjustable
from pep_models.checker.model_proof import ModelMultipliers, ModelPoint, Symmetry
from pep_models.engines.general.program import triangles
from pep_models.engines.general.reduction import Reduction, choose_columns, simplest, without_noise
from pep_models.engines.general.scaled import ScaledModel, to_matrices
from pep_models.engines.general.stage import ProgramStage
from pep_models.model.evidence import Array, Indices

_LEAST_WEIGHT = 1e-6  # of a small multiplier, as a candidate to balance the values
_NEAR_A_FRACTION = 1e-13
_LEAST_SLACK = 1e-17  # that floating point can tell from 0, in a scaled row


def multipliers_of(reduction: Reduction, stage: ProgramStage) -> ModelMultipliers:
    """Return the multipliers of the rows in use, with the reductions as hints."""
    scaled = reduction.scaled
    model = scaled.model
    of_others = np.zeros(len(model.rows))
    of_others[stage.program.rows] = stage.point.y
    y = np.append(1, of_others[reduction.others]) @ reduction.elimination
    unit = scaled.sizes.values[model.objective]
    used = np.flatnonzero(reduction.used)
    weights = (y * unit / scaled.row_sizes)[used].tolist()
    # A correction is harmless where the multiplier is large, or may have either sign.
    room = np.where(scaled.is_equality, 1, np.clip(abs(y) / abs(y).max(), _LEAST_WEIGHT, 1))
    return ModelMultipliers(
        multipliers={model.rows[row].name: w for row, w in zip(used, weights, strict=True)},
        balancing=[model.rows[row].name for row in reduction.pivots_by(room)],
        symmetries=_symmetries(reduction),
        offsets=_offsets(reduction),
        relaxed=np.flatnonzero(reduction.relaxed).tolist(),
        basis=scaled.unscaled_basis,
    )


def _free_sizes(reduction: Reduction) -> Array:
    scaled = reduction.scaled
    return np.asarray(scaled.sizes.of_columns(scaled.model)[reduction.free_columns])


def _by_index(indices: Indices, numbers: Array) -> dict[int, float]:
    return {
        i: number for i, number in zip(indices.tolist(), numbers.tolist(), strict=True) if number
    }


def _offsets(reduction: Reduction) -> dict[int, dict[int, float]]:
    independent, dependent, combinations = reduction.movable
    sizes = _free_sizes(reduction)
    return {
        pivot: {pivot: float(sizes[pivot])} | _by_index(independent, -column * sizes[independent])
        for pivot, column in zip(dependent.tolist(), combinations.T, strict=True)
    }


def _symmetries(reduction: Reduction) -> list[Symmetry]:
    """Let the free variables move so that the rows stay as they are."""
    scaled = reduction.scaled
    lengths = scaled.sizes.vectors
    kept = np.flatnonzero(~reduction.relaxed)
    independent = reduction.movable.independent
    sizes = _free_sizes(reduction)[independent]
    left, right = scaled.model.pairs
    products = np.arange(len(left))
    symmetries = []
    pivots, all_moves = reduction.symmetries
    for pivot, moves in zip(pivots.tolist(), all_moves.T, strict=True):
        # ⟨i, j⟩ gains moves[i]·⟨e, j⟩ + moves[j]·⟨e, i⟩, and a multiple of ‖e‖².
        shape = (scaled.W.shape[1], scaled.side)
        gains = sparse.csr_array((moves[left], (products, right)), shape)
        gains += sparse.csr_array((moves[right], (products, left)), shape)
        on_kept = reduction.best_moves((scaled.W @ gains).toarray()[:, kept])
        linear = without_noise(on_kept) * sizes[:, None] / lengths[kept]
        squares = without_noise(on_kept @ moves[kept] / 2) * sizes
        by_value = zip(independent.tolist(), linear, strict=True)
        symmetries.append(
            Symmetry(
                pivot=pivot,
                moves=_by_index(kept, (moves * lengths)[kept]),
                linear={index: _by_index(kept, row) for index, row in by_value if row.any()},
                squares=_by_index(independent, squares),
            )
        )
    return symmetries


def estimate_of(reduction: Reduction, stage: ProgramStage) -> ModelPoint:
    """Return the vectors and values of an iterate, where nothing is relaxed."""
    return _unscaled(reduction.scaled, *_scaled_point(reduction, stage))


def _unscaled(scaled: ScaledModel, V: Array, values: Array) -> ModelPoint:
    lengths, value_sizes = scaled.sizes
    return ModelPoint(V * lengths[:, None], values * value_sizes, basis=scaled.unscaled_basis)


def _scaled_point(reduction: Reduction, stage: ProgramStage) -> tuple[Array, Array]:
    scaled = reduction.scaled
    program = stage.program
    V = np.zeros((scaled.side, program.side))
    V[reduction.vectors] = stage.point.factor[0, : len(reduction.vectors)]
    values = np.zeros(len(scaled.model.values))
    slacks = np.zeros(len(reduction.pivots))
    slacks[program.slacks] = stage.phi
    slacks += program.own_entries[reduction.pivots] @ triangles(stage.gram).ravel()
    free_parts = slacks - scaled.W[reduction.pivots] @ scaled.model.amounts(V, values)
    values[reduction.independent] = reduction.from_pivots @ free_parts
    return V, values


def point_of(reduction: Reduction, stage: ProgramStage) -> ModelPoint:
    """Return the same, and say how it can be made to meet the equalities exactly."""
    scaled = reduction.scaled
    model = scaled.model
    if len(stage.program.b) > stage.program.inequalities:
        stage = stage.on_the_rows()
    V, values = _scaled_point(reduction, stage)
    rows = np.flatnonzero(scaled.is_equality)
    present = np.flatnonzero(V.any(axis=1))
    columns = np.append(
        scaled.products_among(present), range(model.first_value, model.constant + 1)
    )
    independent, dependent, combinations = choose_columns(scaled.W[rows][:, columns].toarray().T)
    names = [model.rows[row].name for row in rows]
    sizes = scaled.row_sizes[rows]
    implied = {}
    for own, column in zip(dependent, combinations.T, strict=True):
        ratios = sizes[own] / sizes[independent]
        weights = _by_index(independent, simplest(column, _NEAR_A_FRACTION, ratios) * ratios)
        implied[names[own]] = {names[other]: weight for other, weight in weights.items()}
    return replace(
        _unscaled(scaled, V, values),
        adjustable=_adjustable(scaled, V, scaled.W @ model.amounts(V, values), rows[independent]),
        implied=implied,
        tight=[model.rows[row].name for row in rows if not model.rows[row].is_equality],
    )


def _adjustable(scaled: ScaledModel, V: Array, sides: Array, solved: Indices) -> list[Adjustable]:
    """Choose a number for each equality: those that move them most, and the slacks least."""
    if not len(solved):
        return []
    model = scaled.model
    W = scaled.W.toarray()
    on_axes = triangles(V.T @ to_matrices(W[:, : model.first_value], scaled.side) @ V)
    effects = np.hstack([W[:, model.first_value : model.constant], on_axes])
    slacks = np.maximum(sides[scaled.is_inequality], _LEAST_SLACK)
    harms = np.hypot(1, np.linalg.norm(effects[scaled.is_inequality] / slacks[:, None], axis=0))
    _, order = linalg.qr(effects[solved] / harms, mode="r", pivoting=True)
    chosen = order[: len(solved)]
    # The checker would find this too, in much more time.
    amounts = np.linalg.lstsq(effects[solved][:, chosen] / harms[chosen], sides[solved], rcond=0)[0]
    if not abs(amounts).max() < 1:
        raise ProofError("the point is too far from meeting the equalities")
    left, right = np.triu_indices(V.shape[1])
    candidates = [*range(len(model.values)), *zip(left.tolist(), right.tolist(), strict=True)]
    return [candidates[index] for index in chosen]
