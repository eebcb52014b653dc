"""The part of a Schur complement that comes from the function values."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pep_models.model.evidence import Array, Indices


class ValueProducts(NamedTuple):
    """For any d, the entries (i, j) of B·diag(d)·Bᵀ are `matrix @ d`. Only i ≤ j are listed."""

    i: Indices
    j: Indices
    matrix: sparse.csr_array


def value_products(B: Array | sparse.csr_array) -> ValueProducts:
    """Pair each entry of B with itself, and with each entry below it in its column."""
    by_column = sparse.csc_array(B)
    by_column.sort_indices()
    row_count, column_count = by_column.shape
    entries = np.arange(by_column.nnz)
    column_of = np.repeat(np.arange(column_count), np.diff(by_column.indptr))
    partners = by_column.indptr[column_of + 1] - entries
    upper = np.repeat(entries, partners)
    first_pair = np.repeat(np.cumsum(partners) - partners, partners)
    lower = upper + np.arange(len(upper)) - first_pair

    row_of = by_column.indices.astype(np.intp)
    positions, target = np.unique(row_of[upper] * row_count + row_of[lower], return_inverse=True)
    i, j = np.divmod(positions, row_count)
    products = by_column.data[upper] * by_column.data[lower]
    shape = len(positions), column_count
    return ValueProducts(i, j, sparse.csr_array((products, (target, column_of[upper])), shape))
