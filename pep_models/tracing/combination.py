"""Linear combinations of a table's points, and the table that they are written into."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

import numpy as np
from flint import arb

from pep_models.checker.balls import Ball
from pep_models.checker.table import Step
from pep_models.errors import MethodError
from pep_models.tracing.scalars import REAL, Exact, exact

# A longer combination becomes a step of its own, so that a table grows linearly with k.
_MOST_TERMS = 8
_ONE = arb(1)
_RAISED: ContextVar[list[MethodError]] = ContextVar("raised")


class NotFiniteError(MethodError):
    """A coefficient is infinite or not a number."""


def not_fixed_step(action: str) -> MethodError:
    """Build the error for something that a fixed-step method cannot do."""
    error = MethodError(
        f"the method {action}, so it is not fixed-step. Points may only be added, subtracted, "
        "multiplied by numbers, and passed to grad and prox."
    )
    _RAISED.get([]).append(error)
    return error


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


def refusal(build: Callable[..., MethodError], *words: str) -> Any:
    """Return a method that raises this error."""

    def refuse(*arguments: Any, **options: Any) -> NoReturn:
        raise build(*words)

    return refuse


AS_FLOATS = (
    "turns a point into floats",
    "Write x.copy() or np.array(x) with no dtype, np.zeros_like(x0) for an array to fill, and "
    "a list for a history.",
)


class Sheet:
    """A table under construction. `gross` has, for each step, each source's uncancelled weight."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.gross: list[dict[int, float]] = []
        self.rounded = False

    def write(self, step: Step, gross: dict[int, float] | None = None) -> int:
        """Append a step, and return its point."""
        self.steps.append(step)
        self.gross.append(gross or {})
        return len(self.steps)

    def point(self, index: int) -> "Combination":
        """Return a point of the table."""
        return Combination(self, {index: (_ONE, 1.0)})

    def read(self, value: Any, role: str) -> Ball:
        """Accept a finite real number, of Python, NumPy or FLINT, as a coefficient."""
        if type(value) is not Exact:
            if isinstance(value, np.ndarray) and value.size == 1:
                value = value.item()
            if not isinstance(value, (Exact, *REAL)):
                is_point = hasattr(type(value), "settle")
                kind = "a point" if is_point else f"a {type(value).__name__}"
                raise MethodError(
                    f"the method uses {kind} as {role}, where one real number is needed."
                )
            value = exact(value)
        if not value.ball.is_finite():
            raise NotFiniteError(
                f"{role} is not finite. Look for an overflow, a division by zero (is mu = 0?) "
                "or the root of a negative number."
            )
        self.rounded |= value.rounded
        return value.ball


class Combination:
    """A combination of points that never changes. To NumPy it is one entry of an array."""

    __slots__ = ("_sheet", "_terms")

    def __init__(self, sheet: Sheet, terms: dict[int, tuple[Ball, float]]) -> None:
        self._sheet, self._terms = sheet, terms

    def settle(self, sheet: Sheet) -> int:
        """Make this a line of the table, and return its index."""
        if sheet is not self._sheet:
            raise MethodError("the method uses a point from an earlier run. Keep no state.")
        if len(self._terms) != 1 or next(iter(self._terms.values())) != (_ONE, 1.0):
            weights = {i: w for i, (w, _) in self._terms.items() if not w.is_zero()} or {0: arb(0)}
            gross = {index: size for index, (_, size) in self._terms.items()}
            index = sheet.write(Step("sum", tuple(weights), tuple(weights.values())), gross)
            self._terms = {index: (_ONE, 1.0)}
        [index] = self._terms
        return index

    def __add__(self, other: Any) -> Any:
        if type(other) is not Combination:
            if not isinstance(other, (Exact, *REAL)):
                return NotImplemented
            if other == 0:  # as sum() starts, or np.zeros
                return self
            raise not_fixed_step("adds a number or an array to a point")
        for point in (self, other):
            if len(point._terms) > _MOST_TERMS or point._sheet is not self._sheet:
                point.settle(self._sheet)
        terms = dict(self._terms)
        for index, (weight, size) in other._terms.items():
            old = terms.get(index)
            terms[index] = (old[0] + weight, old[1] + size) if old else (weight, size)
        return Combination(self._sheet, terms)

    def __mul__(self, other: Any) -> Any:
        if hasattr(type(other), "settle"):
            raise not_fixed_step("multiplies two points")
        return self._scaled(self._sheet.read(other, "a coefficient"))

    def __truediv__(self, other: Any) -> Any:
        if hasattr(type(other), "settle"):
            raise not_fixed_step("divides by a point")
        return self._scaled(self._sheet.read(1 / self._sheet.read(other, "a divisor"), "1/divisor"))

    def _scaled(self, factor: Ball) -> "Combination":
        size = abs(float(factor))
        terms = {i: (factor * w, size * gross) for i, (w, gross) in self._terms.items()}
        return Combination(self._sheet, terms)

    def __neg__(self) -> "Combination":
        return Combination(self._sheet, {i: (-w, size) for i, (w, size) in self._terms.items()})

    def __sub__(self, other: Any) -> Any:
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    def __pos__(self, *memo: Any) -> "Combination":
        return self

    __radd__, __rmul__ = __add__, __mul__
    __copy__ = __deepcopy__ = conjugate = __pos__
    __lt__ = __le__ = __gt__ = __ge__ = refusal(not_fixed_step, "compares points")
    __eq__ = __ne__ = __bool__ = __lt__
    __pow__ = refusal(not_fixed_step, "multiplies two points")
    __rtruediv__ = refusal(not_fixed_step, "divides by a point")
    __abs__ = refusal(not_fixed_step, "takes the norm of a point")
    __float__ = __int__ = refusal(untraceable, *AS_FLOATS)
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return "<point>"
