"""Writing a positive semidefinite form as short squares of a run's own vectors."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pep_models.checker.expressions import Expression
from pep_models.checker.field import Number, require_small
from pep_models.checker.identity import Numbers, matrix_of, rows_over
from pep_models.model.vocabulary import Square, Vocabulary
from pep_models.resources import Deadline

_SAME_RATIO = 1e-9


def factored(
    matrix: Numbers, order: Iterable[int], deadline: Deadline
) -> list[tuple[Number, Numbers]] | None:
    """Return the pivots and rows of LDLᵀ, or None if it is indefinite at the given q."""
    rest = matrix.copy()
    factors = []
    for i in order:
        columns = np.flatnonzero(rest[i])
        if not len(columns):
            continue
        pivot = rest[i, i]
        if not float(pivot) > 0:  # A zero pivot needs a zero row.
            return None
        require_small(pivot)
        row = rest[i, columns]
        coefficients = rest[i] * (1 / pivot)
        for j in columns:
            deadline.enforce()
            rest[j, columns] -= row * coefficients[j]
        factors.append((pivot, coefficients))
    return factors


def ways_to_write(
    vocabulary: Vocabulary, remainder: Expression, deadline: Deadline
) -> list[list[Square]]:
    """Complete the squares from the last vector back, and from the first on."""
    rows = rows_over(vocabulary.sdp, vocabulary.basis)
    matrix = matrix_of(remainder, rows)
    names = list(map(vocabulary.name, vocabulary.basis))
    others = {name: rows[vocabulary.node(name)] for name in vocabulary.symbols if name not in names}
    forward = range(len(names))
    backward = (factored(matrix, forward[::-1], deadline) or [])[::-1]
    return [
        [Square(weight, _shortened(row, names, points)) for weight, row in factors]
        for factors in (backward, factored(matrix, forward, deadline) or [])
        for points in (others, {})
    ]


def _shortened(
    row: Numbers, names: Sequence[str], others: Mapping[str, Numbers]
) -> dict[str, Number]:
    """Write a vector with fewer terms, by taking out multiples of other vectors."""
    found: dict[str, Number] = {}
    unused = dict(others)
    while unused:
        floats = row.astype(float)
        savings = {name: _saving(floats, other.astype(float)) for name, other in unused.items()}
        name = max(savings, key=lambda name: savings[name][0])
        saved, column = savings[name]
        if saved <= 1:
            break
        other = unused.pop(name)
        found[name] = row[column] / other[column]
        row = row - other * found[name]
    found = {names[i]: row[i] for i in np.flatnonzero(row)[::-1]} | found
    return dict(sorted(found.items(), key=lambda term: term[1] != 1))  # Begin with a plain vector.


def _saving(row: Numbers, other: Numbers) -> tuple[int, int]:
    """Return the most terms that a multiple of another vector takes away, and one of them."""
    shared = np.flatnonzero((row != 0) & (other != 0))
    if not len(shared):
        return 0, 0
    ratios = row[shared] / other[shared]
    counts = np.isclose(ratios[:, None], ratios, rtol=_SAME_RATIO, atol=0).sum(axis=1)
    added = np.count_nonzero(other) - len(shared)
    return int(counts.max() - added), int(shared[counts.argmax()])
