"""The kinds of certificate that hold no rounded number."""

from collections.abc import Iterator
from contextlib import contextmanager

from pep_models.analysis.kinds import Proof, scope_of
from pep_models.checker.errors import ProofError
from pep_models.checker.field import Field
from pep_models.errors import InputError
from pep_models.proof import exact_document
from pep_models.proof.claim import Statement
from pep_models.proof.exact import ExactClaim, ExactRateClaim
from pep_models.proof.fields import Document

_LAST_OF_A_ROUND = "It is the rate of the last point of each round, and bounds no other point."


class ExactProof(Proof):
    """Of a worst case. A formula's `lower` and `upper` are those at the q that it was found at."""

    KIND = exact_document.KIND
    FORMATS = exact_document.FORMATS
    subject = "step table"
    labels = "method, k, q, L, interval"

    def __init__(self, claim: ExactClaim) -> None:
        self.claim = claim
        self.label = claim.method
        self.upper = float(claim.value * Field.convert(claim.setting.unit))
        self.lower = self.upper if claim.example else 0.0

    @classmethod
    def read(cls, values: Document) -> Proof:
        return cls(exact_document.from_document(values))

    def write(self) -> Document:
        return exact_document.to_document(self.claim)

    def statement(self) -> Statement:
        from pep_models.report.exact_text import worst_case_statement

        return worst_case_statement(self.claim)

    def check(self) -> list[str]:
        from pep_models.proof.catalogue import has_catalogue_table

        # Its own field may have noted signs that are no part of the proof.
        claim = exact_document.from_document(self.write())
        with _rejecting():
            is_catalogue = has_catalogue_table(claim)
            claim.check()
        return _scope(self.subject, None if is_catalogue else "its name and k are only labels")

    def multipliers(self) -> dict[str, float]:
        return {name: float(y) for name, y in self.claim.slack.inequalities.items()}

    def page(self) -> str:
        from pep_models.report.pages import exact

        return exact.render_worst_case(self.claim)


class ExactRateProof(Proof):
    """Of a rate."""

    KIND = exact_document.RATE_KIND
    FORMATS = exact_document.FORMATS
    subject = "recurrence"

    def __init__(self, claim: ExactRateClaim) -> None:
        self.claim = claim
        self.label = claim.method
        self.upper = abs(float(claim.value)) ** (1 / claim.recurrence.period)
        self.lower = self.upper if claim.example else 0.0

    @classmethod
    def read(cls, values: Document) -> Proof:
        return cls(exact_document.rate_from_document(values))

    def write(self) -> Document:
        return exact_document.rate_to_document(self.claim)

    def statement(self) -> Statement:
        from pep_models.report.exact_text import rate_statement

        return rate_statement(self.claim)

    def check(self) -> list[str]:
        from pep_models.proof.catalogue import has_catalogue_recurrence

        claim = exact_document.rate_from_document(self.write())
        with _rejecting():
            is_catalogue = has_catalogue_recurrence(claim)
            claim.check()
        scope = _scope(self.subject, None if is_catalogue else "its name is only a label")
        return scope if claim.recurrence.period == 1 else [*scope, _LAST_OF_A_ROUND]

    def multipliers(self) -> dict[str, float]:
        return {name: float(y) for name, y in self.claim.slack.inequalities.items()}

    def page(self) -> str:
        from pep_models.report.pages import exact

        return exact.render_rate(self.claim)


def _scope(subject: str, caveat: str | None) -> list[str]:
    return ["Nothing was rounded in the check.", *scope_of(subject, caveat, rounded=False)]


@contextmanager
def _rejecting() -> Iterator[None]:
    try:
        yield
    except (InputError, ArithmeticError) as error:
        raise ProofError(f"its question cannot be posed: {str(error).rstrip('.')}") from None
