"""Keeping the proofs of a long sweep on disk, so that its memory stays bounded."""

import io
import pickle
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Generic, TypeVar, cast

from pep_models.analysis.result import Held

ClaimT = TypeVar("ClaimT")

# The size of a claim is counted in steps of its method.
_KEPT_IN_MEMORY = 20_000  # over all the claims of one sweep
_OVERHEAD = 10  # of a claim, whatever its horizon


class ClaimStore:
    """A private, nameless file that lives as long as any result refers to it."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._size = 0
        self._lock = threading.Lock()

    def keep(self, claim: ClaimT) -> Callable[[], ClaimT]:
        """Return a way to get a claim back."""
        self._size += getattr(claim, "k", 0) + _OVERHEAD
        if self._size <= _KEPT_IN_MEMORY:
            return Held(claim)
        try:
            return _Stored(self, self._write(claim))
        except OSError:  # A full disk only costs memory.
            return Held(claim)

    def _write(self, claim: object) -> int:
        with self._lock:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed in __del__)
            offset = self._file.seek(0, io.SEEK_END)
            pickle.dump(claim, self._file)
            self._file.flush()
        return offset

    def read(self, offset: int) -> object:
        """Return the claim that was written at this offset."""
        assert self._file
        with self._lock:
            self._file.seek(offset)
            return pickle.load(self._file)

    def __del__(self) -> None:
        if self._file:
            self._file.close()


@dataclass(frozen=True)
class _Stored(Generic[ClaimT]):
    store: ClaimStore
    offset: int

    def __call__(self) -> ClaimT:
        return cast(ClaimT, self.store.read(self.offset))

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the claim itself, since the file cannot go to another process."""
        return Held, (self(),)
