"""Narrowing the interval of one rate from both sides. This is all that a worker runs for it."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from pep_models.analysis.cell import Options, explain_failure
from pep_models.checker.errors import ProofError
from pep_models.engines.rate import spirals
from pep_models.engines.rate.linear import slowest_linear
from pep_models.engines.rate.lyapunov import LyapunovSearch
from pep_models.exact import round_down
from pep_models.model.evidence import Lyapunov, is_certified
from pep_models.model.recurrence import RateQuestion
from pep_models.process import one_thread
from pep_models.proof.rate import RateWitness, prove_falls, prove_slow
from pep_models.resources import OUT_OF_TIME, Deadline
from pep_models.results.row import Status

MOST_VECTORS = 60  # in a Lyapunov function whose history is given
_USUAL_VECTORS = 20  # in one whose history is chosen here
_LONGEST_HISTORY = 5
_PATIENCE = 2  # longer histories in a row that may gain nothing
_JUST_CERTIFIED = 8e-7  # how far above the lower bound a Lyapunov function is first looked for
_EIGHT_DIGITS = 1e-8  # and then, if there is one
_RESOLUTION = 2e-7  # of a bisection
_WORTH_A_HISTORY = 3e-6  # the least gain for which a longer history is bisected
_FIRST_LEAP = 1.05  # towards a first upper bound; each later leap is the square of the last
_SMALLEST_RATE = 1e-12
_LARGEST_RATE = 1e12

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RateOutcome:
    """Bounds on a rate. Each, with its evidence, is present only if it is proved."""

    status: Status
    message: str = ""
    lower: float | None = None
    linear: float | None = None
    witness: RateWitness = None
    lyapunov: Lyapunov | None = None
    seconds: float = 0.0
    lasting: bool = True
    wait: None = None


def solve_rate(
    question: RateQuestion,
    options: Options,
    so_far: None = None,
    abandoned: Callable[[], bool] | None = None,
) -> RateOutcome:
    """Bound a rate. Whatever goes wrong becomes this cell's status, and costs no other."""
    start = time.perf_counter()
    deadline = Deadline.after(options.time_limit, abandoned)
    try:
        with one_thread():
            outcome = _Interval(question, deadline).narrow()
    except Exception as error:
        outcome = RateOutcome("failed", explain_failure(error))
    return replace(outcome, seconds=time.perf_counter() - start)


class _Interval:
    def __init__(self, question: RateQuestion, deadline: Deadline) -> None:
        self._question = question
        self._deadline = deadline
        self._lower = 0.0
        self._witness: RateWitness = None
        self._lyapunov: Lyapunov | None = None
        self._searches: dict[int, LyapunovSearch] = {}

    @property
    def _upper(self) -> float:
        return self._lyapunov.bound if self._lyapunov else math.inf

    @property
    def _is_closed(self) -> bool:
        return is_certified(self._lower, self._upper)

    def narrow(self) -> RateOutcome:
        question = self._question
        question.asymptotics.require_a_rate()
        self._offer(slowest_linear(question))
        if question.may_be_flat:
            self._offer(None)
        linear = self._lower
        with suppress(TimeoutError):
            self._close_in()
        status, reason = self._status()
        message = f"{_verdict(self._lower, self._upper)} {reason}".strip()
        return RateOutcome(status, message, self._lower, linear, self._witness, self._lyapunov)

    def _close_in(self) -> None:
        """Find an upper bound before any spiral: it matters more, if time runs out."""
        shortest, *longer = self._histories()
        if self._meets(shortest):
            return
        self._bisect(shortest)
        if self._finds_a_slower_spiral() and self._meets(shortest):
            return
        self._raise_history(longer)

    def _finds_a_slower_spiral(self) -> bool:
        if self._is_closed or not self._may_spiral:
            return False
        before = self._lower
        for spiral in spirals.slow_spirals(self._question, self._deadline):
            if self._offer(spiral):
                break
        return self._lower > before

    @property
    def _may_spiral(self) -> bool:
        return self._question.is_exact and self._question.window(1).calls <= spirals.MOST_CALLS

    def _histories(self) -> list[int]:
        if self._question.history is not None:
            return [self._question.history]
        loop = self._question.recurrence.loop
        fitting = (_USUAL_VECTORS - loop.starts) // len(loop.calls)
        return list(range(1, min(fitting, _LONGEST_HISTORY) + 1)) or [0]

    def _raise_history(self, histories: list[int]) -> None:
        idle = 0 if self._lyapunov else 1  # The shortest history has been tried.
        for history in histories:
            if self._is_closed or idle == _PATIENCE or self._meets(history):
                return
            idle = 0 if self._bisect(history) else idle + 1

    def _offer(self, witness: RateWitness) -> bool:
        """Take a run if it is slower than the best. Tell whether it is proved to be one."""
        with suppress(ProofError):
            lower = round_down(prove_slow(self._question, witness))
            if lower > self._lower:
                self._lower = lower
                self._witness = witness
            return True
        return False

    def _meets(self, history: int) -> bool:
        """Try to close the interval at once."""
        if not self._holds(history, self._lower * (1 + _JUST_CERTIFIED)):
            return False
        self._holds(history, self._lower * (1 + _EIGHT_DIGITS))
        return True

    def _bisect(self, history: int) -> bool:
        """Lower the upper bound as far as this history allows. Tell whether it fell."""
        low = max(self._lower, _SMALLEST_RATE)
        if self._lyapunov and not self._holds(history, self._upper * (1 - _WORTH_A_HISTORY)):
            return False
        factor = _FIRST_LEAP
        while not self._lyapunov:
            if low > _LARGEST_RATE:
                return False
            if not self._holds(history, low * factor):
                low *= factor
                factor **= 2
        while self._upper > low * (1 + _RESOLUTION):
            middle = math.sqrt(low * self._upper)
            if not self._holds(history, middle):
                low = middle
        return True

    def _holds(self, history: int, rate: float) -> bool:
        self._deadline.enforce()
        _log.info("history %d, rate between %.7g and %.7g", history, self._lower, self._upper)
        if history not in self._searches:
            self._searches[history] = LyapunovSearch(self._question, history)
        if rate > 0 and (found := self._searches[history].find(rate, self._deadline)):
            with suppress(ProofError):
                prove_falls(self._question, found, Fraction(repr(rate)))
                if rate < self._upper:
                    self._lyapunov = found
                return True
        return False

    def _status(self) -> tuple[Status, str]:
        if self._upper < self._lower:
            raise ArithmeticError("its proved bounds contradict each other")
        if self._is_closed:
            return "certified", ""
        if self._deadline.passed:
            return "inaccurate", OUT_OF_TIME
        if not self._lyapunov:
            return "inaccurate", "No Lyapunov function was found. Try a longer --history."
        runs = "linear problem or spiral" if self._may_spiral else "linear problem"
        return "bounded", f"The best Lyapunov function and the slowest {runs} found do not meet."


def _verdict(lower: float, upper: float) -> str:
    if lower > 1:
        return "The method diverges."
    if lower == 1:
        return "There is no linear rate."
    if upper >= 1:
        return "The interval holds 1, so it cannot tell whether there is a linear rate."
    return ""
