"""A model as a chain of small Gram matrices.

The method is cut every few calls. What crosses a cut is the state, held in orthonormal coordinates.
A block is the Gram matrix of the state and of its own basis vectors, and equalities make the next
block's state follow from it. Their multipliers are a Lyapunov function.

The rows are the start, the pairs' inequalities, and then the equalities. For the best of several
points there is a variable t_n for each, the least of the metrics up to it, and the last is the
objective. Before the equalities then come the rows t_n ≤ metric_n, and the rows t_n ≤ t_(n−1).
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pep_models.checker.expressions import Expression
from pep_models.checker.run import Centre
from pep_models.engines.chain.plan import TOO_MANY_POINTS, NoChainError, Plan
from pep_models.engines.interior.blocks import Block, BlockProgram, symmetric_basis
from pep_models.engines.scaling import value_size
from pep_models.model.evidence import Array, Indices, Multipliers
from pep_models.model.gram import ZERO
from pep_models.model.measured import Model
from pep_models.resources import Deadline

_LARGEST_STATE = 14  # A state of n vectors takes n(n + 1)/2 equalities at each cut.
_DEPENDENT = 1e-12  # a singular value of unit vectors
_TINY = 1e-300  # a length to divide the zero vector by


@dataclass(frozen=True)
class Chain:
    """The scaled program, and what turns its solution into multipliers."""

    program: BlockProgram
    pairs: Indices
    row_sizes: Array  # of the start, the pairs, and each metric if there are several
    unit: float
    amplification: float  # of a block's vectors, by the time that they are a call's input

    def multipliers(self, y: Array) -> Multipliers:
        """Read the evidence off the rows' multipliers."""
        weights = y[: len(self.row_sizes)] * self.unit / self.row_sizes
        first_metric = 1 + len(self.pairs)
        return Multipliers(
            bound=float(weights[0]),
            pairs=self.pairs,
            weights=weights[1:first_metric],
            shares=tuple(weights[first_metric:].tolist()) or (1.0,),
        )


def build_chain(model: Model, cuts: Plan, sizes: Array, unit: float, deadline: Deadline) -> Chain:
    """Scale a model by the expected size of each basis vector and of the metric, and cut it."""
    builder = _Builder(model, cuts, sizes, unit)
    for index in range(len(cuts.spans)):
        deadline.enforce()
        builder.add_block(index)
    return builder.finish()


class _Vectors(NamedTuple):
    """The vectors of one block. Their coordinates are the state, and then its own basis vectors."""

    of_node: dict[int, Array]
    own_basis: list[int]
    state_size: int

    @property
    def side(self) -> int:
        return self.state_size + len(self.own_basis)


class _Builder:
    """Goes through the blocks in order, with the vectors that cross into the next one."""

    def __init__(self, model: Model, cuts: Plan, sizes: Array, unit: float) -> None:
        self._model = model
        self._cuts = cuts
        self._unit = unit
        self._sizes = dict(zip(model.gram.basis, sizes.tolist(), strict=True))
        self._column_of = {sample: column for column, sample in enumerate(model.valued)}
        self._unsized = deque(sorted(model.valued, key=lambda number: model.samples[number].time))

        # A form's row is its position among the forms. A single metric is the objective instead.
        points = len(model.metrics)
        t_count = points if points > 1 else 0
        self._form_rows = cuts.first_metric + t_count
        self._inequalities = self._form_rows + points - 1
        self._row_count = self._inequalities
        self._row_sizes = np.ones(self._form_rows)
        self._c = np.zeros(len(self._column_of) + t_count)
        self._phi_sizes = np.ones(len(self._c))
        self._value_weights: list[tuple[int, int, float]] = []  # a row, a column and a weight

        self._blocks: list[Block] = []
        self._order: list[Indices] = []
        self._amplification = 1.0
        self._state: dict[int, Array] = {}  # the vectors that cross the last cut
        self._state_size = 0
        self._incoming_rows: Indices = np.arange(0)  # the equalities of that cut

    def add_block(self, index: int) -> None:
        span, members = self._cuts.spans[index], self._cuts.members[index]
        vectors = self._vectors(span)
        side = vectors.side
        self._size_values(vectors, span.stop)
        self._note_amplification(vectors)

        matrices = _matrices([self._cuts.forms[number] for number in members], vectors)
        objective = np.zeros((side, side))
        if members and members[-1] == self._form_rows:
            objective = self._take_objective(matrices[-1])
            members = members[:-1]
            matrices = matrices[:-1]
        rows = np.array(members, dtype=np.intp)
        matrices = self._scale_rows(members, matrices)

        state = slice(vectors.state_size)
        incoming = np.zeros((len(self._incoming_rows), side, side))
        incoming[:, state, state] = symmetric_basis(vectors.state_size)
        to_state = self._next_state(vectors, self._cuts.crossing[index])
        outgoing = -to_state.T @ symmetric_basis(len(to_state)) @ to_state
        outgoing_rows = np.arange(self._row_count, self._row_count + len(outgoing))

        all_rows = np.concatenate([self._incoming_rows, rows, outgoing_rows])
        self._blocks.append(
            Block(all_rows, np.concatenate([incoming, matrices, outgoing]), objective)
        )
        self._order += [rows, self._add_running_minima(members), outgoing_rows]
        self._incoming_rows = outgoing_rows
        self._row_count += len(outgoing_rows)

    def _vectors(self, span: range) -> _Vectors:
        gram = self._model.gram
        own = [gram.stages[time][0] for time in span if time > 0]
        if span.start == 0:
            own = [node for node in gram.starts if node in self._sizes] + own
        side = self._state_size + len(own)
        axes = np.eye(side)[self._state_size :]
        basis = {node: axis * self._sizes[node] for node, axis in zip(own, axes, strict=True)}
        of_node = dict.fromkeys([ZERO, *gram.starts], np.zeros(side)) | basis
        padding = np.zeros(len(own))
        for node, vector in self._state.items():
            of_node[node] = np.concatenate([vector, padding])
        gram.run(of_node, span, basis.__getitem__, floats=True)
        return _Vectors(of_node, own, self._state_size)

    def _size_values(self, vectors: _Vectors, stop: int) -> None:
        """Find the size of each φ whose sample is made before this time."""
        samples = self._model.samples
        has_solution = self._model.centre is not Centre.INFIMUM
        while self._unsized and samples[self._unsized[0]].time < stop:
            number = self._unsized.popleft()
            sample = samples[number]
            if sample.u is not None:
                p, u = vectors.of_node[sample.p], vectors.of_node[sample.u]
                size = value_size(
                    float(p @ p) ** 0.5, float(u @ u) ** 0.5, 1.0, has_solution=has_solution
                )
                self._phi_sizes[self._column_of[number]] = size

    def _note_amplification(self, vectors: _Vectors) -> None:
        bounding = self._model.gram.bounding_vector
        inputs = [vectors.of_node[bounding(node)] / self._sizes[node] for node in vectors.own_basis]
        self._amplification = float(np.abs(inputs).max(initial=self._amplification))

    def _weights_on_values(self, number: int) -> list[tuple[int, float]]:
        """Return a form's weights on the scaled φ, each after its column."""
        weights = []
        for weight, sample in self._cuts.forms[number].values:
            column = self._column_of[sample]
            weights.append((column, float(weight) * self._phi_sizes[column]))
        return weights

    def _take_objective(self, matrix: Array) -> Array:
        for column, weight in self._weights_on_values(self._form_rows):
            self._c[column] += weight / self._unit
        return matrix / self._unit

    def _scale_rows(self, rows: list[int], matrices: Array) -> Array:
        """Turn each form ≥ 0 into a row ≤ 0 of unit size. The start's row stays as it is."""
        largest_entries = abs(matrices).max(axis=(1, 2), initial=0)
        factors = np.ones(len(rows))
        for position, row in enumerate(rows):
            weights = self._weights_on_values(row)
            if row > 0:
                size = largest_entries[position] + sum(abs(weight) for _, weight in weights)
                is_metric = row >= self._cuts.first_metric
                self._row_sizes[row] = max(size, self._unit) if is_metric else size or 1
                factors[position] = -1 / self._row_sizes[row]
            for column, weight in weights:
                self._value_weights.append((row, column, weight * factors[position]))
        return matrices * factors[:, None, None]

    def _add_running_minima(self, rows: list[int]) -> Indices:
        """Put t_n into the row of each metric among these, and add the rows t_n ≤ t_(n−1)."""
        added = []
        for row in rows:
            point = row - self._cuts.first_metric
            if point < 0:
                continue
            column = len(self._column_of) + point
            self._value_weights.append((row, column, self._unit / self._row_sizes[row]))
            if column == len(self._c) - 1:
                self._c[column] = 1
            if point > 0:
                new_row = self._form_rows + point - 1
                self._value_weights += [(new_row, column, 1.0), (new_row, column - 1, -1.0)]
                added.append(new_row)
        return np.array(added, dtype=np.intp)

    def _next_state(self, vectors: _Vectors, crossing: list[int]) -> Array:
        """Write the vectors that leave in an orthonormal basis, and return that basis."""
        leaving = np.reshape([vectors.of_node[node] for node in crossing], (-1, vectors.side))
        sizes = np.maximum(abs(leaving).max(axis=1, keepdims=True), _TINY)
        _, singular_values, axes = np.linalg.svd(leaving / sizes, full_matrices=False)
        basis = np.asarray(axes[singular_values > _DEPENDENT])
        if len(basis) > _LARGEST_STATE:
            raise NoChainError(TOO_MANY_POINTS)
        self._state = dict(zip(crossing, leaving @ basis.T, strict=True))
        self._state_size = len(basis)
        return basis

    def finish(self) -> Chain:
        rows, columns, weights = np.array(self._value_weights).reshape(-1, 3).T
        shape = self._row_count, len(self._c)
        B = sparse.csr_array((weights, (rows.astype(int), columns.astype(int))), shape)
        order = np.concatenate(self._order)
        return Chain(
            program=BlockProgram(self._blocks, B, self._c, self._inequalities, order),
            pairs=np.array(self._cuts.pairs, dtype=np.intp).reshape(-1, 2),
            row_sizes=self._row_sizes,
            unit=self._unit,
            amplification=self._amplification,
        )


def _matrices(forms: list[Expression], vectors: _Vectors) -> Array:
    """Return each form's symmetric matrix, with one matrix product for them all."""
    owners, halved_weights, lefts, rights = [], [], [], []
    for position, form in enumerate(forms):
        for weight, left, right in form.products:
            owners.append(position)
            halved_weights.append(float(weight) / 2)
            lefts.append(vectors.of_node[left])
            rights.append(vectors.of_node[right])
    weights = np.zeros((len(forms), len(owners)))
    weights[owners, range(len(owners))] = halved_weights
    shape = -1, vectors.side
    half = (weights[:, None, :] * np.reshape(lefts, shape).T) @ np.reshape(rights, shape)
    return np.asarray(half + half.mT)
