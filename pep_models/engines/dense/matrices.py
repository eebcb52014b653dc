"""A question's SDP in floating point, before it is scaled.

    maximise    the metric    over G ⪰ 0 and φ ≥ 0
    subject to  start ≤ 1  and  φ_i − φ_j − aᵀG(p_i − p_j) ≥ 0 for each pair (i, j) of samples

Here a is u_j for a function, and u_j − u_i for an operator, which has no φ. Each vector is a row of
its coordinates in the Gram basis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pep_models.checker.balls import midpoints, precision, unit_rows
from pep_models.checker.expressions import Expression
from pep_models.checker.run import Centre
from pep_models.model.evidence import Array, Indices
from pep_models.model.gram import ZERO
from pep_models.model.measured import Model
from pep_models.model.table import rough_bits
from pep_models.resources import Deadline

_FEW_PAIRS = 100  # With no more, a working set saves nothing.


class Squares(NamedTuple):
    """Σ weights_i·‖F_i·G^½‖² + values·φ."""

    F: Array
    weights: Array
    values: Array

    def squares(self, factor: Array) -> Array:
        """Return each ‖F_i·G^½‖² at G = factor·factorᵀ."""
        return squared_lengths(self.F @ factor)

    def at(self, factor: Array, phi: Array) -> float:
        """Evaluate it."""
        return float(self.weights @ self.squares(factor) + self.values @ phi)


@dataclass(frozen=True)
class Matrices:
    """The SDP's data. P and U have a row for each sample."""

    bounding_vectors: Array  # for each basis vector, a vector that is at least as long
    P: Array
    U: Array
    valued: Indices  # the samples that have a φ
    units: Array  # of those φ, in an example
    start: Squares
    metrics: list[Squares]
    pairs: Indices  # rows (i, j)
    of_operator: Array  # for each pair, the weight of −u_i in a: 1 for an operator, and else 0
    curvatures: Array  # for each pair, the weight of −‖p_i − p_j‖² in its inequality
    first_rows: Indices  # positions in `pairs` of the working set to start from
    has_solution: bool  # False if the infimum may be approached only far away


def build_matrices(model: Model, deadline: Deadline) -> Matrices:
    """Round the exact vectors of a model, so that no error builds up along the steps."""
    gram, samples = model.gram, model.samples
    rounded = _RoundedVectors(model, deadline)
    pairs, first_rows = _pairs(model)
    # Sample 0 is shared by all terms, so the later sample of a pair tells its term.
    later = pairs.max(axis=1)
    of_operator = np.array([0.0 if sample.term.has_values else 1.0 for sample in samples])
    curvatures = np.array([float(model.curvatures.get(each.term.name, 0)) for each in samples])
    return Matrices(
        bounding_vectors=rounded.rows([gram.bounding_vector(node) for node in gram.basis]),
        P=rounded.rows([sample.p for sample in samples]),
        U=rounded.rows([sample.u or ZERO for sample in samples]),
        valued=np.array(model.valued, dtype=np.intp),
        units=np.array([float(samples[number].sector.unit) for number in model.valued]),
        start=rounded.squares(model.start),
        metrics=[rounded.squares(metric) for metric in model.metrics],
        pairs=pairs,
        of_operator=of_operator[later],
        curvatures=curvatures[later],
        first_rows=first_rows,
        has_solution=model.centre is not Centre.INFIMUM,
    )


class _RoundedVectors:
    """Computes every vector in balls, and rounds those that are asked for."""

    def __init__(self, model: Model, deadline: Deadline) -> None:
        self._model = model
        self._deadline = deadline
        self._rounded: dict[int, Array] = {}
        with precision(rough_bits(model.table)):
            basis = unit_rows(len(model.gram.basis))
            self._exact = model.gram.on_basis(basis, before_each=deadline.enforce)

    def rows(self, nodes: list[int]) -> Array:
        self._deadline.enforce()
        for node in set(nodes) - self._rounded.keys():
            self._rounded[node] = midpoints(self._exact[node])
        return np.vstack([self._rounded[node] for node in nodes])

    def squares(self, measure: Expression) -> Squares:
        """Write a start or a metric, all of whose products are squares."""
        form = self._model.in_variables(measure)
        by_sample = np.zeros(len(self._model.samples))
        for weight, sample in form.values:
            by_sample[sample] += float(weight)
        squares = [(float(weight), node) for weight, node, _ in form.products if node != ZERO]
        squares = squares or [(0.0, ZERO)]
        return Squares(
            F=self.rows([node for _, node in squares]),
            weights=np.array([weight for weight, _ in squares]),
            values=by_sample[self._model.valued],
        )


def _pairs(model: Model) -> tuple[Indices, Indices]:
    """List all pairs, and choose those with x* and of successive calls, or all if they are few."""
    pairs = list(model.pairs())
    neighbours = set(model.pairs(reach=1))
    is_chosen = [len(pairs) <= _FEW_PAIRS or pair in neighbours for pair in pairs]
    return np.array(pairs, dtype=np.intp).reshape(-1, 2), np.flatnonzero(is_chosen)


def squared_lengths(rows: Array) -> Array:
    """Return the squared length of each row."""
    return np.asarray(np.vecdot(rows, rows))
