"""The kinds of certificate: how each is stored, checked and shown.

Checking needs no tracer and no report, so those are imported where they are used.
"""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import ClassVar

from pep_models.errors import InputError
from pep_models.proof import document, model_document, rate_document
from pep_models.proof.claim import Claim, Statement
from pep_models.proof.fields import Document
from pep_models.proof.model_claim import ModelClaim
from pep_models.proof.rate import RateClaim

_ROUNDED = (
    "Its coefficients were rounded: this is proved of the method with what rounding moves taken "
    "out at each query."
)
_OF_A_MODEL = (
    "This is proved of the SDP in the file, whose symmetries and dependent equalities need hold "
    "only up to rounding. The name of the script is only a label."
)


class Proof(ABC):
    """A claim with its evidence. `subject` is what the file holds and the claim is about."""

    KIND: ClassVar[str]
    FORMATS: ClassVar[tuple[int, ...]]
    subject: ClassVar[str]
    labels: ClassVar[str] = "method, k, q, L"  # that the digest ties to the subject

    label: str
    lower: Fraction | float
    upper: Fraction | float

    @classmethod
    @abstractmethod
    def read(cls, values: Document) -> "Proof":
        """Read it from JSON values."""

    @abstractmethod
    def write(self) -> Document:
        """Lay it out as JSON values."""

    @abstractmethod
    def statement(self) -> Statement:
        """Give the question, and the bounds."""

    @abstractmethod
    def check(self) -> list[str]:
        """Prove it or raise `ProofError`. Return sentences on what the proof is about."""

    @abstractmethod
    def multipliers(self) -> dict[str, float]:
        """Give the multipliers that matter by name."""

    @abstractmethod
    def page(self) -> str:
        """Return it as a LaTeX document."""


class WorstCaseProof(Proof):
    """Of a worst case."""

    KIND = document.KIND
    FORMATS = document.FORMATS
    subject = "step table"

    def __init__(self, claim: Claim) -> None:
        self._claim = claim
        self.label = claim.method
        self.lower = claim.lower
        self.upper = claim.upper

    @classmethod
    def read(cls, values: Document) -> Proof:
        return cls(document.from_document(values))

    def write(self) -> Document:
        return document.to_document(self._claim)

    def statement(self) -> Statement:
        return self._claim.statement()

    def check(self) -> list[str]:
        from pep_models.proof.catalogue import with_catalogue_table

        of_catalogue = with_catalogue_table(self._claim)
        claim = of_catalogue or self._claim
        claim.check()
        caveat = None if of_catalogue else "its name and k are only labels"
        return scope_of(self.subject, caveat, rounded=claim.rounded)

    def multipliers(self) -> dict[str, float]:
        from pep_models.proof.reading import named_multipliers

        return named_multipliers(self._claim)

    def page(self) -> str:
        from pep_models.report.pages import worst_case

        return worst_case.render(self._claim)


class RateProof(Proof):
    """Of a rate."""

    KIND = rate_document.KIND
    FORMATS = rate_document.FORMATS
    subject = "recurrence"

    def __init__(self, claim: RateClaim) -> None:
        self._claim = claim
        self.label = claim.method
        self.lower = claim.lower
        self.upper = claim.upper

    @classmethod
    def read(cls, values: Document) -> Proof:
        return cls(rate_document.from_document(values))

    def write(self) -> Document:
        return rate_document.to_document(self._claim)

    def statement(self) -> Statement:
        return self._claim.statement()

    def check(self) -> list[str]:
        from pep_models.proof.catalogue import with_catalogue_recurrence

        of_catalogue = with_catalogue_recurrence(self._claim)
        self._claim.check()
        caveat = None if of_catalogue else "its name is only a label"
        return scope_of(self.subject, caveat, rounded=self._claim.rounded)

    def multipliers(self) -> dict[str, float]:
        return self._claim.multipliers()

    def page(self) -> str:
        from pep_models.report.pages import rate

        return rate.render(self._claim)


class ModelProof(Proof):
    """Of a PEPit model."""

    KIND = model_document.KIND
    FORMATS = model_document.FORMATS
    labels = "script"
    subject = "line"

    def __init__(self, claim: ModelClaim) -> None:
        self._claim = claim
        self.label = claim.label
        self.lower = claim.lower
        self.upper = claim.upper

    @classmethod
    def read(cls, values: Document) -> Proof:
        return cls(model_document.from_document(values))

    def write(self) -> Document:
        return model_document.to_document(self._claim)

    def statement(self) -> Statement:
        return self._claim.statement()

    def check(self) -> list[str]:
        self._claim.check()
        return [_OF_A_MODEL]

    def multipliers(self) -> dict[str, float]:
        return self._claim.named_multipliers()

    def page(self) -> str:
        raise InputError("The proof for a PEPit model has no page. Save it as .json, for `check`.")


def scope_of(subject: str, caveat: str | None, *, rounded: bool) -> list[str]:
    """Say what a proof about a method is about. Only one outside the catalogue has a caveat."""
    scope = f"The {subject} is that of the catalogue's method."
    if caveat:
        scope = (
            f"The method is not in the catalogue: this is proved of the {subject} in the file, "
            f"and {caveat}."
        )
    return [scope, _ROUNDED] if rounded else [scope]
