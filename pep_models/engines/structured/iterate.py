"""A point of the interior-point method.

It is held scaled: G = R·diag(λ)·Rᵀ and S = R⁻ᵀ·diag(λ)·R⁻¹. Updating R and λ, never G and S, keeps
their small eigenvalues accurate.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pep_models.engines.structured.program import Rows
from pep_models.model.evidence import Array


@dataclass(frozen=True)
class Iterate:
    """A primal-dual point. `x` is φ and then the rows' slacks; `z` is their duals."""

    R: Array
    lam: Array
    x: Array
    z: Array

    @property
    def phi(self) -> Array:
        """The scaled function values."""
        return self.x[: len(self.lam) - 1]

    @property
    def y(self) -> Array:
        """The rows' multipliers. The first is the dual objective."""
        return self.z[len(self.lam) - 1 :]

    @cached_property
    def factor(self) -> Array:
        """A matrix whose product with its transpose is G."""
        return np.asarray(self.R * np.sqrt(self.lam))

    @cached_property
    def gap(self) -> float:
        """The duality gap, if both sides are feasible."""
        return float(self.lam @ self.lam + self.x @ self.z)

    @property
    def mu(self) -> float:
        """The barrier parameter."""
        return self.gap / (len(self.lam) + len(self.x))


class Direction(NamedTuple):
    """A change of an iterate, with G and S in its scaling."""

    G: Array
    S: Array
    x: Array
    z: Array


def starting_point(rows: Rows) -> Iterate:
    """Return a centred point, with both sides safely larger than the size expected."""
    side = len(rows.program.sizes)
    count = side + len(rows.chosen)
    return Iterate(0.7 * np.eye(side), np.full(side, 10.0), np.ones(count), np.full(count, 100.0))
