"""The size to expect of each vector and value of a given model, judged from its coefficients alone.

A tolerance is relative to these sizes, so the checker chooses them itself. They are fitted so that
the terms of each row are as nearly equal as they can be. Rescaling a vector, a value or a row
rescales them with it, wherever the fit has one clear optimum.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pep_models.checker.model import Floats, GivenModel, ModelRow

_ROUNDS = 12
_SETTLED = 0.25  # powers of two, by which a round moves no term
_ROWS_AT_ONCE = 256
_OUTLIER = 4.0  # powers of two
_ROUNDING = 40.0  # powers of two below the largest term of a row
_FAR = 8.0  # powers of two below the largest term of a row
_CLEARLY_BETTER = 1.0  # fewer terms that are far below
_DISAGREEMENT = 12.0  # powers of two, in the size of some term
_DOUBTED = 1e-6  # the first influence of a term that looks like a rounding error
_LATER_CONSTANTS = 1e-2  # their influence together
_MOST_TERMS = 64  # of one row, evenly spread, that the fit reads
# Of a vector's length. A value may have twice that, and a ratio of two values is still a float.
MOST_EXPONENT = 240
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
        would leave 1e-14 on its square, which passes for rounding. A vector stays as it is if
        its terms in them are all rounding errors, both at these sizes and in the model's own units.
        """
        shares = self._shares(model, rows)
        own_units = Sizes(np.ones_like(self.vectors), np.ones_like(self.values))
        largest_shares = np.maximum(shares, own_units._shares(model, rows)).max(axis=1, initial=0)
        is_raised = shares.any(axis=1) & (largest_shares > 2.0**-_ROUNDING)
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
    trust: Floats  # the most influence that it may have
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
    rivals = [other for other in others if _is_rival(terms, other, best, len(model.vectors))]
    return [_rounded(logarithms, len(model.vectors)) for logarithms in (best, *rivals)]


def _is_rival(terms: _Terms, other: Floats, best: Floats, vectors: int) -> bool:
    """Tell whether a fit is far from the best one, and yet could be right.

    Rounding errors arise among the inner products. A fit that takes values for them is wrong.
    """
    in_other = _depths(terms, other)
    in_best = _depths(terms, best)
    is_value = (terms.first >= vectors) & (terms.first < terms.unknowns - 1)
    loses_values = np.any(is_value & (in_other > in_best + _ROUNDING))
    return bool(abs(in_other - in_best).max() > _DISAGREEMENT and not loses_values)


def _lengthened(terms: _Terms, logarithms: Floats) -> Floats:
    """Lengthen each vector until its square is the largest term of half its rows."""
    for _ in range(_ROUNDS):
        logarithms = logarithms + _depths_of_squares(terms, logarithms) / 2
    return logarithms


def _depths_of_squares(terms: _Terms, logarithms: Floats) -> Floats:
    """Return the median depth of each vector's square, or 0 if no row reads it."""
    is_square = (terms.first == terms.second) & (terms.first < terms.unknowns - 1)
    # Leave out what is the square of a rounding error in the model's own units.
    is_square &= _depths(terms, np.zeros(terms.unknowns)) < 2 * _ROUNDING
    vectors = terms.first[is_square]
    depths = _depths(terms, logarithms)[is_square]
    medians = np.zeros(terms.unknowns)
    for vector in np.unique(vectors):
        medians[vector] = np.median(depths[vectors == vector])
    return medians


def _rounded(logarithms: Floats, vectors: int) -> Sizes:
    of_vectors, of_values = np.split(np.round(logarithms[:-1]), [vectors])
    return Sizes(
        vectors=2.0 ** of_vectors.clip(-MOST_EXPONENT, MOST_EXPONENT),
        values=2.0 ** of_values.clip(-2 * MOST_EXPONENT, 2 * MOST_EXPONENT),
    )


def _fit_from_all_terms(terms: _Terms) -> Floats:
    """First fit the majority of the terms, to see which are what rounding has left of 0."""

    def near_the_mean(logarithms: Floats, residuals: Floats) -> Floats:
        return np.asarray(1 / (1 + (residuals / _OUTLIER) ** 2))

    # In `(1 + b)*x - b*y`, rounding leaves more terms on x₀ than it has true ones. So the first
    # fit all but ignores what is tiny in the model's own units. A true term comes back, as it fits.
    is_tiny = _depths(terms, np.zeros(terms.unknowns)) >= _ROUNDING
    of_majority = _refit(terms, np.where(is_tiny, _DOUBTED, 1.0), near_the_mean)
    counted = np.where(_depths(terms, of_majority) < _ROUNDING, 1.0, 0.0)

    def not_below_the_mean(logarithms: Floats, residuals: Floats) -> Floats:
        return np.asarray(counted / (1 + np.minimum(residuals, 0) ** 2))

    return _refit(terms, counted, not_below_the_mean)


def _fit_from(terms: _Terms, start: Floats) -> Floats:
    """Start at these sizes, and follow the terms that are near the largest of their rows."""

    def near_the_largest(logarithms: Floats, residuals: Floats | None = None) -> Floats:
        return np.asarray(1 / (1 + (_depths(terms, logarithms) / _FAR) ** 2) ** 2)

    return _refit(terms, near_the_largest(start), near_the_largest)


def _refit(
    terms: _Terms, influence: Floats, influence_after: Callable[[Floats, Floats], Floats]
) -> Floats:
    """Fit until the terms settle, each time with the influence that the last fit gives them."""
    logarithms, residuals = _fit(terms, terms.trust * influence)
    for _ in range(_ROUNDS):
        before = residuals
        logarithms, residuals = _fit(terms, terms.trust * influence_after(logarithms, residuals))
        if abs(residuals - before).max() < _SETTLED:
            break
    return logarithms


def _far_below(terms: _Terms, logarithms: Floats) -> float:
    """Count, smoothly, the terms that are far below the largest of their rows."""
    squares = _depths(terms, logarithms) ** 2
    return float(terms.trust @ (squares / (squares + _FAR**2)))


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
    # Constants may disagree, as a radius of 1 and an error of 1e-8 do. The first is the initial
    # condition's, as a rule, and outweighs all the others together.
    constants = np.flatnonzero(columns == model.constant)
    trust = np.ones(len(columns))
    trust[constants[1:]] = _LATER_CONSTANTS / max(len(constants), 1)
    return _Terms(
        logarithms=np.log2(abs(weights)),
        owners=owners,
        first=first_of[columns],
        second=second_of[columns],
        trust=trust,
        rows=len(samples),
        unknowns=one + 1,
    )


def _sample(row: ModelRow, first_value: int) -> ModelRow:
    """Keep a row's last inner product and some others, with all its values and its constant."""
    products = int(np.searchsorted(row.columns, first_value))
    stride = products // _MOST_TERMS + 1
    kept = np.append(np.arange(products - 1, -1, -stride), np.arange(products, len(row.columns)))
    return row._replace(columns=row.columns[kept], weights=row.weights[kept])


def _fit(terms: _Terms, influence: Floats) -> tuple[Floats, Floats]:
    """Return the logarithms of the sizes, and each term's distance from the mean of its row."""
    totals = np.maximum(np.bincount(terms.owners, influence, terms.rows), np.finfo(float).tiny)

    def from_row_means(of_terms: Floats) -> Floats:
        means = np.bincount(terms.owners, influence * of_terms, terms.rows) / totals
        return np.asarray(of_terms - means[terms.owners])

    # The best size of each row is the mean of its terms, which eliminates it from the equations.
    pulls = -influence * from_row_means(terms.logarithms)
    right_side = np.bincount(terms.first, pulls, terms.unknowns)
    right_side += np.bincount(terms.second, pulls, terms.unknowns)
    normal = _normal_matrix(terms, influence, totals)
    diagonal = np.diag_indices_from(normal)
    normal[diagonal] += _FREE * max(normal[diagonal].max(), 1)
    logarithms = np.append(np.linalg.solve(normal[:-1, :-1], right_side[:-1]), 0.0)
    return logarithms, from_row_means(terms.scaled(logarithms))


def _normal_matrix(terms: _Terms, influence: Floats, totals: Floats) -> Floats:
    """Return the matrix of the fit's normal equations. `totals` is the influence in each row."""
    unknowns = terms.unknowns
    normal = np.zeros((unknowns, unknowns))
    sides = np.array([terms.first, terms.second])
    for one, other in product(sides, repeat=2):
        np.add.at(normal.ravel(), one * unknowns + other, influence)
    shares = influence / np.sqrt(totals[terms.owners])
    # A few rows read few of the unknowns, so the rows' means are taken off a few at a time.
    for first in range(0, len(totals), _ROWS_AT_ONCE):
        some = slice(*np.searchsorted(terms.owners, [first, first + _ROWS_AT_ONCE]))
        read = np.flatnonzero(np.bincount(sides[:, some].ravel()))
        in_rows = np.zeros((_ROWS_AT_ONCE, unknowns))
        for one in sides[:, some]:
            np.add.at(in_rows.ravel(), (terms.owners[some] - first) * unknowns + one, shares[some])
        normal[np.ix_(read, read)] -= in_rows[:, read].T @ in_rows[:, read]
    return normal
