"""A point of the interior-point method, and what a step needs of the rows.

A point is held scaled: G = R·diag(λ)·Rᵀ and S = R⁻ᵀ·diag(λ)·R⁻¹. Updating R and λ, never G and S,
keeps their small eigenvalues accurate.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from pep_models.model.evidence import Array

ROUNDING = 1e-15  # of a sum, relative to the size of its terms
MARGIN = 1e-11  # the share of the objective that is given up to keep the dual strictly feasible
# Near the optimum the rows become dependent, and the Schur complement needs its diagonal raised by
# one of these shares. Refinement removes the effect.
SHIFTS = (1e-15, 1e-13, 1e-11, 1e-8)
# A start has G this many times larger than x, and S as many times smaller than z.
_MATRIX_HEAD_START = 5


@dataclass(frozen=True)
class Iterate:
    """A primal and a dual point, both inside their cones, that need not meet the rows."""

    R: Array
    lam: Array
    x: Array  # the φ, and then the slack of each inequality
    z: Array  # the dual of each entry of x; for a slack, that is its row's multiplier
    equality_multipliers: Array
    value_count: int  # how many φ there are

    @property
    def phi(self) -> Array:
        """The scaled function values."""
        return self.x[: self.value_count]

    @cached_property
    def y(self) -> Array:
        """The rows' multipliers. The first is the dual objective."""
        return np.concatenate([self.z[self.value_count :], self.equality_multipliers])

    @cached_property
    def factor(self) -> Array:
        """A matrix whose product with its transpose is G."""
        return np.asarray(self.R * np.sqrt(self.lam)[..., None, :])

    @cached_property
    def gap(self) -> float:
        """⟨G, S⟩ + x·z, which is the duality gap if both sides are feasible."""
        return float(np.vdot(self.lam, self.lam) + self.x @ self.z)

    @property
    def mu(self) -> float:
        """The barrier parameter."""
        return self.gap / (self.lam.size + len(self.x))

    @property
    def block_count(self) -> int:
        """How many matrices G holds."""
        return self.lam.size // int(self.lam.shape[-1])


class NewtonDirection(NamedTuple):
    """A change of an iterate, with G and S in its scaling."""

    G: Array
    S: Array
    x: Array
    z: Array
    equality_multipliers: Array


class DualWeights(NamedTuple):
    """A number for each diagonal entry of S, and one for each φ."""

    of_diagonal: Array
    of_values: Array


class Solver(Protocol):
    """Finds the least change that removes an error from the rows."""

    is_single_precision: bool

    def remove(self, error: Array, direction: NewtonDirection) -> NewtonDirection:
        """Correct a direction that misses the rows by `error`."""


class ScaledRows(Protocol):
    """The rows in the scaling of one iterate: each A_i is replaced with RᵀA_iR."""

    x_over_z: Array

    def apply(self, G: Array, x: Array) -> Array:
        """Return each row's left side, with its slack."""

    def adjoint(self, y: Array) -> tuple[Array, Array]:
        """Return the sum of the rows with these weights, as coefficients of G and of x."""

    def solver(self) -> Solver:
        """Factorise the Schur complement, or raise `LinAlgError`."""

    def careful_solver(self) -> Solver | None:
        """Return a slower solver that loses fewer digits, if one is worth its cost."""


def corrected(direction: NewtonDirection, rows: ScaledRows, dy: Array) -> NewtonDirection:
    """Change the multipliers by `dy`, and the primal so as to stay as central."""
    dS, dz = rows.adjoint(dy)
    first_equality = len(dy) - len(direction.equality_multipliers)
    return NewtonDirection(
        G=direction.G - dS,
        S=direction.S + dS,
        x=direction.x - rows.x_over_z * dz,
        z=direction.z + dz,
        equality_multipliers=direction.equality_multipliers + dy[first_equality:],
    )


def centred_point(
    shape: tuple[int, ...],
    *,
    values: int,
    inequalities: int,
    equalities: int,
    primal: float,
    dual: float,
) -> Iterate:
    """Return a start at which G·S and each x·z are all `primal`·`dual`.

    `shape` is that of λ: the side of G, after the number of blocks if it is a stack.
    """
    scalars = values + inequalities
    return Iterate(
        R=diagonal(np.full(shape, (_MATRIX_HEAD_START**2 * primal / dual) ** 0.25)),
        lam=np.full(shape, (primal * dual) ** 0.5),
        x=np.full(scalars, primal),
        z=np.full(scalars, dual),
        equality_multipliers=np.zeros(equalities),
        value_count=values,
    )


def diagonal(entries: Array) -> Array:
    """Return the diagonal matrix, or the stack of them."""
    return np.asarray(entries[..., None] * np.eye(entries.shape[-1]))


def diagonal_of(matrix: Array) -> Array:
    """Undo `diagonal`."""
    return matrix.diagonal(axis1=-2, axis2=-1)
