"""One iterate of the dense solve, and what it shows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pep_models.engines.dense.linear import ScaledRows, Workspace
from pep_models.engines.dense.rows import Rows
from pep_models.engines.interior.iterate import MARGIN, Iterate
from pep_models.engines.interior.newton import Newton
from pep_models.model.evidence import Array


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
        excess = self.ratio - attained * (1 + 30 * MARGIN) if self.gap < 1 else 0
        return excess > 0 and (excess > 0.01 * attained or excess > self.newton.infeasibility)

    def far_exceeds(self, attained: float) -> bool:
        """Tell whether the working set is clearly too small, before the path goes deep into it."""
        return self.gap < 5 and self.ratio > 3 * attained > 0


def _margin(rows: Rows, point: Iterate, caution: float) -> tuple[Array, Array]:
    """Ask for a share of the objective, and for several times what rounding may take."""
    share = MARGIN * point.y[0] / len(point.lam)
    of_matrix, of_values = rows.dual_rounding(point.y)
    of_matrix = share / rows.program.growth(point.factor) ** 2 + 5 * of_matrix
    return caution * of_matrix, caution * (share / np.maximum(point.phi, 1) + 5 * of_values)
