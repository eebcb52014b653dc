"""Solving a question until feasible points of both sides meet."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from pep_models.engines.dense.bracket import Bracket
from pep_models.engines.dense.cost import least_seconds, require_room, step_seconds, usual_seconds
from pep_models.engines.dense.matrices import build_matrices
from pep_models.engines.dense.path import WarmStart, dense_path
from pep_models.engines.dense.program import scale
from pep_models.engines.dense.rows import Rows
from pep_models.engines.dense.stage import DenseStage
from pep_models.engines.interior.iterate import Iterate
from pep_models.model.evidence import CERTIFIED_WIDTH, ScalarProblem, Solution
from pep_models.model.question import Question
from pep_models.resources import OUT_OF_TIME, Deadline, TooLargeError

__all__ = ["require_room", "solve", "usual_seconds"]

# An attempt aims at this width. With many rows the last digit can double the time, and is left.
_TARGET_WIDTH = 3e-9
_SLOW_ROWS = 500
_TARGET_WIDTH_WHEN_SLOW = 1e-8
# An attempt that ends this narrow is not worth another. Nor, with very many rows, is any that
# is safely certified.
_GOOD_WIDTH = 1e-7
_VERY_MANY_ROWS = 1000
_SAFELY_CERTIFIED = CERTIFIED_WIDTH / 2
_MOST_ATTEMPTS = 5

_USEFUL_PRIMAL_GAP = 0.1  # Before it, no primal point is near enough to feasible.
_WIDTH_OVER_GAP = 300  # Beyond it, rounding and not the gap holds the bounds apart.
# Once the gap is this small, a value so many times the one expected calls for a new scaling.
_SIZES_KNOWN_GAP = 0.05
_OUT_OF_SCALE = 1e4

# Factors on the dual's margin, from one attempt to the next.
_MORE_CAUTION = 10
_LESS_CAUTION = 0.3
_GAP_EFFECT = 100  # The gap explains up to this many times itself of the objectives' distance.

_STALLED = "The solver did not converge: rounding errors stopped it."
_ONLY_NECESSARY = (
    "The inequalities of this class are only necessary, so this is an upper bound. The lower one "
    "is that of the slowest linear operators found."
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Ending:
    """How a solve ended. `message` is what to say if its bounds are still apart."""

    message: str
    finished: bool
    lasting: bool = True
    scalar_problem_is_worst: bool = False


def solve(
    question: Question, deadline: Deadline, ceiling: float = math.inf, warm: WarmStart | None = None
) -> Solution:
    """Return the worst case with evidence for its bounds; give up once it is above `ceiling`."""
    slowest, attained = question.slowest
    if attained > ceiling:
        return Solution(None, converged=False)
    bracket = Bracket(question.scalar_runs, slowest, attained, is_exact=question.is_exact)
    ending = _Solver(bracket, deadline, ceiling, warm or WarmStart()).run(question)
    if len(question.model.samples) == 1:  # Nothing was called, so every problem is the worst.
        return Solution(
            attained,
            converged=True,
            multipliers=bracket.multipliers,
            witness=slowest,
            finished=True,
        )
    solution = _solution(bracket, ending)
    # A search, which starts warm, follows the SDP's own solution even where that proves nothing.
    if question.is_exact or isinstance(bracket.witness, ScalarProblem) or warm:
        return solution
    return replace(solution, message=solution.message or _ONLY_NECESSARY, witness=slowest)


def _solution(bracket: Bracket, ending: _Ending) -> Solution:
    value = None
    if ending.scalar_problem_is_worst:
        value = bracket.lower
    elif bracket.width < 1:
        value = (bracket.lower + bracket.upper) / 2
    converged = bracket.width <= CERTIFIED_WIDTH
    return Solution(
        value=value,
        converged=converged,
        message="" if converged else ending.message,
        multipliers=bracket.multipliers,
        witness=bracket.witness,
        finished=ending.finished,
        lasting=ending.lasting,
    )


@dataclass(frozen=True)
class _Solver:
    bracket: Bracket
    deadline: Deadline
    ceiling: float
    warm: WarmStart

    def run(self, question: Question) -> _Ending:
        """Narrow the bracket as far as time and memory allow."""
        try:
            rows = self._first_rows(question)
            with np.errstate(all="ignore"):  # An iterate that is not finite ends its attempt.
                is_worst = self._narrow(rows)
        except TimeoutError:
            return _Ending(OUT_OF_TIME, finished=False)
        except TooLargeError as error:
            return _Ending(str(error), finished=True, lasting=False)
        if self.deadline.passed:
            return _Ending(OUT_OF_TIME, finished=False, scalar_problem_is_worst=is_worst)
        return _Ending(_STALLED, finished=True, scalar_problem_is_worst=is_worst)

    def _first_rows(self, question: Question) -> Rows:
        require_room(question)
        self.deadline.enforce(least_seconds(question))
        matrices = build_matrices(question.model, self.deadline)
        program = scale(matrices, question.scalar_runs.sizes, unit=self.bracket.lower)
        return Rows(program, matrices.first_rows)

    def _narrow(self, rows: Rows) -> bool:
        """Solve, rescale and solve again. Tell whether a one-dimensional problem is the worst."""
        rows, start = self.warm.resume(rows)
        caution = 1.0
        for _ in range(_MOST_ATTEMPTS):
            last = self._attempt(rows, start, caution)
            if _scalar_problem_is_worst(self.bracket, last):
                return True
            enough = _GOOD_WIDTH if last.rows.count < _VERY_MANY_ROWS else _SAFELY_CERTIFIED
            if self._must_stop() or self.bracket.width <= enough:
                break
            rows = _rescaled(last)
            start = None
            caution = _next_caution(last, self.bracket.width)
            self.bracket.forget_scaling()
        return False

    def _attempt(self, rows: Rows, start: Iterate | None, caution: float) -> DenseStage:
        """Follow one path, and return its last stage."""
        attained = self.bracket.lower / rows.program.unit
        try:
            for stage in dense_path(rows, attained, caution, start):
                rows = stage.rows
                self.warm.note(stage)
                self.bracket.offer_dual(rows, stage.point.y)
                if _is_out_of_scale(stage):
                    break
                if stage.relative_gap < _USEFUL_PRIMAL_GAP and stage.exceeds(attained):
                    point = stage.point
                    self.bracket.offer_primal(rows.program, point.factor, point.phi, stage.slacks)
                if self._meets_target(stage) or self._must_stop() or self._is_held_apart(stage):
                    break
                _log.info("%d inequalities, duality gap %.0e", rows.count, stage.relative_gap)
                self.deadline.enforce(step_seconds(rows.count, len(stage.point.lam)))
        finally:
            self.bracket.settle(rows)
        return stage

    def _meets_target(self, stage: DenseStage) -> bool:
        bracket = self.bracket
        target = _target_width(stage, bracket)
        if 0 <= stage.dual * stage.rows.program.unit / bracket.lower - 1 <= target:
            bracket.settle(stage.rows, 2 * target)
        return bracket.width <= target

    def _is_held_apart(self, stage: DenseStage) -> bool:
        """Tell whether a costly solve is certified, and further steps would not narrow it."""
        if not (stage.rows.count >= _VERY_MANY_ROWS and stage.relative_gap < _TARGET_WIDTH):
            return False
        self.bracket.settle(stage.rows)
        width = self.bracket.width
        return stage.relative_gap < width / _WIDTH_OVER_GAP and width <= _SAFELY_CERTIFIED

    def _must_stop(self) -> bool:
        return self.deadline.passed or self.bracket.lower > self.ceiling


def _target_width(stage: DenseStage, bracket: Bracket) -> float:
    is_slow = stage.rows.count >= _SLOW_ROWS and not isinstance(bracket.witness, ScalarProblem)
    least = _TARGET_WIDTH_WHEN_SLOW if is_slow else _TARGET_WIDTH
    with_margin = _TARGET_WIDTH * math.sqrt(stage.caution)
    return min(max(least, with_margin), _GOOD_WIDTH)


def _scalar_problem_is_worst(bracket: Bracket, last: DenseStage) -> bool:
    """Tell whether a problem in one dimension is the worst, and the width is the dual's margin."""
    attained = bracket.lower / last.rows.program.unit
    is_unbeaten = last.relative_gap < _TARGET_WIDTH and not last.exceeds(attained)
    width = CERTIFIED_WIDTH if is_unbeaten else _TARGET_WIDTH
    return isinstance(bracket.witness, ScalarProblem) and bracket.width <= width


def _next_caution(last: DenseStage, width: float) -> float:
    """Leave more room for rounding; or less, once, if that room is what holds the bounds apart."""
    if _is_out_of_scale(last):
        return last.caution
    due_to_margin = last.point.y[0] / last.ratio - 1 - _GAP_EFFECT * last.relative_gap
    margin_is_to_blame = width / 2 < due_to_margin < 2 * width
    if last.caution == 1 and margin_is_to_blame:
        return _LESS_CAUTION
    return _MORE_CAUTION * last.caution


def _is_out_of_scale(stage: DenseStage) -> bool:
    """Tell whether the sizes are known well enough, and are wrong enough, to start again."""
    return stage.relative_gap < _SIZES_KNOWN_GAP and stage.ratio > _OUT_OF_SCALE


def _rescaled(stage: DenseStage) -> Rows:
    """Scale by what the last iterate shows, which the one-dimensional problems may have missed."""
    program = stage.rows.program
    sizes = program.sizes * program.growth(stage.point.factor)
    unit = program.unit * max(stage.ratio, 1)
    return Rows(scale(program.matrices, sizes, unit), stage.rows.chosen)
