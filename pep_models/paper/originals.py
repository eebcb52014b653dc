"""ITEM and TMM as their own authors state them, to check the reductions against."""

import math
from collections.abc import Callable, Iterator

from pep_models.model.evidence import Array

Gradient = Callable[[Array], Array]


def original_item(grad: Gradient, x0: Array, q: float, L: float, k: int) -> Iterator[Array]:
    """Yield the z_i of Taylor and Drori 2023."""
    A = 0.0
    x = z = x0
    for _ in range(k):
        A_next = ((1 + q) * A + 2 * (1 + math.sqrt((1 + A) * (1 + q * A)))) / (1 - q) ** 2
        beta = A / ((1 - q) * A_next)
        delta = ((1 - q) ** 2 * A_next - (1 + q) * A) / (2 * (1 + q + q * A))
        y = (1 - beta) * z + beta * x
        gradient = grad(y)
        A = A_next
        x = y - gradient / L
        z = (1 - q * delta) * z + q * delta * y - delta / L * gradient
        yield z


def original_tmm(grad: Gradient, x0: Array, q: float, L: float, k: int) -> Iterator[Array]:
    """Yield the outputs of Van Scoy, Freeman and Lynch 2018."""
    r = 1 - math.sqrt(q)
    u = x0
    m = 0 * x0
    for _ in range(k):
        y = u + r**2 / ((1 + r) * (2 - r)) * m
        m = r**2 / (2 - r) * m - (1 + r) / L * grad(y)
        u = u + m
        yield u + r**2 / (1 - r**2) * m
