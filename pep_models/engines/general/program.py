"""A reduced model in the form of the interior-point loop, with dense rows.

The Gram matrix is block 0 of a stack. The matrices that must be semidefinite lie along the
diagonals of the other blocks, and equalities tie their entries to their rows. The φ are the pivots'
slacks.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pep_models.engines.general.reduction import Reduction, choose_columns
from pep_models.engines.general.scaled import to_matrices
from pep_models.model.evidence import Array, Indices
from pep_models.resources import require_memory

ROWS_AT_ONCE = 32  # that are worked on together, within the cache
_FLOAT_BYTES = 8
_COPIES_OF_THE_ROWS = 3


class Margins(NamedTuple):
    """How far inside its cone each side is kept, in multiples of what rounding may take.

    Where the worst case has many slacks at 0, a path may never come inside, unless it `is_patient`.
    """

    dual: float
    primal: float
    is_patient: bool = False


@dataclass(frozen=True)
class Program:
    """Maximise C·G + c·φ + offset, where A·G + B·φ is ≤ b in the first rows and = b in the rest.

    A and C hold the weights on the upper triangles of the blocks. mixes·term_sizes bounds the terms
    that went into each entry of C and then of A, and so its rounding error.
    """

    A: Array
    B: Array
    b: Array
    C: Array
    c: Array
    offset: float
    term_sizes: sparse.csr_array
    mixes: sparse.csr_array
    slack_sizes: sparse.csr_array  # the same for the row whose slack each φ is
    inequalities: int
    rows: Indices  # of the model
    slacks: Indices  # the positions among the pivots of those that have a φ
    own_entries: (
        sparse.csr_array
    )  # for each row of the model that is an entry, its place in a block
    padding: Array  # 1 on each diagonal entry of the blocks that is not used

    @classmethod
    def of(cls, reduction: Reduction) -> "Program":
        """Eliminate the free variables."""
        scaled = reduction.scaled
        of_gram, of_entries, side, padding = _conic_columns(reduction)
        conic = sparse.csr_array(of_gram - of_entries)
        _require_room(len(reduction.others), conic.shape[1])
        elimination = reduction.elimination
        constants = elimination @ scaled.constants
        slacks = np.flatnonzero(scaled.is_inequality[reduction.pivots])
        through_slacks = reduction.through_pivots[:, slacks]
        # Row 0 of the elimination is the objective.
        inequalities = 1 + np.flatnonzero(scaled.is_inequality[reduction.others])
        equalities = 1 + np.flatnonzero(scaled.is_equality[reduction.others])
        whole = np.hstack([_combined(elimination[equalities], conic), through_slacks[equalities]])
        equalities = equalities[choose_columns(whole.T).independent]
        entries = 1 + np.flatnonzero(np.isin(reduction.others, list(scaled.entries)))
        order = np.concatenate([inequalities, equalities, entries])
        A = _combined(-elimination[order], conic)
        triangle = side * (side + 1) // 2
        return cls(
            A=A.reshape(len(order), len(padding) // triangle, triangle),
            B=-through_slacks[order],
            b=constants[order],
            C=(_combined(elimination[[0]], conic).ravel() - padding).reshape(-1, triangle),
            c=through_slacks[0],
            offset=float(constants[0]),
            term_sizes=abs(conic),
            mixes=abs(elimination[np.append(0, order)]),
            slack_sizes=abs(conic[reduction.pivots[slacks]]),
            inequalities=len(inequalities),
            rows=reduction.others[order - 1],
            slacks=slacks,
            own_entries=of_entries,
            padding=to_matrices(padding.reshape(-1, triangle), side),
        )

    @cached_property
    def side(self) -> int:
        """The side of each block."""
        return int(np.sqrt(2 * self.C.shape[1]))

    @cached_property
    def rows_of_matrices(self) -> list[Indices]:
        """The rows that read each block after the Gram matrix. They are few."""
        return [np.flatnonzero(self.A[:, block].any(axis=1)) for block in range(1, len(self.C))]

    @cached_property
    def norms(self) -> Array:
        """The factor that makes each entry of a triangle a coordinate in an orthonormal basis."""
        return triangles(np.where(np.eye(self.side), 1.0, np.sqrt(2)))

    @cached_property
    def _sizes_by_entry(self) -> tuple[sparse.csc_array, sparse.csc_array]:
        return self.term_sizes.T, self.mixes.T

    def summed_sizes(self, weights: Array) -> Array:
        """Bound the terms in each entry of a sum of C and the rows of A, with these weights."""
        term_sizes, mixes = self._sizes_by_entry
        return np.asarray(term_sizes @ (mixes @ weights)).reshape(self.C.shape)

    def with_row(self, weights: Array, values: Array, bound: float) -> "Program":
        """Return the program with one more inequality, before all the others."""
        mixes = sparse.block_array(
            [[self.mixes[[0]], None], [None, [[1.0]]], [self.mixes[1:], None]]
        )
        return replace(
            self,
            A=np.concatenate([[weights], self.A]),
            B=np.vstack([values, self.B]),
            b=np.append(bound, self.b),
            term_sizes=sparse.csr_array(
                sparse.vstack([self.term_sizes, abs(weights).reshape(1, -1)])
            ),
            mixes=sparse.csr_array(mixes),
            inequalities=self.inequalities + 1,
        )

    def rays(self) -> "Program":
        """Return the program with no constants."""
        return replace(self, b=0 * self.b, offset=0.0)

    def with_value(self, weights: Array, gain: float) -> "Program":
        """Return the program with one more φ, after all the others."""
        none = sparse.csr_array((1, self.C.size))
        return replace(
            self,
            B=np.column_stack([self.B, weights]),
            c=np.append(self.c, gain),
            slack_sizes=sparse.csr_array(sparse.vstack([self.slack_sizes, none])),
        )

    def with_trace(self, bound: float) -> "Program":
        """Return the program in which the traces of the blocks and the φ have a bounded sum."""
        identity = np.broadcast_to(triangles(np.eye(self.side)), self.C.shape)
        return self.with_row(identity / bound, np.full(len(self.c), 1 / bound), 1.0)


def _combined(combinations: sparse.csr_array, rows: sparse.csr_array) -> Array:
    """Multiply them, a few at a time: a sparse product that is nearly full takes more memory."""
    product = np.empty((combinations.shape[0], rows.shape[1]))
    for first in range(0, len(product), ROWS_AT_ONCE):
        some = slice(first, first + ROWS_AT_ONCE)
        product[some] = (combinations[some] @ rows).toarray()
    return product


def _require_room(rows: int, columns: int) -> None:
    floats = rows * (_COPIES_OF_THE_ROWS * columns + rows)
    require_memory(_FLOAT_BYTES * floats, "Take fewer steps, or use worst_case.")


class _ConicColumns(NamedTuple):
    """Each row's weights on the Gram matrix, and 1 on the entry of a block that it is, if any."""

    of_gram: sparse.csr_array
    of_entries: sparse.csr_array
    side: int
    padding: Array  # 1 on each diagonal entry that is not used


def _conic_columns(reduction: Reduction) -> _ConicColumns:
    """Lay out the blocks."""
    scaled = reduction.scaled
    entries = {row: entry for row, entry in scaled.entries.items() if reduction.used[row]}
    indices: dict[str, list[int]] = {}
    for entry in entries.values():
        if entry.row == entry.column:
            indices.setdefault(entry.matrix, []).append(entry.row)
    count = len(reduction.vectors)
    side = max(1, count, *map(len, indices.values()))
    left, right = np.triu_indices(side)
    column_of = np.zeros((side, side), dtype=np.intp)
    column_of[left, right] = np.arange(len(left))
    filled = [count]  # how much of each block's diagonal is taken
    places: dict[tuple[str, int], tuple[int, int]] = {}
    for matrix, own in indices.items():
        if len(filled) == 1 or filled[-1] + len(own) > side:
            filled.append(0)
        places |= {(matrix, i): (len(filled) - 1, filled[-1] + n) for n, i in enumerate(own)}
        filled[-1] += len(own)
    width = len(filled) * len(left)
    to_block = sparse.eye_array(width, format="csr")[column_of[np.triu_indices(count)]]
    conic = scaled.W[:, scaled.products_among(reduction.vectors)] @ to_block
    own_entries = sparse.lil_array(conic.shape)
    for row, entry in entries.items():
        block, i = places[entry.matrix, entry.row]
        _, j = places[entry.matrix, entry.column]
        own_entries[row, block * len(left) + column_of[i, j]] = 1
    padding = np.concatenate([(left == right) & (left >= taken) for taken in filled]).astype(float)
    return _ConicColumns(conic, sparse.csr_array(own_entries), side, padding)


def triangles(matrices: Array) -> Array:
    """Return the upper triangle of each matrix, row by row."""
    side = matrices.shape[-1]
    flat = matrices.reshape(*matrices.shape[:-2], side * side)
    return np.asarray(flat.take(_upper_entries(side), axis=-1))


@lru_cache(maxsize=8)
def _upper_entries(side: int) -> Indices:
    return np.flatnonzero(np.tri(side).T)
