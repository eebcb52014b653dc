"""A proof that can be saved, sent, and checked with no solver."""

import json
from pathlib import Path
from typing import Any, TypeAlias

from pep_models.errors import InputError, ProofError
from pep_models.files import PathLike, read_bytes, write_atomically
from pep_models.proof import claim as worst_case
from pep_models.proof import document, fields, rate, rate_document
from pep_models.proof.reading import named_multipliers
from pep_models.results.row import printable

AnyClaim: TypeAlias = worst_case.Claim | rate.RateClaim

MAX_MEGABYTES = 256
_LONGEST_INDENTED = 2000  # steps
_ROUNDED = (
    "Its coefficients were rounded: this is proved of the method with what rounding moves taken "
    "out at each query."
)


class Certificate:
    """The proofs of both bounds on a worst case or a rate. Get one from a result, or `load`."""

    def __init__(self, claim: AnyClaim, labels_intact: bool = True) -> None:
        self._claim, self._labels_intact = claim, labels_intact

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
        claim = self._claim
        return (
            claim.multipliers() if isinstance(claim, rate.RateClaim) else named_multipliers(claim)
        )

    def check(self) -> str:
        """Verify both bounds and return what was proved, in words; or raise `ProofError`."""
        claim = self._claim
        if isinstance(claim, rate.RateClaim):
            (in_catalogue, rounded), what, labels = (
                rate.check(claim),
                "recurrence",
                "name is only a label",
            )
        else:
            (in_catalogue, rounded), what, labels = (
                worst_case.check(claim),
                "step table",
                "name and k are only labels",
            )
        if not self._labels_intact:
            raise ProofError(f"its method, k, q, L or {what} was changed after it was written")
        scope = f"The {what} is that of the catalogue's method."
        if not in_catalogue:
            scope = (
                f"The method is not in the catalogue: this is proved of the {what} in the file, "
                f"and its {labels}."
            )
        return "\n".join([str(self), scope, *[_ROUNDED] * rounded])

    def save(self, path: PathLike) -> None:
        """Write it as JSON, for `check`; or, to a name that ends in .tex, as a page to read."""
        claim = self._claim
        if Path(path).suffix.lower() == ".tex":
            from pep_models.report import pages

            write_atomically(path, pages.render(claim))
            return
        values = (
            rate_document.to_document(claim)
            if isinstance(claim, rate.RateClaim)
            else document.to_document(claim)
        )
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
    layout: Any = next((each for each in (document, rate_document) if kind == each.KIND), None)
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
