"""From a proved worst case to an exact proof of it, or to a formula in q."""

import json
import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from pep_models.checker.errors import ProofError
from pep_models.checker.field import Field, Number, SizeError
from pep_models.checker.interval import EVERY_Q, Interval, interval_of
from pep_models.checker.table import StepTable
from pep_models.engines.exact.search import decimal_above
from pep_models.engines.exact.ties import Slowest, slowest
from pep_models.engines.exact.worst_case import loose_proof, tight_proofs
from pep_models.errors import MethodError
from pep_models.methods.method import Method
from pep_models.model.exact_table import in_balls
from pep_models.model.table import same_method
from pep_models.model.vocabulary import NamedSum
from pep_models.proof.claim import Claim
from pep_models.proof.exact import ExactClaim, Example
from pep_models.proof.exact_document import from_document, require_few_calls, to_document
from pep_models.proof.reading import Reading
from pep_models.report.notation import TEXT
from pep_models.resources import Deadline
from pep_models.tracing.exactly import SPELLING, exact_table

# How far above the proved bound a decimal is tried, where no tight proof is found.
ROOM = (1e-6, 1e-4, 1e-2)
TIME_FOR_TIGHT = 0.6  # as a share of the limit. The rest is for a decimal.
SAME_VALUE = 1e-12  # A proved bound is a float, and an exact one is rounded to compare it.
_MOST_COMPARED = 6  # proofs of one formula, of which the one with the widest interval is kept

_log = logging.getLogger(__name__)


def find_exact(method: Method, claim: Claim, deadline: Deadline) -> ExactClaim:
    """Prove the value that a one-dimensional problem attains, or else a decimal above the bound."""
    posed = _posed(method, claim, Field(claim.setting.q))
    early = Deadline.after(deadline.remaining * TIME_FOR_TIGHT)
    lines = None
    with suppress(TimeoutError, SizeError):
        lines = slowest(posed.field, posed.sdp, early)
        if lines and _may_be_tight(lines, claim):
            for ways in tight_proofs(posed.sdp, lines, early):
                return _best(_attained(posed, lines, slack) for slack in ways)
    guess = Reading(claim).weights
    for share in ROOM:
        deadline.enforce()
        value = decimal_above(float(claim.upper / claim.setting.unit), share)
        _log.info("no tight proof; trying %.8g", float(value))
        if ways := loose_proof(posed.sdp, value, guess, lines.runs if lines else [], deadline):
            return _best(replace(posed, value=value, slack=slack) for slack in ways)
    deadline.enforce()
    raise ProofError(f"no rounding of the multipliers proves a bound within {ROOM[-1]:.0%}")


def find_formula(method: Method, claim: Claim, deadline: Deadline) -> ExactClaim:
    """Prove the value that a one-dimensional problem attains, for as many q as can be."""
    posed = _posed_in_q(method, claim)
    unbranched = interval_of(posed.field)
    lines = slowest(posed.field, posed.sdp, deadline)
    if lines is None:
        raise ProofError("the method could be run on no one-dimensional problem")
    lower = TEXT.number(lines.ratio * Field.convert(claim.setting.unit))
    tried = (
        f"the slowest of {len(lines.runs)} one-dimensional problems attains {lower}, which is "
        f"only a lower bound near this q"
    )
    if not _may_be_tight(lines, claim):
        ratio = float(lines.ratio) * float(claim.setting.unit)
        raise ProofError(
            f"{tried}: it is {ratio:.8g} here, and the worst case is at least "
            f"{float(claim.lower):.8g}"
        )
    found: list[ExactClaim] = []
    reason = (
        "no multipliers within the limits on digits and degrees were found for it, among the "
        "inequalities with x*, with neighbours or of all pairs"
    )
    try:
        for ways in tight_proofs(posed.sdp, lines, deadline):
            with suppress(ProofError):
                found.append(_best((_attained(posed, lines, each) for each in ways), unbranched))
            if len(found) == _MOST_COMPARED or (found and found[-1].interval == unbranched):
                break
    except TimeoutError:
        reason = "the time limit came before any multipliers were found for it"
    if not found:
        raise ProofError(f"{tried}: {reason}. If the formula changes at this q, try one beside it")
    return max(found, key=_width)


def require_exact(method: Method, *, is_same: bool) -> None:
    """Refuse a method that is another one in exact numbers than in balls."""
    if not is_same:
        raise MethodError(f"{method.locate()}: its steps change with exact numbers. {SPELLING}")


def _posed(method: Method, claim: Claim, field: Field) -> ExactClaim:
    """Trace the method again, in a field. What is returned has no proof yet."""
    require_few_calls(len(claim.table.calls))
    _log.info("tracing in exact numbers")
    table: StepTable = exact_table(field, method, claim.k, claim.setting)
    require_exact(method, is_same=same_method(in_balls(field, table), claim.table))
    nothing: Number = field.convert(0)
    no_proof = NamedSum({}, [])
    return ExactClaim(claim.method, claim.k, claim.setting, field, table, nothing, no_proof, None)


def _posed_in_q(method: Method, claim: Claim) -> ExactClaim:
    """Take √q for the variable if that spares a square root."""
    in_root = _posed(method, claim, Field(claim.setting.q, "sqrt(q)"))
    with suppress(SizeError):
        in_q = _posed(method, claim, Field(claim.setting.q, "q"))
        if len(in_q.field.radicands) <= len(in_root.field.radicands):
            return in_q
    return in_root


def _may_be_tight(lines: Slowest, claim: Claim) -> bool:
    return float(lines.ratio) >= float(claim.lower / claim.setting.unit) * (1 - SAME_VALUE)


def _attained(posed: ExactClaim, lines: Slowest, slack: NamedSum) -> ExactClaim:
    example = Example(lines.ties[0].members, [posed.field.convert(1)])
    return replace(posed, value=lines.ratio, slack=slack, example=example)


def _best(claims: Iterable[ExactClaim], within: Interval | None = None) -> ExactClaim:
    """Return the way of writing a proof that holds for the most q, and is then the shortest.

    Each is checked in a field of its own, which has noted none of the signs of the search.
    """
    proved: list[ExactClaim] = []
    failure = ProofError("there is no proof")
    documents = [to_document(replace(claim, interval=within)) for claim in claims]
    for document in sorted(documents, key=lambda document: len(json.dumps(document))):
        try:
            claim = from_document(document)
            claim.prove()
            proved.append(replace(claim, interval=within and within.meet(interval_of(claim.field))))
        except ProofError as error:
            failure = error
        if proved and proved[-1].interval == within:
            break
    if not proved:
        raise failure
    return max(proved, key=_width)


def _width(claim: ExactClaim) -> Fraction:
    low, high = claim.interval or EVERY_Q
    return high - low
