"""Expressions of the engines' SDP: in the vectors of a Gram basis, and in the samples' values φ."""

from collections.abc import Callable
from typing import Protocol, Self, TypeVar

from pep_models.checker.expressions import Expression


class Amount(Protocol):
    """A float, an array of them, or an expression of PEPit's."""

    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, weight: float, /) -> Self: ...


AnyAmount = TypeVar("AnyAmount", bound=Amount)


def square(node: int) -> Expression:
    """Return ‖node‖²."""
    return Expression([(1, node, node)])


def evaluate_in_floats(
    form: Expression,
    inner: Callable[[int, int], AnyAmount],
    phi: Callable[[int], AnyAmount],
    zero: AnyAmount,
) -> AnyAmount:
    """Evaluate an expression with its weights rounded."""
    total = zero
    for weight, left, right in form.products:
        total = total + inner(left, right) * float(weight)
    for weight, sample in form.values:
        total = total + phi(sample) * float(weight)
    return total
