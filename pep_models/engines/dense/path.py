"""Following the central path with a working set that changes on the way.

The inequalities that an iterate breaks join the set at once, and the path goes on from where it
is. That takes a few more steps than one solve, where solving anew for each set takes many solves.
Once the set is large, rows that have no say in the step leave it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pep_models.engines.dense.linear import ScaledRows, Workspace
from pep_models.engines.dense.rows import Rows
from pep_models.engines.interior.iterate import Iterate, centred_point
from pep_models.engines.interior.newton import Newton
from pep_models.model.evidence import Array, Indices
from pep_models.resources import require_memory

_MAX_STEPS = 400
_PATIENCE = 6  # steps near the end in which the gap must halve
_MANY_ROWS = 700
_IDLE = 0.035  # a leverage
_MOST_DROPS = 3  # of one row, so that the set cannot go round in circles
_LAST_DROP = 1e-3  # a gap; later, a row that had to come back would jam the path
_WARM_GAP = 1e-2
_WIDE_GAP = 3e-4  # above it, the path takes new rows in its stride
# The share of the objective that is given up to keep the dual strictly feasible.
_MARGIN = 1e-11


@dataclass(frozen=True)
class Stage:
    """One iterate, in the scaled units of its program."""

    rows: Rows
    point: Iterate
    caution: float
    workspace: Workspace

    @cached_property
    def scaled(self) -> ScaledRows:
        """The rows in its scaling."""
        return ScaledRows(self.rows, self.point, self.workspace)

    @cached_property
    def newton(self) -> Newton:
        """The conditions that the next step solves."""
        program, margin = self.rows.program, _margin(self.rows, self.point, self.caution)
        return Newton(self.scaled, self.point, program.C, program.c, margin)

    @cached_property
    def ratio(self) -> float:
        """The primal's metric over its start."""
        start, value = self.rows.program.measure(self.point.factor, self.point.phi)
        return value / start

    @cached_property
    def slacks(self) -> Array:
        """The slack of every inequality, in the working set or not."""
        return self.rows.program.slacks(self.point.factor, self.point.phi)

    @property
    def gap(self) -> float:
        """The duality gap, relative to the objective."""
        return self.point.gap / float(self.point.y[0])

    def exceeds(self, attained: float) -> bool:
        """Tell whether the primal has passed a value that is known to be attained.

        Until it has, that value may be the optimum, and broken inequalities do not matter.
        """
        excess = self.ratio - attained * (1 + 30 * _MARGIN) if self.gap < 1 else 0
        return excess > 0 and (excess > 0.01 * attained or excess > self.newton.infeasibility)

    def far_exceeds(self, attained: float) -> bool:
        """Tell whether the working set is clearly too small, before the path goes deep into it."""
        return self.gap < 5 and self.ratio > 3 * attained > 0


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
    point, way_back, workspace = start or _starting_point(rows), _WayBack(), Workspace()
    steps_at_limit, was_beaten, idle, gaps = 0, False, None, list[float]()
    drops = np.zeros(len(rows.program.row_sizes), dtype=np.intp)
    for step in range(_MAX_STEPS):
        count, side = len(point.y), len(point.lam)
        require_memory(8 * count * (count + 10 * side), "Choose a smaller k.")
        stage = Stage(rows, point, caution, workspace)
        yield stage
        primal_matters, resume = stage.exceeds(attained), way_back.after(stage)
        was_beaten |= primal_matters
        if not resume and (
            primal_matters or (was_beaten and stage.gap >= 1) or stage.far_exceeds(attained)
        ):
            resume = _exchange(stage, idle, drops)
        if resume:
            rows, point = resume
        here = Stage(rows, point, caution, workspace) if resume else stage
        steps_at_limit += stage.gap < 1e-11
        gaps = [] if resume else [*gaps, stage.gap][-_PATIENCE:]
        if steps_at_limit > 2 or (len(gaps) == _PATIENCE and gaps[0] / 2 < gaps[-1] < 1e-7):
            return
        try:
            point = here.newton.step(primal_matters, here.newton.infeasibility)
        except np.linalg.LinAlgError:
            return
        may_drop = was_beaten and rows.count > _MANY_ROWS and caution <= 1 and step % 2
        idle = here.scaled.leverage() < _IDLE if may_drop and _LAST_DROP < stage.gap < 10 else None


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


def _starting_point(rows: Rows) -> Iterate:
    """Return a point whose dual is safely larger than the size expected."""
    program = rows.program
    return centred_point((len(program.sizes),), len(program.c), rows.count, 0, primal=0.1, dual=30)


def _margin(rows: Rows, point: Iterate, caution: float) -> tuple[Array, Array]:
    """Ask for a share of the objective, and for several times what rounding may take."""
    share = _MARGIN * point.y[0] / len(point.lam)
    of_matrix, of_values = rows.dual_rounding(point.y)
    of_matrix = share / rows.program.growth(point.factor) ** 2 + 5 * of_matrix
    return caution * of_matrix, caution * (share / np.maximum(point.phi, 1) + 5 * of_values)


def _exchange(stage: Stage, idle: Any, drops: Indices) -> tuple[Rows, Iterate] | None:
    """Take in the most broken rows, and drop idle ones. `drops` counts each one's drops."""
    broken, chosen = _most_broken(stage), stage.rows.chosen
    rows, point = _enlarge(stage, broken) if broken.size else (stage.rows, stage.point)
    if idle is not None:
        may_go = ~np.isin(chosen, rows.program.matrices.first_rows) & (drops[chosen] < _MOST_DROPS)
        leaving = np.flatnonzero(idle[-len(chosen) :] & (stage.slacks[chosen] > 0) & may_go)
        drops[chosen[leaving]] += 1
        x, z = (np.delete(v, len(v) - len(rows.chosen) + leaving) for v in (point.x, point.z))
        rows, point = Rows(rows.program, np.delete(rows.chosen, leaving)), replace(point, x=x, z=z)
    return None if rows is stage.rows else (rows, point)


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
