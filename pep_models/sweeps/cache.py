"""Finished cells on disk, under the hash of what was solved. A fault here only costs speed."""

import functools
import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import cast

import numpy as np
import platformdirs

from pep_models.analysis.cell import Options, Outcome
from pep_models.analysis.rate_cell import RateOutcome
from pep_models.checker.table import StepTable
from pep_models.errors import InputError
from pep_models.files import expand, write_atomically
from pep_models.model.evidence import Coordinates, Lyapunov, Multipliers, ScalarProblem, Spiral
from pep_models.results.json_file import versions
from pep_models.sweeps import code
from pep_models.sweeps.workers import AnyOutcome

# All that an entry can be made of. Reading one builds nothing else.
_TYPES: dict[str, type] = {
    kind.__name__: kind
    for kind in (
        Outcome,
        RateOutcome,
        Multipliers,
        ScalarProblem,
        Coordinates,
        Lyapunov,
        Spiral,
        complex,
    )
}


@dataclass(frozen=True)
class Cache:
    """One file for each cell: a checksum line, and then JSON. With no folder, it keeps nothing."""

    folder: Path | None

    @classmethod
    def open(cls, *, enabled: bool) -> "Cache":
        """Use `PEP_MODELS_CACHE`, or else the user's cache folder."""
        if not enabled:
            return cls(None)
        if folder := os.environ.get("PEP_MODELS_CACHE"):
            return cls(expand(folder))
        try:
            return cls(expand(platformdirs.user_cache_dir("pep-models")))
        except (RuntimeError, InputError):  # The user has no home folder.
            return cls(None)

    def get(self, key: str) -> AnyOutcome | None:
        """Return the stored outcome, unless there is none or it is damaged."""
        if self.folder is None:
            return None
        try:
            checksum, _, body = (self.folder / key).read_bytes().partition(b"\n")
        except OSError:
            return None
        if checksum != _checksum(key, body):
            return None
        return cast(AnyOutcome, _decode(json.loads(body)))

    def put(self, key: str, outcome: AnyOutcome) -> None:
        """Store an outcome, unless more time or memory could make it better."""
        is_final = outcome.lasting and outcome.status in ("certified", "bounded", "estimate")
        if self.folder is None or not is_final:
            return
        body = json.dumps(_encode(outcome)).encode()
        with suppress(OSError, InputError):
            self.folder.mkdir(parents=True, exist_ok=True)
            write_atomically(self.folder / key, _checksum(key, body) + b"\n" + body)


def key_of(question: object, options: Options) -> str:
    """Hash the traced coefficients, the rest of the question, the options, and the code."""
    how = options.engine, options.solver, options.prove, code.CODE, _libraries()
    return hashlib.sha256(repr((_described(question), how)).encode()).hexdigest()


def _described(part: object) -> object:
    """Return plain data whose `repr` holds every bit of a question."""
    if isinstance(part, StepTable):
        steps, *rest = part.plain()
        # Python refuses to write a very long integer in decimal.
        in_hex = [
            (kind, sources, [list(map(hex, number)) for number in coefficients], term)
            for kind, sources, coefficients, term in steps
        ]
        return in_hex, rest
    if is_dataclass(part):
        return [_described(getattr(part, field.name)) for field in fields(part)]
    return part


_libraries = functools.cache(versions)


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).hexdigest().encode()


def _encode(value: object) -> object:
    if isinstance(value, np.ndarray):
        return {
            "array": value.ravel().tolist(),
            "shape": value.shape,
            "whole": value.dtype.kind == "i",
        }
    if isinstance(value, complex):
        return {"type": "complex", "parts": [value.real, value.imag]}
    if type(value).__name__ in _TYPES:
        parts = value if isinstance(value, tuple) else vars(value).values()
        return {"type": type(value).__name__, "parts": list(map(_encode, parts))}
    return list(map(_encode, value)) if isinstance(value, tuple) else value


def _decode(value: object) -> object:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict):
        return value
    if "array" in value:
        dtype = np.intp if value["whole"] else float
        return np.array(value["array"], dtype).reshape(value["shape"])
    return _TYPES[value["type"]](*map(_decode, value["parts"]))
