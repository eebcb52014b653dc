"""How many steps one method needs until its worst case is at most a target."""

import logging
import math
import time
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypedDict

from pep_models.analysis.cell import Options, solve_cell
from pep_models.analysis.prefix import LongRun, is_one_loop, proves_miss
from pep_models.analysis.result import Cell, Result, assemble
from pep_models.analysis.single import pose
from pep_models.errors import InputError
from pep_models.methods.method import Method
from pep_models.problems.limits import MAX_HORIZON
from pep_models.problems.setting import Setting
from pep_models.process import one_thread, silenced
from pep_models.resources import OUT_OF_TIME, Deadline
from pep_models.results.row import Status
from pep_models.results.step_row import StepRow
from pep_models.tracing.trace import trace

_FIRST_LOOK = 12  # steps, in which a method shows that it is unbounded or cannot be analysed
_FIRST_RUN = 64  # steps of the first long run. The next is this much longer than its trend asks.
_BEYOND_THE_TREND = 1.1
_MOST_GROWTH = 8  # from one long run to the next, unless the trend is clear
_MOST_DENSE_CALLS = 100  # A search solves many cells, so beyond this it takes the chain's bounds.
_MOST_STEPS_SINGLY = 45_000  # over all horizons that are tried in turn: those from 1 to 300
_SECONDS_A_STEP = 1e-3  # to trace a horizon and build its model, which cannot be cut short

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StepCount(StepRow):
    """Proved bounds on the steps to a target.

    It also holds its question, and has a `status` and a `message`.

    Attributes:
        lower: Every smaller k, from 1, is proved to miss the target.
        upper: This k is proved to reach the target; None if no such k was found.
        worst_case: The bound that is proved at k = `upper`.
        result: The `Result` at k = `upper`, with its certificate.
    """

    result: Result | None = field(default=None, repr=False, compare=False, kw_only=True)


class _Verdict(NamedTuple):
    """What is proved of one horizon. `ratio` is its best known bound, or guess, from above."""

    misses: bool = False
    reaches: bool = False
    ratio: float | None = None
    result: Result | None = None


def count_steps(
    method: Method, asked: Setting, target: Fraction, time_limit: float | None
) -> StepCount:
    """Bound the steps from both sides. Raises `InputError` if the method cannot be analysed."""
    began = time.perf_counter()
    deadline = Deadline.after(time_limit)
    first = trace(method, _FIRST_LOOK, asked)
    if first.unbounded:
        return unanswered(method, first.setting, target, "unbounded", first.unbounded)
    search = _StepSearch(method, first.setting, target, deadline)
    with one_thread(), silenced():  # What the method prints has been shown once.
        status, message = search.run()
    result = search.verdicts[search.upper].result if search.upper else None
    return StepCount(
        **_question(method, first.setting, target),
        lower=search.lower,
        upper=search.upper,
        worst_case=result.upper if result else None,
        status=status,
        message=" ".join(filter(None, [message, *first.notes])),
        seconds=time.perf_counter() - began,
        result=result,
    )


def unanswered(
    method: Method, setting: Setting, target: Fraction, status: Status, message: str
) -> StepCount:
    """Return the row of a question that has no bounds."""
    return StepCount(
        **_question(method, setting, target),
        lower=None,
        upper=None,
        worst_case=None,
        status=status,
        message=message,
        seconds=0.0,
    )


class _Asked(TypedDict):
    method: str
    target: float
    mu: float
    L: float
    terms: str
    start: str
    metric: str


def _question(method: Method, setting: Setting, target: Fraction) -> _Asked:
    return _Asked(
        method=method.label,
        target=float(target),
        mu=float(setting.mu),
        L=float(setting.L),
        terms=setting.terms_text,
        start=str(setting.start),
        metric=str(setting.metric),
    )


class _StepSearch:
    """Every k from 1 to `lower` − 1 is proved to miss the target, and `upper` to reach it."""

    def __init__(
        self, method: Method, setting: Setting, target: Fraction, deadline: Deadline
    ) -> None:
        self.lower = 1
        self.upper: int | None = None
        self.verdicts: dict[int, _Verdict] = {}
        self._method = method
        self._setting = setting
        self._target = target
        self._target_at_unit_L = target / setting.unit
        self._deadline = deadline
        self._obstacle = ""  # why the last horizon tried has no upper bound

    def run(self) -> tuple[Status, str]:
        """Narrow the bounds, and return their status with its reason."""
        with suppress(TimeoutError):
            self._raise_lower_at_once()
            self._find_upper()
            why_apart = self._raise_lower_singly()
            return self._status(why_apart)
        return ("certified", "") if self.lower == self.upper else ("inaccurate", OUT_OF_TIME)

    def _status(self, why_apart: str) -> tuple[Status, str]:
        if self.lower == self.upper:
            return "certified", ""
        if self.lower > MAX_HORIZON:
            return "bounded", f"Every k up to the limit of {MAX_HORIZON} misses the target."
        if self.upper is None:
            reason = f"No k up to the limit of {MAX_HORIZON} was proved to reach the target."
            return "bounded", f"{reason} {self._obstacle}".strip()
        return "bounded", why_apart

    def _raise_lower_at_once(self) -> None:
        """Run on linear problems, for longer each time, until they all reach the target."""
        if not is_one_loop(self._method):
            return
        target = self._target_at_unit_L
        horizon = _FIRST_RUN
        run = LongRun.of(self._method, horizon, self._setting)
        if run is None or not run.begins_with_shorter_runs(self._method, self._setting):
            return
        while run.apparent_misses(target) == horizon < MAX_HORIZON:
            slowest = run.ratios.max(axis=1)
            half = horizon // 2
            trend = _crossing(half, slowest[half - 1], horizon, slowest[-1], float(target))
            wanted = _BEYOND_THE_TREND * trend if trend else _MOST_GROWTH * horizon
            # Proving the run takes about as long again as making it.
            affordable = self._deadline.remaining / (2 * _SECONDS_A_STEP)
            if affordable < 2 * horizon:
                break
            horizon = math.ceil(min(max(wanted, 2 * horizon), affordable, MAX_HORIZON))
            _log.info("linear problems, %d steps", horizon)
            if (longer := LongRun.of(self._method, horizon, self._setting)) is None:
                break
            run = longer
        self.lower = run.proved_misses(target, self._deadline) + 1

    def _find_upper(self) -> None:
        """Go up in growing strides until a horizon reaches the target, and then narrow down."""
        below = None
        k = self.lower
        stride = 1
        while k <= MAX_HORIZON and not self._judge(k).reaches:
            if k == MAX_HORIZON:
                return
            trend = self._trend(below, k) if below else None
            below = k
            k = min(max(math.ceil(trend or 0), k + stride), 2 * k, MAX_HORIZON)
            stride = max(2 * stride, k // 8)
        if below is None or self.upper is None:
            return
        follows_trend = True
        while (gap := self.upper - below) > 1:
            trend = self._trend(below, self.upper) if follows_trend else None
            k = math.ceil(trend) if trend else below + gap // 2
            k = min(max(k, below + 1), self.upper - 1)
            if not self._judge(k).reaches:
                below = k
            # A guess that falls short, and does not halve the gap, is followed by a bisection.
            follows_trend = not follows_trend or self.upper - below <= gap // 2 or k == self.upper

    def _trend(self, first: int, second: int) -> float | None:
        before, after = self.verdicts[first].ratio, self.verdicts[second].ratio
        if before is None or after is None:
            return None
        return _crossing(first, before, second, after, float(self._target))

    def _raise_lower_singly(self) -> str:
        """Prove one horizon after another to miss. Say why that stopped short of `upper`."""
        steps_traced = 0
        while steps_traced < _MOST_STEPS_SINGLY:
            if self.lower == self.upper or self.lower > MAX_HORIZON:
                return ""
            steps_traced += self.lower
            verdict = self._judge(self.lower)
            if verdict.reaches:
                return ""
            if not verdict.misses:
                return self._why_undecided(verdict.result)
            self.lower += 1
        return (
            "No single run covers the horizons between the bounds, and they are too many to trace "
            "each by itself."
        )

    def _why_undecided(self, result: Result | None) -> str:
        if result is None or result.upper is None:
            return f"At k = {self.lower}, nothing is proved. {self._obstacle}"
        reason = f"At k = {self.lower}, the worst case's bounds lie on both sides of the target."
        if result.engine == "chain":
            reason += " They are the chain's: compare, at that k, takes longer and narrows them."
        return reason

    def _judge(self, k: int) -> _Verdict:
        if k not in self.verdicts:
            self._deadline.enforce(_SECONDS_A_STEP * k)
            _log.info("between %d and %s steps, trying %d", self.lower, self.upper or "?", k)
            try:
                self.verdicts[k] = self._solve(Cell(self._method, k, self._setting))
            except InputError as error:
                self._obstacle = str(error)
                self.verdicts[k] = _Verdict()
        verdict = self.verdicts[k]
        if verdict.reaches:
            self.upper = min(k, self.upper or k)
        elif not verdict.misses:
            self._deadline.enforce()  # Perhaps only time was lacking.
        return verdict

    def _solve(self, cell: Cell) -> _Verdict:
        """Solve no SDP where a one-dimensional problem already misses the target."""
        traced = pose(cell)
        if traced.unbounded:
            self._obstacle = traced.unbounded
            return _Verdict(misses=True)
        question = traced.question
        slowest, attained = question.slowest
        target = self._target_at_unit_L
        if attained > target and proves_miss(question, slowest, target):
            return _Verdict(misses=True, ratio=attained * float(cell.setting.unit))
        engine = "structured" if len(question.table.calls) <= _MOST_DENSE_CALLS else "chain"
        self._deadline.enforce()
        outcome = solve_cell(question, Options(engine, time_limit=self._deadline.remaining))
        result = assemble(cell, traced, outcome, engine)
        if result.upper is None:
            self._obstacle = result.message
        return _Verdict(
            misses=result.lower is not None and Fraction(repr(result.lower)) > self._target,
            reaches=result.upper is not None and Fraction(repr(result.upper)) <= self._target,
            ratio=result.upper,
            result=result,
        )


def _crossing(first: int, before: float, second: int, after: float, target: float) -> float | None:
    """Return where a ratio would meet the target, if it fell geometrically through two horizons."""
    if not math.inf > before > after > 0:
        return None
    return second + (second - first) * math.log(after / target) / math.log(before / after)
