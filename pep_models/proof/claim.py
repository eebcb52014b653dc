"""What a certificate claims, and the check that it is so."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from pep_models.checker.balls import ball, precision
from pep_models.checker.errors import ProofError
from pep_models.checker.table import StepTable
from pep_models.errors import InputError
from pep_models.exact import write_number
from pep_models.methods.resolve import built_in
from pep_models.model.evidence import Multipliers, Witness
from pep_models.model.question import Question
from pep_models.model.rest import demands_of, find_stray
from pep_models.model.table import same_method
from pep_models.problems.setting import Setting
from pep_models.proof.lower import prove_lower
from pep_models.proof.upper import prove_upper
from pep_models.tracing.drift import explain
from pep_models.tracing.trace import trace


@dataclass(frozen=True)
class Claim:
    """The worst case of this table, in this setting, lies between `lower` and `upper`.

    If it is `shortest`, each of its multipliers is needed, however small.
    """

    method: str
    k: int
    setting: Setting
    table: StepTable
    lower: Fraction
    upper: Fraction
    multipliers: Multipliers
    witness: Witness
    shortest: bool = False

    @cached_property
    def question(self) -> Question:
        """The question at L = 1."""
        return Question.of(self.table, self.setting)

    def statement(self) -> tuple[str, str]:
        """Give the question, and the bounds."""
        bounds = write_number(self.lower), self.setting.ratio, write_number(self.upper)
        return f"k = {self.k}, {self.setting.describe()}", "{} ≤ worst case of {} ≤ {}".format(
            *bounds
        )


def check(claim: Claim) -> tuple[bool, bool]:
    """Prove a claim or raise `ProofError`.

    Return whether its method is one of the catalogue, and whether its coefficients were rounded.
    """
    own_table = _catalogue_table(claim)
    question = Question.of(own_table or claim.table, claim.setting)
    _check_rest(question)
    with precision(256):
        lower, upper = (ball(bound / claim.setting.unit) for bound in (claim.lower, claim.upper))
    prove_upper(question, claim.multipliers, upper)
    if not prove_lower(question, claim.witness) >= lower:
        raise ProofError("the example does not reach the lower bound")
    return own_table is not None, question.table.rounded


def _catalogue_table(claim: Claim) -> StepTable | None:
    """Trace a catalogue method anew, so that the proof is about it and not about the file."""
    try:
        method = built_in(claim.method)
        traced = trace(method, claim.k, claim.setting) if method else None
    except InputError as error:
        raise ProofError(f"its method cannot be traced: {error}") from None
    if traced is None:
        return None
    table = traced.question.table
    if traced.unbounded or not same_method(table, claim.table, tolerance=1e-30):
        raise ProofError(
            f"its step table is not that of {claim.method} "
            f"at q = {float(claim.setting.q):g} and k = {claim.k}"
        )
    return table


def _check_rest(question: Question) -> None:
    """Check what the centred form takes for granted."""
    if stray := find_stray(question.table, question.terms, demands_of(question)):
        raise ProofError(f"its step table leaves a minimiser: {explain(stray, question.table)}")
