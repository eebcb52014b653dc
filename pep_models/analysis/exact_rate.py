"""From a proved rate to an exact Lyapunov function."""

import json
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product

from pep_models.analysis.exact_search import ROOM, TIME_FOR_TIGHT
from pep_models.checker.errors import ProofError
from pep_models.checker.field import Field, Number, SizeError
from pep_models.checker.line import LineRun, factor_on
from pep_models.engines.exact.lyapunov import Found, LyapunovSearch
from pep_models.engines.exact.modes import Mode, modes_with
from pep_models.engines.exact.search import decimal_above
from pep_models.methods.method import Method
from pep_models.model.evidence import is_certified
from pep_models.model.exact_table import asymptotics_of
from pep_models.process import one_thread
from pep_models.proof.exact import ExactRateClaim, Example
from pep_models.proof.exact_document import (
    MOST_CALLS,
    rate_from_document,
    rate_to_document,
    require_few_calls,
)
from pep_models.proof.rate import RateClaim
from pep_models.resources import Deadline
from pep_models.tracing.exact_recurrence import exact_recurrence

_Form = Callable[[LyapunovSearch], Found | None]

_SECONDS_UNASKED = 10  # for a search that only makes the usual function shorter

_log = logging.getLogger(__name__)


def find_lyapunov(method: Method, claim: RateClaim, deadline: Deadline) -> ExactRateClaim:
    """Prove the rate of the slowest linear problem, or else a decimal above the bound."""
    searches = _Searches(method, claim)
    forms = (LyapunovSearch.short, LyapunovSearch.general)
    with suppress(TimeoutError, SizeError):
        early = Deadline.after(deadline.remaining * TIME_FOR_TIGHT)
        if found := searches.tight(forms, early):
            return found
    for share in ROOM:
        if found := searches.loose(share, forms, deadline):
            return found
    raise ProofError(f"no Lyapunov function in exact numbers was found within {ROOM[-1]:.0%}")


def find_short_lyapunov(method: Method, claim: RateClaim) -> ExactRateClaim | None:
    """Find a tight function of a few of the method's own terms, if there is one."""
    if claim.rounded or not is_certified(float(claim.lower), float(claim.upper)):
        return None
    with one_thread():
        deadline = Deadline.after(_SECONDS_UNASKED)
        return _Searches(method, claim).tight([LyapunovSearch.short], deadline)


class _Searches:
    def __init__(self, method: Method, claim: RateClaim) -> None:
        self._claim = claim
        self._period = claim.recurrence.period
        calls = len(claim.recurrence.loop.calls)
        require_few_calls(2 * calls)
        # A function of the method's own points may have to look one period further back.
        longest = min(claim.lyapunov.history + 1, MOST_CALLS // calls - 1)
        self._histories = range(1, longest + 1)
        _log.info("tracing in exact numbers")
        self._field = Field(claim.setting.q)
        self._recurrence = exact_recurrence(self._field, method, claim.setting, self._period)
        self._question = asymptotics_of(self._recurrence, claim.setting.terms)

    def tight(self, forms: Sequence[_Form], deadline: Deadline) -> ExactRateClaim | None:
        factor, modes = self._slowest()
        return self._first(factor, modes, forms, deadline) if modes else None

    def loose(
        self, share: float, forms: Sequence[_Form], deadline: Deadline
    ) -> ExactRateClaim | None:
        rate = decimal_above(float(self._claim.upper), share)
        _log.info("no tight proof; trying %.8g", float(rate))
        return self._first(rate**self._period, [], forms, deadline)

    def _slowest(self) -> tuple[Number, list[Mode]]:
        """Return the factor of the lower bound, and the linear runs that have it exactly."""
        sdp = self._question.sdp(2)
        found: dict[Number, list[Mode]] = {}
        for members, state in modes_with(
            self._field, sdp, float(self._claim.lower) ** self._period
        ):
            with suppress(ProofError):
                run = LineRun(self._field, sdp, members, list(state))
                found.setdefault(factor_on(self._field, sdp, run), []).append((members, state))
        factor = max(found, key=float, default=self._field.convert(0))
        return factor, found.get(factor, [])

    def _first(
        self, factor: Number, modes: list[Mode], forms: Sequence[_Form], deadline: Deadline
    ) -> ExactRateClaim | None:
        for form, history in product(forms, self._histories):
            sdp = self._question.sdp(history + 1)
            ties = [LineRun(self._field, sdp, members, list(state)) for members, state in modes]
            if found := form(LyapunovSearch(self._question, history, factor, ties, deadline)):
                example = Example(modes[0][0], list(modes[0][1])) if modes else None
                return self._checked(factor, history, found, example)
        return None

    def _checked(
        self, factor: Number, history: int, found: Found, example: Example | None
    ) -> ExactRateClaim:
        """Return the shortest way to write the proof, once the checker has accepted it."""
        claims = (
            ExactRateClaim(
                method=self._claim.method,
                setting=self._claim.setting,
                field=self._field,
                recurrence=self._recurrence,
                value=factor,
                history=history,
                lyapunov=found.lyapunov,
                slack=slack,
                example=example,
            )
            for slack in found.slacks
        )
        shortest = min(map(rate_to_document, claims), key=lambda each: len(json.dumps(each)))
        claim = rate_from_document(shortest)
        claim.check()
        return claim
