"""The SDP of `matrices.py`, scaled so that its solution is of order one.

For the best of several points, the objective is one more φ, called t, with a row that keeps it
below the metric at each.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pep_models.engines.dense.matrices import Matrices, Squares, squared_lengths
from pep_models.engines.scaling import value_size
from pep_models.model.evidence import Array, Coordinates, Indices

# Entries this small, beside the largest of their row, change nothing, and their products would be
# slow subnormal numbers.
_NEGLIGIBLE = 1e-40
_TINY = 1e-300  # a length to divide the zero vector by


class Measured(NamedTuple):
    """The start and the metric at one point."""

    start: float
    metric: float


class MeasureRows(NamedTuple):
    """The start's row, and those that keep t below each metric. Each is a sum of atoms aᵀGb."""

    a: Array
    b: Array
    row_of_atom: Indices
    first_atoms: Indices  # of each row
    values: Array  # each row's weights on φ

    @property
    def row_count(self) -> int:
        """How many rows there are."""
        return len(self.values)

    @property
    def atom_count(self) -> int:
        """How many atoms they have together."""
        return len(self.a)


@dataclass(frozen=True)
class Program:
    """Matrices with each vector, each φ, each row and the metric divided by its expected size."""

    matrices: Matrices
    sizes: Array  # of the basis
    unit: float  # of the metric
    P: Array
    U: Array
    start: Squares
    metrics: list[Squares]
    phi_sizes: Array  # of each sample; zero where it has no φ
    row_sizes: Array

    @property
    def has_best(self) -> bool:
        """Whether the objective is t, the least of several metrics."""
        return len(self.metrics) > 1

    @cached_property
    def C(self) -> Array:
        """The objective's weights on G."""
        if self.has_best:
            return np.zeros((len(self.sizes), len(self.sizes)))
        [metric] = self.metrics
        return np.asarray(metric.F.T @ (metric.F * metric.weights[:, None]))

    @cached_property
    def c(self) -> Array:
        """The objective's weights on φ."""
        if self.has_best:
            return np.append(np.zeros(len(self.matrices.valued)), 1)
        [metric] = self.metrics
        return metric.values

    @cached_property
    def metric_sizes(self) -> Array:
        """The size of each point's metric, which may be far above the least."""
        sizes = [
            abs(metric.weights) @ squared_lengths(metric.F) + abs(metric.values).sum()
            for metric in self.metrics
        ]
        return np.asarray(np.maximum(sizes, 1))

    @cached_property
    def measure_rows(self) -> MeasureRows:
        """The start's row, and a row t − metric for each of several points."""
        forms = [self.start]
        if self.has_best:
            for metric, size in zip(self.metrics, self.metric_sizes, strict=True):
                forms.append(Squares(metric.F, -metric.weights / size, -metric.values / size))
        values = np.array([form.values for form in forms])
        if self.has_best:
            weights_on_t = np.append(0, 1 / self.metric_sizes)
            values = np.column_stack([values, weights_on_t])
        F = np.vstack([form.F for form in forms])
        weights = np.concatenate([form.weights for form in forms])
        lengths = np.maximum(np.linalg.norm(F, axis=1, keepdims=True), _TINY)
        counts = [len(form.F) for form in forms]
        return MeasureRows(
            a=F / lengths,
            b=F * lengths * weights[:, None],
            row_of_atom=np.repeat(np.arange(len(forms)), counts),
            first_atoms=np.cumsum(counts) - counts,
            values=values,
        )

    def without_t(self, phi: Array) -> Array:
        """Return the φ of the samples alone."""
        return phi[: len(self.matrices.valued)]

    def measure(self, factor: Array, phi: Array) -> Measured:
        """Return the start and the metric at G = factor·factorᵀ."""
        phi = self.without_t(phi)
        least = min(metric.at(factor, phi) for metric in self.metrics)
        return Measured(self.start.at(factor, phi), least)

    def slacks(self, factor: Array, phi: Array) -> Array:
        """Return the slack of every pair at G = factor·factorᵀ, with one matrix product."""
        matrices = self.matrices
        i, j = matrices.pairs.T
        values = self._by_sample(phi)
        P = self.P @ factor
        u_dot_p = (self.U @ factor) @ P.T
        slacks = values[i] - values[j] - u_dot_p[j, i] + u_dot_p[j, j]
        if matrices.of_operator.any():
            slacks += matrices.of_operator * (u_dot_p[i, i] - u_dot_p[i, j])
        if matrices.curvatures.any():
            slacks -= matrices.curvatures * _squared_distances(P, i, j)
        return np.asarray(slacks / self.row_sizes)

    def magnitudes(self, factor: Array, phi: Array) -> Array:
        """Return the size of the terms that make each slack, which bounds its rounding error."""
        matrices = self.matrices
        i, j = matrices.pairs.T
        values = self._by_sample(phi)
        G_diagonal = squared_lengths(factor)
        p = np.sqrt(self.P**2 @ G_diagonal)
        u = np.sqrt(self.U**2 @ G_diagonal)
        b = p[i] + p[j]
        a = u[j] + matrices.of_operator * u[i] + abs(matrices.curvatures) * b
        return np.asarray((values[i] + values[j] + a * b) / self.row_sizes)

    def growth(self, factor: Array) -> Array:
        """Return how many times larger than expected each basis vector may be, and at least 1."""
        squares = squared_lengths(self._bounding_vectors @ factor)
        start = float(abs(self.start.weights) @ self.start.squares(factor))
        if start > 0 and not self.start.values.any():
            squares = squares / start
        return np.asarray(np.sqrt(np.maximum(squares, 1)))

    @cached_property
    def _bounding_vectors(self) -> Array:
        return self.matrices.bounding_vectors * self.sizes / self.sizes[:, None]

    def quadratic_values(self, vectors: NDArray[np.inexact], origin: NDArray[np.inexact]) -> Array:
        """Return the φ of quadratics, summed over runs, each of which is a column of `vectors`.

        A sample with no subgradient gets twice the least value that the others allow it.
        """
        valued = self.matrices.valued
        u_dot_p = np.real((self.U @ vectors) @ (self.P @ vectors + origin).conj().T)
        own = np.diag(u_dot_p) / 2
        least_allowed = np.max(u_dot_p - own[:, None], axis=0)
        values = np.where(self.U.any(axis=1), own, 2 * least_allowed)
        return np.asarray(values[valued] / self.phi_sizes[valued])

    def example(self, factor: Array, phi: Array) -> Coordinates:
        """Undo the scaling of a primal point."""
        values = self._by_sample(phi)[self.matrices.valued] / self.matrices.units
        return Coordinates(factor * self.sizes[:, None], values)

    def _by_sample(self, phi: Array) -> Array:
        values = np.zeros(len(self.P))
        values[self.matrices.valued] = self.without_t(phi)
        return values * self.phi_sizes


def scale(matrices: Matrices, sizes: Array, unit: float) -> Program:
    """Scale the matrices by the expected size of each basis vector, and of the metric."""
    P = _flushed(matrices.P * sizes)
    U = _flushed(matrices.U * sizes)
    phi_sizes = _phi_sizes(matrices, P, U)

    def scaled(form: Squares, size: float) -> Squares:
        F = _flushed(form.F * sizes / np.sqrt(size))
        return Squares(F, form.weights, form.values * phi_sizes[matrices.valued] / size)

    return Program(
        matrices=matrices,
        sizes=sizes,
        unit=unit,
        P=P,
        U=U,
        start=scaled(matrices.start, 1.0),
        metrics=[scaled(metric, unit) for metric in matrices.metrics],
        phi_sizes=phi_sizes,
        row_sizes=_row_sizes(matrices, P, U, phi_sizes),
    )


def _phi_sizes(matrices: Matrices, P: Array, U: Array) -> Array:
    in_start = matrices.start.values
    start_size = 1 / in_start.max(initial=0) if in_start.any() else 1.0
    p = np.linalg.norm(P, axis=1)
    u = np.linalg.norm(U, axis=1)
    sizes = np.zeros(len(P))
    for n in matrices.valued:
        sizes[n] = value_size(p[n], u[n], start_size, has_solution=matrices.has_solution)
    return sizes


def _row_sizes(matrices: Matrices, P: Array, U: Array, phi_sizes: Array) -> Array:
    """Add up the expected sizes of the terms of φ_i − φ_j − aᵀGb."""
    i, j = matrices.pairs.T
    p = np.linalg.norm(P, axis=1)
    u = np.linalg.norm(U, axis=1)
    # With no x*, the points may be far longer than their differences.
    apart = p[i] if matrices.has_solution else np.sqrt(abs(_squared_distances(P, i, j)))
    a = u[j] + matrices.of_operator * u[i] + abs(matrices.curvatures) * apart
    b = apart + matrices.of_operator * p[j]
    return np.asarray(phi_sizes[i] + phi_sizes[j] + a * b)


def _squared_distances(P: Array, i: Indices, j: Indices) -> Array:
    gram = P @ P.T
    return np.asarray(gram[i, i] - 2 * gram[i, j] + gram[j, j])


def _flushed(rows: Array) -> Array:
    largest = np.abs(rows).max(axis=1, keepdims=True)
    return np.where(np.abs(rows) < _NEGLIGIBLE * largest, 0, rows)
