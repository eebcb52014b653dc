"""Following the central path, with a working set that changes on the way."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pep_models.engines.dense.linear import Workspace
from pep_models.engines.dense.rows import Rows
from pep_models.engines.dense.stage import Stage
from pep_models.engines.dense.working_set import WorkingSet
from pep_models.engines.interior.iterate import Iterate, centred_point
from pep_models.resources import require_memory

_MAX_STEPS = 400
_PATIENCE = 6  # steps near the end in which the gap must halve
_WARM_GAP = 1e-2


class WarmStart:
    """Keeps an iterate from the middle of one path, for the paths of nearby questions."""

    def __init__(self) -> None:
        self._stage: Stage | None = None

    def note(self, stage: Stage) -> None:
        """Keep the first stage that is far enough along."""
        if self._stage is None and stage.gap < _WARM_GAP:
            self._stage = replace(stage, workspace=Workspace())  # without its matrices

    def resume(self, rows: Rows) -> tuple[Rows, Iterate | None]:
        """Return its working set and its iterate, if they fit the program of these rows."""
        kept = self._stage
        if kept and np.array_equal(kept.rows.program.matrices.pairs, rows.program.matrices.pairs):
            return Rows(rows.program, kept.rows.chosen), kept.point
        return rows, None


def follow_path(
    rows: Rows, attained: float, caution: float = 1.0, start: Iterate | None = None
) -> Iterator[Stage]:
    """Yield iterates until rounding allows no progress. `caution` widens the dual's margin."""
    stage = Stage(rows, start or _starting_point(rows), caution, Workspace())
    working_set, steps_at_limit, gaps = WorkingSet(rows, attained), 0, list[float]()
    for step in range(_MAX_STEPS):
        count, side = stage.rows.count, len(stage.point.lam)
        require_memory(8 * count * (count + 10 * side), "Choose a smaller k.")
        yield stage
        primal_matters = stage.exceeds(attained)
        steps_at_limit += stage.gap < 1e-11
        gaps = [*gaps, stage.gap][-_PATIENCE:]
        if change := working_set.after(stage):
            stage, gaps = replace(stage, rows=change[0], point=change[1]), []
        if steps_at_limit > 2 or (len(gaps) == _PATIENCE and gaps[0] / 2 < gaps[-1] < 1e-7):
            return
        try:
            point = stage.newton.step(primal_matters, stage.newton.infeasibility)
        except np.linalg.LinAlgError:
            return
        if step % 2 and caution <= 1:
            working_set.note_idle(stage)
        stage = replace(stage, point=point)


def _starting_point(rows: Rows) -> Iterate:
    """Return a point whose dual is safely larger than the size expected."""
    program = rows.program
    return centred_point((len(program.sizes),), len(program.c), rows.count, 0, primal=0.1, dual=10)
