"""The asymptotic rate of a stationary method, with its proof."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from pep_models.analysis.certificate import Certificate
from pep_models.analysis.kinds import RateProof
from pep_models.analysis.lyapunov import LyapunovFunction
from pep_models.analysis.rate_cell import MOST_VECTORS, RateOutcome
from pep_models.analysis.result import Held
from pep_models.errors import MethodError
from pep_models.methods import known
from pep_models.methods.method import Method
from pep_models.problems.setting import Setting
from pep_models.proof.rate import RateClaim
from pep_models.results.row import RateRow
from pep_models.tracing.rate import RateTrace, trace_recurrence


@dataclass(frozen=True)
class RateCell:
    """One question about a rate."""

    method: Method
    history: int | None
    setting: Setting


@dataclass(frozen=True)
class Rate(RateRow):
    """Proved bounds on the factor per step by which squared distances fall."""

    _claim: Callable[[], RateClaim] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )

    @property
    def certificate(self) -> Certificate | None:
        """The proof of `lower` and `upper`; None unless both are proved."""
        return Certificate(RateProof(self._claim())) if self._claim else None

    @cached_property
    def lyapunov(self) -> LyapunovFunction | None:
        """The function that proves `upper`; None where there is no certificate."""
        return LyapunovFunction(self._claim()) if self._claim else None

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
    )
