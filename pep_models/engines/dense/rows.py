"""A working set of a program's inequalities, as atoms aᵀGb, which have rank two."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pep_models.engines.dense.program import Program
from pep_models.engines.interior.iterate import ROUNDING, DualWeights
from pep_models.engines.interior.products import ValueProducts, value_products
from pep_models.model.evidence import Array, Indices

_FEW_ENTRIES = 12_000  # With fewer, a dense matrix multiplies faster than a sparse one.


class Atoms(NamedTuple):
    """Atom n is distinct_a[a_index[n]]ᵀ·G·b[n]. Many atoms share their a, which saves work."""

    distinct_a: Array
    a_index: Indices
    b: Array


@dataclass(frozen=True)
class Rows:
    """The equations Σ aᵀGb + values·φ + slack = bound.

    First come the program's `measure_rows`. Each later row is one atom, and a pair in `chosen`.
    """

    program: Program
    chosen: Indices

    @property
    def count(self) -> int:
        """How many rows there are."""
        return self.program.measure_rows.row_count + len(self.chosen)

    def gather(self, of_atoms: Array) -> Array:
        """Add up the atoms of each row."""
        head = self.program.measure_rows
        if head.atom_count == head.row_count:
            return of_atoms
        of_measures = np.add.reduceat(of_atoms[: head.atom_count], head.first_atoms)
        return np.concatenate([of_measures, of_atoms[head.atom_count :]])

    def spread(self, of_rows: Array) -> Array:
        """Give each atom the weight of its row."""
        return of_rows[self._row_of_atom]

    @cached_property
    def _row_of_atom(self) -> Indices:
        head = self.program.measure_rows
        return np.append(head.row_of_atom, np.arange(head.row_count, self.count))

    @cached_property
    def atoms(self) -> Atoms:
        """The atoms of all rows."""
        head = self.program.measure_rows
        of_pairs = self._atoms_of_pairs()
        return Atoms(
            distinct_a=np.vstack([head.a, of_pairs.distinct_a]),
            a_index=np.append(np.arange(head.atom_count), of_pairs.a_index + head.atom_count),
            b=np.vstack([head.b, of_pairs.b]),
        )

    @cached_property
    def a(self) -> Array:
        """Each atom's own a."""
        return self.atoms.distinct_a[self.atoms.a_index]

    def _atoms_of_pairs(self) -> Atoms:
        program = self.program
        i, j = program.matrices.pairs[self.chosen].T
        of_operator = program.matrices.of_operator[self.chosen]
        curvatures = program.matrices.curvatures[self.chosen]
        b = program.P[i] - program.P[j]

        # For most pairs a is u_j. The others each get an a of their own, listed after all the u.
        own = np.flatnonzero(((of_operator != 0) | (curvatures != 0)) & (i != 0))
        own_a = (
            program.U[j[own]]
            - of_operator[own, None] * program.U[i[own]]
            + curvatures[own, None] * b[own]
        )
        a_index = j.copy()
        a_index[own] = len(program.U) + np.arange(len(own))
        used, a_index = np.unique(a_index, return_inverse=True)
        distinct_a = np.vstack([program.U, own_a])[used]

        # Each factor is of unit size by itself, since their products may be as small as 1e-280.
        lengths = np.linalg.norm(distinct_a, axis=1)
        b *= (lengths[a_index] / program.row_sizes[self.chosen])[:, None]
        return Atoms(distinct_a / lengths[:, None], a_index, b)

    @cached_property
    def B(self) -> Array | sparse.csr_array:
        """Each row's weights on φ."""
        program = self.program
        head = program.measure_rows.values
        head_rows, head_columns = np.nonzero(head)

        column_of = np.zeros(len(program.P), dtype=np.intp)
        column_of[program.matrices.valued] = np.arange(len(program.matrices.valued))
        pairs = program.matrices.pairs[self.chosen]
        weights = program.phi_sizes[pairs] * [-1, 1] / program.row_sizes[self.chosen, None]
        pair, end = np.nonzero(weights)
        return _matrix(
            entries=np.append(head[head_rows, head_columns], weights[pair, end]),
            rows=np.append(head_rows, len(head) + pair),
            columns=np.append(head_columns, column_of[pairs[pair, end]]),
            shape=(self.count, head.shape[1]),
        )

    def add_values(self, schur: Array, weights: Array) -> None:
        """Add B·diag(weights)·Bᵀ to the upper triangle of a Schur complement."""
        if sparse.issparse(self.B):
            products = self._value_products
            schur[products.i, products.j] += products.matrix @ weights
        else:
            schur += (self.B * weights) @ self.B.T

    @cached_property
    def _value_products(self) -> ValueProducts:
        return value_products(self.B)

    @cached_property
    def half_sum_by_a(self) -> Array | sparse.csr_array:
        """A matrix that sums the atoms with the same a, and halves them."""
        count = len(self.atoms.a_index)
        shape = len(self.atoms.distinct_a), count
        return _matrix(np.full(count, 0.5), self.atoms.a_index, np.arange(count), shape)

    def dual_rounding(self, y: Array) -> DualWeights:
        """Return how far rounding may move each diagonal entry of S, and each φ's weight."""
        C = self.program.C
        diagonal_terms = self.spread(y) @ self._diagonal_sizes + abs(np.diag(C))
        return DualWeights(
            of_diagonal=ROUNDING * np.sqrt(len(C)) * diagonal_terms,
            of_values=ROUNDING * (y @ self._value_sizes),
        )

    @cached_property
    def _diagonal_sizes(self) -> Array:
        return abs(self.a * self.atoms.b)

    @cached_property
    def _value_sizes(self) -> Array | sparse.csr_array:
        return abs(self.B)


def _matrix(
    entries: Array, rows: Indices, columns: Indices, shape: tuple[int, int]
) -> Array | sparse.csr_array:
    if shape[0] * shape[1] >= _FEW_ENTRIES:
        return sparse.csr_array((entries, (rows, columns)), shape)
    matrix = np.zeros(shape)
    matrix[rows, columns] = entries
    return matrix
