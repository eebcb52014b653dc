"""Bounds on a given model. Each is offered to the checker, and only what it accepts is kept."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from pep_models.checker.errors import ProofError
from pep_models.checker.model import GivenModel
from pep_models.checker.model_proof import ModelChecker, ModelMultipliers, ModelPoint
from pep_models.engines.general.candidates import Candidates
from pep_models.engines.general.endless import without_endless_directions, without_endless_vectors
from pep_models.engines.general.evidence import estimate_of, multipliers_of, point_of
from pep_models.engines.general.forced import without_forced_directions
from pep_models.engines.general.program import Margins, Program
from pep_models.engines.general.reduction import Reduction
from pep_models.engines.general.scaled import ScaledModel, unit_sizes
from pep_models.exact import round_down, round_up
from pep_models.model.evidence import Indices, is_certified
from pep_models.resources import Deadline

Evidence = TypeVar("Evidence")

_MOST_REDUCTIONS = 6  # that each take an SDP of their own
# Along an endless direction a path drifts outward, and loses digits. So a point is first looked for
# within this many times the trace of the relaxation's solution.
_ROOM_TO_GROW = 1e3
_NEAR_ENOUGH = 1e-7  # of the upper bound
_CLEAR_EXCESS = 1e-10  # of the terms at a point: 1,000 times the tolerance of a symmetry
_NEARLY_ZERO = 1e-7  # of the size to expect of the objective
_SECONDS_TO_CHECK_A_TERM = 5e-6  # that are kept back from a time limit


class Proved(NamedTuple, Generic[Evidence]):
    """A bound that the checker has accepted, rounded outward, with its evidence."""

    bound: float
    evidence: Evidence


class Estimate(NamedTuple):
    """A point that is nearly feasible and nearly optimal, to about this share of its objective."""

    point: ModelPoint
    error: float


_FOR_BOTH = Margins(dual=2.0, primal=2.0)
_FOR_UPPER = Margins(dual=2.0, primal=0.0)
_FOR_UPPER_WITH_ROOM = Margins(dual=50.0, primal=0.0)
_FOR_LOWER = Margins(dual=0.0, primal=2.0)
_PATIENTLY_FOR_LOWER = Margins(dual=0.0, primal=2.0, is_patient=True)
_FOR_AN_ESTIMATE = Margins(dual=0.0, primal=0.0)


class Search:
    """Narrows the interval of one model. If time runs out, it raises `TimeoutError`."""

    def __init__(self, model: GivenModel, deadline: Deadline, *, is_scaled: bool = False) -> None:
        """A model that `is_scaled` has vectors and values of about unit size at its worst case."""
        self.checker = ModelChecker(model)
        self.upper: Proved[ModelMultipliers] | None = None
        self.lower: Proved[ModelPoint] | None = None
        self.estimate: Estimate | None = None
        terms = sum(len(row.columns) for row in model.rows)
        self._deadline = replace(deadline, end=deadline.end - _SECONDS_TO_CHECK_A_TERM * terms)
        sizes = unit_sizes(model) if is_scaled else self.checker.sizes
        self._whole = Reduction.whole(ScaledModel.of(model, sizes))
        self._has_interior = False  # Some path has given a lower bound.
        self._lacks_interior = False  # A path in the whole model has given none.
        self._trace = 0.0  # at the solution of a relaxation

    @property
    def is_closed(self) -> bool:
        """Whether the bounds are as near as `certified` needs."""
        return bool(self.upper and self.lower and is_certified(self.lower.bound, self.upper.bound))

    def narrow(self) -> None:
        """Prove what bounds can be found."""
        self.find_upper()
        if not self.is_closed:
            self._offer_zero()
        if self._seems_zero():
            self.find_upper(self._whole.without_rows(self._whole.scaled.rows_with_constants))
        if not self.is_closed:
            self._find_point()

    def find_upper(self, reduction: Reduction | None = None) -> None:
        """Look for multipliers, with one more reduction after each failure."""
        reduction = without_endless_vectors(reduction or self._whole, self._deadline)
        for _ in range(_MOST_REDUCTIONS):
            margins = _FOR_UPPER if reduction.is_relaxation else _FOR_BOTH
            if self._solve(reduction, margins) or self.is_closed:
                return
            smaller = _with_more_room(reduction, self._deadline)
            if smaller is None:
                break
            reduction = smaller
        if not self.upper:
            self._solve(reduction, _FOR_UPPER_WITH_ROOM)

    def _find_point(self) -> None:
        """Look for a point, with one more reduction each time that none is accepted."""
        face = self._whole
        if self._lacks_interior:
            face = without_forced_directions(face, self._deadline) or face
        for _ in range(_MOST_REDUCTIONS):
            if self._trace:
                self._solve(face, _FOR_LOWER, most_trace=_ROOM_TO_GROW * self._trace)
            if not self.is_closed and (self._has_interior or not self._trace):
                self._solve(face, _FOR_LOWER)
            if self._has_interior or not face.has_objective:
                return
            smaller = without_forced_directions(face, self._deadline)
            if smaller is None:
                break
            face = smaller
        self._solve(face, _PATIENTLY_FOR_LOWER)

    def find_lower(self, vanishing: Indices) -> None:
        """Look only for a point, among those in which these vectors are 0."""
        self._whole = replace(
            self._whole, vanishing=np.isin(range(self._whole.scaled.side), vanishing)
        )
        self._find_point()

    @property
    def fixed(self) -> Indices:
        """The vectors that the model's symmetries fix at 0."""
        pivots, _ = self._whole.symmetries
        return pivots

    def find_estimate(self) -> None:
        """Solve, and prove nothing."""
        self._solve(self._whole, _FOR_AN_ESTIMATE)

    @property
    def _goal(self) -> float:
        """A scaled objective that is as near to the upper bound as a point need be."""
        if not self.upper:
            return math.inf
        size = float(self._whole.scaled.sizes.values[self.checker.model.objective])
        return (self.upper.bound - _NEAR_ENOUGH * abs(self.upper.bound)) / size

    def _seems_zero(self) -> bool:
        """Tell whether the constants seem to play no part, as for a potential function."""
        size = self._whole.scaled.sizes.values[self.checker.model.objective]
        if self.is_closed or not (self.lower and self.upper):
            return False
        return bool(self.lower.bound == 0 and self.upper.bound < _NEARLY_ZERO * size)

    def _solve(self, reduction: Reduction, margins: Margins, most_trace: float = math.inf) -> bool:
        """Follow one path, offer what it finds, and tell whether its upper bound is the least."""
        self._deadline.enforce()
        if not reduction.has_objective:
            return False
        program = Program.of(reduction)
        if math.isfinite(most_trace):
            program = program.with_trace(most_trace)
        found = Candidates(program, margins, self._goal)
        with suppress(TimeoutError):  # What was found in time is still checked.
            found.follow(self._deadline)
        has_upper = found.offer_duals(
            lambda stage: self._offer_upper(multipliers_of(reduction, stage)), self._deadline
        )
        self._has_interior |= found.offer_primals(
            lambda stage: self._offer_lower(point_of(reduction, stage)), self._deadline
        )
        if reduction is self._whole and margins.primal:
            self._lacks_interior = not self._has_interior
        if found.nearest and has_upper and reduction.is_relaxation:
            self._trace = found.nearest.trace
        is_nearer = not self.estimate or found.error < self.estimate.error
        if found.nearest and is_nearer and not reduction.is_relaxation:
            self.estimate = Estimate(estimate_of(reduction, found.nearest), found.error)
        if not self.is_closed:
            self._deadline.enforce()
        return has_upper and found.is_dual_optimal

    def _offer_upper(self, evidence: ModelMultipliers) -> None:
        found = Proved(round_up(self.checker.upper(evidence)), evidence)
        if self.lower and self.lower.bound > found.bound:
            if self._refutes(self.lower, found):
                raise ProofError("a point of the model is above the bound")
            # That point lies far out along an endless direction, and lives on rounding errors.
            self.lower = self.estimate = None
        if math.isfinite(found.bound) and not (self.upper and self.upper.bound <= found.bound):
            self.upper = found

    def _offer_lower(self, evidence: ModelPoint) -> None:
        found = Proved(round_down(self.checker.lower(evidence)), evidence)
        if self.upper and found.bound > self.upper.bound:
            if not self._refutes(found, self.upper):
                raise ProofError("the point gains from the rounding of the coefficients")
            self.upper = None
        if math.isfinite(found.bound) and not (self.lower and self.lower.bound >= found.bound):
            self.lower = found

    def _refutes(self, lower: Proved[ModelPoint], upper: Proved[ModelMultipliers]) -> bool:
        """Tell whether a point is further above a bound than the symmetries' tolerance explains.

        Such a symmetry is false, whatever the sizes that it was judged in.
        """
        point = lower.evidence
        model = self.checker.model
        lengths = np.linalg.norm(point.vectors, axis=1, keepdims=True)
        sizes = model.amounts(lengths, abs(point.values))
        terms = sum(
            abs(multiplier) * model.row(name).largest_term(sizes)
            for name, multiplier in upper.evidence.multipliers.items()
        )
        return lower.bound - upper.bound > _CLEAR_EXCESS * terms

    def _offer_zero(self) -> None:
        """Offer the point at which every vector and value is 0."""
        model = self.checker.model
        zero = ModelPoint(np.zeros((len(model.vectors), 1)), np.zeros(len(model.values)))
        with suppress(ProofError):
            self._offer_lower(zero)


def _with_more_room(reduction: Reduction, deadline: Deadline) -> Reduction | None:
    """Take out what is endless, up to the next change of basis. Return None if nothing is."""
    smaller = reduction
    while smaller.has_objective and smaller.scaled is reduction.scaled:
        next_one = without_endless_directions(smaller, deadline)
        if next_one is None:
            break
        smaller = without_endless_vectors(next_one, deadline)
    return None if smaller is reduction else smaller
