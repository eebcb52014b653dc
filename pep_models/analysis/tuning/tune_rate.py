"""Tuning a stationary method for its rate."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

from pep_models.analysis.cell import Options
from pep_models.analysis.rate import Rate, RateCell, assemble_rate, pose_rate
from pep_models.analysis.rate_cell import solve_rate
from pep_models.analysis.tuning.rate_search import RateSearch
from pep_models.analysis.tuning.session import Session
from pep_models.analysis.tuning.space import function_of, space_of
from pep_models.errors import InputError, MethodError
from pep_models.methods.method import Method
from pep_models.problems.setting import Setting
from pep_models.process import silenced
from pep_models.resources import Deadline

_STEPS_TO_TELL_COUNTS = 12  # in which a whole-number parameter shows whether it is a coefficient
# Of a time limit, these shares may go to the start's rate, and be left for the proof at the end.
_START_SHARE = 0.3
_PROOF_SHARE = 0.3
_LEAST_PROOF_SECONDS = 1.0


@dataclass(frozen=True)
class TunedRate(Rate):
    """The rate of the best method that a local search found.

    `parameters` holds the tuned values, and `function` the method with them. `start` is the rate
    before the search, and `trials` the least rate that the search had seen after each trial.
    """

    parameters: dict[str, Any] = field(kw_only=True)
    function: Callable[..., Any] = field(kw_only=True)
    start: Rate = field(kw_only=True)
    trials: tuple[float, ...] = field(kw_only=True)
    interrupted: bool = field(kw_only=True)

    def __repr__(self) -> str:
        return f"TunedRate({self.method!r}, upper={self.upper}, status={self.status!r})"


def tune_rate(first: Method, asked: Setting, session: Session) -> TunedRate:
    """Search from a method, and prove the rate of the best one found."""
    deadline = session.deadline
    seconds = deadline.remaining
    before, setting = _proved(first, asked, max(_START_SHARE * seconds, _LEAST_PROOF_SECONDS))
    with silenced():
        space = space_of(first, session.free, _STEPS_TO_TELL_COUNTS, setting)
    search_deadline = Deadline.after(deadline.remaining * (1 - _PROOF_SHARE))
    search = RateSearch(space, setting, search_deadline, session.report)
    session.run(lambda: search.run(session.restarts, session.seed))

    method = first
    best = before
    if search.best is not None:
        found = space.rounded(search.best)
        with suppress(InputError), silenced():
            after, _ = _proved(found, asked, max(deadline.remaining, _LEAST_PROOF_SECONDS))
            if after.upper is not None and (before.upper is None or after.upper < before.upper):
                method = found
                best = after
            elif deadline.passed:  # What was found could not be proved in time.
                session.out_of_time = True
    best = replace(best, message=session.with_caveat(best.message))
    return TunedRate(
        **{each.name: getattr(best, each.name) for each in fields(Rate)},
        parameters=space.values_in(method),
        function=function_of(method),
        start=before,
        trials=tuple(session.values),
        interrupted=session.interrupted,
    )


def _proved(method: Method, asked: Setting, seconds: float) -> tuple[Rate, Setting]:
    """Find and prove a rate, as `rate` does. Also return the setting that it is about."""
    cell = RateCell(method, None, asked)
    traced = pose_rate(cell)
    if traced.question is None:
        raise MethodError(f"There is no rate to tune. {traced.unbounded}")
    outcome = solve_rate(traced.question, Options("rate", time_limit=seconds))
    return assemble_rate(cell, traced, outcome), traced.setting
