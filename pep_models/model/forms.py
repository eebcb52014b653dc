"""Quadratic forms in the vectors of a gram, plus weights on the samples' values φ."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple


class Form(NamedTuple):
    """Σ weight·⟨left, right⟩ over `products`, plus Σ weight·φ[sample] over `values`."""

    products: list[tuple[Any, int, int]]
    values: list[tuple[Any, int]]

    @property
    def nodes(self) -> set[int]:
        """The vectors that it reads."""
        return {node for _, left, right in self.products for node in (left, right)}

    def evaluate(
        self,
        inner: Callable[[int, int], Any],
        phi: Callable[[int], Any],
        number: Callable[[Any], Any] = lambda weight: weight,
    ) -> Any:
        """Evaluate it, given the inner product of two nodes and the φ of a sample."""
        terms = [inner(left, right) * number(weight) for weight, left, right in self.products]
        return sum([*terms, *(phi(sample) * number(weight) for weight, sample in self.values)])


def square(node: int, weight: Any = 1) -> Form:
    """Return weight·‖node‖²."""
    return Form([(weight, node, node)], [])


def weighted_sum(parts: Iterable[tuple[Any, Form]]) -> Form:
    """Return Σ factor·form."""
    total = Form([], [])
    for factor, (products, values) in parts:
        total.products.extend((factor * weight, left, right) for weight, left, right in products)
        total.values.extend((factor * weight, sample) for weight, sample in values)
    return total
