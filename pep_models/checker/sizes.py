"""The size to expect of each vector and value of a given model, judged from its coefficients alone.

A tolerance is relative to these sizes, so the checker chooses them itself. They are fitted so that
the terms of each row are as nearly equal as they can be. Rescaling a vector, a value or a row
rescales them with it, wherever the fit has one clear optimum.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pep_models.checker.model import Floats, GivenModel, ModelRow

_ROUNDS = 12
_OUTLIER = 4.0  # powers of two
_ROUNDING = 40.0  # powers of two below the largest term of a row
_FAR = 8.0  # powers of two below the largest term of a row
_CLEARLY_BETTER = 1.0  # fewer terms that are far below
_DISAGREEMENT = 12.0  # powers of two, in the size of some term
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

    def raised_in(self, model: GivenModel, rows: Sequence[ModelRow]) -> "Sizes":
        """Lengthen each vector until it has a term that matters in one of these rows.

        Nothing in these rows keeps it shorter. Otherwise a weight of 1e-7 on its inner products
        would leave 1e-14 on its square, which passes for rounding. A vector that has nothing but
        rounding errors in the whole model stays as it is.
        """
        is_real = self._shares(model, model.rows).max(axis=1, initial=0) > 2.0**-_ROUNDING
        shares = self._shares(model, rows)
        is_raised = is_real & shares.any(axis=1)
        factors = np.ones(len(self.vectors))
        for _ in range(_ROUNDS):
            largest = (shares * np.outer(factors, factors)).max(axis=1, initial=0)
            factors[is_raised] /= np.sqrt(largest[is_raised])  # No term then passes its row.
        return Sizes(self.vectors * factors, self.values)

    def _shares(self, model: GivenModel, rows: Sequence[ModelRow]) -> Floats:
        """Return, for each two vectors, the most that their term is of a row's largest."""
        sizes = self.of_columns(model)
        most = np.zeros(len(sizes))
        for row in rows:
            shares = abs(row.weights) * sizes[row.columns] / row.largest_term(sizes)
            most[row.columns] = np.maximum(most[row.columns], shares)
        matrix = np.zeros((len(self.vectors), len(self.vectors)))
        matrix[model.pairs] = most[: model.first_value]
        return np.asarray(np.maximum(matrix, matrix.T))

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
    rows: int
    unknowns: int  # The last stands for 1.

    def scaled(self, logarithms: Floats) -> Floats:
        """Return the logarithm of each term, given those of the sizes."""
        return self.logarithms + logarithms[self.first] + logarithms[self.second]


def fit_sizes(model: GivenModel) -> list[Sizes]:
    """Fit log|weight| + log size(column) = log size(row). The best fit comes first.

    Tiny terms, such as those of μ = 1e-12, can draw the fit to sizes at which real terms look like
    rounding. So it is also started from the model's own units, and from longer vectors. Where such
    a fit is far from the best one it is listed too, as a rival.
    """
    if not any(len(row.columns) for row in model.rows):
        return [Sizes(np.ones(len(model.vectors)), np.ones(len(model.values)))]
    terms = _terms_of(model)
    best = _fit_from_all_terms(terms)
    starts = [np.zeros(terms.unknowns)]
    if _depths_of_squares(terms, best).max() > _DISAGREEMENT:
        starts.append(_lengthened(terms, best))
    others = [_fit_from(terms, start) for start in starts]
    for other in others:
        if _far_below(terms, other) < _far_below(terms, best) - _CLEARLY_BETTER:
            best = other
    rivals = [other for other in others if _disagree(terms, other, best)]
    return [_rounded(logarithms, len(model.vectors)) for logarithms in (best, *rivals)]


def _disagree(terms: _Terms, one: Floats, other: Floats) -> bool:
    return bool(abs(_depths(terms, one) - _depths(terms, other)).max() > _DISAGREEMENT)


def _lengthened(terms: _Terms, logarithms: Floats) -> Floats:
    """Lengthen each vector until its square is the largest term of half its rows."""
    for _ in range(_ROUNDS):
        logarithms = logarithms + _depths_of_squares(terms, logarithms) / 2
    return logarithms


def _depths_of_squares(terms: _Terms, logarithms: Floats) -> Floats:
    """Return the median depth of each vector's square, or 0 if no row reads it."""
    is_square = (terms.first == terms.second) & (terms.first < terms.unknowns - 1)
    vectors = terms.first[is_square]
    depths = _depths(terms, logarithms)[is_square]
    medians = np.zeros(terms.unknowns)
    for vector in np.unique(vectors):
        medians[vector] = np.median(depths[vectors == vector])
    return medians


def _rounded(logarithms: Floats, vectors: int) -> Sizes:
    sizes = 2.0 ** np.round(logarithms[:-1]).clip(-MOST_EXPONENT, MOST_EXPONENT)
    return Sizes(sizes[:vectors], sizes[vectors:])


def _fit_from_all_terms(terms: _Terms) -> Floats:
    """First fit the majority of the terms, to see which are what rounding has left of 0."""
    influence = np.ones(len(terms.owners))
    for _ in range(_ROUNDS):
        logarithms, residuals = _fit(terms, influence)
        influence = 1 / (1 + (residuals / _OUTLIER) ** 2)
    counted = np.where(_depths(terms, logarithms) < _ROUNDING, 1.0, 0.0)
    # The further a term is below the rest of its row, the less influence it has.
    influence = counted
    for _ in range(_ROUNDS):
        logarithms, residuals = _fit(terms, influence)
        influence = counted / (1 + np.minimum(residuals, 0) ** 2)
    return logarithms


def _fit_from(terms: _Terms, logarithms: Floats) -> Floats:
    """Start at these sizes, and follow the terms that are near the largest of their rows."""
    for _ in range(_ROUNDS):
        influence = 1 / (1 + (_depths(terms, logarithms) / _FAR) ** 2) ** 2
        logarithms, _ = _fit(terms, influence)
    return logarithms


def _far_below(terms: _Terms, logarithms: Floats) -> float:
    """Count, smoothly, the terms that are far below the largest of their rows."""
    squares = _depths(terms, logarithms) ** 2
    return float(np.sum(squares / (squares + _FAR**2)))


def _depths(terms: _Terms, logarithms: Floats) -> Floats:
    """Return how many powers of two each term is below the largest of its row."""
    scaled = terms.scaled(logarithms)
    largest = np.full(terms.rows, -np.inf)
    np.maximum.at(largest, terms.owners, scaled)
    return np.asarray(largest[terms.owners] - scaled)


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
    logarithms = np.log2(abs(weights))
    return _Terms(logarithms, owners, first_of[columns], second_of[columns], len(samples), one + 1)


def _sample(row: ModelRow, first_value: int) -> ModelRow:
    """Keep a row's last inner product and some others, with all its values and its constant."""
    products = int(np.searchsorted(row.columns, first_value))
    stride = products // _MOST_TERMS + 1
    kept = np.append(np.arange(products - 1, -1, -stride), np.arange(products, len(row.columns)))
    return row._replace(columns=row.columns[kept], weights=row.weights[kept])


def _fit(terms: _Terms, influence: Floats) -> tuple[Floats, Floats]:
    """Return the logarithms of the sizes, and each term's distance from the mean of its row."""
    rows = terms.rows
    unknowns = terms.unknowns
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
    scaled = terms.scaled(logarithms)
    return logarithms, scaled - row_means(scaled)[terms.owners]
