"""Exact row reduction, over any field of the checker."""

from collections.abc import Iterable, Sequence

import numpy as np

from pep_models.checker.identity import Numbers, zeros


class Echelon:
    """Rows in reduced echelon form. A pivot is the first entry of its row that is not 0."""

    def __init__(self, rows: Iterable[Numbers] = ()) -> None:
        self.rows: dict[int, Numbers] = {}  # by the column of the pivot
        for row in rows:
            self.add(row)

    def add(self, row: Numbers) -> bool:
        """Add a row, and tell whether the others did not span it."""
        row = row.copy()
        for column, other in self.rows.items():
            _eliminate(row, other, column)
        columns = np.flatnonzero(row)
        if not len(columns):
            return False
        pivot = int(columns[0])
        row[columns] *= 1 / row[pivot]
        for other in self.rows.values():
            _eliminate(other, row, pivot)
        self.rows[pivot] = row
        return True


def _eliminate(row: Numbers, by: Numbers, column: int) -> None:
    if factor := row[column]:
        columns = np.flatnonzero(by)
        row[columns] -= by[columns] * factor


def combination(vectors: Sequence[Numbers], wanted: Numbers) -> Numbers | None:
    """Write a vector as a combination of others, the earliest that will do; or return None."""
    echelon = Echelon(np.array([*vectors, wanted]).T)
    if len(vectors) in echelon.rows:
        return None
    weights = zeros(len(vectors))
    for column, row in echelon.rows.items():
        weights[column] = row[-1]
    return weights
