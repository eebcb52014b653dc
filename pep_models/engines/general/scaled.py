"""A given model in floating point, with each vector, value and row at about unit size."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pep_models.checker.model import GivenModel
from pep_models.checker.sdp import Entry
from pep_models.checker.sizes import Sizes
from pep_models.model.evidence import Array, Indices

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class ScaledModel:
    """W has the model's columns. With a `basis`, the scaled vectors are basis·(those of W)."""

    model: GivenModel
    sizes: Sizes
    row_sizes: Array
    W: sparse.csr_array
    is_equality: Mask
    basis: Array | None = None

    @classmethod
    def of(cls, model: GivenModel, sizes: Sizes) -> "ScaledModel":
        """Scale by powers of two, which rounds nothing."""
        column_sizes = sizes.of_columns(model)
        entries = [row.weights * column_sizes[row.columns] for row in model.rows]
        largest = np.array([abs(each).max(initial=0) or 1 for each in entries])
        row_sizes = 2.0 ** np.round(np.log2(largest))
        # A matrix stays definite only if its entry (i, j) is divided by some d_i·d_j.
        roots = {
            (row.entry.matrix, row.entry.row): 2.0 ** np.round(np.log2(size) / 2)
            for row, size in zip(model.rows, row_sizes, strict=True)
            if row.entry and row.entry.row == row.entry.column
        }
        for index, row in enumerate(model.rows):
            if entry := row.entry:
                row_sizes[index] = (
                    roots[entry.matrix, entry.row] * roots[entry.matrix, entry.column]
                )
            entries[index] /= row_sizes[index]
        starts = np.cumsum([0, *map(len, entries)], dtype=np.int32)
        columns = np.concatenate([row.columns for row in model.rows])
        shape = (len(entries), len(column_sizes))
        W = sparse.csr_array((np.concatenate(entries), columns, starts), shape)
        return cls(model, sizes, row_sizes, W, np.array([row.is_equality for row in model.rows]))

    @property
    def side(self) -> int:
        """The number of vectors."""
        return len(self.model.vectors)

    @cached_property
    def entries(self) -> dict[int, Entry]:
        """The rows that are entries of matrices."""
        rows = enumerate(self.model.rows)
        return {
            index: row.entry for index, row in rows if row.entry and not self.is_equality[index]
        }

    @cached_property
    def is_inequality(self) -> Mask:
        """For each row, whether it must be ≥ 0."""
        is_scalar: Mask = np.array([not row.entry for row in self.model.rows])
        return is_scalar & ~self.is_equality

    @cached_property
    def is_diagonal(self) -> Mask:
        """For each row, whether it is on the diagonal of a matrix."""
        is_diagonal = np.zeros_like(self.is_equality)
        is_diagonal[[row for row, each in self.entries.items() if each.row == each.column]] = True
        return is_diagonal

    @property
    def constants(self) -> Array:
        """The constant of each row."""
        return np.asarray(self.W[:, [self.model.constant]].toarray().ravel())

    @property
    def rows_with_constants(self) -> Indices:
        """The rows whose constant is not 0."""
        return np.flatnonzero(self.constants)

    def with_their_lines(self, rows: Indices) -> Mask:
        """Mark these rows, and the whole row and column of each that is a diagonal entry."""
        entries = self.entries
        lines = {(entries[row].matrix, entries[row].row) for row in entries.keys() & rows.tolist()}
        marked = np.zeros_like(self.is_equality)
        marked[rows] = True
        for row, entry in entries.items():
            if (entry.matrix, entry.row) in lines or (entry.matrix, entry.column) in lines:
                marked[row] = True
        return marked

    def with_tight(self, rows: Indices) -> "ScaledModel":
        """Return the model in which these rows are equalities."""
        return replace(self, is_equality=self.is_equality | self.with_their_lines(rows))

    @property
    def unscaled_basis(self) -> Array | None:
        """The change of basis in the model's own units."""
        lengths = self.sizes.vectors
        return None if self.basis is None else self.basis * lengths[:, None] / lengths

    def products_among(self, vectors: Indices) -> Indices:
        """List the columns of the inner products of these vectors with each other, row by row."""
        left, right = self.model.pairs
        return np.flatnonzero(np.isin(left, vectors) & np.isin(right, vectors))

    def free_columns(self, relaxed: Mask) -> Indices:
        """List the columns of the values, and then of the inner products of relaxed vectors."""
        left, right = self.model.pairs
        values = np.arange(self.model.first_value, self.model.constant)
        return np.concatenate([values, np.flatnonzero(relaxed[left] | relaxed[right])])

    def in_basis(self, change: Array) -> "ScaledModel":
        """Return the model in new vectors, where the present ones are change·(the new ones)."""
        if np.array_equal(change, np.eye(self.side)):
            return self
        left, right = self.model.pairs
        of_left = sparse.csr_array(change[left])
        of_right = sparse.csr_array(change[right])
        products = of_left[:, left] * of_right[:, right] + of_left[:, right] * of_right[:, left]
        products = products @ sparse.diags_array(np.where(left == right, 0.5, 1.0))
        rest = sparse.eye_array(len(self.model.values) + 1)
        W = sparse.csr_array(self.W @ sparse.block_diag([products, rest]))
        return replace(self, W=W, basis=change if self.basis is None else self.basis @ change)


def unit_sizes(model: GivenModel) -> Sizes:
    """Return the sizes of a model whose author has scaled all but its objective."""
    columns = np.ones(model.constant + 1)
    objective = model.first_value + model.objective
    columns[objective] = 0
    metrics = [row.largest_term(columns) for row in model.rows if objective in row.columns]
    values = np.ones(len(model.values))
    values[model.objective] = 2.0 ** np.round(np.log2(min(metrics, default=1) or 1))
    return Sizes(np.ones(len(model.vectors)), values)


def to_matrices(weights: Array, side: int) -> Array:
    """Turn weights on the inner products ⟨i, j⟩ with i ≤ j into symmetric matrices."""
    places, shares = _layout(side)
    return np.asarray(np.take(weights * shares, places, axis=-1))


@lru_cache(maxsize=8)
def _layout(side: int) -> tuple[Indices, Array]:
    """Return each entry's place among the weights, and the share of each weight that it gets."""
    left, right = np.triu_indices(side)
    places = np.zeros((side, side), dtype=np.intp)
    places[left, right] = places[right, left] = np.arange(len(left))
    return places, np.where(left == right, 1.0, 0.5)
