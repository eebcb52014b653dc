"""An SDP that is given as data, such as one that PEPit built. Its floats are taken as exact."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pep_models.checker.errors import ProofError
from pep_models.checker.sdp import Entry

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int32]
# Under each pivot, how far each value moves as any one number grows by 1.
Offsets: TypeAlias = Mapping[int, Mapping[int, float]]


class ModelRow(NamedTuple):
    """Σ weights·columns is ≥ 0; or is = 0; or is an `entry` of a matrix that is ⪰ 0."""

    name: str
    columns: Integers
    weights: Floats
    is_equality: bool = False
    entry: Entry | None = None

    @classmethod
    def of(cls, name: str, weights: Floats) -> "ModelRow":
        """Return the inequality with a weight on every column."""
        columns = np.flatnonzero(weights)
        return cls(name, columns.astype(np.int32), weights[columns])

    def largest_term(self, column_sizes: Floats) -> float:
        """Return the size of its largest term, if the columns have these sizes."""
        return float(np.max(abs(self.weights) * column_sizes[self.columns], initial=0))


class Symmetry(NamedTuple):
    """For any vector e: vector i moves by moves[i]·e, and value m by ⟨e, Σ linear[m][i]·vector i⟩
    plus squares[m]·‖e‖². It takes the vector `pivot` to 0."""

    pivot: int
    moves: Mapping[int, float]
    linear: Mapping[int, Mapping[int, float]]
    squares: Mapping[int, float]


@dataclass(frozen=True)
class GivenModel:
    """Maximise the value numbered `objective`, subject to the rows.

    The columns are the inner products ⟨i, j⟩ with i ≤ j, row by row; then the values; and then 1.
    """

    vectors: tuple[str, ...]
    values: tuple[str, ...]
    rows: tuple[ModelRow, ...]
    objective: int

    def __post_init__(self) -> None:
        entries = [row.entry for row in self.rows if row.entry]
        if len({row.name for row in self.rows}) < len(self.rows):
            raise ValueError("two rows have one name")
        if len(set(entries)) < len(entries) or any(each.row > each.column for each in entries):
            raise ValueError("an entry of a matrix is given twice, or lies below its diagonal")
        for row in self.rows:
            steps = np.diff(row.columns, prepend=-1, append=self.constant + 1)
            are_rising_and_in_range = np.all(steps > 0)
            if len(row.columns) != len(row.weights) or not are_rising_and_in_range:
                raise ValueError("a row does not have one weight for each of some rising columns")
            if not (np.isfinite(row.weights).all() and row.weights.all()):
                raise ValueError("a weight is 0, or is not finite")

    def row(self, name: str) -> ModelRow:
        """Return the row that a proof names, or raise `ProofError`."""
        if name not in self._by_name:
            raise ProofError(f"{name[:40]!r} is no constraint of the model")
        return self._by_name[name]

    @cached_property
    def _by_name(self) -> dict[str, ModelRow]:
        return {row.name: row for row in self.rows}

    @cached_property
    def pairs(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The two vectors of each inner product."""
        left, right = np.triu_indices(len(self.vectors))
        return left, right

    @property
    def first_value(self) -> int:
        """The column of value 0."""
        return len(self.vectors) * (len(self.vectors) + 1) // 2

    @property
    def constant(self) -> int:
        """The column of the constant."""
        return self.first_value + len(self.values)

    def amounts(self, coordinates: Floats, values: Floats) -> Floats:
        """Return the amount of each column at a point, in floating point."""
        return np.concatenate([(coordinates @ coordinates.T)[self.pairs], values, [1.0]])

    def without_constants(self) -> "GivenModel":
        """Return the model of its rays: adding one to a feasible point leaves that feasible."""
        rows = []
        for row in self.rows:
            is_kept = row.columns != self.constant
            rows.append(row._replace(columns=row.columns[is_kept], weights=row.weights[is_kept]))
        return replace(self, rows=tuple(rows))

    def with_scaled_constants(self) -> "GivenModel":
        """Return the model that maximises a factor of at most 1 on all the constants.

        If its value is below 1, this model has no feasible point.
        """
        factor = self.constant  # The new value takes that column, so the rows stay as they are.
        columns = np.array([factor, factor + 1], dtype=np.int32)
        at_most_1 = ModelRow("\0factor", columns, np.array([-1.0, 1.0]))
        values = (*self.values, "factor")
        return GivenModel(self.vectors, values, (*self.rows, at_most_1), len(self.values))
