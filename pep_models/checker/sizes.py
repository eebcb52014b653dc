"""The size to expect of each vector and value of a given model, judged from its coefficients alone.

A tolerance is relative to these sizes, so the checker chooses them itself. They are fitted so that
the terms of each row are as nearly equal as they can be. Rescaling a vector, a value or a row
rescales them with it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pep_models.checker.model import Floats, GivenModel, ModelRow

_ROUNDS = 12
_OUTLIER = 4.0  # powers of two
_ROUNDING = 40.0  # powers of two below the largest term of a row
_MOST_TERMS = 64  # of one row, evenly spread, that the fit reads
MOST_EXPONENT = 300  # A product of three such sizes is still a float.
# A direction with a smaller share of the fit, such as a common factor, is left alone.
_FREE = 1e-12


class Sizes(NamedTuple):
    """The length of each vector, and the size of each value. Fitted sizes are powers of two."""

    vectors: Floats
    values: Floats

    def of_columns(self, model: GivenModel) -> Floats:
        """Return the size of each inner product, of each value, and of the constant."""
        left, right = model.pairs
        return np.concatenate([self.vectors[left] * self.vectors[right], self.values, [1.0]])

    def holding(self, coordinates: Floats, values: Floats) -> "Sizes":
        """Return these sizes, raised where a point is larger."""
        lengths = np.linalg.norm(coordinates, axis=1)
        return Sizes(np.maximum(self.vectors, lengths), np.maximum(self.values, abs(values)))


class _Terms(NamedTuple):
    """For each term: log|weight|, its row, and the two unknowns whose sizes multiply in it."""

    logarithms: Floats
    owners: NDArray[np.intp]
    first: NDArray[np.intp]
    second: NDArray[np.intp]


def fit_sizes(model: GivenModel) -> Sizes:
    """Fit log|weight| + log size(column) = log size(row), by reweighted least squares."""
    if not any(len(row.columns) for row in model.rows):
        return Sizes(np.ones(len(model.vectors)), np.ones(len(model.values)))
    terms = _terms_of(model)
    rows = len(model.rows)
    unknowns = len(model.vectors) + len(model.values) + 1  # The last stands for 1.
    counted = np.where(_is_rounding(terms, rows, unknowns), 0.0, 1.0)
    # The further a term is below the rest of its row, the less influence it has.
    influence = counted
    for _ in range(_ROUNDS):
        logarithms, residuals = _fit(terms, influence, rows, unknowns)
        influence = counted / (1 + np.minimum(residuals, 0) ** 2)
    exponents = np.round(logarithms[:-1]).clip(-MOST_EXPONENT, MOST_EXPONENT)
    vectors, values = np.split(2.0**exponents, [len(model.vectors)])
    return Sizes(vectors, values)


def _is_rounding(terms: _Terms, rows: int, unknowns: int) -> NDArray[np.bool_]:
    """Fit the majority of the terms, to see which are what rounding has left of 0."""
    influence = np.ones(len(terms.owners))
    for _ in range(_ROUNDS):
        _, residuals = _fit(terms, influence, rows, unknowns)
        influence = 1 / (1 + (residuals / _OUTLIER) ** 2)
    largest = np.full(rows, -np.inf)
    np.maximum.at(largest, terms.owners, residuals)
    return np.asarray(residuals <= largest[terms.owners] - _ROUNDING)


def _terms_of(model: GivenModel) -> _Terms:
    # Each column's size is the product of two unknowns' sizes. For a value, the second is 1.
    one = len(model.vectors) + len(model.values)
    left, right = model.pairs
    first_of = np.concatenate([left, np.arange(len(model.vectors), one + 1)])
    second_of = np.concatenate([right, np.full(len(model.values) + 1, one)])
    samples = [_sample(row, model.first_value) for row in model.rows]
    columns = np.concatenate([row.columns for row in samples])
    weights = np.concatenate([row.weights for row in samples])
    owners = np.repeat(np.arange(len(samples)), [len(row.columns) for row in samples])
    return _Terms(np.log2(abs(weights)), owners, first_of[columns], second_of[columns])


def _sample(row: ModelRow, first_value: int) -> ModelRow:
    """Keep a row's last inner product and some others, with all its values and its constant."""
    products = int(np.searchsorted(row.columns, first_value))
    stride = products // _MOST_TERMS + 1
    kept = np.append(np.arange(products - 1, -1, -stride), np.arange(products, len(row.columns)))
    return row._replace(columns=row.columns[kept], weights=row.weights[kept])


def _fit(terms: _Terms, influence: Floats, rows: int, unknowns: int) -> tuple[Floats, Floats]:
    """Return the logarithms of the sizes, and each term's distance from the mean of its row."""
    in_rows = np.zeros((rows, unknowns))
    normal = np.zeros((unknowns, unknowns))
    right_side = np.zeros(unknowns)
    for one in (terms.first, terms.second):
        np.add.at(in_rows, (terms.owners, one), influence)
        np.add.at(right_side, one, -influence * terms.logarithms)
        for other in (terms.first, terms.second):
            np.add.at(normal, (one, other), influence)
    totals = np.maximum(in_rows.sum(axis=1) / 2, np.finfo(float).tiny)

    def row_means(of_terms: Floats) -> Floats:
        return np.asarray(np.bincount(terms.owners, influence * of_terms, rows) / totals)

    # The best size of each row is the mean of its terms, which eliminates it from the equations.
    normal -= in_rows.T @ (in_rows / totals[:, None])
    right_side += in_rows.T @ row_means(terms.logarithms)
    solution = np.linalg.lstsq(normal[:-1, :-1], right_side[:-1], rcond=_FREE)[0]
    logarithms = np.append(solution, 0.0)
    scaled = terms.logarithms + logarithms[terms.first] + logarithms[terms.second]
    return logarithms, scaled - row_means(scaled)[terms.owners]
