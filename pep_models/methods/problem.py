"""What a method sees of the problem."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

# A method runs on floats, balls and symbols, and on traced points and arrays, alike.
Scalar: TypeAlias = Any
Point: TypeAlias = Any
Iterates: TypeAlias = Iterator[Point]


@dataclass(frozen=True)
class Problem:
    """Minimise f + g, where f is `L`-smooth and `mu`-strongly convex, and g is convex.

    `grad(y)` is ∇f(y), and `prox(v, step)` is the minimiser of g(z) + ‖z − v‖²/(2·step).
    """

    mu: Scalar
    L: Scalar
    grad: Callable[[Point], Point]
    prox: Callable[[Point, Scalar], Point]
