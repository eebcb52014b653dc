"""A proof that can be saved, sent, and checked with no solver."""

import json

from pep_models.analysis.exact_kinds import ExactProof, ExactRateProof
from pep_models.analysis.kinds import ModelProof, Proof, RateProof, WorstCaseProof
from pep_models.checker.errors import ProofError
from pep_models.errors import InputError
from pep_models.files import PathLike, check_certificate_path, read_bytes, write_atomically
from pep_models.proof.fields import digest
from pep_models.results.row import printable

MAX_MEGABYTES = 256
_LONGEST_INDENTED = 2**20  # characters; a longer file is for no one to read
_KINDS: tuple[type[Proof], ...] = (
    WorstCaseProof,
    RateProof,
    ExactProof,
    ExactRateProof,
    ModelProof,
)


class Certificate:
    """The proofs of both bounds on a worst case or a rate. Get one from a result, or `load`."""

    def __init__(self, proof: Proof, *, labels_intact: bool = True) -> None:
        self._proof = proof
        self._labels_intact = labels_intact

    @property
    def lower(self) -> float:
        """The claimed lower bound."""
        return float(self._proof.lower)

    @property
    def upper(self) -> float:
        """The claimed upper bound."""
        return float(self._proof.upper)

    @property
    def multipliers(self) -> dict[str, float]:
        """The weights of the inequalities that matter, at L = 1, by names such as `f(y_2, y_3)`."""
        return self._proof.multipliers()

    def check(self) -> str:
        """Verify both bounds and return what was proved, in words; or raise `ProofError`."""
        scope = self._proof.check()
        if not self._labels_intact:
            labelled = f"{self._proof.labels} or {self._proof.subject}"
            raise ProofError(f"its {labelled} was changed after it was written")
        return "\n".join([str(self), *scope])

    def save(self, path: PathLike) -> None:
        """Write it as JSON, for `check`; or, to a name that ends in .tex, as a page to read."""
        if check_certificate_path(path).suffix.lower() == ".tex":
            write_atomically(path, self._proof.page())
            return
        values = self._proof.write()
        text = json.dumps(values)
        if len(text) > MAX_MEGABYTES * 2**20:
            raise InputError(
                f"The certificate is past the limit of {MAX_MEGABYTES} MB. Choose a smaller k."
            )
        if len(text) <= _LONGEST_INDENTED:
            text = json.dumps(values, indent=1)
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
            return read_certificate(values)
        except InputError as error:
            raise InputError(f"Cannot read {path}: {error}") from None

    def __repr__(self) -> str:
        question, bounds = self._proof.statement()
        return f"{printable(self._proof.label)}, {question}:\n{bounds}"


def read_certificate(values: object) -> Certificate:
    """Read JSON values, and note whether the labels are still those that they were saved with."""
    name = values.get("kind") if isinstance(values, dict) else None
    kind = next((each for each in _KINDS if name == each.KIND), None)
    if kind is None or not isinstance(values, dict):
        raise InputError("it is not a pep-models certificate. Write one with `pep-models certify`.")
    if values.get("format") not in kind.FORMATS:
        raise InputError(
            f"it has format {repr(values.get('format'))[:20]}, and this release reads up to format "
            f"{kind.FORMATS[-1]}. For a newer format, upgrade pep-models."
        )
    try:
        return Certificate(kind.read(values), labels_intact=values["digest"] == digest(values))
    except KeyError as error:
        raise InputError(f"it is damaged: the field {error} is missing. Write it again.") from None
    except (TypeError, ValueError, AttributeError, ArithmeticError, IndexError) as error:
        raise InputError(f"it is damaged: {str(error).rstrip('.')}. Write it again.") from None
