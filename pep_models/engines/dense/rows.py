"""A working set of a program's inequalities, as atoms of rank two."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pep_models.engines.dense.program import Program
from pep_models.engines.interior.iterate import ROUNDING
from pep_models.engines.interior.products import shared_columns
from pep_models.model.evidence import Array, Indices

_FEW_ENTRIES = 12_000


@dataclass(frozen=True)
class Rows:
    """The equations Σ aᵀGb + values·φ + slack = bound.

    First come the program's sums. Each later row is one atom, and a pair in `chosen`.
    """

    program: Program
    chosen: Indices

    @property
    def count(self) -> int:
        """How many rows there are."""
        return len(self.program.sums.values) + len(self.chosen)

    def gather(self, of_atoms: Array) -> Array:
        """Add up the atoms of each row."""
        sums = self.program.sums
        if len(sums.owners) == len(sums.values):
            return of_atoms
        head, tail = np.split(of_atoms, [len(sums.owners)])
        return np.concatenate([np.add.reduceat(head, sums.firsts), tail])

    def spread(self, of_rows: Array) -> Array:
        """Give each atom the weight of its row."""
        return of_rows[self._owners]

    @cached_property
    def _owners(self) -> Indices:
        sums = self.program.sums
        return np.append(sums.owners, np.arange(len(sums.values), self.count))

    @cached_property
    def _pairs(self) -> tuple[Array, Indices, Array]:
        """The distinct vectors a of the pairs, at unit length; each pair's own; and each b."""
        program, matrices = self.program, self.program.matrices
        i, j = matrices.pairs[self.chosen].T
        b, mirrored, curvatures = (
            program.P[i] - program.P[j],
            matrices.mirrored,
            matrices.curvatures,
        )
        odd = np.flatnonzero((mirrored[self.chosen] + abs(curvatures[self.chosen])) * i)
        own, which = j.copy(), self.chosen[odd, None]
        own[odd] = len(program.U) + np.arange(len(odd))
        special = (
            program.U[j[odd]] - mirrored[which] * program.U[i[odd]] + curvatures[which] * b[odd]
        )
        used, own = np.unique(own, return_inverse=True)
        distinct = np.vstack([program.U, special])[used]
        # Each factor is of unit size by itself, since their products may be as small as 1e-280.
        norms = np.linalg.norm(distinct, axis=1)
        b *= (norms[own] / program.row_sizes[self.chosen])[:, None]
        return distinct / norms[:, None], own, b

    @cached_property
    def tangents(self) -> tuple[Array, Indices]:
        """The distinct vectors a, and each atom's own."""
        sums, (distinct, own, _) = self.program.sums, self._pairs
        return np.vstack([sums.a, distinct]), np.append(np.arange(len(sums.a)), own + len(sums.a))

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        """Each atom's a and b."""
        distinct, own = self.tangents
        return distinct[own], np.vstack([self.program.sums.b, self._pairs[2]])

    @cached_property
    def values(self) -> Any:
        """Each row's weights on φ."""
        program, head = self.program, self.program.sums.values
        column = np.zeros(len(program.P), dtype=np.intp)
        column[program.matrices.valued] = np.arange(len(program.matrices.valued))
        ends = program.matrices.pairs[self.chosen]
        weights = program.phi_sizes[ends] * [-1, 1] / program.row_sizes[self.chosen, None]
        (own, end), (i, j) = np.nonzero(weights), np.nonzero(head)
        places = np.append(i, own + len(head)), np.append(j, column[ends[own, end]])
        entries = np.append(head[i, j], weights[own, end])
        return _matrix(entries, places, (self.count, head.shape[1]))

    def add_values(self, M: Array, ratio: Array) -> None:
        """Add the part of the φ to the upper triangle of a Schur complement."""
        if sparse.issparse(self.values):
            i, j, entries = self._value_products
            M[i, j] += entries @ ratio
        else:
            M += (self.values * ratio) @ self.values.T

    @cached_property
    def _value_products(self) -> tuple[Indices, Indices, Any]:
        return shared_columns(self.values)

    @cached_property
    def grouping(self) -> Any:
        """A matrix that sums the atoms with the same a, and halves them."""
        distinct, own = self.tangents
        places = own, np.arange(len(own))
        return _matrix(np.full(len(own), 0.5), places, (len(distinct), len(own)))

    def dual_rounding(self, y: Array) -> tuple[Array, Array]:
        """Return how far rounding may move each diagonal entry of S, and each φ's weight."""
        (of_atoms, of_values), C = self._term_sizes, self.program.C
        of_matrix = ROUNDING * np.sqrt(len(C)) * (self.spread(y) @ of_atoms + abs(np.diag(C)))
        return of_matrix, ROUNDING * (y @ of_values)

    @cached_property
    def _term_sizes(self) -> tuple[Array, Array]:
        a, b = self.atoms
        return abs(a * b), abs(self.values)


def _matrix(entries: Array, places: tuple[Indices, Indices], shape: tuple[int, int]) -> Any:
    """Return a sparse matrix, unless it is so small that a dense one multiplies faster."""
    if shape[0] * shape[1] >= _FEW_ENTRIES:
        return sparse.csr_array((entries, places), shape)
    matrix = np.zeros(shape)
    matrix[places] = entries
    return matrix
