"""The central path of the dense solve, with a working set that changes on the way."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pep_models.engines.dense.linear import Workspace
from pep_models.engines.dense.rows import Rows
from pep_models.engines.dense.stage import DenseStage
from pep_models.engines.dense.working_set import WorkingSet
from pep_models.engines.interior.iterate import Iterate, centred_point
from pep_models.engines.interior.path import follow_path

_MOST_STAGES = 400
# The solution is scaled to order one, and the dual starts safely above it.
_PRIMAL_START = 0.1
_DUAL_START = 10.0
# Rounding has stopped a path that has spent some steps below the least gap, or whose small gap has
# not halved within its patience.
_LEAST_GAP = 1e-11
_STEPS_AT_LEAST_GAP = 2
_SMALL_GAP = 1e-7
_PATIENCE = 6

_WARM_GAP = 1e-2  # far enough to save steps, and central enough to suit a nearby question


class WarmStart:
    """Keeps an iterate from the middle of one path, for the paths of nearby questions."""

    def __init__(self) -> None:
        self._stage: DenseStage | None = None

    def note(self, stage: DenseStage) -> None:
        """Keep the first stage that is far enough along."""
        if self._stage is None and stage.relative_gap < _WARM_GAP:
            self._stage = replace(stage, workspace=Workspace())  # without its matrices

    def resume(self, rows: Rows) -> tuple[Rows, Iterate | None]:
        """Return its working set and its iterate, if they fit the program of these rows."""
        kept = self._stage
        if kept and np.array_equal(kept.rows.program.matrices.pairs, rows.program.matrices.pairs):
            return Rows(rows.program, kept.rows.chosen), kept.point
        return rows, None


def dense_path(
    rows: Rows, attained: float, caution: float = 1.0, start: Iterate | None = None
) -> Iterator[DenseStage]:
    """Yield iterates until rounding allows no progress. `caution` widens the dual's margin."""
    start = start or centred_point(
        rows.program.sizes.shape,
        values=len(rows.program.c),
        inequalities=rows.count,
        equalities=0,
        primal=_PRIMAL_START,
        dual=_DUAL_START,
    )
    first = DenseStage(start, rows, caution, Workspace())
    return follow_path(first, _MOST_STAGES, _Steering(rows, attained).advance)


class _Steering:
    """Revises the working set before each step, and ends a path that has stalled."""

    def __init__(self, rows: Rows, attained: float) -> None:
        self._attained = attained
        self._working_set = WorkingSet(rows, attained)
        self._steps = 0
        self._steps_at_least_gap = 0
        self._gaps: deque[float] = deque(maxlen=_PATIENCE)  # since the rows last changed

    def advance(self, stage: DenseStage) -> DenseStage | None:
        self._gaps.append(stage.relative_gap)
        if stage.relative_gap < _LEAST_GAP:
            self._steps_at_least_gap += 1
        revised = self._working_set.revised(stage)
        if revised is not stage:
            self._gaps.clear()
        if self._has_stalled():
            return None
        primal_matters = stage.exceeds(self._attained)
        revised.scaled.may_use_qr = primal_matters
        following = revised.stepped()
        self._steps += 1
        # Leverages cost several solves, and a cautious attempt keeps all of its rows.
        if self._steps % 2 == 0 and stage.caution <= 1:
            self._working_set.note_idle(revised)
        return following

    def _has_stalled(self) -> bool:
        gaps = self._gaps
        is_stuck = len(gaps) == _PATIENCE and gaps[0] / 2 < gaps[-1] < _SMALL_GAP
        return is_stuck or self._steps_at_least_gap > _STEPS_AT_LEAST_GAP
