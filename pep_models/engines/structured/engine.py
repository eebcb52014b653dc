"""Solving a question until feasible points of both sides meet."""

import math
from dataclasses import dataclass

import numpy as np

from pep_models.engines.structured.bracket import Bracket
from pep_models.engines.structured.iterate import Iterate
from pep_models.engines.structured.path import Stage, WarmStart, follow_path
from pep_models.engines.structured.program import Rows, build_model, scale
from pep_models.model.evidence import CERTIFIED_WIDTH, Line, Solution
from pep_models.model.resources import OUT_OF_TIME, Deadline, TooLargeError
from pep_models.model.samples import sample, slowest_line
from pep_models.model.table import Question

_TARGET_WIDTH = 3e-9
_GOOD_WIDTH = 1e-7  # not worth another attempt
_ATTEMPTS = 4
_STALLED = "The solver did not converge: rounding errors stopped it."


def solve(
    question: Question, deadline: Deadline, ceiling: float = math.inf, warm: WarmStart | None = None
) -> Solution:
    """Return the worst case with evidence for its bounds; give up once it is above `ceiling`."""
    samples = sample(question)
    bracket = Bracket(samples, *slowest_line(question, samples))
    if bracket.lower > ceiling:
        return Solution(None, converged=False)
    model = build_model(question)
    rows = Rows(scale(model, samples.sizes, bracket.lower), model.first_rows)
    solver = _Solver(bracket, deadline, ceiling, warm or WarmStart())
    try:
        with np.errstate(all="ignore"):  # An iterate that is not finite ends its attempt.
            is_attained = solver.narrow(rows)
        message = OUT_OF_TIME if deadline.passed else _STALLED
    except TooLargeError as error:
        is_attained, message = False, str(error)
    if not question.table.calls:  # Nothing was called, so the one example is the only problem.
        return Solution(bracket.lower, True, "", bracket.multipliers, bracket.witness)
    converged = bracket.width <= CERTIFIED_WIDTH
    middle = (bracket.lower + bracket.upper) / 2 if bracket.width < 1 else None
    value = bracket.lower if is_attained else middle
    return Solution(
        value, converged, "" if converged else message, bracket.multipliers, bracket.witness
    )


@dataclass(frozen=True)
class _Solver:
    bracket: Bracket
    deadline: Deadline
    ceiling: float
    warm: WarmStart

    def narrow(self, rows: Rows) -> bool:
        """Solve, rescale and solve again as needed. Tell whether the lower bound is the worst."""
        rows, start = self.warm.resume(rows)
        for attempt in range(_ATTEMPTS):
            last = self._attempt(rows, start, caution=10.0**attempt)
            if _is_attained(self.bracket, last):
                return True
            if self._must_stop() or self.bracket.width <= _GOOD_WIDTH:
                break
            rows, start = _rescaled(last), None
            self.bracket.forget_scaling()
        return False

    def _attempt(self, rows: Rows, start: Iterate | None, caution: float) -> Stage:
        program, bracket = rows.program, self.bracket
        attained = bracket.lower / program.unit
        target = min(_TARGET_WIDTH * caution**0.5, _GOOD_WIDTH)
        try:
            for stage in follow_path(rows, attained, caution, start):
                point = stage.point
                self.warm.note(stage)
                bracket.offer_dual(stage.rows, point.y)
                if stage.gap < 0.1 and stage.exceeds(attained):
                    bracket.offer_primal(program, point.factor, point.phi, stage.slacks)
                if 0 <= point.y[0] * program.unit / bracket.lower - 1 <= target:
                    bracket.settle(program)
                if bracket.width <= target or self._must_stop():
                    break
        finally:
            bracket.settle(program)
        return stage

    def _must_stop(self) -> bool:
        return self.deadline.passed or self.bracket.lower > self.ceiling


def _is_attained(bracket: Bracket, last: Stage) -> bool:
    """Tell whether a problem in one dimension is the worst, and the width is the dual's margin."""
    attained = bracket.lower / last.rows.program.unit
    is_unbeaten = last.gap < _TARGET_WIDTH and not last.exceeds(attained)
    width = CERTIFIED_WIDTH if is_unbeaten else _TARGET_WIDTH
    return isinstance(bracket.witness, Line) and bracket.width <= width


def _rescaled(stage: Stage) -> Rows:
    """Scale by what the last iterate shows, which the one-dimensional problems may have missed."""
    program = stage.rows.program
    sizes = program.sizes * program.growth(stage.point.factor)
    unit = program.unit * max(stage.ratio, 1)
    return Rows(scale(program.model, sizes, unit), stage.rows.chosen)
