"""The best bounds that the iterates support so far, judged in floating point.

Only evidence with room to spare for rounding is kept, so that the proof in balls then succeeds.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from pep_models.engines.dense.program import Program
from pep_models.engines.dense.rows import Rows
from pep_models.engines.interior.eigenvalues import smallest_eigenvalue
from pep_models.engines.interior.iterate import ROUNDING
from pep_models.model.evidence import Array, Indices, Multipliers, Witness
from pep_models.model.scalar_runs import ScalarRuns

# A mixture has no more than this in the inequality that binds, and factorising it rounds again.
_PRIMAL_ROOM = 4 * ROUNDING
# Where vectors prove nothing, they only tell when to stop, and may be a little outside.
_ROOM_WITHOUT_A_PROOF = -1e-11
_FEASIBLE_POINTS_KEPT = 8


class _Primal(NamedTuple):
    """A point on which the start is 1. `room` is each slack less what rounding may take from it."""

    factor: Array
    phi: Array
    room: Array
    value: float


class _Dual(NamedTuple):
    """The multipliers of one working set."""

    chosen: Indices
    y: Array


class Bracket:
    """Collects primal and dual iterates, and keeps the best feasible one of each."""

    def __init__(
        self, runs: ScalarRuns, witness: Witness, attained: float, *, is_exact: bool
    ) -> None:
        self.witness = witness
        self.lower = attained
        self.multipliers: Multipliers | None = None
        self._room = _PRIMAL_ROOM if is_exact else _ROOM_WITHOUT_A_PROOF
        self._runs = runs
        self._feasible: deque[_Primal] = deque(maxlen=_FEASIBLE_POINTS_KEPT)
        self._average: _Primal | None = None
        self._duals: list[_Dual] = []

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
            self._feasible.append(point)
            self._offer_mixture(program, point, point, 0.0)
            return
        for other in [*self._feasible, self._average_of_runs(program)]:
            share = _least_share(point, other)
            if share is not None:
                self._offer_mixture(program, point, other, share)

    def offer_dual(self, rows: Rows, y: Array) -> None:
        """Note multipliers. They are tested by `settle`, since most are never needed."""
        self._duals.append(_Dual(rows.chosen, y))

    def settle(self, latest: Rows, width: float = math.inf) -> None:
        """Find the least bound among the multipliers offered that are safely feasible.

        Those that would leave the bracket wider than `width` are kept for later.
        """
        program = latest.program
        self._duals.sort(key=lambda dual: -dual.y[0])
        while self._duals:
            dual = self._duals[-1]
            bound = float(dual.y[0] * program.unit)
            if bound >= min(self.upper, self.lower * (1 + width)):
                break
            self._duals.pop()
            rows = latest if dual.chosen is latest.chosen else Rows(program, dual.chosen)
            if bound >= self.lower and _dual_is_feasible(rows, dual.y):
                self.multipliers = _unscaled(rows, dual.y)

    def forget_scaling(self) -> None:
        """Drop the scaled points, before the program is scaled anew."""
        self._feasible.clear()
        self._duals.clear()
        self._average = None

    def _normalised(self, program: Program, factor: Array, phi: Array, slacks: Array) -> _Primal:
        start, metric = program.measure(factor, phi)
        phi = program.without_t(phi)
        room = slacks - self._room * program.magnitudes(factor, phi)
        return _Primal(factor / np.sqrt(start), phi / start, room / start, metric / start)

    def _offer_mixture(
        self, program: Program, point: _Primal, other: _Primal, share: float
    ) -> None:
        """Take (1 − share)·point + share·other, if it raises the lower bound."""
        value = ((1 - share) * point.value + share * other.value) * program.unit
        if not self.lower < value < math.inf:
            return
        factor = point.factor
        if share:
            both = np.hstack([math.sqrt(1 - share) * factor, math.sqrt(share) * other.factor])
            factor = _square_factor(both)
        self.lower = value
        self.witness = program.example(factor, (1 - share) * point.phi + share * other.phi)

    def _average_of_runs(self, program: Program) -> _Primal:
        """The runs on one-dimensional problems, averaged, have room in nearly every inequality."""
        if self._average is None:
            vectors = self._runs.vectors / program.sizes[:, None]
            real = np.hstack([vectors.real, vectors.imag]) if np.iscomplexobj(vectors) else vectors
            factor = _square_factor(real)
            phi = program.quadratic_values(vectors, self._runs.origin)
            self._average = self._normalised(program, factor, phi, program.slacks(factor, phi))
        return self._average


def _least_share(point: _Primal, other: _Primal) -> float | None:
    """Return the least share of `other` that makes a mixture feasible, if any does."""
    broken = point.room <= 0
    if not other.room[broken].min() > 0:
        return None
    share = float(np.max(point.room[broken] / (point.room - other.room)[broken]))
    room = (1 - share) * point.room + share * other.room
    return share if np.all(room[~broken] > 0) else None


def _unscaled(rows: Rows, y: Array) -> Multipliers:
    program = rows.program
    first_pair = program.measure_rows.row_count
    shares = y[1:first_pair] / program.metric_sizes if program.has_best else np.ones(1)
    return Multipliers(
        bound=float(y[0] * program.unit),
        pairs=program.matrices.pairs[rows.chosen],
        weights=y[first_pair:] * (program.unit / program.row_sizes[rows.chosen]),
        shares=tuple(shares.tolist()),
    )


def _square_factor(wide: Array) -> Array:
    """Return a factor of the same Gram matrix with no more columns than rows."""
    return np.asarray(np.linalg.qr(wide.T, mode="r")).T


def _dual_is_feasible(rows: Rows, y: Array) -> bool:
    rounding = rows.dual_rounding(y)
    if not np.all(y @ rows.B - rows.program.c > rounding.of_values):
        return False
    half = rows.a.T @ (rows.atoms.b * (rows.spread(y) / 2)[:, None])
    S = half + half.T - rows.program.C
    if not np.all(np.diag(S) > rounding.of_diagonal):
        return False
    weights = (rounding.of_diagonal + ROUNDING * np.diag(S)) ** -0.5
    over_rounding = S * np.outer(weights, weights)
    return bool(np.isfinite(over_rounding).all()) and smallest_eigenvalue(over_rounding) > 1
