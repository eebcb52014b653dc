"""One iterate of the dense solve, and what it shows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pep_models.engines.dense.linear import ScaledAtoms, Workspace
from pep_models.engines.dense.rows import Rows
from pep_models.engines.interior.iterate import MARGIN, DualWeights
from pep_models.engines.interior.newton import Newton
from pep_models.engines.interior.path import Stage
from pep_models.model.evidence import Array
from pep_models.resources import require_memory

_ROOM = 5  # the dual's margin, in multiples of what rounding may take
_THIN_ARRAYS = 10  # with a line for each row and a column for each basis vector, held at once
_FLOAT_BYTES = 8

_MARGIN_EFFECT = 30 * MARGIN  # the share by which the margin alone can raise the primal
_CLEAR_EXCESS = 0.01  # a share that counts whatever the residuals are
# Even far from the end, a primal this many times too high shows that rows are missing.
_FAR_ABOVE = 3
_EARLY_GAP = 5


@dataclass(frozen=True)
class DenseStage(Stage):
    """One iterate, in the scaled units of its program. `caution` multiplies the dual's margin."""

    rows: Rows
    caution: float
    workspace: Workspace

    @cached_property
    def scaled(self) -> ScaledAtoms:
        """The rows in its scaling."""
        count = self.rows.count
        floats = count * (count + _THIN_ARRAYS * len(self.point.lam))
        require_memory(_FLOAT_BYTES * floats, "Choose a smaller k.")
        return ScaledAtoms(self.rows, self.point, self.workspace)

    def linearise(self) -> Newton:
        """Ask, as the dual's margin, for a share of the objective and what rounding may take."""
        point, program = self.point, self.rows.program
        share = MARGIN * self.dual / len(point.lam)
        rounding = self.rows.dual_rounding(point.y)
        of_diagonal = share / program.growth(point.factor) ** 2 + _ROOM * rounding.of_diagonal
        of_values = share / np.maximum(point.phi, 1) + _ROOM * rounding.of_values
        margin = DualWeights(self.caution * of_diagonal, self.caution * of_values)
        return Newton(self.scaled, point, program.C, program.c, margin)

    @cached_property
    def ratio(self) -> float:
        """The primal's metric over its start; or 0, which shows nothing, if the start is 0."""
        measured = self.rows.program.measure(self.point.factor, self.point.phi)
        if measured.start == 0:  # On a path that has no end, the start's huge terms can cancel.
            return 0.0
        return measured.metric / measured.start

    @cached_property
    def slacks(self) -> Array:
        """The slack of every inequality, in the working set or not."""
        return self.rows.program.slacks(self.point.factor, self.point.phi)

    def exceeds(self, attained: float) -> bool:
        """Tell whether the primal has passed a value that is known to be attained.

        Until it has, that value may be the optimum, and broken inequalities do not matter.
        """
        if not self.relative_gap < 1:
            return False
        excess = self.ratio - attained * (1 + _MARGIN_EFFECT)
        if not excess > 0:
            return False
        return excess > _CLEAR_EXCESS * attained or excess > self.newton.infeasibility

    def far_exceeds(self, attained: float) -> bool:
        """Tell whether the working set is clearly too small, before the path goes deep into it."""
        return self.relative_gap < _EARLY_GAP and self.ratio > _FAR_ABOVE * attained > 0
