"""Which inequalities the dense solve works with.

Those that an iterate breaks join the set at once, and the path goes on from where it is. That takes
a few more steps than one solve, where solving anew for each set takes many solves. Once the set is
large, rows that have no influence on the step leave it.
"""

import math
from dataclasses import replace

import numpy as np

from pep_models.engines.dense.rows import Rows
from pep_models.engines.dense.stage import DenseStage
from pep_models.model.evidence import Indices

_MANY_ROWS = 700  # With fewer, a step is cheap, and no row leaves.
_IDLE_LEVERAGE = 0.02
_MOST_DROPS = 3  # of one row, so that the set cannot go round in circles
# Rows leave only between these gaps. Earlier, a leverage says little. Later, a row that had to come
# back would jam the path.
_FIRST_DROP = 10
_LAST_DROP = 1e-3

# Rows that may join at once, for each basis vector. Few at a time make more steps, but keep a large
# set far smaller.
_JOINING_A_SMALL_SET = 2
_JOINING_A_LARGE_SET = 0.4
# A new row's slack is this many times its violation, and large enough that its multiplier is at
# most ten times the largest so far.
_SLACK_OVER_VIOLATION = 2
_LEAST_SLACK = 0.1
_LEAST_MULTIPLIER = 1e-9

_WIDE_GAP = 3e-4  # Above it, the path takes new rows in its stride.
_JAMMED_GAP = _WIDE_GAP / 5  # Below it, a gap that has doubled will not recover.

_NO_ROWS: Indices = np.arange(0)


class WorkingSet:
    """Changes the rows along one path, once the primal has passed the value `attained`."""

    def __init__(self, first: Rows, attained: float) -> None:
        self._attained = attained
        self._was_beaten = False
        self._checkpoint = _Checkpoint()
        self._idle = _NO_ROWS  # positions in the working set
        self._drops = np.zeros(len(first.program.row_sizes), dtype=np.intp)
        self._drops[first.program.matrices.first_rows] = _MOST_DROPS  # These always stay.

    def revised(self, stage: DenseStage) -> DenseStage:
        """Return the stage to go on from, which is this very one if the rows stay as they are."""
        idle = self._idle
        self._idle = _NO_ROWS
        is_beaten = stage.exceeds(self._attained)
        self._was_beaten |= is_beaten
        if earlier := self._checkpoint.resumed(stage):
            return earlier
        is_recovering = self._was_beaten and stage.relative_gap >= 1
        if is_beaten or is_recovering or stage.far_exceeds(self._attained):
            return self._exchange(stage, idle)
        return stage

    def note_idle(self, stage: DenseStage) -> None:
        """Find the rows that had no influence on the step from this stage."""
        may_drop = self._was_beaten and _LAST_DROP < stage.relative_gap < _FIRST_DROP
        if may_drop and stage.rows.count > _MANY_ROWS:
            leverage = stage.scaled.leverage()[-len(stage.rows.chosen) :]
            self._idle = np.flatnonzero(leverage < _IDLE_LEVERAGE)

    def _exchange(self, stage: DenseStage, idle: Indices) -> DenseStage:
        pairs = stage.rows.chosen[idle]
        may_leave = (stage.slacks[pairs] > 0) & (self._drops[pairs] < _MOST_DROPS)
        self._drops[pairs[may_leave]] += 1
        return _without(_with(stage, _most_broken(stage)), idle[may_leave])


class _Checkpoint:
    """Rows that join near the end can jam the path. It then resumes earlier, with those rows."""

    def __init__(self) -> None:
        self._saved: DenseStage | None = None
        self._least_gap = math.inf

    def resumed(self, stage: DenseStage) -> DenseStage | None:
        """Note a stage, and return where to resume if the gap has turned to rise."""
        gap = stage.relative_gap
        if self._saved is None or gap > _WIDE_GAP:
            self._saved = replace(stage)  # A copy holds none of the step's matrices.
            self._least_gap = math.inf
        self._least_gap = min(self._least_gap, gap)
        if not 2 * self._least_gap < gap < _JAMMED_GAP:
            return None
        saved = self._saved
        joined = np.setdiff1d(stage.rows.chosen, saved.rows.chosen)
        if not joined.size:
            return None
        self._saved = None
        return _with(saved, joined)


def _most_broken(stage: DenseStage) -> Indices:
    slacks = stage.slacks.copy()
    slacks[stage.rows.chosen] = 0
    broken = np.flatnonzero(slacks < 0)
    magnitudes = stage.rows.program.magnitudes(stage.point.factor, stage.point.phi)
    worst_first = broken[np.argsort(slacks[broken] / magnitudes[broken])]
    share = _JOINING_A_SMALL_SET if stage.rows.count < _MANY_ROWS else _JOINING_A_LARGE_SET
    return worst_first[: int(share * len(stage.point.lam))]


def _with(stage: DenseStage, pairs: Indices) -> DenseStage:
    """Add rows, each with a slack and a multiplier whose product is the barrier parameter."""
    if not pairs.size:
        return stage
    point = stage.point
    least = _LEAST_SLACK * point.mu / point.y[1:].max(initial=_LEAST_MULTIPLIER)
    slacks = np.maximum(_SLACK_OVER_VIOLATION * abs(stage.slacks[pairs]), least)
    return replace(
        stage,
        rows=Rows(stage.rows.program, np.append(stage.rows.chosen, pairs)),
        point=replace(point, x=np.append(point.x, slacks), z=np.append(point.z, point.mu / slacks)),
    )


def _without(stage: DenseStage, positions: Indices) -> DenseStage:
    """Drop the rows at these positions of the working set."""
    if not positions.size:
        return stage
    point, chosen = stage.point, stage.rows.chosen
    entries = len(point.x) - len(chosen) + positions
    return replace(
        stage,
        rows=Rows(stage.rows.program, np.delete(chosen, positions)),
        point=replace(point, x=np.delete(point.x, entries), z=np.delete(point.z, entries)),
    )
