"""Solving a question until feasible points of both sides meet."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from pep_models.engines.dense.bracket import Bracket
from pep_models.engines.dense.path import WarmStart, follow_path
from pep_models.engines.dense.program import build_matrices, scale
from pep_models.engines.dense.rows import Rows
from pep_models.engines.dense.stage import Stage
from pep_models.engines.interior.iterate import Iterate
from pep_models.model.evidence import CERTIFIED_WIDTH, ScalarProblem, Solution
from pep_models.model.question import Question
from pep_models.resources import OUT_OF_TIME, Deadline, TooLargeError, require_memory

_TARGET_WIDTH = 3e-9
_EIGHT_DIGITS, _SLOW_ROWS = 1e-8, 500  # With so many rows, narrowing further can double the time.
_GOOD_WIDTH = 1e-7  # not worth another attempt
_MANY_ROWS = 1000  # with which only a certified width is
_ATTEMPTS = 5
_OUT_OF_SCALE = 1e4  # times the value that was expected
_FLOPS = 4e10  # a second, on one core; rather too many, so that no solve is given up lightly
_FEWEST_STEPS, _USUAL_STEPS = 10, 60
_STALLED = "The solver did not converge: rounding errors stopped it."
_NECESSARY = (
    "The inequalities of this class are only necessary, so this is an upper bound. The lower one "
    "is that of the slowest linear operators found."
)

_log = logging.getLogger(__name__)


def solve(
    question: Question, deadline: Deadline, ceiling: float = math.inf, warm: WarmStart | None = None
) -> Solution:
    """Return the worst case with evidence for its bounds; give up once it is above `ceiling`."""
    line, attained = question.slowest
    if attained > ceiling:
        return Solution(None, converged=False)
    bracket = Bracket(question.scalar_runs, line, attained, question.is_exact)
    is_attained, finished, lasting = False, False, True
    try:
        rows = _first_rows(question, deadline, attained)
        with np.errstate(all="ignore"):  # An iterate that is not finite ends its attempt.
            is_attained = _Solver(bracket, deadline, ceiling, warm or WarmStart()).narrow(rows)
        finished = not deadline.passed
        message = _STALLED if finished else OUT_OF_TIME
    except TimeoutError:
        message = OUT_OF_TIME
    except TooLargeError as error:
        message, finished, lasting = str(error), True, False
    if len(question.model.samples) == 1:  # Nothing was called, so the line is the only problem.
        return Solution(attained, True, "", bracket.multipliers, line, True)
    converged = bracket.width <= CERTIFIED_WIDTH
    middle = (bracket.lower + bracket.upper) / 2 if bracket.width < 1 else None
    value, message = bracket.lower if is_attained else middle, "" if converged else message
    solution = Solution(
        value, converged, message, bracket.multipliers, bracket.witness, finished, lasting
    )
    # A search, which starts warm, follows the SDP's own solution even where that proves nothing.
    if question.is_exact or isinstance(bracket.witness, ScalarProblem) or warm:
        return solution
    return replace(solution, message=message or _NECESSARY, witness=line)


def usual_seconds(question: Question) -> float:
    """Guess how long a solve takes when more than the neighbours' inequalities matter."""
    side = len(question.model.gram.basis)
    return _USUAL_STEPS * _step_seconds(8 * side, side)


def require_room(question: Question) -> None:
    """Refuse a question whose vectors, and the matrices of whose proof, would not fit."""
    side = len(question.table.calls) + 1
    require_memory(side**2 * (1200 + question.table.bits), "Choose a smaller k.")


def _step_seconds(rows: int, side: int) -> float:
    return (rows**3 / 3 + 4 * side * rows**2 + 30 * side**3) / _FLOPS


def _first_rows(question: Question, deadline: Deadline, unit: float) -> Rows:
    require_room(question)
    side = len(question.model.gram.basis)
    deadline.enforce(_FEWEST_STEPS * _step_seconds(3 * side, side))
    matrices = build_matrices(question.model, deadline)
    return Rows(scale(matrices, question.scalar_runs.sizes, unit), matrices.first_rows)


@dataclass(frozen=True)
class _Solver:
    bracket: Bracket
    deadline: Deadline
    ceiling: float
    warm: WarmStart

    def narrow(self, rows: Rows) -> bool:
        """Solve, rescale and solve again as needed. Tell whether the lower bound is the worst."""
        rows, start = self.warm.resume(rows)
        caution = 1.0
        for _ in range(_ATTEMPTS):
            last = self._attempt(rows, start, caution)
            if _is_attained(self.bracket, last):
                return True
            enough = _GOOD_WIDTH if last.rows.count < _MANY_ROWS else CERTIFIED_WIDTH / 2
            if self._must_stop() or self.bracket.width <= enough:
                break
            rows, start = _rescaled(last), None
            caution = _next_caution(caution, last, self.bracket.width)
            self.bracket.forget_scaling()
        return False

    def _attempt(self, rows: Rows, start: Iterate | None, caution: float) -> Stage:
        program, bracket = rows.program, self.bracket
        attained = bracket.lower / program.unit
        try:
            for stage in follow_path(rows, attained, caution, start):
                rows, point = stage.rows, stage.point
                self.warm.note(stage)
                bracket.offer_dual(stage.rows, point.y)
                if _is_out_of_scale(stage):
                    break
                if stage.gap < 0.1 and stage.exceeds(attained):
                    bracket.offer_primal(program, point.factor, point.phi, stage.slacks)
                target = _target_width(stage, bracket)
                if 0 <= point.y[0] * program.unit / bracket.lower - 1 <= target:
                    bracket.settle(stage.rows, 2 * target)
                if bracket.width <= target or self._must_stop():
                    break
                if stage.rows.count >= _MANY_ROWS and stage.gap < _TARGET_WIDTH:
                    bracket.settle(stage.rows)
                    if stage.gap < bracket.width / 300 and bracket.width <= CERTIFIED_WIDTH / 2:
                        break  # Rounding, and not the gap, holds the bounds apart.
                _log.info("%d inequalities, duality gap %.0e", stage.rows.count, stage.gap)
                self.deadline.enforce(_step_seconds(stage.rows.count, len(point.lam)))
        finally:
            bracket.settle(rows)
        return stage

    def _must_stop(self) -> bool:
        return self.deadline.passed or self.bracket.lower > self.ceiling


def _target_width(stage: Stage, bracket: Bracket) -> float:
    is_slow = stage.rows.count >= _SLOW_ROWS and not isinstance(bracket.witness, ScalarProblem)
    least = _EIGHT_DIGITS if is_slow else _TARGET_WIDTH
    return min(max(least, _TARGET_WIDTH * stage.caution**0.5), _GOOD_WIDTH)


def _is_attained(bracket: Bracket, last: Stage) -> bool:
    """Tell whether a problem in one dimension is the worst, and the width is the dual's margin."""
    attained = bracket.lower / last.rows.program.unit
    is_unbeaten = last.gap < _TARGET_WIDTH and not last.exceeds(attained)
    width = CERTIFIED_WIDTH if is_unbeaten else _TARGET_WIDTH
    return isinstance(bracket.witness, ScalarProblem) and bracket.width <= width


def _next_caution(caution: float, last: Stage, width: float) -> float:
    """Leave more room for rounding; or less, once, if that room is what holds the bounds apart."""
    if _is_out_of_scale(last):
        return caution
    room = last.point.y[0] / last.ratio - 1 - 100 * last.gap
    return 0.3 if caution == 1 and width / 2 < room < 2 * width else 10 * caution


def _is_out_of_scale(stage: Stage) -> bool:
    """Tell whether the sizes are known well enough, and are wrong enough, to start again."""
    return stage.gap < 0.05 and stage.ratio > _OUT_OF_SCALE


def _rescaled(stage: Stage) -> Rows:
    """Scale by what the last iterate shows, which the one-dimensional problems may have missed."""
    program = stage.rows.program
    sizes = program.sizes * program.growth(stage.point.factor)
    unit = program.unit * max(stage.ratio, 1)
    return Rows(scale(program.matrices, sizes, unit), stage.rows.chosen)
