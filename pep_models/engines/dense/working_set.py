"""Which inequalities the dense solve works with.

Those that an iterate breaks join the set at once, and the path goes on from where it is. That takes
a few more steps than one solve, where solving anew for each set takes many solves. Once the set is
large, rows that have no say in the step leave it.
"""

from dataclasses import replace

import numpy as np

from pep_models.engines.dense.rows import Rows
from pep_models.engines.dense.stage import Stage
from pep_models.engines.interior.iterate import Iterate
from pep_models.model.evidence import Indices

_MANY_ROWS = 700
_IDLE = 0.02  # a leverage
_MOST_DROPS = 3  # of one row, so that the set cannot go round in circles
_LAST_DROP = 1e-3  # a gap; later, a row that had to come back would jam the path
_WIDE_GAP = 3e-4  # above it, the path takes new rows in its stride


class WorkingSet:
    """Changes the rows along one path, once the primal has passed the value `attained`."""

    def __init__(self, first: Rows, attained: float) -> None:
        self._attained, self._was_beaten, self._way_back = attained, False, _WayBack()
        self._idle = np.arange(0)
        self._drops = np.zeros(len(first.program.row_sizes), dtype=np.intp)
        self._drops[first.program.matrices.first_rows] = _MOST_DROPS

    def after(self, stage: Stage) -> tuple[Rows, Iterate] | None:
        """Return the rows and the point to go on from, if they are not this stage's."""
        idle, self._idle = self._idle, np.arange(0)
        is_beaten = stage.exceeds(self._attained)
        self._was_beaten |= is_beaten
        if resume := self._way_back.after(stage):
            return resume
        if is_beaten or (self._was_beaten and stage.gap >= 1) or stage.far_exceeds(self._attained):
            return self._exchange(stage, idle)
        return None

    def note_idle(self, stage: Stage) -> None:
        """Find the rows that had no say in the step from this stage."""
        if self._was_beaten and stage.rows.count > _MANY_ROWS and _LAST_DROP < stage.gap < 10:
            leverage = stage.scaled.leverage()[-len(stage.rows.chosen) :]
            self._idle = np.flatnonzero(leverage < _IDLE)

    def _exchange(self, stage: Stage, idle: Indices) -> tuple[Rows, Iterate] | None:
        broken, pairs = _most_broken(stage), stage.rows.chosen[idle]
        rows, point = _enlarge(stage, broken) if broken.size else (stage.rows, stage.point)
        leaving = idle[(stage.slacks[pairs] > 0) & (self._drops[pairs] < _MOST_DROPS)]
        if not leaving.size:
            return (rows, point) if broken.size else None
        self._drops[rows.chosen[leaving]] += 1
        x, z = (np.delete(v, len(v) - len(rows.chosen) + leaving) for v in (point.x, point.z))
        return Rows(rows.program, np.delete(rows.chosen, leaving)), replace(point, x=x, z=z)


class _WayBack:
    """Rows that join near the end can jam the path. It then resumes earlier, with those rows."""

    def __init__(self) -> None:
        self._start: Stage | None = None
        self._least_gap = np.inf

    def after(self, stage: Stage) -> tuple[Rows, Iterate] | None:
        """Note a stage, and return where to resume if the gap has turned to rise."""
        if self._start is None or stage.gap > _WIDE_GAP:
            self._start, self._least_gap = replace(stage), np.inf
        self._least_gap = min(self._least_gap, stage.gap)
        if not 2 * self._least_gap < stage.gap < _WIDE_GAP / 5:
            return None
        start, joined = self._start, np.setdiff1d(stage.rows.chosen, self._start.rows.chosen)
        if not joined.size:
            return None
        self._start, self._least_gap = None, np.inf
        return _enlarge(start, joined)


def _most_broken(stage: Stage) -> Indices:
    slacks = stage.slacks.copy()
    slacks[stage.rows.chosen] = 0
    broken = np.flatnonzero(slacks < 0)
    sizes = stage.rows.program.magnitudes(stage.point.factor, stage.point.phi)[broken]
    # Few at a time make more steps, but keep a large set far smaller.
    most = len(stage.point.lam) * (2 if stage.rows.count < _MANY_ROWS else 0.4)
    return broken[np.argsort(slacks[broken] / sizes)[: int(most)]]


def _enlarge(stage: Stage, broken: Indices) -> tuple[Rows, Iterate]:
    """Add rows, each centred, with a slack twice as large as its violation, or as it has."""
    rows, point = stage.rows, stage.point
    slacks = np.maximum(
        2 * abs(stage.slacks[broken]), 0.1 * point.mu / point.y[1:].max(initial=1e-9)
    )
    x, z = np.append(point.x, slacks), np.append(point.z, point.mu / slacks)
    return Rows(rows.program, np.append(rows.chosen, broken)), replace(point, x=x, z=z)
