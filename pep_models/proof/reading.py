"""The proof of an upper bound as a person reads it. Nothing here is trusted."""

from typing import Any, NamedTuple

import numpy as np
from flint import arb_mat

from pep_models.checker.balls import ball, midpoints, precision, stack, unit_rows
from pep_models.model.evidence import Array, Coordinates
from pep_models.model.forms import Form
from pep_models.model.pep import Pep
from pep_models.proof.claim import Claim
from pep_models.proof.upper import net_weights, remainder

# Of the bound, for a multiplier times the size of its inequality. An interior-point method leaves
# needless ones at about the square root of its tolerance, unless they have been dropped.
_NEGLIGIBLE, _NEGLIGIBLE_IF_SHORTEST = 1e-3, 1e-8
_FAINT = 1e-7  # a square that is a smaller share of the bound is the room left for rounding


class Weighted(NamedTuple):
    """The inequality of samples i and j, with its multiplier."""

    i: int
    j: int
    weight: float


class Square(NamedTuple):
    """weight·‖Σ coefficient·vector‖², over named vectors."""

    weight: float
    coefficients: list[float]


def weighted_inequalities(claim: Claim, complete: bool = False) -> list[Weighted]:
    """List the multipliers that matter, with those against x* that the file leaves implied."""
    model, (bound, pairs, weights, _) = claim.question.model, claim.multipliers
    found = [Weighted(i, j, w) for (i, j), w in zip(pairs.tolist(), weights.tolist(), strict=True)]
    net = net_weights(_remainder(claim))
    found += [Weighted(sample, 0, float(weight)) for sample, weight in net.items()]
    sizes = _sizes(claim)[
        [max(sample.time, 1) - len(model.gram.stages) for sample in model.samples]
    ]
    sizes[0] = 0
    least = bound * (_NEGLIGIBLE_IF_SHORTEST if claim.shortest or complete else _NEGLIGIBLE)
    matters = [
        each
        for place, each in enumerate(found)
        if each.weight * max(sizes[each.i], sizes[each.j]) ** 2 > least
        or (claim.shortest and place < len(pairs))
    ]
    families = list(model.families)
    return sorted(
        matters, key=lambda e: (families.index(model.samples[e.i or e.j].family), max(e.i, e.j), e)
    )


def named_multipliers(claim: Claim) -> dict[str, float]:
    """Give the multipliers that matter by name."""
    model = claim.question.model
    return {model.pair_name(i, j): weight for i, j, weight in weighted_inequalities(claim)}


def remaining_squares(claim: Claim) -> list[Square]:
    """Write what the proof leaves as squares, over x₀ and each call's slope."""
    model, sizes = claim.question.model, _sizes(claim)
    with precision(model.table.bits):
        vectors = model.gram.on_basis(unit_rows(len(sizes)))
        S = midpoints(matrix_of(_remainder(claim), vectors, len(sizes))) * np.outer(sizes, sizes)
        named = stack([vectors[node] for node in slope_basis(model)], len(sizes))
        return squares_of(S, _FAINT * claim.multipliers.bound, sizes, named.inv())


def slope_basis(pep: Pep) -> list[int]:
    """List the starts that are in the basis, and then each call's slope."""
    slopes = {sample.time: sample.s for sample in pep.samples[1:] if sample.s is not None}
    return [node for node in pep.gram.starts if node in pep.gram.basis] + list(slopes.values())


def matrix_of(form: Form, vectors: dict[int, Any], side: int) -> Any:
    """Return the symmetric matrix of a form's products."""
    left = stack([vectors[node] * weight for weight, node, _ in form.products], side)
    half = left.transpose() * stack([vectors[node] for *_, node in form.products], side)
    return (half + half.transpose()) * 0.5


def squares_of(S: Array, faint: float, sizes: Array, to_named: Any) -> list[Square]:
    """Factor a scaled matrix, and turn the factors so that each later one reads fewer vectors."""
    values, axes = np.linalg.eigh(S)
    factors = (axes[:, values > faint] * np.sqrt(values[values > faint])).T / sizes
    if not len(factors):
        return []
    rows = midpoints(arb_mat(factors.tolist()) * to_named)
    lengths = np.linalg.norm(midpoints(to_named.inv()) * sizes, axis=1)
    rest, squares = rows * lengths, []
    for column in range(rest.shape[1]):
        if (norm := np.linalg.norm(rest[:, column])) ** 2 > faint:
            direction = rest[:, column] / norm
            row = direction @ rest
            rest = rest - np.outer(direction, row)
            row = (
                np.where(row**2 > 1e-3 * faint, row, 0) * (np.arange(len(row)) >= column) / lengths
            )
            squares.append(Square(float(row[column] ** 2), (row / row[column]).tolist()))
    return squares


def _remainder(claim: Claim) -> Form:
    with precision(256):
        return remainder(claim.question, claim.multipliers, ball(claim.upper / claim.setting.unit))


def _sizes(claim: Claim) -> Array:
    sizes = claim.question.scalar_runs.sizes
    if isinstance(claim.witness, Coordinates):
        return np.asarray(np.maximum(sizes, np.linalg.norm(claim.witness.coordinates, axis=1)))
    return sizes.copy()
