"""The best bounds that the iterates support so far, judged in floating point.

Only evidence with room to spare for rounding is kept, so that the proof in balls then succeeds.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from pep_models.engines.dense.program import Program
from pep_models.engines.dense.rows import Rows
from pep_models.engines.interior.iterate import ROUNDING
from pep_models.engines.interior.newton import smallest_eigenvalue
from pep_models.model.evidence import Array, Indices, Multipliers, Witness
from pep_models.model.scalar_runs import ScalarRuns

# A mixture has no more than this in the inequality that binds, and factorising it rounds again.
_PRIMAL_ROOM = 4 * ROUNDING


class _Primal(NamedTuple):
    """A point on which the start is 1. `room` is each slack less what rounding may take from it."""

    factor: Array
    phi: Array
    room: Array
    value: float


class Bracket:
    """Collects primal and dual iterates, and keeps the best feasible one of each."""

    def __init__(
        self, samples: ScalarRuns, witness: Witness, attained: float, is_exact: bool
    ) -> None:
        # Where vectors prove nothing, they only tell when to stop, and may be a little outside.
        self._room = _PRIMAL_ROOM if is_exact else -1e-11
        self.witness, self.lower = witness, attained
        self.multipliers: Multipliers | None = None
        self._samples = samples
        self._anchors: deque[_Primal] = deque(maxlen=8)
        self._average: _Primal | None = None
        self._duals: list[tuple[Indices, Array]] = []

    @property
    def upper(self) -> float:
        """The least upper bound so far."""
        return self.multipliers.bound if self.multipliers else math.inf

    @property
    def width(self) -> float:
        """The relative distance between the bounds."""
        return self.upper / self.lower - 1

    def offer_primal(self, program: Program, factor: Array, phi: Array, slacks: Array) -> None:
        """Take a point, mixed if need be with one that has room in the inequalities it breaks."""
        point = self._normalised(program, factor, phi, slacks)
        if point.room.min(initial=1) > 0:
            self._anchors.append(point)
            self._mix(program, point, point, 0.0)
            return
        for anchor in [*self._anchors, self._average_of_samples(program)]:
            short = point.room <= 0
            if anchor.room[short].min() > 0:
                share = float(np.max(point.room[short] / (point.room - anchor.room)[short]))
                if np.all(((1 - share) * point.room + share * anchor.room)[~short] > 0):
                    self._mix(program, point, anchor, share)

    def offer_dual(self, rows: Rows, y: Array) -> None:
        """Note multipliers. They are tested by `settle`, since most are never needed."""
        self._duals.append((rows.chosen, y))

    def settle(self, latest: Rows, width: float = math.inf) -> None:
        """Find the least bound among the multipliers offered that are safely feasible.

        Those that would leave the bracket wider than `width` are kept for later.
        """
        program = latest.program
        self._duals.sort(key=lambda dual: -dual[1][0])
        while self._duals:
            chosen, y = self._duals[-1]
            if (bound := float(y[0] * program.unit)) >= min(self.upper, self.lower * (1 + width)):
                break
            self._duals.pop()
            rows = latest if chosen is latest.chosen else Rows(program, chosen)
            if bound >= self.lower and _dual_is_feasible(rows, y):
                self.multipliers = _unscaled(rows, y)

    def forget_scaling(self) -> None:
        """Drop the scaled points, before the program is scaled anew."""
        self._anchors.clear()
        self._duals.clear()
        self._average = None

    def _normalised(self, program: Program, factor: Array, phi: Array, slacks: Array) -> _Primal:
        start, value = program.measure(factor, phi)
        phi = phi[: len(program.matrices.valued)]
        room = (slacks - self._room * program.magnitudes(factor, phi)) / start
        return _Primal(factor / np.sqrt(start), phi / start, room, value / start)

    def _mix(self, program: Program, point: _Primal, anchor: _Primal, share: float) -> None:
        value = ((1 - share) * point.value + share * anchor.value) * program.unit
        if not self.lower < value < math.inf:
            return
        factor = point.factor
        if share:
            both = np.hstack([math.sqrt(1 - share) * factor, math.sqrt(share) * anchor.factor])
            factor = _square_factor(both)
        phi = (1 - share) * point.phi + share * anchor.phi
        self.lower = value
        self.witness = program.example(factor, phi)

    def _average_of_samples(self, program: Program) -> _Primal:
        if self._average is None:
            vectors = self._samples.vectors / program.sizes[:, None]
            is_complex = np.iscomplexobj(vectors)
            factor = _square_factor(
                np.hstack([vectors.real, vectors.imag]) if is_complex else vectors
            )
            phi = program.quadratic_values(vectors, self._samples.origin)
            self._average = self._normalised(program, factor, phi, program.slacks(factor, phi))
        return self._average


def _unscaled(rows: Rows, y: Array) -> Multipliers:
    program, chosen = rows.program, rows.chosen
    shares, weights = np.split(y[1:], [len(y) - 1 - len(chosen)])
    shares = shares / program.metric_sizes[: len(shares)]
    weights = weights * (program.unit / program.row_sizes[chosen])
    bound, pairs = float(y[0] * program.unit), program.matrices.pairs[chosen]
    return Multipliers(bound, pairs, weights, tuple(shares.tolist() or [1.0]))


def _square_factor(wide: Array) -> Array:
    """Return a factor of the same Gram matrix with no more columns than rows."""
    return np.asarray(np.linalg.qr(wide.T, mode="r")).T


def _dual_is_feasible(rows: Rows, y: Array) -> bool:
    (a, b), B, (of_matrix, of_values) = rows.atoms, rows.values, rows.dual_rounding(y)
    half = a.T @ (b * (rows.spread(y) / 2)[:, None])
    S = half + half.T - rows.program.C
    if not (np.all(y @ B - rows.program.c > of_values) and np.all(np.diag(S) > of_matrix)):
        return False
    weights = (of_matrix + ROUNDING * np.diag(S)) ** -0.5
    scaled = S * np.outer(weights, weights)
    return bool(np.isfinite(scaled).all()) and smallest_eigenvalue(scaled) > 1
