"""Keeping the proofs of a long sweep on disk, so that its memory stays bounded."""

import pickle
import tempfile
import threading
from collections.abc import Callable
from typing import IO, Any

from pep_models.analysis.result import Held

_KEPT_IN_MEMORY = 20_000  # steps, over all the claims of one sweep


class Shelf:
    """A private, nameless file that lives as long as any result refers to it."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._steps, self._lock = 0, threading.Lock()

    def keep(self, claim: Any) -> Callable[[], Any]:
        """Return a way to get a claim back."""
        self._steps += getattr(claim, "k", 0) + 10
        if self._steps <= _KEPT_IN_MEMORY:
            return Held(claim)
        try:
            with self._lock:
                self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
                place = self._file.seek(0, 2)
                pickle.dump(claim, self._file)
                self._file.flush()
        except OSError:  # A full disk only costs memory.
            return Held(claim)
        return _Shelved(self, place)

    def read(self, place: int) -> Any:
        """Return the claim that was written here."""
        assert self._file
        with self._lock:
            self._file.seek(place)
            return pickle.load(self._file)

    def __del__(self) -> None:
        if self._file:
            self._file.close()


class _Shelved:
    def __init__(self, shelf: Shelf, place: int) -> None:
        self._shelf, self._place = shelf, place

    def __call__(self) -> Any:
        return self._shelf.read(self._place)

    def __reduce__(self) -> tuple[Any, ...]:
        return Held, (self(),)
