"""The size to expect of each vector and value of a given model, judged from its coefficients alone.

A tolerance is relative to these sizes, so the checker chooses them itself. They are fitted so that
the terms of each row are as nearly equal as they can be. Rescaling a vector, a value or a row
rescales them with it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pep_models.checker.model import Floats, GivenModel

_ROUNDS = 12
_OUTLIER = 4.0  # powers of two
_ROUNDING = 40.0  # powers of two below the largest term of a row
_MOST_TERMS = 64  # of one row, evenly spread, that the fit reads
_MOST_EXPONENT = 300  # A product of three such sizes is still a float.
_FREE = (
    1e-12  # A direction with a smaller share of the fit, such as a common factor, is left alone.
)


class Sizes(NamedTuple):
    """Powers of two."""

    vectors: Floats
    values: Floats

    def of_columns(self, model: GivenModel) -> Floats:
        """Return the size of each inner product, of each value, and of the constant."""
        left, right = model.pairs
        return np.concatenate([self.vectors[left] * self.vectors[right], self.values, [1.0]])


def fit_sizes(model: GivenModel) -> Sizes:
    """Fit log|weight| + log size(column) = log size(row), by reweighted least squares."""
    if not any(len(row.columns) for row in model.rows):
        return Sizes(np.ones(len(model.vectors)), np.ones(len(model.values)))
    unknowns = len(model.vectors) + len(model.values)
    # Each column's size is the product of two unknowns' sizes. The last unknown stands for 1.
    left, right = model.pairs
    ones = np.full(len(model.values) + 1, unknowns)
    first_of = np.concatenate([left, np.arange(len(model.vectors), unknowns + 1)])
    second_of = np.concatenate([right, ones])
    read = [_read_terms(row.columns, model.first_value) for row in model.rows]
    columns = np.concatenate([r.columns[at] for r, at in zip(model.rows, read, strict=True)])
    weights = np.concatenate([r.weights[at] for r, at in zip(model.rows, read, strict=True)])
    owners = np.repeat(np.arange(len(read)), list(map(len, read)))
    terms = _Terms(np.log2(abs(weights)), owners, first_of[columns], second_of[columns])
    # First let most terms win, to see which are what rounding has left of 0.
    say = np.ones(len(columns))
    for _ in range(_ROUNDS):
        _, residuals = _fit(terms, say, len(read), unknowns + 1)
        say = 1 / (1 + (residuals / _OUTLIER) ** 2)
    largest = np.full(len(read), -np.inf)
    np.maximum.at(largest, owners, residuals)
    counts = np.where(residuals > largest[owners] - _ROUNDING, 1.0, 0.0)
    # Then fit the others. The further a term is below the rest of its row, the less say it has.
    say = counts
    for _ in range(_ROUNDS):
        logarithms, residuals = _fit(terms, say, len(read), unknowns + 1)
        say = counts / (1 + np.minimum(residuals, 0) ** 2)
    exponents = np.round(logarithms[:unknowns]).clip(-_MOST_EXPONENT, _MOST_EXPONENT)
    vectors, values = np.split(2.0**exponents, [len(model.vectors)])
    return Sizes(vectors, values)


class _Terms(NamedTuple):
    logarithms: Floats
    owners: NDArray[np.intp]
    first: NDArray[np.intp]
    second: NDArray[np.intp]


def _read_terms(columns: NDArray[np.int32], first_value: int) -> NDArray[np.intp]:
    """Choose a row's last inner products and some others, with all its values and its constant."""
    products = int(np.searchsorted(columns, first_value))
    stride = products // _MOST_TERMS + 1
    return np.concatenate([np.arange(products - 1, -1, -stride), np.arange(products, len(columns))])


def _fit(terms: _Terms, say: Floats, rows: int, unknowns: int) -> tuple[Floats, Floats]:
    """Return the logarithms of the sizes, and each term's distance from the mean of its row."""
    in_rows = np.zeros((rows, unknowns))
    normal = np.zeros((unknowns, unknowns))
    right_side = np.zeros(unknowns)
    for one in (terms.first, terms.second):
        np.add.at(in_rows, (terms.owners, one), say)
        np.add.at(right_side, one, -say * terms.logarithms)
        for other in (terms.first, terms.second):
            np.add.at(normal, (one, other), say)
    totals = np.maximum(in_rows.sum(axis=1) / 2, np.finfo(float).tiny)

    def row_means(of_terms: Floats) -> Floats:
        return np.asarray(np.bincount(terms.owners, say * of_terms, rows) / totals)

    normal -= in_rows.T @ (in_rows / totals[:, None])
    right_side += in_rows.T @ row_means(terms.logarithms)
    solution = np.linalg.lstsq(normal[:-1, :-1], right_side[:-1], rcond=_FREE)[0]
    logarithms = np.append(solution, 0.0)
    scaled = terms.logarithms + logarithms[terms.first] + logarithms[terms.second]
    return logarithms, scaled - row_means(scaled)[terms.owners]
