"""A model as a chain of small Gram matrices.

The flow is cut every few calls. What crosses a cut is the state, held in orthonormal coordinates.
A block is the Gram matrix of the state and of its own basis vectors, and equalities make the next
block's state follow from it. Their multipliers are a Lyapunov function.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pep_models.engines.interior.blocks import Block, Blocks, symmetric_basis, value_matrix
from pep_models.model.evidence import Array, Indices, Multipliers
from pep_models.model.forms import Form
from pep_models.model.gram import ZERO
from pep_models.model.measured import Model
from pep_models.model.pep import Centre
from pep_models.resources import Deadline

_CALLS_IN_A_BLOCK = 4
_MOST_CROSSING, _LARGEST_STATE, _FARTHEST = 48, 14, 64
_DEPENDENT = 1e-12  # a singular value of unit vectors


class NoChainError(Exception):
    """A model cannot be cut into small blocks. The message says why."""


class Plan(NamedTuple):
    """Where a model is cut, and its forms: the start, the inequalities and the metrics."""

    pairs: list[tuple[int, int]]
    forms: list[Form]
    spans: list[range]
    crossing: list[list[int]]  # the nodes that leave each block
    members: list[list[int]]  # the forms that end in each block


def neighbours(model: Model) -> list[tuple[int, int]]:
    """List the inequalities with the anchor, and between a term's successive calls."""
    times = [sample.time for sample in model.samples]
    return [
        (i, j) for i, j in model.pairs(1) if i * j == 0 or abs(times[i] - times[j]) <= _FARTHEST
    ]


def plan(model: Model, pairs: list[tuple[int, int]], size: int = _CALLS_IN_A_BLOCK) -> Plan:
    """Cut a model after every `size` calls, keeping these inequalities."""
    gram = model.gram
    forms = [model.start, *(model.inequality(*pair) for pair in pairs), *model.metrics]
    forms = list(map(model.in_variables, forms))
    ends = list(map(model.time_of, forms))
    last = gram.last_uses(
        (node, end) for form, end in zip(forms, ends, strict=True) for node in form.nodes
    )
    count = len(gram.stages)
    stops = [*range(size + 1, count, size), count]
    crossing, cuts = [], set(stops)
    for time, live in enumerate(gram.crossing(last), 1):
        if len(live) > _MOST_CROSSING and len(stops) > 1:
            raise NoChainError("the method remembers too many points")
        crossing += [live] * (time in cuts)
    members: list[list[int]] = [[] for _ in stops]
    for number, end in enumerate(ends):
        members[max(end - 1, 0) // size].append(number)
    return Plan(pairs, forms, list(map(range, [0, *stops], stops)), crossing, members)


@dataclass(frozen=True)
class Chain:
    """The scaled program, and what turns its solution into sizes and multipliers."""

    program: Blocks
    pairs: Indices
    row_sizes: Array
    unit: float
    amplification: float  # of a block's vectors, by the time that they are a call's input

    def multipliers(self, y: Array, points: int) -> Multipliers:
        """Read the evidence off the rows' multipliers. `points` counts the metrics."""
        weights = y[: len(self.row_sizes)] * self.unit / self.row_sizes
        shares = tuple((weights[-points:]).tolist()) if points > 1 else (1.0,)
        return Multipliers(float(weights[0]), self.pairs, weights[1 : 1 + len(self.pairs)], shares)


def build_chain(model: Model, cuts: Plan, sizes: Array, unit: float, deadline: Deadline) -> Chain:
    """Scale a model by the expected size of each basis vector and of the metric, and cut it."""
    builder = _Builder(model, cuts, sizes, unit)
    for index in range(len(cuts.spans)):
        deadline.enforce()
        builder.add_block(index)
    return builder.finish()


class _Builder:
    """Goes through the blocks in order, with the vectors that cross into the next one."""

    def __init__(self, model: Model, cuts: Plan, sizes: Array, unit: float) -> None:
        self._model, self._cuts, self._unit = model, cuts, unit
        self._sizes = dict(zip(model.gram.basis, sizes.tolist(), strict=True))
        self._points = len(model.metrics)
        self._inequalities = len(cuts.forms) - (self._points == 1)
        self._row_sizes = np.ones(self._inequalities)
        self._columns = {sample: column for column, sample in enumerate(model.valued)}
        # For the best point there is a φ for each point: the least of the metrics up to it.
        self._c = np.zeros(len(self._columns) + self._points * (self._points > 1))
        self._phi_sizes, self._entries = np.ones(len(self._c)), list[tuple[int, int, float]]()
        self._count = self._inequalities + (self._points - 1)
        self._blocks, self._order, self._amplification = list[Block](), list[Any](), 1.0
        self._state: dict[int, Array] = {}
        self._links = np.arange(0)
        self._new_samples = iter(sorted(model.valued, key=lambda n: model.samples[n].time))
        self._next_sample = next(self._new_samples, None)

    def add_block(self, index: int) -> None:
        vectors, own, side = self._vectors(self._cuts.spans[index])
        self._size_values(vectors, self._cuts.spans[index].stop)
        members, state = self._cuts.members[index], side - len(own)
        matrices = _matrices([self._cuts.forms[number] for number in members], vectors, side)
        rows, objective = self._scale_rows(members, matrices)
        incoming = np.zeros((len(self._links), side, side))
        incoming[:, :state, :state] = _basis(state)
        T = self._next_state(vectors, self._cuts.crossing[index], side)
        outgoing = -T.T @ _basis(len(T)) @ T
        links = np.arange(self._count, self._count + len(outgoing))
        everything = np.concatenate([incoming, matrices[: len(rows)], outgoing])
        self._blocks.append(
            Block(np.concatenate([self._links, rows, links]), everything, objective)
        )
        self._order += [rows, self._orderings(rows), links]
        gauges = np.array(
            [vectors[self._model.gram.bounding_vector(n)] / self._sizes[n] for n in own]
        )
        self._amplification = float(abs(gauges).max(initial=self._amplification))
        self._links, self._count = links, self._count + len(links)

    def _vectors(self, span: range) -> tuple[dict[int, Array], list[int], int]:
        gram = self._model.gram
        starts = [node for node in gram.starts if node in self._sizes and not span.start]
        own = starts + [gram.stages[time][0] for time in span if time]
        state = len(next(iter(self._state.values()), ()))
        side = state + len(own)
        units = {
            node: row * self._sizes[node]
            for node, row in zip(own, np.eye(side)[state:], strict=True)
        }
        vectors = dict.fromkeys([ZERO, *gram.starts], np.zeros(side)) | units
        padded = np.zeros((len(self._state), side))
        padded[:, :state] = np.reshape(list(self._state.values()), (len(padded), state))
        vectors.update(zip(self._state, padded, strict=True))
        gram.run(vectors, span, units.__getitem__, floats=True)
        return vectors, own, side

    def _size_values(self, vectors: dict[int, Array], stop: int) -> None:
        """Expect each new φ to be as large as ‖p‖·‖u‖, unless the start tells better."""
        model = self._model
        while (number := self._next_sample) and (sample := model.samples[number]).time < stop:
            if sample.u is not None and model.centre is not Centre.INFIMUM:
                p, u = vectors[sample.p], vectors[sample.u]
                self._phi_sizes[self._columns[number]] = (p @ p) ** 0.5 * (u @ u) ** 0.5
            self._next_sample = next(self._new_samples, None)

    def _scale_rows(self, members: list[int], matrices: Array) -> tuple[Indices, Array]:
        """Scale the matrices in place, note the weights on φ, and return the rows and objective."""
        objective, norms = np.zeros(matrices.shape[1:]), abs(matrices).max(axis=(1, 2), initial=0)
        first_metric, factors = 1 + len(self._cuts.pairs), np.ones(len(members))
        for place, number in enumerate(members):
            columns = [(self._columns[n], float(w)) for w, n in self._cuts.forms[number].values]
            weights = [(column, weight * self._phi_sizes[column]) for column, weight in columns]
            if number == self._inequalities:
                objective = matrices[place] / self._unit
                for column, weight in weights:
                    self._c[column] += weight / self._unit
            elif number:
                size = norms[place] + sum(abs(weight) for _, weight in weights)
                self._row_sizes[number] = (
                    max(size, self._unit) if number >= first_metric else size or 1
                )
                factors[place] = -1 / self._row_sizes[number]
            if number < self._inequalities:
                self._entries += [(number, column, w * factors[place]) for column, w in weights]
        matrices *= factors[:, None, None]
        return np.array([n for n in members if n < self._inequalities], dtype=np.intp), objective

    def _orderings(self, rows: Indices) -> Indices:
        """Keep each point's least metric below its own metric, and below the least before it."""
        first_metric, extra = 1 + len(self._cuts.pairs), []
        for point in (rows[rows >= first_metric] - first_metric).tolist():
            column = len(self._columns) + point
            share = self._unit / self._row_sizes[first_metric + point]
            self._entries.append((first_metric + point, column, share))
            self._c[column] = point == self._points - 1
            if point:
                extra.append(row := self._inequalities + point - 1)
                self._entries += [(row, column, 1.0), (row, column - 1, -1.0)]
        return np.array(extra, dtype=np.intp)

    def _next_state(self, vectors: dict[int, Array], crossing: list[int], side: int) -> Array:
        """Write the vectors that leave in an orthonormal basis, and return the map to it."""
        X = np.reshape([vectors[node] for node in crossing], (-1, side))
        norms = np.maximum(abs(X).max(axis=1, keepdims=True), 1e-300)
        _, singular, axes = np.linalg.svd(X / norms, full_matrices=False)
        T = axes[singular > _DEPENDENT]
        if len(T) > _LARGEST_STATE:
            raise NoChainError("the method remembers too many points")
        self._state = dict(zip(crossing, X @ T.T, strict=True))
        return np.asarray(T)

    def finish(self) -> Chain:
        values = value_matrix(self._entries, self._count, len(self._c))
        inequalities = self._inequalities + self._points - 1
        program = Blocks(self._blocks, values, self._c, inequalities, np.concatenate(self._order))
        pairs = np.array(self._cuts.pairs, dtype=np.intp).reshape(-1, 2)
        return Chain(program, pairs, self._row_sizes, self._unit, self._amplification)


def _matrices(forms: list[Form], vectors: dict[int, Array], side: int) -> Array:
    """Return each form's symmetric matrix."""
    atoms = [(place, *product) for place, form in enumerate(forms) for product in form.products]
    owner = np.zeros((len(forms), len(atoms)))
    owner[[atom[0] for atom in atoms], range(len(atoms))] = [float(atom[1]) / 2 for atom in atoms]
    left, right = (np.reshape([vectors[atom[n]] for atom in atoms], (-1, side)) for n in (2, 3))
    half = (owner[:, None, :] * left.T) @ right
    return np.asarray(half + half.mT)


_basis = cache(symmetric_basis)
