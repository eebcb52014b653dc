"""The errors for what a method may not do with a point."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NoReturn

from pep_models.errors import USE_PROVE, MethodError

_PROJECTIONS = {"clip", "maximum", "minimum", "fmax", "fmin"}  # onto a box
_RAISED: ContextVar[list[MethodError]] = ContextVar("raised")


class NotFiniteError(MethodError):
    """A coefficient is infinite or not a number."""


_LINEAR_ONLY = (
    "Points may only be added, subtracted, multiplied by numbers, and passed to grad and prox."
)
_PROJECT_BY_PROX = (
    "A projection onto a convex set is the prox of its indicator, so write problem.prox(v, step)."
)


def not_fixed_step(action: str, rule: str = _LINEAR_ONLY) -> MethodError:
    """Build the error for something that a fixed-step method cannot do."""
    error = MethodError(f"the method {action}, so it is not fixed-step. {rule} {USE_PROVE}")
    _RAISED.get([]).append(error)
    return error


def nonlinear(function: str) -> MethodError:
    """Build the error for a function that is not linear, such as "numpy.clip"."""
    if function.rpartition(".")[2] in _PROJECTIONS:
        return not_fixed_step(f"projects a point with {function}", _PROJECT_BY_PROX)
    return not_fixed_step(f"applies {function} to a point")


def by_a_matrix() -> MethodError:
    """Build the error for a point that is multiplied by a matrix."""
    return not_fixed_step("multiplies a point by a matrix")


@contextmanager
def nothing_caught() -> Iterator[None]:
    """Raise again what a method has caught: on data, that branch would depend on the points."""
    raised: list[MethodError] = []
    token = _RAISED.set(raised)
    try:
        yield
    finally:
        _RAISED.reset(token)
    if raised:
        raise raised[0]


def untraceable(action: str, spelling: str) -> MethodError:
    """Build the error for something that a method may do, but must spell another way."""
    return MethodError(f"the method {action}, which cannot be traced. {spelling}")


def as_floats() -> MethodError:
    """Build the error for a point that is converted to floats."""
    return untraceable(
        "turns a point into floats",
        "Write x.copy() or np.array(x) with no dtype, np.zeros_like(x0) for an array to fill, and "
        "a list for a history.",
    )


def _refusal(action: str) -> Callable[..., NoReturn]:
    def refuse(*operands: object) -> NoReturn:
        raise not_fixed_step(action)

    return refuse


class OnlyLinear:
    """A traced point, which refuses every operator that is not linear."""

    __slots__ = ()

    __lt__ = __le__ = __gt__ = __ge__ = _refusal("compares points")
    __eq__ = __ne__ = __bool__ = _refusal("compares points")
    __pow__ = _refusal("multiplies two points")
    __rtruediv__ = _refusal("divides by a point")
    __abs__ = _refusal("takes the norm of a point")
    __hash__ = object.__hash__

    def __float__(self) -> NoReturn:
        raise as_floats()

    __int__ = __float__

    def __repr__(self) -> str:
        return "<point>"
