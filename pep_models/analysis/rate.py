"""The asymptotic rate of a stationary method, with its proof."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from pep_models.analysis.certificate import Certificate
from pep_models.analysis.kinds import RateProof
from pep_models.analysis.lyapunov import LyapunovFunction
from pep_models.analysis.rate_cell import MOST_VECTORS, RateOutcome
from pep_models.analysis.result import Held, Origin
from pep_models.checker.errors import ProofError
from pep_models.errors import InputError, MethodError
from pep_models.exact import Number
from pep_models.methods import known
from pep_models.methods.method import Method
from pep_models.problems.setting import Setting
from pep_models.proof.rate import RateClaim
from pep_models.results.row import RateRow
from pep_models.tracing.rate import RateTrace, trace_recurrence

if TYPE_CHECKING:
    from pep_models.analysis.exact_result import Exact


@dataclass(frozen=True)
class RateCell:
    """One question about a rate."""

    method: Method
    history: int | None
    setting: Setting


@dataclass(frozen=True)
class Rate(RateRow):
    """Proved bounds on the factor per step by which squared distances fall.

    It also holds its question: `method`, `mu`, `L` and `terms`.

    Attributes:
        status: As for a `Result`.
        message: The reason for a lesser status, and any notes.
        lower: A proved lower bound on the rate, or None.
        upper: A proved upper bound on the rate, or None.
        linear: The rate on linear problems, such as quadratics.
        history: How many periods the Lyapunov function looks back.
        closed_form: The method's known rate, or None.
        seconds: The time taken to solve and prove.
    """

    _claim: Callable[[], RateClaim] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )
    _origin: Origin = field(default=Origin(), repr=False, compare=False, kw_only=True)

    @property
    def certificate(self) -> Certificate | None:
        """The proof of `lower` and `upper`; None unless both are proved."""
        return Certificate(RateProof(self._claim())) if self._claim else None

    @cached_property
    def lyapunov(self) -> LyapunovFunction | None:
        """A function that proves `upper`, short if one is found; None with no certificate."""
        from pep_models.analysis.exact_rate import find_short_lyapunov

        if self._claim is None:
            return None
        claim = self._claim()
        short = None
        with suppress(InputError, ProofError, TimeoutError):
            short = find_short_lyapunov(self._origin.method_of(self.method), claim)
        return LyapunovFunction(claim, short)

    def exact(self, *, time_limit: Number | None = None) -> "Exact":
        """Prove it in exact numbers, by a Lyapunov function with as few terms as are found."""
        from pep_models.analysis.exact_result import exact_rate

        if self._claim is None:
            raise InputError(
                f"There is no proof: the rate is {self.status}. {self.message}".strip()
            )
        return exact_rate(self._origin.method_of(self.method), self._claim(), time_limit)

    def _repr_html_(self) -> str:
        from pep_models.report import html

        return html.of_rates([self])


def pose_rate(cell: RateCell) -> RateTrace:
    """Find a cell's recurrence, and refuse a history that is too long for it."""
    began = time.perf_counter()
    traced = trace_recurrence(cell.method, cell.setting, cell.history)
    if traced.question and cell.history:
        loop = traced.question.recurrence.loop
        if cell.history > (longest := (MOST_VECTORS - loop.starts) // len(loop.calls)):
            raise MethodError(
                f"For {cell.method.label} the history is limited to {longest}. Lower it."
            )
    return replace(traced, seconds=time.perf_counter() - began)


def assemble_rate(
    cell: RateCell,
    traced: RateTrace | None,
    outcome: RateOutcome,
    keep: Callable[[RateClaim], Callable[[], RateClaim]] = Held,
) -> Rate:
    """Set the closed form beside an outcome."""
    method = cell.method
    setting = traced.setting if traced else cell.setting
    function = outcome.lyapunov
    claim = None
    if traced and traced.question and function and outcome.lower is not None:
        lower = Fraction(repr(outcome.lower))
        upper = Fraction(repr(function.bound))
        recurrence = traced.question.recurrence
        claim = keep(
            RateClaim(method.label, setting, recurrence, lower, upper, function, outcome.witness)
        )
    return Rate(
        method=method.label,
        mu=float(setting.mu),
        L=float(setting.L),
        terms=setting.terms_text,
        lower=outcome.lower,
        upper=function.bound if function else None,
        linear=outcome.linear,
        history=function.history if function else None,
        closed_form=known.closed_rate(method.bounds, known.Case(setting, 1, method.values)),
        status=outcome.status,
        message=" ".join(filter(None, [outcome.message, *(traced.notes if traced else ())])),
        seconds=outcome.seconds,
        _claim=claim,
        _origin=Origin(method),
    )
