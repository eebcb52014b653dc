"""A proof that can be saved, sent, and checked with no solver."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from pep_models.checker.errors import ProofError
from pep_models.errors import InputError
from pep_models.files import PathLike, check_certificate_path, read_bytes, write_atomically
from pep_models.proof import claim as worst_case
from pep_models.proof import document, fields, rate, rate_document
from pep_models.proof.reading import named_multipliers
from pep_models.report.pages import rate as rate_page
from pep_models.report.pages import worst_case as worst_case_page
from pep_models.results.row import printable

AnyClaim: TypeAlias = worst_case.Claim | rate.RateClaim
MAX_MEGABYTES = 256
_LONGEST_INDENTED = 2000  # steps
_ROUNDED = (
    "Its coefficients were rounded: this is proved of the method with what rounding moves taken "
    "out at each query."
)


class _Kind(NamedTuple):
    """What is done with one kind of claim, and the words for it."""

    layout: Any
    check: Callable[[Any], tuple[bool, bool]]
    multipliers: Callable[[Any], dict[str, float]]
    page: Callable[[Any], str]
    subject: str
    caveat: str


# fmt: off
_KINDS = {
    worst_case.Claim: _Kind(document, worst_case.check, named_multipliers, worst_case_page.render,
                            "step table", "its name and k are only labels"),
    rate.RateClaim: _Kind(rate_document, rate.check, rate.RateClaim.multipliers, rate_page.render,
                          "recurrence", "its name is only a label"),
}
# fmt: on


class Certificate:
    """The proofs of both bounds on a worst case or a rate. Get one from a result, or `load`."""

    def __init__(self, claim: AnyClaim, labels_intact: bool = True) -> None:
        self._claim, self._kind, self._labels_intact = claim, _KINDS[type(claim)], labels_intact

    @property
    def lower(self) -> float:
        """The claimed lower bound."""
        return float(self._claim.lower)

    @property
    def upper(self) -> float:
        """The claimed upper bound."""
        return float(self._claim.upper)

    @property
    def multipliers(self) -> dict[str, float]:
        """The weights of the inequalities that matter, at L = 1, by names such as `f(y_2, y_3)`."""
        return self._kind.multipliers(self._claim)

    def check(self) -> str:
        """Verify both bounds and return what was proved, in words; or raise `ProofError`."""
        (in_catalogue, rounded), what = self._kind.check(self._claim), self._kind.subject
        if not self._labels_intact:
            raise ProofError(f"its method, k, q, L or {what} was changed after it was written")
        scope = f"The {what} is that of the catalogue's method."
        if not in_catalogue:
            scope = (
                f"The method is not in the catalogue: this is proved of the {what} in the file, "
                f"and {self._kind.caveat}."
            )
        return "\n".join([str(self), scope, *[_ROUNDED] * rounded])

    def save(self, path: PathLike) -> None:
        """Write it as JSON, for `check`; or, to a name that ends in .tex, as a page to read."""
        if check_certificate_path(path).suffix.lower() == ".tex":
            write_atomically(path, self._kind.page(self._claim))
            return
        values = self._kind.layout.to_document(self._claim)
        text = json.dumps(values, indent=1 if len(values["steps"]) <= _LONGEST_INDENTED else None)
        if len(text) > MAX_MEGABYTES * 2**20:
            raise InputError(
                f"The certificate is past the limit of {MAX_MEGABYTES} MB. Choose a smaller k."
            )
        write_atomically(path, text + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "Certificate":
        """Read a certificate. Call `check` before believing it."""
        content = read_bytes(path, MAX_MEGABYTES)
        try:
            values = json.loads(content)
        except (ValueError, RecursionError):
            raise InputError(
                f"Cannot read {path}: it is not whole JSON, so it is truncated or is not a "
                "certificate. Write one with `pep-models certify`."
            ) from None
        try:
            return cls(*read_claim(values))
        except InputError as error:
            raise InputError(f"Cannot read {path}: {error}") from None

    def __repr__(self) -> str:
        return "{}, {}:\n{}".format(printable(self._claim.method), *self._claim.statement())


def read_claim(values: Any) -> tuple[AnyClaim, bool]:
    """Read a claim, and say whether its labels are still those that its table was saved with."""
    kind = values.get("kind") if isinstance(values, dict) else None
    layout = next((each.layout for each in _KINDS.values() if kind == each.layout.KIND), None)
    if layout is None:
        raise InputError("it is not a pep-models certificate. Write one with `pep-models certify`.")
    if values.get("format") not in layout.FORMATS:
        raise InputError(
            f"it has format {str(values.get('format'))[:20]}, and this release reads up to format "
            f"{layout.FORMATS[-1]}. For a newer format, upgrade pep-models."
        )
    try:
        return layout.from_document(values), values["digest"] == fields.digest(values)
    except KeyError as error:
        raise InputError(f"it is damaged: the field {error} is missing. Write it again.") from None
    except (TypeError, ValueError, AttributeError, ArithmeticError, IndexError) as error:
        raise InputError(f"it is damaged: {str(error).rstrip('.')}. Write it again.") from None
