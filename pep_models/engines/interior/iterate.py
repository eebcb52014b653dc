"""A point of the interior-point method, for one Gram matrix or for a stack of them.

    maximise    ⟨C, G⟩ + c·φ    over G ⪰ 0 and φ ≥ 0
    subject to  row_0 ≤ 1,  some rows ≤ 0,  and the others = 0

It is held scaled: G = R·diag(λ)·Rᵀ and S = R⁻ᵀ·diag(λ)·R⁻¹. Updating R and λ, never G and S, keeps
their small eigenvalues accurate.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from pep_models.model.evidence import Array

ROUNDING = 1e-15  # of a sum, relative to the size of its terms
MARGIN = 1e-11  # the share of the objective that is given up to keep the dual strictly feasible
# Near the optimum the rows become dependent, and the Schur complement needs its diagonal raised by
# one of these. Refinement removes the effect.
SHIFTS = (1e-15, 1e-13, 1e-11, 1e-8)


@dataclass(frozen=True)
class Iterate:
    """`x` is φ and then the slacks, `z` their duals, and `free` the equalities' multipliers."""

    R: Array
    lam: Array
    x: Array
    z: Array
    free: Array
    values: int  # how many φ there are

    @property
    def phi(self) -> Array:
        """The scaled function values."""
        return self.x[: self.values]

    @cached_property
    def y(self) -> Array:
        """The rows' multipliers. The first is the dual objective."""
        return np.concatenate([self.z[self.values :], self.free])

    @cached_property
    def factor(self) -> Array:
        """A matrix whose product with its transpose is G."""
        return np.asarray(self.R * np.sqrt(self.lam)[..., None, :])

    @cached_property
    def gap(self) -> float:
        """The duality gap, if both sides are feasible."""
        return float(np.vdot(self.lam, self.lam) + self.x @ self.z)

    @property
    def mu(self) -> float:
        """The barrier parameter."""
        return self.gap / (self.lam.size + len(self.x))


class Direction(NamedTuple):
    """A change of an iterate, with G and S in its scaling."""

    G: Array
    S: Array
    x: Array
    z: Array
    free: Array


class Solver(Protocol):
    """Finds the least change that removes an error from the rows."""

    is_rough: bool  # It works in single precision.

    def remove(self, error: Array, direction: Direction) -> Direction:
        """Correct a direction that misses the rows by `error`."""


class Scaled(Protocol):
    """The rows in the scaling of one iterate. `ratio` is its x/z."""

    ratio: Array

    def apply(self, G: Array, x: Array) -> Array:
        """Return each row's left side, with its slack."""

    def adjoint(self, y: Array) -> tuple[Array, Array]:
        """Return the sum of the rows with these weights, as coefficients of G and of x."""

    def solver(self) -> Solver:
        """Factorise the Schur complement."""

    def careful_solver(self, primal_matters: bool) -> Solver | None:
        """Return a slower solver that loses fewer digits, if one is affordable."""


def corrected(direction: Direction, rows: Scaled, dy: Array) -> Direction:
    """Change the multipliers by `dy`, and the primal so as to stay as central."""
    (G, S, x, z, free), (dS, dz) = direction, rows.adjoint(dy)
    return Direction(G - dS, S + dS, x - rows.ratio * dz, z + dz, free + dy[len(dy) - len(free) :])


def centred_point(
    shape: tuple[int, ...], values: int, inequalities: int, free: int, primal: float, dual: float
) -> Iterate:
    """Return a point of the central path's kind, with G of the shape (…, side, side)."""
    count, lam = values + inequalities, np.full(shape, (primal * dual) ** 0.5)
    R = diagonal(np.full(shape, (25 * primal / dual) ** 0.25))
    return Iterate(R, lam, np.full(count, primal), np.full(count, dual), np.zeros(free), values)


def diagonal(entries: Array) -> Array:
    """Return the diagonal matrix, or the stack of them."""
    return np.asarray(entries[..., None] * np.eye(entries.shape[-1]))


def diagonal_of(matrix: Array) -> Any:
    """Undo `diagonal`."""
    return matrix.diagonal(axis1=-2, axis2=-1)
