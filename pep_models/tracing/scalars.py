"""The numbers that a method is traced with: balls that remember whether a float went into them."""

import numbers
import operator
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
from flint import arb

from pep_models.checker.balls import Ball, ball

REAL = (float, int, arb, numbers.Real, Decimal, np.bool_)
_FLOATS = (float, np.floating)
# Sums and products of two floats on this grid, and below its inverse, are never rounded.
_GRID = 2.0**20


def _arithmetic(operation: Callable[[Ball, Ball], Ball], reflected: bool = False) -> Any:
    def apply(self: "Exact", other: Any) -> Any:
        if type(other) is not Exact:
            if not isinstance(other, REAL):
                return NotImplemented
            other = exact(other)
        left, right = (other, self) if reflected else (self, other)
        return Exact(operation(left.ball, right.ball), self.rounded or other.rounded)

    return apply


def _comparison(operation: Callable[[Ball, Ball], bool]) -> Any:
    def apply(self: "Exact", other: Any) -> Any:
        is_number = isinstance(other, (Exact, *REAL))
        return operation(self.ball, exact(other).ball) if is_number else NotImplemented

    return apply


def _function(name: str) -> Any:
    return lambda self: Exact(getattr(self.ball, name)(), self.rounded)


class Exact:
    """A ball. If it is `rounded`, it came in part from a float that may have been rounded."""

    __slots__ = ("ball", "rounded")

    def __init__(self, value: Ball, rounded: bool) -> None:
        self.ball, self.rounded = value, rounded

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, reflected=True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, reflected=True)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    __neg__, __pos__, __abs__ = map(_function, ("__neg__", "__pos__", "__abs__"))
    # NumPy's functions look for methods of these names.
    sqrt, exp, log, sin, cos, tan = map(_function, ("sqrt", "exp", "log", "sin", "cos", "tan"))

    def __float__(self) -> float:
        return float(self.ball)

    def __int__(self) -> int:
        return int(float(self))

    def __round__(self, digits: int | None = None) -> Any:
        return round(float(self), digits)

    def __bool__(self) -> bool:
        return not self.ball.is_zero()

    def __format__(self, form: str) -> str:
        return format(float(self), form)


def exact(number: Any) -> Exact:
    """Enclose a real number."""
    if isinstance(number, Exact):
        return number
    is_rounded = isinstance(number, _FLOATS) and not (
        abs(float(number)) < _GRID and (float(number) * _GRID).is_integer()
    )
    return Exact(ball(number), is_rounded)
