"""Deciding whether a Lyapunov function falls by a given factor: an SDP of two blocks.

The first block is ρV − V⁺ over one more period than V spans, and the second is V less the squared
distance. Each is taken less its inequalities. With s·I added to the first, s is minimised.
"""

from itertools import islice

import numpy as np
from scipy import sparse

from pep_models.engines.interior.blocks import Block, Blocks, follow, symmetric_basis
from pep_models.model.evidence import Array, Lyapunov, Multipliers
from pep_models.model.recurrence import RateQuestion, Window

_MOST_STEPS = 80


class _Side:
    """A window in floats: its vectors, and its inequalities at unit size."""

    def __init__(self, window: Window, lengths: Array) -> None:
        self.window, self.pairs = window, list(window.pairs())
        self.vectors = window.flow.on_basis(np.diag(lengths[: len(window.flow.basis)]), floats=True)
        self.side, self.columns = (
            len(window.flow.basis),
            {n: c for c, n in enumerate(window.valued)},
        )
        self.phi_sizes = np.array([self._size(number) for number in window.valued])
        self.A = np.zeros((len(self.pairs), self.side, self.side))
        self.B = np.zeros((len(self.pairs), len(self.columns)))
        for A, B, pair in zip(self.A, self.B, self.pairs, strict=True):
            products, values = window.inequality(*pair)
            for weight, left, right in products:
                A -= np.outer(self.vectors[left], self.vectors[right]) * (float(weight) / 2)
            B[[self.columns[number] for _, number in values]] = [-weight for weight, _ in values]
        self.A, self.B = self.A + self.A.mT, self.B * self.phi_sizes
        self.sizes = abs(self.A).max(axis=(1, 2)) + abs(self.B).sum(axis=1)
        self.A, self.B = self.A / self.sizes[:, None, None], self.B / self.sizes[:, None]

    def _size(self, number: int) -> float:
        sample = self.window.samples[number]
        return float(
            np.linalg.norm(self.vectors[sample.p]) * np.linalg.norm(self.vectors[sample.u or 0])
        )

    def function(
        self, first: int, history: int, lengths: Array, units: Array
    ) -> tuple[Array, Array]:
        """Return what each of V's coefficients adds to the block, and to the weights on φ."""
        nodes, samples = self.window.variables(first, history)
        Z = np.array([self.vectors[node] for node in nodes]) / lengths[: len(nodes), None]
        basis, columns = symmetric_basis(len(nodes)), [self.columns[number] for number in samples]
        A = np.concatenate([Z.T @ basis @ Z, np.zeros((len(samples), self.side, self.side))])
        B = np.zeros((len(A), len(self.columns)))
        B[len(basis) + np.arange(len(samples)), columns] = self.phi_sizes[columns] / units
        return A, B

    def multipliers(self, y: Array) -> Multipliers:
        """Undo the scaling of the inequalities' weights."""
        return Multipliers(0.0, np.array(self.pairs, dtype=np.intp).reshape(-1, 2), y / self.sizes)


class Search:
    """Looks for Lyapunov functions with one history."""

    def __init__(self, question: RateQuestion, history: int) -> None:
        longer = question.window(history + 1)
        self._history, self._period = history, question.recurrence.period
        self._lengths = np.ones(len(longer.flow.basis))
        self._falls, self._positive = (
            _Side(w, self._lengths) for w in (longer, question.window(history))
        )
        self._units = self._positive.phi_sizes
        shape = history, self._lengths, self._units
        self._now, self._next = (self._falls.function(first, *shape) for first in (0, 1))
        self._own = self._positive.function(0, *shape)

    def find(self, rate: float) -> Lyapunov | None:
        """Return a function that falls by this factor with each step, if the solver finds one."""
        program = self._program(rate**self._period)
        with np.errstate(all="ignore"):
            for stage in islice(follow(program, primal=1.0, dual=100.0), _MOST_STEPS):
                if stage.dual < 1 and program.is_feasible(stage.point.y):
                    return self._read(rate, stage.point.y)
                if stage.primal - 3 * stage.infeasibility > 1 or stage.point.gap < 1e-12:
                    break
        return None

    def _program(self, factor: float) -> Blocks:
        falls, positive = self._falls, self._positive
        first, second, free = self._rows()
        A, B = (factor * now - later for now, later in zip(self._now, self._next, strict=True))
        floor = np.eye(positive.side)
        for node in positive.window.yields[-1:]:
            floor += np.outer(positive.vectors[node], positive.vectors[node])
        blocks = [
            Block(
                np.concatenate([[0], first, free]),
                np.concatenate([np.eye(falls.side)[None], falls.A, A]),
                np.eye(falls.side),
            ),
            Block(
                np.concatenate([second, free]), np.concatenate([positive.A, self._own[0]]), floor
            ),
        ]
        count, split = free[-1] + 1, len(falls.columns)
        values = np.zeros((count, split + len(positive.columns)))
        values[0, :split], values[first, :split], values[free, :split] = 1, falls.B, B
        values[second, split:], values[free, split:] = positive.B, self._own[1]
        return Blocks(blocks, sparse.csr_array(values), values[0].copy(), free[0], np.arange(count))

    def _rows(self) -> list[np.ndarray[tuple[int, ...], np.dtype[np.intp]]]:
        ends = np.cumsum([len(self._falls.pairs), len(self._positive.pairs), len(self._own[0])])
        return np.split(1 + np.arange(ends[-1]), ends[:-1])

    def _read(self, rate: float, y: Array) -> Lyapunov:
        first, second, free = (y[rows] for rows in self._rows())
        basis, lengths = symmetric_basis(self._positive.side), self._lengths[: self._positive.side]
        matrix = np.tensordot(free[: len(basis)], basis, 1) / np.outer(lengths, lengths)
        proofs = self._falls.multipliers(first), self._positive.multipliers(second)
        return Lyapunov(rate, self._history, matrix, free[len(basis) :] / self._units, *proofs)
