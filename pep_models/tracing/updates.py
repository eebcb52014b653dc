"""Noticing an in-place update that is lost.

`x += d` makes a new point, so that an earlier `y = x` keeps its value. A helper that updates its
argument in that way would then change nothing for its caller, where on plain arrays it does.
"""

import inspect
import sys
import weakref
from types import CodeType, FrameType


class Update:
    """A run of in-place operations. It began on a point that others may still hold."""

    def __init__(self, original: object, method: CodeType | None) -> None:
        frame = _users_frame()
        self.location = f"{frame.f_code.co_filename}, line {frame.f_lineno}"
        self._helper = None if frame.f_code is method else frame.f_code
        self._of_argument = self._helper is not None and _is_argument(original, frame)
        self.was_read = False

    def leads_to(self, result: object) -> None:
        """Note the newest result, without keeping it alive."""
        self._result = weakref.ref(result)
        self.was_read = False

    def is_missed(self) -> bool:
        """Tell, as the original is read, whether a helper updated it and the reader is another."""
        return self._helper is not None and _users_frame().f_code is not self._helper

    def is_lost(self, original: object, *, in_method: bool) -> bool:
        """Tell, as the original is read, whether the result is gone and this reader missed it."""
        if self._result() is not None:
            return False
        if not self._of_argument:
            return in_method and not self.was_read
        frame: FrameType | None = _users_frame()
        while frame and frame.f_code is not self._helper:
            frame = frame.f_back
        return frame is None or _is_argument(original, frame)


def _users_frame() -> FrameType:
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    return frame


def _is_argument(point: object, frame: FrameType) -> bool:
    """Tell whether a function holds a point as an argument."""
    code = frame.f_code
    variables = frame.f_locals
    count = code.co_argcount + code.co_kwonlyargcount
    found = any(variables.get(name) is point for name in code.co_varnames[:count])
    # Before Python 3.13 this is a snapshot, which keeps results alive. A debugger writes it back.
    is_snapshot = type(variables) is dict and code.co_flags & inspect.CO_OPTIMIZED
    if is_snapshot and not sys.gettrace():
        variables.clear()
    return found
