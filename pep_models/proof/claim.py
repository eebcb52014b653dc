"""What a certificate of a worst case claims, and the check that it is so."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from pep_models.checker.balls import ball, precision
from pep_models.checker.definite import BITS
from pep_models.checker.errors import ProofError
from pep_models.checker.table import StepTable
from pep_models.exact import write_number
from pep_models.model.evidence import Multipliers, Witness
from pep_models.model.question import Question
from pep_models.problems.setting import Setting
from pep_models.proof.lower import prove_lower
from pep_models.proof.upper import prove_upper


class Statement(NamedTuple):
    """A claim in words: its question, and its bounds."""

    question: str
    bounds: str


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

    @property
    def rounded(self) -> bool:
        """Whether floats went into its coefficients."""
        return self.table.rounded

    def statement(self) -> Statement:
        """Give the question, and the bounds."""
        ratio = f"worst case of {self.setting.ratio}"
        bounds = f"{write_number(self.lower)} ≤ {ratio} ≤ {write_number(self.upper)}"
        return Statement(f"k = {self.k}, {self.setting.describe()}", bounds)

    def check(self) -> None:
        """Prove both bounds, or raise `ProofError`."""
        if self.question.sdp.first_departure():
            raise ProofError("its step table leaves a minimiser")
        with precision(2 * BITS):
            lower = ball(self.lower / self.setting.unit)
            upper = ball(self.upper / self.setting.unit)
        prove_upper(self.question, self.multipliers, upper)
        if not prove_lower(self.question, self.witness) >= lower:
            raise ProofError("the example does not reach the lower bound")
