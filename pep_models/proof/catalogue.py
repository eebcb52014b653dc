"""A separate step of `check`: that a claim under a catalogue name is about that method."""

from dataclasses import replace

from pep_models.checker.balls import precision
from pep_models.checker.errors import ProofError
from pep_models.checker.recurrence import Recurrence
from pep_models.errors import InputError
from pep_models.methods.resolve import built_in
from pep_models.model.exact_table import is_same_table
from pep_models.model.table import same_method
from pep_models.proof.claim import Claim
from pep_models.proof.exact import ExactClaim, ExactRateClaim
from pep_models.proof.exact_document import require_few_calls
from pep_models.proof.rate import RateClaim
from pep_models.tracing.exact_recurrence import exact_recurrence
from pep_models.tracing.exactly import exact_table
from pep_models.tracing.signals import NoRateError, watch
from pep_models.tracing.stationary import departure, recurrence_of
from pep_models.tracing.trace import trace


def with_catalogue_table(claim: Claim) -> Claim | None:
    """Trace a catalogue method anew, so that the proof is about it and not about the file."""
    try:
        method = built_in(claim.method)
        if method is None:
            return None
        traced = trace(method, claim.k, claim.setting)
    except InputError as error:
        raise ProofError(f"its method cannot be traced: {error}") from None
    table = traced.question.table
    if traced.unbounded or not same_method(table, claim.table):
        raise ProofError(
            f"its step table is not that of {claim.method} "
            f"at q = {float(claim.setting.q):g} and k = {claim.k}"
        )
    return replace(claim, table=table)


def with_catalogue_recurrence(claim: RateClaim) -> RateClaim | None:
    """See that a method of the catalogue follows the recurrence."""
    try:
        method = built_in(claim.method)
        if method is None:
            return None
        _, steps, _ = watch(method, replace(claim.setting, g_is_assumed=False))
        with precision(steps.table.bits):
            traced = recurrence_of(steps)
    except (InputError, NoRateError) as error:
        raise ProofError(f"its method cannot be traced: {error}") from None
    _require_same_shape(traced, claim)
    if claim.rounded or departure(steps, claim.recurrence) is not None:
        raise ProofError(f"its recurrence is not that of {claim.method}")
    return claim


def has_catalogue_table(claim: ExactClaim) -> bool:
    """Tell whether it has a catalogue name. Tracing that method notes its branches in the field."""
    method = built_in(claim.method)
    if method is None:
        return False
    method.check(claim.setting.q)
    require_few_calls(claim.k)
    if not is_same_table(exact_table(claim.field, method, claim.k, claim.setting), claim.table):
        raise ProofError(f"its step table is not that of {claim.method} at k = {claim.k}")
    return True


def has_catalogue_recurrence(claim: ExactRateClaim) -> bool:
    """Tell whether it has a catalogue name, and see that that method follows its recurrence."""
    method = built_in(claim.method)
    if method is None:
        return False
    period = claim.recurrence.period
    require_few_calls(period)
    traced = exact_recurrence(claim.field, method, claim.setting, period)
    _require_same_shape(traced, claim)
    # Two linear systems that agree for as many periods as they have states always agree.
    periods = traced.loop.starts + claim.recurrence.loop.starts + 1
    runs = [each.unroll(periods, from_x0=True) for each in (traced, claim.recurrence)]
    if not is_same_table(*(replace(run.table, outputs=tuple(run.yields)) for run in runs)):
        raise ProofError(f"its recurrence is not that of {claim.method}")
    return True


def _require_same_shape(traced: Recurrence, claim: RateClaim | ExactRateClaim) -> None:
    """A larger state may hold a slow part that no run shows, and so have another rate.

    The traced state is the smallest. One of that size, with the same runs, is it in another basis.
    """

    def shape(recurrence: Recurrence) -> tuple[int, ...]:
        loop = recurrence.loop
        return recurrence.period, len(recurrence.opening.calls), len(loop.calls), loop.starts

    if shape(traced) != shape(claim.recurrence):
        raise ProofError(f"its recurrence is not that of {claim.method}")
