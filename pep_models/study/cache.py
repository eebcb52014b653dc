"""Finished cells on disk, under the hash of what was solved. A fault here only costs speed."""

import functools
import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from pep_models.errors import InputError
from pep_models.files import write_atomically
from pep_models.model.evidence import Line, Multipliers, Vectors
from pep_models.model.table import Question
from pep_models.report.json_file import versions
from pep_models.study.cell import Options, Outcome

_SOLVING_CODE = (
    "exact.py",
    "model/*.py",
    "engines/**/*.py",
    "proof/bounds.py",
    "study/cell.py",
    "study/cache.py",
)


@dataclass(frozen=True)
class Cache:
    """One file for each cell: a checksum line, and then JSON. With no folder, it keeps nothing."""

    folder: Path | None

    @classmethod
    def open(cls, enabled: bool) -> "Cache":
        """Use `PEP_MODELS_CACHE`, or else the user's cache folder."""
        folder = os.environ.get("PEP_MODELS_CACHE") or platformdirs.user_cache_dir("pep-models")
        return cls(Path(folder).expanduser() if enabled else None)

    def get(self, key: str) -> Outcome | None:
        """Return the stored outcome, unless there is none or it is damaged."""
        if self.folder is None:
            return None
        try:
            checksum, _, body = (self.folder / key).read_bytes().partition(b"\n")
        except OSError:
            return None
        return _decode(json.loads(body)) if checksum == _checksum(key, body) else None

    def put(self, key: str, outcome: Outcome) -> None:
        """Store an outcome, unless more time or memory could make it better."""
        if self.folder is None or outcome.status not in ("certified", "estimate"):
            return
        body = json.dumps(vars(outcome), default=lambda array: array.tolist()).encode()
        with suppress(OSError, InputError):
            self.folder.mkdir(parents=True, exist_ok=True)
            write_atomically(self.folder / key, _checksum(key, body) + b"\n" + body)


def key_of(question: Question, options: Options) -> str:
    """Hash the traced coefficients, the class, the metric, and the engine with its version."""
    steps, output, _ = question.table.plain()
    table = [(kind, at, [list(map(hex, n)) for n in numbers]) for kind, at, numbers in steps]
    how = options.engine, options.solver, options.prove, _engine_version()
    described = table, output, str(question.q), question.metric, how
    return hashlib.sha256(repr(described).encode()).hexdigest()


@functools.cache
def _engine_version() -> str:
    """Hash the solving code itself, so that no release, and no edit, can forget to change it."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(repr(versions()).encode())
    for pattern in _SOLVING_CODE:
        for path in sorted(package.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).hexdigest().encode()


def _decode(values: dict[str, Any]) -> Outcome:
    if values["multipliers"]:
        bound, pairs, weights = values["multipliers"]
        indices = np.array(pairs, dtype=np.intp).reshape(-1, 2)
        values["multipliers"] = Multipliers(bound, indices, np.array(weights))
    if witness := values["witness"]:
        is_vectors = isinstance(witness[0], list)
        values["witness"] = Vectors(*map(np.array, witness)) if is_vectors else Line(*witness)
    return Outcome(**values)
