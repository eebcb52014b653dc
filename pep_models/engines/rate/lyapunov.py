"""Deciding whether a Lyapunov function falls by a given factor: an SDP of two blocks.

The blocks are the two forms of `conditions.py`. With the second of about unit size, the room by
which both are definite is maximised. It is 1 less the dual objective.
"""

import numpy as np
from scipy import sparse

from pep_models.engines.interior.blocks import (
    Block,
    BlockProgram,
    BlockStage,
    least_feasible,
    symmetric_basis,
)
from pep_models.engines.rate.conditions import Conditions, FormStack
from pep_models.model.evidence import Array, Indices, Lyapunov
from pep_models.model.recurrence import RateQuestion
from pep_models.resources import Deadline

_MOST_STAGES = 80
_PRIMAL_START = 1.0
_DUAL_START = 3.0
_LEAST_GAP = 1e-14
_DOUBT = 3  # A primal above 1 by this many times what its residuals explain leaves no room.
_ABOVE_OUTPUT = 1.01  # V over the last output's squared distance, with room for rounding


class LyapunovSearch:
    """Looks for Lyapunov functions with one history."""

    def __init__(self, question: RateQuestion, history: int) -> None:
        self._period = question.recurrence.period
        self._conditions = conditions = Conditions(question, history)
        # Row 0 is the room. Then come the inequalities of each block, and V's coefficients.
        first_positivity = 1 + conditions.longer.inequalities.length
        self._inequalities = first_positivity + conditions.own.inequalities.length
        self._row_count = self._inequalities + conditions.now.length
        self._decrease_rows = np.arange(1, first_positivity)
        self._positivity_rows = np.arange(first_positivity, self._inequalities)
        self._function_rows = np.arange(self._inequalities, self._row_count)

    def find(self, rate: float, deadline: Deadline) -> Lyapunov | None:
        """Return a function that falls by this factor with each step, if the solver finds one.

        Raises:
            TimeoutError: The deadline came first.
        """

        def is_done(stage: BlockStage, best: Array | None) -> bool:
            if best is not None:
                return True
            deadline.enforce()
            return stage.exceeds(1, _DOUBT) or stage.point.gap < _LEAST_GAP

        program = self._program(rate**self._period)
        stages = program.path(primal=_PRIMAL_START, dual=_DUAL_START, most_stages=_MOST_STAGES)
        y = least_feasible(stages, lambda stage: stage.dual < 1, is_done)
        return None if y is None else self._read(rate, y)

    def _program(self, factor: float) -> BlockProgram:
        decrease = self._conditions.decrease(factor)
        positivity = self._conditions.positivity
        decrease_rows = np.append(self._decrease_rows, self._function_rows)
        positivity_rows = np.append(self._positivity_rows, self._function_rows)
        blocks = [_block(decrease_rows, decrease), _block(positivity_rows, positivity)]
        values = np.hstack(
            [
                self._spread(decrease_rows, decrease.values, in_row_0=1),
                self._spread(positivity_rows, positivity.values, in_row_0=1),
            ]
        )
        # Two more columns keep the size of the second block between 1 and 2.
        size = self._spread(positivity_rows, positivity.mean_weights()[:, None], in_row_0=0)
        return BlockProgram(
            blocks=blocks,
            B=sparse.csr_array(np.hstack([values, size, -size])),
            c=np.append(values[0], [1, -2]),
            inequalities=self._inequalities,
            order=np.arange(self._row_count),
        )

    def _spread(self, rows: Indices, weights: Array, in_row_0: float) -> Array:
        columns = np.zeros((self._row_count, weights.shape[1]))
        columns[0] = in_row_0
        columns[rows] = weights
        return columns

    def _read(self, rate: float, y: Array) -> Lyapunov:
        """Scale V so that it just exceeds the squared distance of the last output."""
        conditions = self._conditions
        own = conditions.own
        if own.window.yields:
            weights = y[np.append(self._positivity_rows, self._function_rows)]
            S = np.tensordot(weights, conditions.positivity.matrices, 1)
            output = own.vectors[own.window.yields[-1]]
            y = y * _ABOVE_OUTPUT * (output @ np.linalg.solve(S, output))
        basis = symmetric_basis(own.side)
        of_matrix, of_values = np.split(y[self._function_rows], [len(basis)])
        return Lyapunov(
            bound=rate,
            history=conditions.history,
            matrix=np.tensordot(of_matrix, basis, 1),
            values=of_values / own.phi_sizes,
            falls=conditions.longer.multipliers(y[self._decrease_rows]),
            positive=own.multipliers(y[self._positivity_rows]),
        )


def _block(rows: Indices, forms: FormStack) -> Block:
    """Ask that the forms' sum, less (1 − y_0) times the identity, be positive semidefinite."""
    identity = np.eye(forms.matrices.shape[-1])
    return Block(np.append(0, rows), np.concatenate([[identity], forms.matrices]), identity)
