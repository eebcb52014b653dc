"""Taking the place of `PEP.solve` for a while, in one thread."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from PEPit import PEP

from pep_models.process import SharedContext

# It is given the model, and the arguments of `solve` by name, defaults included.
Solve: TypeAlias = Callable[[PEP, Mapping[str, object]], float | None]

_SOLVE: ContextVar[Solve | None] = ContextVar("solve", default=None)


@contextmanager
def _patched() -> Iterator[None]:
    original = PEP.solve

    @functools.wraps(original)
    def solve(problem: PEP, *arguments: object, **options: object) -> object:
        other = replacement()
        if other is None:
            return original(problem, *arguments, **options)
        bound = inspect.signature(original).bind(problem, *arguments, **options)
        bound.apply_defaults()
        return other(problem, bound.arguments)

    PEP.solve = solve
    try:
        yield
    finally:
        PEP.solve = original


_PATCHING = SharedContext(_patched)


@contextmanager
def solving_with(solve: Solve | None) -> Iterator[None]:
    """Send this thread's solves to a function; or, with None, to PEPit itself."""
    token = _SOLVE.set(solve)
    try:
        with _PATCHING:
            yield
    finally:
        _SOLVE.reset(token)


def replacement() -> Solve | None:
    """Return the function that this thread's solves go to."""
    return _SOLVE.get()


def is_replaced() -> bool:
    """Tell whether this thread's solves go elsewhere."""
    return _SOLVE.get() is not None
