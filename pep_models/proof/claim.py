"""What a certificate claims, and the check that it is so."""

from dataclasses import dataclass, replace
from fractions import Fraction

from pep_models.errors import InputError, ProofError
from pep_models.exact import ball, precision
from pep_models.methods.resolve import built_in
from pep_models.model.centred import calls_at_output
from pep_models.model.evidence import Multipliers, Witness
from pep_models.model.invariance import find_drift
from pep_models.model.metrics import METRICS
from pep_models.model.setting import Setting
from pep_models.model.table import Question, StepTable, same_method
from pep_models.model.trace import trace
from pep_models.proof.bounds import prove_lower, prove_upper


@dataclass(frozen=True)
class Claim:
    """The worst case of this table, in this setting, lies between `lower` and `upper`."""

    method: str
    k: int
    setting: Setting
    table: StepTable
    lower: Fraction
    upper: Fraction
    multipliers: Multipliers
    witness: Witness

    @property
    def question(self) -> Question:
        """The question at L = 1."""
        return Question(self.table, self.setting.q, self.setting.metric)


def check(claim: Claim) -> bool:
    """Prove a claim or raise `ProofError`. Return whether its method is one of the catalogue."""
    own_table = _catalogue_table(claim)
    if own_table:
        claim = replace(claim, table=own_table)
    _check_form(claim.table, claim.setting)
    with precision(256):
        lower, upper = (ball(bound / claim.setting.unit) for bound in (claim.lower, claim.upper))
    prove_upper(claim.question, claim.multipliers, upper)
    if not prove_lower(claim.question, claim.witness) >= lower:
        raise ProofError("the example does not reach the lower bound")
    return own_table is not None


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
    if traced.setting != claim.setting or not same_method(table, claim.table, tolerance=1e-30):
        raise ProofError(
            f"its step table is not that of {claim.method} "
            f"at q = {float(claim.setting.q):g} and k = {claim.k}"
        )
    return table


def _check_form(table: StepTable, setting: Setting) -> None:
    """Check what the centred form takes for granted."""
    steps = [call.numbers[0] for call in table.calls if call.kind == "prox"]
    if setting.smooth and steps:
        raise ProofError("it says that g = 0, but its step table calls prox")
    if not all(step > 0 for step in steps):
        raise ProofError("a prox step is not positive")
    if drift := find_drift(table, float(setting.q), setting.smooth):
        raise ProofError(f"its step table leaves a minimiser: {drift.reason}")
    needed = {"f"} if setting.smooth else {"f", "g"}
    if METRICS[setting.metric].queries_output and set(calls_at_output(table)) != needed:
        raise ProofError(f"its step table lacks a call at the output that {setting.metric} needs")
