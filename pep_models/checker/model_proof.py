"""What can be proved of a given model: bounds, that it is unbounded, or that it is infeasible."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from flint import arb, arb_mat

from pep_models.checker.balls import Ball
from pep_models.checker.centring import Centring, Translation, ValueMove
from pep_models.checker.errors import ProofError
from pep_models.checker.lower import FeasiblePoint, prove_lower
from pep_models.checker.model import Floats, GivenModel, Offsets
from pep_models.checker.model import Symmetry as Symmetry
from pep_models.checker.model_rounding import SymmetryCheck, require_dependent
from pep_models.checker.model_sdp import TOLERANCE, ModelSdp
from pep_models.checker.sizes import Sizes, fit_sizes
from pep_models.checker.upper import UpperProof, prove_upper

# A claim that has no number to round must hold for all coefficients this near to those given.
_BLUR = TOLERANCE / 10
# A rival fit of the sizes shows up a real term that the best fit takes for rounding. It also
# magnifies true rounding, since it is thousands of times off the best.
_RIVAL_TOLERANCE = 1e-9
_CLEAR_RANK = 1e-6  # Its square is above the tolerance.


@dataclass(frozen=True)
class ModelMultipliers:
    """Evidence for an upper bound: multipliers by name, and hints.

    The values are the model's, and then the inner products of the `relaxed` vectors, row by row.
    """

    multipliers: Mapping[str, float]
    balancing: Sequence[str]
    symmetries: Sequence[Symmetry]
    offsets: Offsets
    relaxed: Sequence[int] = ()
    basis: Floats | None = None

    @property
    def rows_in_use(self) -> list[str]:
        """The rows that have a multiplier, given or solved for."""
        return list(dict.fromkeys([*self.multipliers, *self.balancing]))


@dataclass(frozen=True)
class ModelPoint:
    """Evidence for a lower bound: a row of coordinates for each vector, and the values.

    With a `basis`, the rows are those of the new vectors. The rest tells how to meet the equalities
    exactly, as for a `FeasiblePoint`.
    """

    coordinates: Floats
    values: Floats
    adjustable: Sequence[int | tuple[int, int]] = ()
    implied: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    tight: Sequence[str] = ()
    basis: Floats | None = None

    @property
    def zero_vectors(self) -> list[int]:
        """The rows of coordinates that are exactly 0."""
        return [index for index, row in enumerate(self.coordinates) if not row.any()]

    @property
    def vectors(self) -> Floats:
        """The coordinates of the model's own vectors, rounded."""
        return self.coordinates if self.basis is None else self.basis @ self.coordinates


class ModelChecker:
    """Judges evidence about one model."""

    def __init__(self, model: GivenModel) -> None:
        self.model = model
        best, *rivals = fit_sizes(model)
        self.sizes: Sizes = best
        self._fits = [(best, TOLERANCE), *((rival, _RIVAL_TOLERANCE) for rival in rivals)]

    def upper(self, evidence: ModelMultipliers, blur: float = 0.0) -> Ball:
        """Return a bound on the model with its symmetries' pivots at 0, or raise `ProofError`."""
        sdp = ModelSdp(self.model, self.sizes, evidence.basis, set(evidence.relaxed), blur)
        with np.errstate(all="ignore"):  # What overflows fails its comparison.
            for sizes, tolerance in self._fits:
                self._require_symmetries(evidence, sizes, tolerance)
            if evidence.basis is not None:
                _require_clear_rank(sdp, evidence)
        translations = {_node(sdp, s.pivot): _translation(sdp, s) for s in evidence.symmetries}
        offsets = {pivot: _balls(offset) for pivot, offset in evidence.offsets.items()}
        multipliers = {name: arb(weight) for name, weight in evidence.multipliers.items()}
        return prove_upper(
            sdp, UpperProof(multipliers, evidence.balancing, Centring(translations, offsets))
        )

    def _require_symmetries(
        self, evidence: ModelMultipliers, sizes: Sizes, tolerance: float
    ) -> None:
        rows = list(map(self.model.row, evidence.rows_in_use))
        check = SymmetryCheck(
            self.model,
            sizes.raised_in(self.model, rows),
            evidence.basis,
            evidence.relaxed,
            evidence.symmetries,
            evidence.offsets,
        )
        for row in rows:
            check.require_unchanged(row, tolerance)

    def lower(self, evidence: ModelPoint) -> Ball:
        """Return the objective at a feasible point, or raise `ProofError`."""
        return self._attained(self.model, evidence)

    def _attained(self, model: GivenModel, point: ModelPoint) -> Ball:
        with np.errstate(all="ignore"):
            for fit, tolerance in self._fits:
                # A point far larger than expected would magnify what is left of an equality.
                sizes = fit.holding(point.vectors, point.values)
                zero = point.zero_vectors
                require_dependent(model, sizes, point.basis, zero, point.implied, tolerance)
        return _objective_at(ModelSdp(model, self.sizes, point.basis), point)

    def require_ray(self, evidence: ModelPoint) -> None:
        """Show that any feasible point can gain without end, by more than rounding explains."""
        rays = self.model.without_constants()
        gain = self._attained(rays, evidence)
        # A row that follows from others would not follow once they are blurred, so it is left out.
        rows = tuple(row for row in rays.rows if row.name not in evidence.implied)
        tight = [name for name in evidence.tight if name not in evidence.implied]
        blurred = ModelSdp(replace(rays, rows=rows), self.sizes, evidence.basis, blur=_BLUR)
        if not (gain > 0 and _objective_at(blurred, replace(evidence, tight=tight)) > 0):
            raise ProofError("the objective does not grow along the ray")


def require_infeasible(model: GivenModel, evidence: ModelMultipliers) -> None:
    """Show that the constraints hold only if their constants are made smaller."""
    if not ModelChecker(model.with_scaled_constants()).upper(evidence, _BLUR) < 1 / 2:
        raise ProofError("the multipliers do not show that the constraints contradict each other")


def _require_clear_rank(sdp: ModelSdp, evidence: ModelMultipliers) -> None:
    """Refuse a basis in which the rows hardly tell some free values apart.

    Along a new vector, a slip of ε in a model can leave the weight ε² on its square, which the
    tolerance would excuse. Its other inner products then have weights of about ε, and show it.
    """
    weights = np.zeros((len(evidence.rows_in_use), len(sdp.values)))
    for place, name in enumerate(evidence.rows_in_use):
        expression = sdp.constraint(name).expression
        size = sdp.size_of(name, expression)
        for weight, index in expression.values:
            weights[place, index] += float(weight) * sdp.value_size(index) / size
    free = np.delete(weights, [*evidence.offsets, sdp.model.objective], axis=1)
    if not (np.isfinite(free).all() and _rank(free) == free.shape[1]):
        raise ProofError("the change of basis could hide a slip in the model")


def _rank(matrix: Floats) -> int:
    return int(np.linalg.matrix_rank(matrix, tol=_CLEAR_RANK)) if matrix.size else 0


def _node(sdp: ModelSdp, index: int) -> int:
    node = sdp.nodes[index]
    if node is None:
        raise ProofError("a symmetry moves a vector that is relaxed")
    return node


def _balls(numbers: Mapping[int, float]) -> dict[int, Ball]:
    return {index: arb(number) for index, number in numbers.items()}


def _translation(sdp: ModelSdp, symmetry: Symmetry) -> Translation:
    translation = Translation(sdp.vectors)
    translation.moves = {_node(sdp, index): arb(move) for index, move in symmetry.moves.items()}
    for index in {*symmetry.linear, *symmetry.squares}:
        linear = [(arb(w), _node(sdp, i)) for i, w in symmetry.linear.get(index, {}).items()]
        translation.value_moves[index] = ValueMove(linear, arb(symmetry.squares.get(index, 0)))
    return translation


def _objective_at(sdp: ModelSdp, evidence: ModelPoint) -> Ball:
    rows = evidence.coordinates.tolist()
    point = FeasiblePoint(
        coordinates={_node(sdp, index): arb_mat([row]) for index, row in enumerate(rows)},
        values=list(map(arb, evidence.values.tolist())),
        dimension=evidence.coordinates.shape[1],
        adjustable=evidence.adjustable,
        tight=evidence.tight,
        implied={
            name: {other: arb(weight) for other, weight in others.items()}
            for name, others in evidence.implied.items()
        },
    )
    return prove_lower(sdp, point)
