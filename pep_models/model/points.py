"""The points that a method is traced with: linear combinations, and nothing else."""

import numbers
import operator
from decimal import Decimal
from typing import Any, NoReturn

import numpy as np
from flint import arb

from pep_models.errors import MethodError
from pep_models.exact import Ball, ball
from pep_models.model.table import Step

# A longer combination becomes a step of its own, so that a table grows linearly with k.
_MOST_TERMS = 8

_REAL = (arb, float, int, numbers.Real, Decimal, np.bool_)
_UFUNCS = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "positive": operator.pos,
}


def not_fixed_step(action: str) -> MethodError:
    """Build the error for something that a fixed-step method cannot do."""
    return MethodError(
        f"the method {action}, so it is not fixed-step. Points may only be added, subtracted, "
        "multiplied by numbers, and passed to grad and prox."
    )


def read_scalar(value: Any, role: str) -> Ball:
    """Accept a finite real number, of Python, NumPy or FLINT, as a ball."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, _REAL):
        kind = "a point" if isinstance(value, TracedPoint) else f"a {type(value).__name__}"
        raise not_fixed_step(f"uses {kind} as {role}, where one real number is needed")
    number = ball(value)
    if not number.is_finite():
        raise MethodError(
            f"{role} is not finite. Look for an overflow, a division by zero (is mu = 0?) "
            "or the root of a negative number."
        )
    return number


def _refuse(action: str) -> Any:
    def refuse(self: "TracedPoint", *arguments: Any) -> NoReturn:
        raise not_fixed_step(action)

    return refuse


class TracedPoint:
    """A combination of the points of a step table under construction.

    `x += d` makes a new point, so an earlier `y = x` keeps its value.
    """

    __slots__ = ("_steps", "_terms")

    def __init__(self, steps: list[Step], terms: dict[int, Ball]) -> None:
        self._steps = steps
        self._terms: dict[int, Ball] = terms

    def settle(self, steps: list[Step]) -> int:
        """Make this point a line of the table, and return its index."""
        if steps is not self._steps:
            raise MethodError("the method uses a point from an earlier run. Keep no state.")
        terms = {i: weight for i, weight in self._terms.items() if not weight.is_zero()}
        if len(terms) != 1 or next(iter(terms.values())) != 1:
            terms = terms or {0: ball(0)}
            steps.append(Step("sum", tuple(terms), tuple(terms.values())))
            terms = {len(steps): ball(1)}
        self._terms = terms
        [index] = self._terms
        return index

    def __add__(self, other: Any) -> "TracedPoint":
        if not isinstance(other, TracedPoint):
            if isinstance(other, _REAL) and other == 0:  # as sum() starts
                return self
            raise not_fixed_step("adds a number or an array to a point")
        for point in (self, other):
            if len(point._terms) > _MOST_TERMS or point._steps is not self._steps:
                point.settle(self._steps)
        terms = dict(self._terms)
        for index, weight in other._terms.items():
            terms[index] = terms[index] + weight if index in terms else weight
        return TracedPoint(self._steps, terms)

    def __mul__(self, other: Any) -> "TracedPoint":
        if isinstance(other, TracedPoint):
            raise not_fixed_step("multiplies two points")
        factor = read_scalar(other, "a coefficient")
        return TracedPoint(self._steps, {i: factor * weight for i, weight in self._terms.items()})

    def __truediv__(self, other: Any) -> "TracedPoint":
        return self.__mul__(1 / read_scalar(other, "a divisor"))

    def __neg__(self) -> "TracedPoint":
        return TracedPoint(self._steps, {i: -weight for i, weight in self._terms.items()})

    def __sub__(self, other: Any) -> "TracedPoint":
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> "TracedPoint":
        return (-self).__add__(other)

    def copy(self, *memo: Any) -> "TracedPoint":
        """Return the point itself, which never changes."""
        return self

    __radd__ = __add__
    __rmul__ = __mul__
    __pos__ = __copy__ = __deepcopy__ = copy

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__ = _refuse("compares points")
    __matmul__ = __rmatmul__ = __pow__ = _refuse("multiplies two points")
    __rtruediv__ = _refuse("divides by a point")
    __abs__ = _refuse("takes the norm of a point")
    __float__ = __int__ = _refuse("turns a point into a number")
    __getitem__ = __setitem__ = __iter__ = _refuse("uses the coordinates of a point")
    __hash__ = object.__hash__

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise not_fixed_step(f"uses .{name} of a point")

    def __repr__(self) -> str:
        return "<point>"

    def __array_ufunc__(self, ufunc: np.ufunc, how: str, *inputs: Any, **options: Any) -> Any:
        if how != "__call__" or options or ufunc.__name__ not in _UFUNCS:
            raise not_fixed_step(f"applies numpy.{ufunc.__name__} to a point")
        plain = [x if isinstance(x, TracedPoint) else read_scalar(x, "an operand") for x in inputs]
        operation: Any = _UFUNCS[ufunc.__name__]
        return operation(*plain)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.copy:
            return self
        if function is np.zeros_like:
            return self * 0
        raise not_fixed_step(f"applies {function.__module__}.{function.__name__} to a point")
