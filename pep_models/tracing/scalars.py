"""The numbers that a method is traced with: balls that remember whether a float went into them."""

import numbers
import operator
from collections.abc import Callable
from decimal import Decimal
from typing import SupportsFloat, TypeGuard

import numpy as np
from flint import arb

from pep_models.checker.balls import Ball, ball

_REAL = (float, int, arb, numbers.Real, Decimal, np.bool_)
# Sums and products of two floats on this grid, and below its inverse, are never rounded.
_GRID = 2.0**20


def _arithmetic(
    operation: Callable[[Ball, Ball], Ball], *, reflected: bool = False
) -> Callable[["Exact", object], "Exact"]:
    def apply(self: "Exact", other: object) -> "Exact":
        if type(other) is not Exact:
            if not is_number(other):
                return NotImplemented  # type: ignore[no-any-return]
            other = exact(other)
        left, right = (other, self) if reflected else (self, other)
        return Exact(operation(left.ball, right.ball), rounded=self.rounded or other.rounded)

    return apply


def _comparison(operation: Callable[[Ball, Ball], bool]) -> Callable[[object, object], bool]:
    def apply(self: object, other: object) -> bool:
        if is_number(self) and is_number(other):
            return operation(exact(self).ball, exact(other).ball)
        return NotImplemented  # type: ignore[no-any-return]

    return apply


def _function(of_ball: Callable[[Ball], Ball]) -> Callable[["Exact"], "Exact"]:
    return lambda self: Exact(of_ball(self.ball), rounded=self.rounded)


class Exact:
    """A ball. If it is `rounded`, it came in part from a float that may have been rounded."""

    __slots__ = ("ball", "rounded")

    def __init__(self, value: Ball, *, rounded: bool) -> None:
        self.ball = value
        self.rounded = rounded

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__ = _arithmetic(operator.sub)
    __rsub__ = _arithmetic(operator.sub, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, reflected=True)
    __pow__ = _arithmetic(operator.pow)
    __rpow__ = _arithmetic(operator.pow, reflected=True)

    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)
    __eq__ = _comparison(operator.eq)
    __ne__ = _comparison(operator.ne)

    __neg__ = _function(operator.neg)
    __pos__ = _function(operator.pos)
    __abs__ = _function(operator.abs)
    # NumPy's functions look for methods of these names.
    sqrt = _function(arb.sqrt)
    exp = _function(arb.exp)
    log = _function(arb.log)
    sin = _function(arb.sin)
    cos = _function(arb.cos)
    tan = _function(arb.tan)

    def __float__(self) -> float:
        return float(self.ball)

    def __int__(self) -> int:
        return int(float(self))

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __bool__(self) -> bool:
        return not self.ball.is_zero()

    def __format__(self, form: str) -> str:
        return format(float(self), form)


def is_number(value: object) -> TypeGuard[SupportsFloat]:
    """Tell whether this is a real number, of Python, NumPy, FLINT or our own."""
    return isinstance(value, (Exact, *_REAL))


def exact(number: SupportsFloat) -> Exact:
    """Enclose a real number."""
    if isinstance(number, Exact):
        return number
    is_float = isinstance(number, (float, np.floating))
    return Exact(ball(number), rounded=is_float and not _is_on_grid(float(number)))


def _is_on_grid(number: float) -> bool:
    return abs(number) < _GRID and (number * _GRID).is_integer()
