"""Following one path, and keeping the iterates that are worth a check."""

import logging
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pep_models.checker.errors import ProofError
from pep_models.engines.general.program import Margins, Program
from pep_models.engines.general.stage import ProgramStage, path
from pep_models.engines.interior.iterate import Iterate
from pep_models.resources import Deadline

_FIRST_START = 1e1
_MOST_STARTS = 8
_FURTHER = 1e2
_PROGRESS = 1e-3  # of the start's μ: a path whose error falls below this started far enough out
_TARGET_GAP = 1e-9  # of the objective
_GAP_OF_AN_ESTIMATE = 1e-7
_OPTIMAL = 1e-6  # of the objective
_PATIENCE = 6  # stages in which the gap must halve
_NEAR_ZERO = 1e-16  # An objective is taken to be this large, at least.
_HUGE = 1e100  # A path that goes this far out has no end.
_MOST_CHECKS = 5  # of the candidates for one side
_STEP_BACK = 4.0  # Each candidate that is checked has at least this many times the last one's gap.

_log = logging.getLogger(__name__)


class _Candidate(NamedTuple):
    """An iterate that seems feasible on one side, with that side's objective."""

    objective: float
    point: Iterate


class Candidates:
    """The iterates of one path that seem feasible, on each side that has a margin.

    `nearest` is the iterate with the least gap and residuals, and `error` is their share of its
    objective.
    """

    def __init__(self, program: Program, margins: Margins, goal: float = math.inf) -> None:
        """The path may end once a candidate for a lower bound has reached the `goal`."""
        self._goal = goal
        self._program = program
        self._margins = margins
        self._duals: list[_Candidate] = []
        self._primals: list[_Candidate] = []
        self._errors: list[float] = []
        self._least_error = math.inf
        self.nearest: ProgramStage | None = None
        self.error = math.inf

    def follow(self, deadline: Deadline) -> None:
        """Go on until the path ends, or raise `TimeoutError`.

        A path that starts nearer to 0 than the solution is makes no progress while it grows. It is
        then started again from further out.
        """
        start = _FIRST_START
        for _ in range(_MOST_STARTS):
            reached = self._follow_from(start, deadline)
            has_progressed = min(self._errors, default=0) < _PROGRESS * start**2
            if has_progressed or not start < reached < _HUGE:
                return
            start = _FURTHER * reached

    def _follow_from(self, start: float, deadline: Deadline) -> float:
        """Return the largest number that the path reaches."""
        self._errors = []
        reached = 0.0
        for stage in path(self._program, self._margins, start):
            if not stage.point.gap < _HUGE:
                break
            self._keep(stage)
            reached = max(reached, stage.gram.max(), stage.point.z.max(initial=0))
            _log.info("%d rows, duality gap %.0e", len(stage.point.y), stage.point.gap)
            if self._is_done(stage):
                break
            deadline.enforce()
        return reached

    @property
    def is_dual_optimal(self) -> bool:
        """Whether the best multipliers seem to be nearly the best that there are."""
        objective, point = self._duals[-1]
        return self._is_homogeneous or point.gap < _OPTIMAL * max(abs(objective), _NEAR_ZERO)

    @property
    def _is_homogeneous(self) -> bool:
        return not (self._program.b.any() or self._program.offset)

    def _keep(self, stage: ProgramStage) -> None:
        is_lower = not self._duals or stage.dual < self._duals[-1].objective
        if self._margins.dual and is_lower and stage.dual_is_feasible:
            self._duals.append(_Candidate(stage.dual, stage.point))
        is_higher = not self._primals or stage.primal > self._primals[-1].objective
        if self._margins.primal and is_higher and stage.primal_is_feasible:
            self._primals.append(_Candidate(stage.primal, stage.point))
        error = stage.point.gap + stage.residuals
        if error < self._least_error:
            self._least_error = error
            self.nearest = self._bare(stage.point)
            self.error = error / max(abs(stage.primal), _NEAR_ZERO)
        self._errors.append(error)

    def _is_done(self, stage: ProgramStage) -> bool:
        recent = self._errors[-_PATIENCE:]
        earlier = self._errors[:-_PATIENCE]
        if earlier and min(recent) > min(earlier) / 2:
            return True
        if self._primals and self._primals[-1].objective > self._goal:
            return True
        if self._is_homogeneous:
            return bool(self._duals)  # With no constants, all feasible multipliers prove 0.
        is_for_a_proof = self._margins.dual or self._margins.primal
        target = _TARGET_GAP if is_for_a_proof else _GAP_OF_AN_ESTIMATE
        return recent[-1] < target * max(abs(stage.dual), _NEAR_ZERO)

    def _bare(self, point: Iterate) -> ProgramStage:
        """Return the stage of an iterate, with none of the large arrays that a step needs."""
        return ProgramStage(point, self._program, self._margins)

    def offer_duals(self, offer: Callable[[ProgramStage], None], deadline: Deadline) -> bool:
        """Offer the candidates for an upper bound, and tell whether one was accepted."""
        return self._offer(self._duals, offer, deadline)

    def offer_primals(self, offer: Callable[[ProgramStage], None], deadline: Deadline) -> bool:
        """Offer the candidates for a lower bound, and tell whether one was accepted."""
        return self._offer(self._primals, offer, deadline)

    def _offer(
        self,
        candidates: list[_Candidate],
        offer: Callable[[ProgramStage], None],
        deadline: Deadline,
    ) -> bool:
        """Go back from the best, by ever longer steps, until `offer` raises nothing."""
        least_gap = 0.0
        failures = 0
        for _, point in reversed(candidates):
            if point.gap < least_gap:
                continue
            try:
                offer(self._bare(point))
            except (ProofError, np.linalg.LinAlgError) as error:
                _log.debug("a candidate fails: %s", error)
                failures += 1
                least_gap = point.gap * _STEP_BACK**failures
                if failures == _MOST_CHECKS or deadline.passed:
                    return False
            else:
                return True
        return False
