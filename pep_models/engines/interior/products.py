"""The part of a Schur complement that comes from the function values."""

from typing import Any

import numpy as np
from scipy import sparse

from pep_models.model.evidence import Indices


def shared_columns(B: Any) -> tuple[Indices, Indices, Any]:
    """Return i ≤ j, and a matrix that takes d to the entries (i, j) of B·diag(d)·Bᵀ."""
    B = sparse.csc_array(B)
    B.sort_indices()
    counts = np.diff(B.indptr)
    column = np.repeat(np.arange(len(counts)), counts)
    later = B.indptr[column + 1] - np.arange(B.nnz)  # entries of its column from this one on
    first = np.repeat(np.arange(B.nnz), later)
    second = first + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)
    keys = B.indices[first].astype(np.intp) * B.shape[0] + B.indices[second]
    places, entry = np.unique(keys, return_inverse=True)
    products = B.data[first] * B.data[second], (entry, column[first])
    return *np.divmod(places, B.shape[0]), sparse.csr_array(products, (len(places), len(counts)))
