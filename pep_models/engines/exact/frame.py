"""The coordinates of the search: centred, scaled, and with w = s − μx for each subgradient s."""

from collections.abc import Iterable

import numpy as np
from flint import fmpq

from pep_models.checker.field import Field, Number
from pep_models.checker.identity import Numbers, units, zeros
from pep_models.checker.line import LineRun
from pep_models.checker.vectors import ZERO
from pep_models.model.vocabulary import Vocabulary


class Frame:
    """`rows` has each vector, exactly. `sizes` has the length of each coordinate on some runs."""

    def __init__(self, vocabulary: Vocabulary, runs: Iterable[LineRun] = ()) -> None:
        self.sdp = sdp = vocabulary.sdp
        self._pivots = vocabulary.pivots
        self._basis = [node for node in sdp.vectors.basis if node not in self._pivots]
        self._calls = {call.s: call for call in sdp.calls.values()}
        self._units = dict(zip(self._basis, units(len(self._basis)), strict=True))
        self.rows = {ZERO: zeros(len(self._basis))}
        sdp.vectors.run(self.rows, range(len(sdp.vectors.stages)), self._row_of)
        lengths = [[self._length(run, node) for node in self._basis] for run in runs]
        longest = np.max(lengths, axis=0) if lengths else np.zeros(len(self._basis))
        self.sizes = np.where(longest > 0, longest, 1.0)

    def coordinates(self, run: LineRun) -> Numbers:
        """Return those of a one-dimensional run. A vector that its SDP lacks is 0."""
        found = []
        for node in self._basis:
            entry = self._centred(run, node) if node in run.vectors else fmpq(0)
            if call := self._calls.get(node):
                entry -= self._centred(run, call.x) * Field.convert(call.term.least_curvature)
            found.append(entry)
        return np.array(found, dtype=object)

    def steepest(self, earlier: Numbers, index: int) -> Number | None:
        """Return the w at which a call is as steep as its class allows: s = Lx, or else x = 0.

        `earlier` has the coordinates before this one, and then zeros.
        """
        call = self._calls.get(self._basis[index])
        if call is None:
            return None
        row = self.rows[call.x]
        if call.term.is_smooth:
            row = row * Field.convert(call.term.greatest_curvature) - self.rows[call.s]
        return -(row @ earlier) / row[index] if row[index] else None

    def _row_of(self, node: int) -> Numbers:
        if node in self._pivots:
            return self.rows[ZERO]
        if node not in self._calls:
            return self._units[node]
        call = self._calls[node]
        mu = Field.convert(call.term.least_curvature)
        scale = 1 / (1 + mu * Field.convert(call.gamma))
        return np.asarray((self._units[node] + self.rows[call.input] * mu) * scale)

    def _centred(self, run: LineRun, node: int) -> Number:
        moves = (
            run.vectors[pivot] * Field.convert(translation.displacements()[node])
            for pivot, translation in self._pivots.items()
        )
        return run.vectors[node] - sum(moves, fmpq(0))

    def _length(self, run: LineRun, node: int) -> float:
        nodes = [node, self._calls[node].x] if node in self._calls else [node]
        return max(abs(float(run.vectors[each])) for each in nodes)
