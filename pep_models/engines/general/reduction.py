"""Eliminating a model's free variables, and fixing its symmetries. All of this is only a hint.

Each independent free variable is written through the slack of one row, its *pivot*. What is left
has only variables in cones, as the interior-point loop needs.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from pep_models.engines.general.scaled import Mask, ScaledModel, to_matrices
from pep_models.model.evidence import Array, Indices

NOISE = 1e-14  # A smaller entry of a scaled row is what rounding has left of 0.
_DEPENDENT = 1e-12  # the distance of a row, or of a column, from the span of the others
_SYMMETRIC = 1e-11  # the most that a direction may change the rows, to be proposed as a symmetry
_COMBINATIONS = 8  # of the rows, at random, whose common null space is that of all of them
_FAVOURED = 1e3  # the weight in a pivoted QR factorisation of what should be chosen first
_MOST_DENOMINATOR = 64
_SIGNIFICANT = 0.1  # of the largest: an early vector is a pivot unless it moves by less


class Choice(NamedTuple):
    """Independent columns of a matrix, and the others as combinations of them."""

    independent: Indices
    dependent: Indices
    combinations: Array


def choose_columns(matrix: Array, weights: Array | float = 1.0) -> Choice:
    """Choose columns that span all. Those with large weights go first."""
    count = matrix.shape[1]
    if not matrix.size:
        return Choice(np.arange(0), np.arange(count), np.zeros((0, count)))
    weights = np.broadcast_to(weights, count)
    upper, order = linalg.qr(matrix * weights, mode="r", pivoting=True)
    distances = abs(np.diag(upper)) / weights[order[: min(matrix.shape)]]
    rank = int(np.argmin(np.append(distances, 0) > _DEPENDENT))
    independent, dependent = np.split(order, [rank])
    combinations = np.zeros((rank, len(dependent)))
    if rank:
        combinations = linalg.solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
        combinations *= weights[independent, None] / weights[dependent]
    return Choice(independent, dependent, without_noise(combinations))


def without_noise(numbers: Array) -> Array:
    """Set to 0 the entries that rounding explains."""
    return np.where(abs(numbers) > NOISE, numbers, 0)


def simplest(numbers: Array, tolerance: float, units: Array) -> Array:
    """Move each number by less than the tolerance, if that makes number·unit a simple fraction."""
    fractions = np.zeros_like(numbers)
    for place in zip(*np.nonzero(numbers), strict=True):
        fractions[place] = Fraction(numbers[place] * units[place]).limit_denominator(
            _MOST_DENOMINATOR
        )
    return np.where(abs(fractions / units - numbers) < tolerance, fractions / units, numbers)


def echelon(directions: Array, share: float = _SIGNIFICANT) -> tuple[Indices, Array]:
    """Return pivots, and a basis of the same columns that is the identity on them.

    Each pivot is the first row that is at least this share of the longest.
    """
    pivots = []
    rest = directions.copy()
    for _ in range(directions.shape[1]):
        lengths = np.linalg.norm(rest, axis=1)
        pivot = int(np.argmax(lengths >= share * lengths.max()))
        pivots.append(pivot)
        rest -= np.outer(rest @ rest[pivot], rest[pivot]) / lengths[pivot] ** 2
    basis = directions @ np.linalg.inv(directions[pivots])
    basis[pivots] = np.eye(len(pivots))
    return np.array(pivots, dtype=np.intp), basis


@dataclass(frozen=True)
class Reduction:
    """A model with only its `used` rows.

    For an upper bound, the inner products of `relaxed` vectors are free. For a lower bound, the
    `vanishing` vectors are 0.
    """

    scaled: ScaledModel
    used: Mask
    relaxed: Mask
    vanishing: Mask

    @classmethod
    def whole(cls, scaled: ScaledModel) -> "Reduction":
        """Return the reduction that keeps every row and relaxes nothing."""
        none = np.zeros(scaled.side, bool)
        return cls(scaled, np.ones(len(scaled.row_sizes), bool), relaxed=none, vanishing=none)

    def without_rows(self, rows: Indices) -> "Reduction":
        """Drop these rows. A diagonal entry of a matrix takes its row and its column with it."""
        return replace(self, used=self.used & ~self.scaled.with_their_lines(rows))

    @property
    def is_relaxation(self) -> bool:
        """Whether its points need not be points of the model."""
        return bool(self.relaxed.any() or not self.used.all())

    @cached_property
    def free_columns(self) -> Indices:
        """The columns of the free variables, in the checker's order of the values."""
        return self.scaled.free_columns(self.relaxed)

    @cached_property
    def _free(self) -> Array:
        return np.asarray(self.scaled.W[:, self.free_columns].toarray() * self.used[:, None])

    @cached_property
    def movable(self) -> Choice:
        """The free variables but the objective, of which the rows tell the independent apart."""
        others = np.delete(np.arange(len(self.free_columns)), self.scaled.model.objective)
        independent, dependent, combinations = choose_columns(self._free[:, others])
        return Choice(others[independent], others[dependent], combinations)

    @cached_property
    def independent(self) -> Indices:
        """The free variables that remain. The objective is the last."""
        return np.append(self.movable.independent, self.scaled.model.objective)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        Q, R = np.linalg.qr(self._free[:, self.movable.independent])
        return Q, R

    def best_moves(self, changes: Array) -> Array:
        """Return the moves of the movable variables that best undo these changes of the rows."""
        Q, R = self._factors
        return np.asarray(-linalg.solve_triangular(R, Q.T @ changes, check_finite=False))

    def _unbalanced(self, changes: Array) -> Array:
        """Return what no move of the movable variables undoes."""
        Q, _ = self._factors
        return np.asarray(changes - Q @ (Q.T @ changes))

    @property
    def has_objective(self) -> bool:
        """Whether the rows say anything of the objective. If not, it can grow without end."""
        column = self._free[:, self.scaled.model.objective]
        # Large moves that nearly cancel leave a large rounding error.
        largest_move = abs(self.best_moves(column)).max(initial=1)
        return bool(np.linalg.norm(self._unbalanced(column)) > _DEPENDENT * largest_move)

    @cached_property
    def pivots(self) -> Indices:
        """A row for each independent free variable. An equality is the best, since it then goes."""
        weights = np.where(self.scaled.is_equality, _FAVOURED, 1.0)
        return self.pivots_by(weights)

    def pivots_by(self, weights: Array) -> Indices:
        """Choose a row for each independent free variable, those with large weights first."""
        Q, _ = np.linalg.qr(self._free[:, self.independent])
        _, order = linalg.qr(Q.T * weights, mode="r", pivoting=True)
        return np.asarray(order[: len(self.independent)], dtype=np.intp)

    @cached_property
    def from_pivots(self) -> Array:
        """The matrix that gives the independent free variables from their part in the pivots."""
        return np.asarray(np.linalg.inv(self._free[np.ix_(self.pivots, self.independent)]), float)

    @cached_property
    def others(self) -> Indices:
        """The rows in use that are no pivots."""
        return np.setdiff1d(np.flatnonzero(self.used), self.pivots)

    @cached_property
    def through_pivots(self) -> Array:
        """The free part of the objective, and then of each other row, as that of the pivots."""
        independent = self.independent
        objective = np.where(independent == self.scaled.model.objective, 1.0, 0.0)
        free = np.vstack([objective, self._free[np.ix_(self.others, independent)]])
        return without_noise(free @ self.from_pivots)

    @cached_property
    def elimination(self) -> sparse.csr_array:
        """The combinations of the rows that give the objective and each other row, with no free
        variable left in them, where the pivots' slacks are 0."""
        count = len(self.others)
        rows = sparse.eye_array(len(self.used), format="csr")
        own = sparse.eye_array(count + 1, count, k=-1) @ rows[self.others]
        return sparse.csr_array(own - sparse.csr_array(self.through_pivots) @ rows[self.pivots])

    @cached_property
    def symmetries(self) -> tuple[Indices, Array]:
        """The vector that each symmetry fixes at 0, and a column of moves for each."""
        kept = np.flatnonzero(~self.relaxed & ~self.vanishing)
        draw = np.random.default_rng(0)
        mixes = self._unbalanced(
            draw.standard_normal((_COMBINATIONS, len(self.used))).T * self.used[:, None]
        ).T
        weights = (mixes @ self.scaled.W)[:, self.scaled.products_among(kept)]
        stacked = to_matrices(weights, len(kept)).reshape(_COMBINATIONS * len(kept), len(kept))
        _, singular, axes = np.linalg.svd(stacked, full_matrices=False)
        pivots, basis = echelon(axes[singular < _SYMMETRIC].T)
        moves = np.zeros((self.scaled.side, len(pivots)))
        ratios = self.scaled.sizes.vectors[kept, None] / self.scaled.sizes.vectors[kept[pivots]]
        moves[kept] = simplest(without_noise(basis), _SYMMETRIC, ratios)
        return kept[pivots], moves

    @cached_property
    def vectors(self) -> Indices:
        """The vectors that are neither relaxed nor fixed."""
        fixed, _ = self.symmetries
        return np.setdiff1d(np.flatnonzero(~self.relaxed & ~self.vanishing), fixed)
