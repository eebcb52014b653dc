"""Linear combinations of a table's points, and the table that they are written into."""

from typing import Self, TypeAlias

import numpy as np

from pep_models.checker.balls import Ball
from pep_models.checker.expressions import is_zero
from pep_models.checker.table import BALLS, Arithmetic, Step
from pep_models.errors import MethodError
from pep_models.tracing.refusals import NotFiniteError, OnlyLinear, not_fixed_step
from pep_models.tracing.scalars import Exact, exact, is_number

# A longer combination becomes a step of its own, so that a table grows linearly with k.
_MOST_TERMS = 8

# A point's weight in a combination, and its gross weight: the sum of the sizes of all that went
# into it, before any cancelled. A plain tuple, since a trace makes millions.
Weight: TypeAlias = tuple[Ball, float]


class TableWriter:
    """A table under construction. `gross` has, for each step, each source's gross weight."""

    def __init__(self, arithmetic: Arithmetic = BALLS) -> None:
        self.arithmetic = arithmetic
        self.itself: Weight = (arithmetic.convert(1), 1.0)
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
        return Combination(self, {index: self.itself})

    def read(self, value: object, role: str) -> Ball:
        """Accept a finite real number, of Python, NumPy or FLINT, as a coefficient."""
        number = value if type(value) is Exact else _as_number(value, role)
        if not number.ball.is_finite():
            raise NotFiniteError(
                f"{role} is not finite. Look for an overflow, a division by zero (is mu = 0?) "
                "or the root of a negative number."
            )
        self.rounded |= number.rounded
        return number.ball

    def read_divisor(self, value: object) -> Ball:
        """Accept a number that a point is divided by."""
        return self.read(value, "a divisor")


def _as_number(value: object, role: str) -> Exact:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if is_number(value):
        return exact(value)
    kind = "point" if isinstance(value, OnlyLinear) else type(value).__name__
    raise MethodError(f"the method uses a {kind} as {role}, where one real number is needed.")


class Combination(OnlyLinear):
    """A combination of points that never changes. To NumPy it is one entry of an array."""

    __slots__ = ("_terms", "_writer")

    def __init__(self, writer: TableWriter, terms: dict[int, Weight]) -> None:
        self._writer = writer
        self._terms = terms

    def settle(self, writer: TableWriter) -> int:
        """Make this a point of the table, and return its index."""
        if writer is not self._writer:
            raise MethodError("the method uses a point from an earlier run. Keep no state.")
        if list(self._terms.values()) != [writer.itself]:
            terms = self._terms.items()
            weights = {point: weight for point, (weight, _) in terms if not is_zero(weight)}
            weights = weights or {0: writer.arithmetic.convert(0)}
            step = Step("sum", tuple(weights), tuple(weights.values()))
            written = writer.write(step, {point: gross for point, (_, gross) in terms})
            self._terms = {written: writer.itself}
        [index] = self._terms
        return index

    def __add__(self, other: object) -> "Combination":
        if type(other) is not Combination:
            if not is_number(other):
                return NotImplemented
            if other == 0:  # as sum() starts, or np.zeros
                return self
            raise not_fixed_step("adds a number or an array to a point")
        for part in (self, other):
            if len(part._terms) > _MOST_TERMS or part._writer is not self._writer:
                part.settle(self._writer)
        terms = dict(self._terms)
        for point, (weight, gross) in other._terms.items():
            if point in terms:
                own_weight, own_gross = terms[point]
                terms[point] = own_weight + weight, own_gross + gross
            else:
                terms[point] = weight, gross
        return Combination(self._writer, terms)

    def __mul__(self, other: object) -> "Combination":
        if isinstance(other, OnlyLinear):
            raise not_fixed_step("multiplies two points")
        return self._scaled(self._writer.read(other, "a coefficient"))

    def __truediv__(self, other: object) -> "Combination":
        if isinstance(other, OnlyLinear):
            raise not_fixed_step("divides by a point")
        divisor = self._writer.read_divisor(other)
        return self._scaled(self._writer.read(1 / divisor, "1/divisor"))

    def _scaled(self, factor: Ball) -> "Combination":
        size = abs(float(factor))
        terms = {
            point: (factor * weight, size * gross) for point, (weight, gross) in self._terms.items()
        }
        return Combination(self._writer, terms)

    def __neg__(self) -> "Combination":
        terms = {point: (-weight, gross) for point, (weight, gross) in self._terms.items()}
        return Combination(self._writer, terms)

    def __sub__(self, other: "Combination | float") -> "Combination":
        return self.__add__(-other)

    def __rsub__(self, other: object) -> "Combination":
        return (-self).__add__(other)

    def __pos__(self, *memo: object) -> Self:
        return self

    __radd__ = __add__
    __rmul__ = __mul__
    __copy__ = __deepcopy__ = conjugate = __pos__
