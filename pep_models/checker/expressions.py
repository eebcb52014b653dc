"""What an SDP is written in: sums of inner products, of values, and of a constant.

Vectors and values are known by their numbers. The operators let a rule read like its formula:
`(x - y) @ (x - y)` is ‖x − y‖².
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from pep_models.checker.balls import Scalar

Renumbering: TypeAlias = Sequence[int] | Mapping[int, int]


@dataclass(slots=True)
class Expression:
    """Σ weight·⟨left, right⟩ over `products`, plus Σ weight·value over `values`, and `constant`."""

    products: list[tuple[Scalar, int, int]] = field(default_factory=list)
    values: list[tuple[Scalar, int]] = field(default_factory=list)
    constant: Scalar = 0

    def __add__(self, other: "Expression") -> "Expression":
        return weighted_sum([(1, self), (1, other)])

    def __sub__(self, other: "Expression") -> "Expression":
        return weighted_sum([(1, self), (-1, other)])

    def __mul__(self, factor: Scalar) -> "Expression":
        return weighted_sum([(factor, self)])

    @property
    def nodes(self) -> set[int]:
        """The vectors that it reads."""
        return {node for _, left, right in self.products for node in (left, right)}

    def evaluate(
        self, inner: Callable[[int, int], Scalar], value: Callable[[int], Scalar]
    ) -> Scalar:
        """Evaluate it, given the inner product of any two vectors, and each value."""
        total = self.constant
        for weight, left, right in self.products:
            total = total + inner(left, right) * weight
        for weight, index in self.values:
            total = total + value(index) * weight
        return total

    def renumbered(self, vectors: Renumbering, values: Renumbering) -> "Expression":
        """Return the same expression in other vectors and values."""
        return Expression(
            [(weight, vectors[left], vectors[right]) for weight, left, right in self.products],
            [(weight, values[index]) for weight, index in self.values],
            self.constant,
        )

    def collected(self, convert: Callable[[Scalar], Scalar]) -> "Expression":
        """Add up like terms, leave out those that vanish, and convert each weight."""
        total = Total()
        total.add(1, self)
        return Expression(
            [(convert(w), *pair) for pair, w in total.products.items() if not is_zero(w)],
            [(convert(w), index) for index, w in total.values.items() if not is_zero(w)],
            self.constant,
        )


@dataclass(slots=True)
class Vector:
    """Σ weight·vector."""

    terms: list[tuple[Scalar, int]]

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.terms + other.terms)

    def __sub__(self, other: "Vector") -> "Vector":
        return self + other * -1

    def __mul__(self, factor: Scalar) -> "Vector":
        return Vector([(weight * factor, node) for weight, node in self.terms])

    def __matmul__(self, other: "Vector") -> Expression:
        return Expression([(a * b, i, j) for a, i in self.terms for b, j in other.terms])


class Total:
    """A running sum of expressions, with like terms added up."""

    def __init__(self) -> None:
        self.products: dict[tuple[int, int], Scalar] = {}
        self.values: dict[int, Scalar] = {}
        self.constant: Scalar = 0

    def add(self, factor: Scalar, expression: Expression) -> None:
        """Add factor·expression."""
        products = self.products
        for weight, left, right in expression.products:
            pair = (left, right) if left <= right else (right, left)
            products[pair] = factor * weight + products.get(pair, 0)
        for weight, index in expression.values:
            self.values[index] = factor * weight + self.values.get(index, 0)
        self.constant = factor * expression.constant + self.constant


def vector(node: int) -> Vector:
    """Return one vector, to compute with."""
    return Vector([(1, node)])


def value(index: int) -> Expression:
    """Return one value, to compute with."""
    return Expression(values=[(1, index)])


def weighted_sum(parts: Iterable[tuple[Scalar, Expression]]) -> Expression:
    """Return Σ factor·expression."""
    total = Expression()
    for factor, part in parts:
        total.products += [(factor * weight, left, right) for weight, left, right in part.products]
        total.values += [(factor * weight, index) for weight, index in part.values]
        total.constant = factor * part.constant + total.constant
    return total


def is_zero(number: Scalar) -> bool:
    """Tell whether a number is exactly 0. A ball around 0 is neither equal nor unequal to it."""
    return bool(number == 0)
