"""A proof that can be saved, sent, and checked with no solver."""

import json

from pep_models.errors import InputError, ProofError
from pep_models.exact import write_number
from pep_models.files import PathLike, read_bytes, write_atomically
from pep_models.model.metrics import METRICS
from pep_models.proof import document
from pep_models.proof.claim import Claim, check
from pep_models.proof.reading import named_multipliers


class Certificate:
    """Both bounds on a worst case, with their proofs. Get one from a result, or with `load`."""

    def __init__(self, claim: Claim, labels_intact: bool = True) -> None:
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
        return named_multipliers(self._claim)

    def check(self) -> str:
        """Verify both bounds and return what was proved, in words; or raise `ProofError`."""
        in_catalogue = check(self._claim)
        if not self._labels_intact:
            raise ProofError("its method, k, q, L or step table was changed after it was written")
        if in_catalogue:
            return f"{self}\nThe step table is that of the catalogue's method."
        return (
            f"{self}\nThe method is not in the catalogue: this is proved of the step table in the "
            "file, and its name and k are only labels."
        )

    def save(self, path: PathLike) -> None:
        """Write it as JSON."""
        text = json.dumps(document.to_document(self._claim), indent=1) + "\n"
        if len(text) > document.MAX_MEGABYTES * 2**20:
            raise InputError(
                f"The certificate is past the limit of {document.MAX_MEGABYTES} MB. "
                "Choose a smaller k."
            )
        write_atomically(path, text)

    @classmethod
    def load(cls, path: PathLike) -> "Certificate":
        """Read a certificate. Call `check` before believing it."""
        content = read_bytes(path, document.MAX_MEGABYTES)
        try:
            values = json.loads(content)
        except (ValueError, RecursionError):
            raise InputError(
                f"Cannot read {path}: it is not whole JSON, so it is truncated or is not a "
                "certificate. Write one with `pep-models certify`."
            ) from None
        try:
            return cls(*document.from_document(values))
        except InputError as error:
            raise InputError(f"Cannot read {path}: {error}") from None

    def __repr__(self) -> str:
        claim, setting = self._claim, self._claim.setting
        name = claim.method if claim.method.isprintable() else repr(claim.method)
        return (
            f"{name}, k = {claim.k}, {setting.describe()}:\n"
            f"{write_number(claim.lower)} ≤ worst case of {METRICS[setting.metric].ratio} "
            f"≤ {write_number(claim.upper)}"
        )
