"""The explicit SDP: all that the checker knows of a question.

maximise    objective    over any vectors, in any dimension, and any values
subject to  each inequality ≥ 0, each equality = 0, and each matrix ⪰ 0
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from typing import NamedTuple, Self

from flint import arb_mat

from pep_models.checker.balls import Ball, Scalar, ball
from pep_models.checker.expressions import Expression
from pep_models.checker.vectors import Vectors


class Entry(NamedTuple):
    """A place in a symmetric matrix that must be positive semidefinite, with row ≤ column."""

    matrix: str
    row: int
    column: int


class Constraint(NamedTuple):
    """An expression that is ≥ 0; or that is = 0; or that is an `entry` of a matrix."""

    expression: Expression
    is_equality: bool = False
    entry: Entry | None = None

    @property
    def is_inequality(self) -> bool:
        """Whether it must be ≥ 0."""
        return not self.is_equality and self.entry is None


class Sdp(ABC):
    """Named vectors and values, an objective, and constraints that are made on demand, by name.

    Its coefficients are balls of `bits` bits. If they were rounded, a symmetry of the problem may
    change a constraint by the share `tolerance` of its size. If not, that is 0.
    """

    def __init__(self, bits: int, tolerance: float) -> None:
        self.bits = bits
        self.tolerance = tolerance
        self.vectors = Vectors()
        self.values: list[str] = []
        self.objective = Expression()

    def new_value(self, name: str) -> int:
        """Add a value: a number that may be anything."""
        self.values.append(name)
        return len(self.values) - 1

    def maximising(self, objective: Expression) -> Self:
        """Return the same SDP with another objective."""
        other = copy(self)
        other.objective = objective
        return other

    @abstractmethod
    def constraint(self, name: str) -> Constraint:
        """Return the constraint of this name, or raise `ProofError`."""

    @abstractmethod
    def constraint_names(self) -> Iterator[str]:
        """Yield the name of every constraint."""

    @abstractmethod
    def equality_names(self) -> list[str]:
        """List the constraints that are equalities."""

    @abstractmethod
    def read_vectors(self) -> list[int]:
        """List the vectors that the objective or some constraint reads."""

    @abstractmethod
    def require_sufficient(self, vectors: Mapping[int, arb_mat]) -> None:
        """Raise `ProofError` unless vectors that meet every constraint prove a lower bound."""

    def vector_size(self, node: int) -> float:
        """Return the length to expect of a vector. Sizes serve only to apply the tolerance."""
        return 1.0

    def value_size(self, index: int) -> float:
        """Return the size to expect of a value."""
        return 1.0

    def size_of(self, name: str, expression: Expression) -> float:
        """Return the size to expect of the largest term of a constraint, or of the objective."""
        sizes = [
            abs(float(weight)) * self.vector_size(left) * self.vector_size(right)
            for weight, left, right in expression.products
        ]
        sizes += [abs(float(w)) * self.value_size(index) for w, index in expression.values]
        return max(sizes, default=0.0)

    def tolerates(self, name: str, expression: Expression, changes: Iterable[Scalar]) -> bool:
        """Tell whether terms of these sizes may be added to a constraint."""
        allowed = self.tolerance * self.size_of(name, expression)
        return math.isfinite(allowed) and all(abs(ball(change)) <= allowed for change in changes)


def symmetric_matrices(entries: Mapping[Entry, Ball]) -> dict[str, arb_mat]:
    """Put entries into their matrices. Rows in which no entry is given are left out."""
    places: dict[str, dict[int, int]] = {}
    for entry in entries:
        place = places.setdefault(entry.matrix, {})
        place.setdefault(entry.row, len(place))
        place.setdefault(entry.column, len(place))
    matrices = {name: arb_mat(len(place), len(place)) for name, place in places.items()}
    for entry, number in entries.items():
        i = places[entry.matrix][entry.row]
        j = places[entry.matrix][entry.column]
        matrices[entry.matrix][i, j] = matrices[entry.matrix][j, i] = number
    return matrices
