"""Deciding whether a Lyapunov function falls by a given factor: an SDP of two blocks.

The first block is ρV − V⁺ over one more period than V spans, and the second is V. Each is taken
less its inequalities. With the second of about unit size, the room by which both are definite is
maximised. It is 1 less the dual objective.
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

    def __init__(self, window: Window) -> None:
        self.window, self.pairs = window, list(window.pairs())
        self.vectors = window.gram.on_basis(np.eye(len(window.gram.basis)), floats=True)
        self.side = len(window.gram.basis)
        self.columns = {n: c for c, n in enumerate(window.valued)}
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

    def function(self, first: int, history: int, units: Array) -> tuple[Array, Array]:
        """Return what each of V's coefficients adds to the block, and to the weights on φ."""
        nodes, samples = self.window.variables(first, history)
        Z = np.array([self.vectors[node] for node in nodes])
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
        self._falls = _Side(longer)
        self._positive = _Side(question.window(history))
        self._units = self._positive.phi_sizes
        shape = history, self._units
        self._now, self._next = (self._falls.function(first, *shape) for first in (0, 1))
        A, B = self._positive.function(0, *shape)
        self._own = np.concatenate([self._positive.A, A]), np.vstack([self._positive.B, B])
        ends = np.cumsum([len(self._falls.pairs), len(self._positive.pairs), len(A)])
        self._rows = np.split(1 + np.arange(ends[-1]), ends[:-1])

    def find(self, rate: float) -> Lyapunov | None:
        """Return a function that falls by this factor with each step, if the solver finds one."""
        program = self._program(rate**self._period)
        with np.errstate(all="ignore"):
            for stage in islice(follow(program, primal=1.0, dual=3.0), _MOST_STEPS):
                if stage.dual < 1 and program.is_feasible(stage.point.y):
                    return self._read(rate, stage.point.y)
                if stage.primal - 3 * stage.infeasibility > 1 or stage.point.gap < 1e-14:
                    break
        return None

    def _program(self, factor: float) -> Blocks:
        (first, second, free), (A, B) = self._rows, self._own
        change = [factor * now - later for now, later in zip(self._now, self._next, strict=True)]
        rows = np.concatenate([[0], first, free]), np.concatenate([[0], second, free])
        parts = np.concatenate([self._falls.A, change[0]]), A
        blocks = [
            Block(own, np.concatenate([[room := np.eye(part.shape[-1])], part]), room)
            for own, part in zip(rows, parts, strict=True)
        ]
        count, split = free[-1] + 1, len(self._falls.columns)
        values = np.zeros((count, split + B.shape[1] + 2))
        values[0, :-2], values[rows[0][1:], :split] = 1, np.vstack([self._falls.B, change[1]])
        # Two more columns keep the size of the second block between 1 and 2.
        size = (np.trace(A, axis1=1, axis2=2) + B.sum(axis=1)) / (A.shape[-1] + B.shape[1])
        values[rows[1][1:], split:] = np.column_stack([B, size, -size])
        c = np.append(values[0, :-2], [1, -2])
        return Blocks(blocks, sparse.csr_array(values), c, free[0], np.arange(count))

    def _read(self, rate: float, y: Array) -> Lyapunov:
        """Scale V so that it just exceeds the squared distance of the last output."""
        S = np.tensordot(y[np.concatenate(self._rows[1:])], self._own[0], 1)
        for node in self._positive.window.yields[-1:]:
            output = self._positive.vectors[node]
            y = y * 1.01 * (output @ np.linalg.solve(S, output))
        first, second, free = (y[rows] for rows in self._rows)
        basis = symmetric_basis(self._positive.side)
        matrix = np.tensordot(free[: len(basis)], basis, 1)
        proofs = self._falls.multipliers(first), self._positive.multipliers(second)
        return Lyapunov(rate, self._history, matrix, free[len(basis) :] / self._units, *proofs)
