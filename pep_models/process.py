"""Changing settings that belong to the whole process, when several threads may do so at once.

If each thread saved a setting and put it back, one could save another's change and make it last.
Here only the first thread to enter saves it.
"""

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import (
    AbstractContextManager,
    ExitStack,
    contextmanager,
    nullcontext,
    redirect_stdout,
)
from contextvars import ContextVar
from typing import TYPE_CHECKING, Generic, TextIO, TypeVar, cast

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

Value = TypeVar("Value")

_IS_SILENT = ContextVar("is_silent", default=False)
_IS_CAPPED = ContextVar("is_capped", default=False)


class SharedContext(Generic[Value]):
    """Keeps one context open for as long as any thread is inside."""

    def __init__(self, make_context: Callable[[], AbstractContextManager[Value]]) -> None:
        self._make_context = make_context
        self._lock = threading.Lock()
        self._users = 0
        self._open = ExitStack()

    def __enter__(self) -> Value:
        with self._lock:
            if self._users == 0:
                self._value = self._open.enter_context(self._make_context())
            self._users += 1
            return self._value

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._open.close()


class _Filter:
    """Stands in for standard output, and drops what the silent threads write."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if _IS_SILENT.get() or self._stream is None:
            return len(text)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


_FILTERING = SharedContext(lambda: redirect_stdout(cast(TextIO, _Filter(sys.stdout))))


@contextmanager
def silenced() -> Iterator[None]:
    """Drop what this thread prints. Other threads are still heard."""
    token = _IS_SILENT.set(True)
    try:
        with _FILTERING:
            yield
    finally:
        _IS_SILENT.reset(token)


@contextmanager
def audible() -> Iterator[None]:
    """Let this thread print again, within `silenced`."""
    token = _IS_SILENT.set(False)
    try:
        yield
    finally:
        _IS_SILENT.reset(token)


@functools.cache
def _thread_pools() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()  # Finding the libraries takes longer than a small solve.


_SAVED_LIMITS = SharedContext(lambda: nullcontext(_thread_pools().limit(limits=None)))


@contextmanager
def one_thread() -> Iterator[None]:
    """Cap BLAS at one thread, so that workers do not fight and no digit depends on their number.

    Every thread restores the saved limits as it leaves, and not just the last. Some libraries have
    a limit for each thread, and threadpoolctl may let only one thread change OpenBLAS's.
    """
    if _IS_CAPPED.get():
        yield
        return
    with _SAVED_LIMITS as saved:
        token = _IS_CAPPED.set(True)
        try:
            _thread_pools().limit(limits=1)
            yield
        finally:
            saved.restore_original_limits()
            _IS_CAPPED.reset(token)
