"""The SDP in floating point, scaled so that its solution is of order one.

    maximise    ⟨C, G⟩ + c·φ    over G ⪰ 0 and φ ≥ 0
    subject to  start ≤ 1  and  φ_i − φ_j − aᵀG(p_i − p_j) ≥ 0 for each pair (i, j)

Here a is u_j for a function, and u_j − u_i for an operator, which has no φ. For the best of several
points, the objective is one more φ, with a row that keeps it below the metric at each.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pep_models.checker.balls import midpoints, precision, unit_rows
from pep_models.model.evidence import Array, Coordinates, Indices
from pep_models.model.forms import Form
from pep_models.model.gram import ZERO
from pep_models.model.measured import Model
from pep_models.model.pep import Centre
from pep_models.model.table import rough_bits
from pep_models.resources import Deadline

# Entries this small change nothing, and their products would be slow subnormal numbers.
_NEGLIGIBLE = 1e-40
_FEW_ROWS = 100


class Squares(NamedTuple):
    """Σ weights·‖F·G^½‖² + values·φ."""

    F: Array
    weights: Array
    values: Array

    def squares(self, factor: Array) -> Array:
        """Return each ‖F·G^½‖² at G = factor·factorᵀ."""
        return _squared_lengths(self.F @ factor)


@dataclass(frozen=True)
class Matrices:
    """The SDP before scaling. P and U have a row for each sample."""

    gauges: Array  # for each basis vector, a vector that is at least as long
    P: Array
    U: Array
    valued: Indices  # the samples that have a φ
    units: Array  # of those φ, in an example
    start: Squares
    metrics: list[Squares]
    pairs: Indices  # rows (i, j)
    mirrored: Array  # for each pair, 1 if it is an operator's
    curvatures: Array  # for each pair, the weight of ‖p_i − p_j‖²
    first_rows: Indices  # positions in `pairs` of the working set to start from
    is_floating: bool  # The values are of the start's size, however far the points have gone.


def build_matrices(model: Model, deadline: Deadline) -> Matrices:
    """Round the exact vectors of a model, so that no error builds up along the steps."""
    gram = model.gram
    with precision(rough_bits(model.table)):
        exact = gram.on_basis(unit_rows(len(gram.basis)), before_each=deadline.enforce)
    rounded: dict[int, Array] = {}

    def rows(nodes: list[int]) -> Array:
        deadline.enforce()
        rounded.update({node: midpoints(exact[node]) for node in {*nodes} - rounded.keys()})
        return np.vstack([rounded[node] for node in nodes])

    def squares(form: Form) -> Squares:
        products, values = model.in_variables(form)
        weights = np.zeros(len(model.samples))
        np.add.at(weights, [sample for _, sample in values], [float(w) for w, _ in values])
        products = [product for product in products if product[1]] or [(0, ZERO, ZERO)]
        F = rows([node for _, node, _ in products])
        return Squares(F, np.array([float(w) for w, _, _ in products]), weights[model.valued])

    pairs, first_rows = _pairs(model)
    terms, owners = [sample.term for sample in model.samples], pairs.max(axis=1)
    return Matrices(
        gauges=rows([gram.bounding_vector(node) for node in gram.basis]),
        P=rows([sample.p for sample in model.samples]),
        U=rows([sample.u or ZERO for sample in model.samples]),
        valued=np.array(model.valued, dtype=np.intp),
        units=np.array([float(model.samples[number].sector.unit) for number in model.valued]),
        start=squares(model.start),
        metrics=list(map(squares, model.metrics)),
        pairs=pairs,
        mirrored=np.array([not term.has_values for term in terms], dtype=float)[owners],
        curvatures=np.array([float(model.curvatures.get(term.name, 0)) for term in terms])[owners],
        first_rows=first_rows,
        is_floating=model.centre is Centre.INFIMUM,
    )


def _pairs(model: Model) -> tuple[Indices, Indices]:
    """List all pairs, and choose those with x* and of successive calls, or all if they are few."""
    pairs, near = list(model.pairs()), set(model.pairs(reach=1))
    chosen = [len(pairs) <= _FEW_ROWS or pair in near for pair in pairs]
    return np.array(pairs, dtype=np.intp).reshape(-1, 2), np.flatnonzero(chosen)


class Sums(NamedTuple):
    """The rows that are sums of atoms aᵀGb: the start, and those of the best point."""

    a: Array
    b: Array
    owners: Indices
    firsts: Indices
    values: Array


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
        """Whether the last φ is the least of several metrics."""
        return len(self.metrics) > 1

    @cached_property
    def C(self) -> Array:
        """The objective's weights on G."""
        F, weights, _ = self.metrics[0]
        return np.asarray(F.T @ (F * weights[:, None]) * (not self.has_best))

    @cached_property
    def c(self) -> Array:
        """The objective's weights on φ."""
        values = self.metrics[0].values
        return np.append(0 * values, 1) if self.has_best else values

    @cached_property
    def metric_sizes(self) -> Array:
        """The size of each point's metric, which may be far above the least."""
        sizes = [abs(w) @ _squared_lengths(F) + abs(v).sum() for F, w, v in self.metrics]
        return np.asarray(np.maximum(sizes, 1))

    @cached_property
    def sums(self) -> Sums:
        """The start's row, and a row t − metric for each of several points."""
        scaled = zip(self.metrics * self.has_best, self.metric_sizes, strict=False)
        forms = [self.start, *(Squares(F, -w / size, -v / size) for (F, w, v), size in scaled)]
        F, weights = np.vstack([f.F for f in forms]), np.concatenate([f.weights for f in forms])
        norms = np.maximum(np.linalg.norm(F, axis=1, keepdims=True), 1e-300)
        counts, values = [len(form.F) for form in forms], np.array([f.values for f in forms])
        if self.has_best:
            values = np.column_stack([values, np.append(0, 1 / self.metric_sizes)])
        owners = np.repeat(np.arange(len(forms)), counts)
        return Sums(
            F / norms, F * norms * weights[:, None], owners, np.cumsum(counts) - counts, values
        )

    def measure(self, factor: Array, phi: Array) -> tuple[float, float]:
        """Return the start and the metric at G = factor·factorᵀ."""
        phi = phi[: len(self.matrices.valued)]
        start, *metrics = (
            float(form.weights @ form.squares(factor) + form.values @ phi)
            for form in (self.start, *self.metrics)
        )
        return start, min(metrics)

    def slacks(self, factor: Array, phi: Array) -> Array:
        """Return the slack of every pair at G = factor·factorᵀ, with one matrix product."""
        (i, j), values, P = self.matrices.pairs.T, self._by_sample(phi), self.P @ factor
        products = (self.U @ factor) @ P.T
        slacks = values[i] - values[j] - products[j, i] + products[j, j]
        if self.matrices.mirrored.any():
            slacks += self.matrices.mirrored * (products[i, i] - products[i, j])
        if self.matrices.curvatures.any():
            slacks -= self.matrices.curvatures * _squared_distances(P, i, j)
        return np.asarray(slacks / self.row_sizes)

    def magnitudes(self, factor: Array, phi: Array) -> Array:
        """Return the size of the terms that make each slack, which bounds its rounding error."""
        (i, j), values = self.matrices.pairs.T, self._by_sample(phi)
        squares = _squared_lengths(factor)
        p, u = np.sqrt(self.P**2 @ squares), np.sqrt(self.U**2 @ squares)
        a = u[j] + self.matrices.mirrored * u[i] + abs(self.matrices.curvatures) * (p[i] + p[j])
        return np.asarray((values[i] + values[j] + a * (p[i] + p[j])) / self.row_sizes)

    def growth(self, factor: Array) -> Array:
        """Return how many times larger than expected each basis vector may be, and at least 1."""
        start = float(abs(self.start.weights) @ self.start.squares(factor))
        start = start if start > 0 and not self.start.values.any() else 1
        return np.asarray(np.sqrt(np.maximum(_squared_lengths(self._gauges @ factor) / start, 1)))

    @cached_property
    def _gauges(self) -> Array:
        return self.matrices.gauges * self.sizes / self.sizes[:, None]

    def quadratic_values(self, vectors: Any, origin: Any) -> Array:
        """Return the φ of quadratics, summed over columns; with no tangent, twice the least."""
        valued = self.matrices.valued
        products = np.real((self.U @ vectors) @ (self.P @ vectors + origin).conj().T)
        values = np.diag(products) / 2
        values = np.where(
            self.U.any(axis=1), values, 2 * np.max(products - values[:, None], axis=0)
        )
        return np.asarray(values[valued] / self.phi_sizes[valued])

    def example(self, factor: Array, phi: Array) -> Coordinates:
        """Undo the scaling of a primal point."""
        matrices = self.matrices
        values = self._by_sample(phi)[matrices.valued] / matrices.units
        return Coordinates(factor * self.sizes[:, None], values)

    def _by_sample(self, phi: Array) -> Array:
        values, valued = np.zeros(len(self.P)), self.matrices.valued
        values[valued] = phi[: len(valued)]
        return values * self.phi_sizes


def scale(matrices: Matrices, sizes: Array, unit: float) -> Program:
    """Scale the matrices by the expected size of each basis vector, and of the metric."""
    P, U = _flushed(matrices.P * sizes), _flushed(matrices.U * sizes)
    p_norms, u_norms = np.linalg.norm(P, axis=1), np.linalg.norm(U, axis=1)
    (i, j), valued = matrices.pairs.T, matrices.valued
    products = p_norms * u_norms
    phi_sizes = np.zeros(len(P))
    phi_sizes[valued] = expected_values(
        products[valued], matrices.start.values, matrices.is_floating
    )
    apart = np.sqrt(abs(_squared_distances(P, i, j))) if matrices.is_floating else p_norms[i]
    tangents = u_norms[j] + matrices.mirrored * u_norms[i] + abs(matrices.curvatures) * apart
    row_sizes = phi_sizes[i] + phi_sizes[j] + tangents * (apart + matrices.mirrored * p_norms[j])

    def scaled(form: Squares, unit: float) -> Squares:
        F = _flushed(form.F * sizes / np.sqrt(unit))
        return Squares(F, form.weights, form.values * phi_sizes[valued] / unit)

    metrics = [scaled(metric, unit) for metric in matrices.metrics]
    start = scaled(matrices.start, 1.0)
    return Program(matrices, sizes, unit, P, U, start, metrics, phi_sizes, row_sizes)


def expected_values(products: Array, in_start: Array, is_floating: bool) -> Array:
    """Size each φ as ‖p‖·‖u‖, unless the start tells better."""
    by_start = 1 / in_start.max(initial=0) if in_start.any() else 1.0
    return np.asarray(np.where(is_floating | (products == 0), by_start, products))


def _squared_lengths(rows: Array) -> Array:
    return np.asarray(np.vecdot(rows, rows))


def _squared_distances(P: Array, i: Indices, j: Indices) -> Array:
    gram = P @ P.T
    return np.asarray(gram[i, i] - 2 * gram[i, j] + gram[j, j])


def _flushed(rows: Array) -> Array:
    return np.where(np.abs(rows) < _NEGLIGIBLE * np.abs(rows).max(axis=1, keepdims=True), 0, rows)
