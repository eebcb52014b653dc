"""The bound that some of a model's inequalities give, for finding a short proof."""

from collections.abc import Collection
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from pep_models.engines.chain.build import build_chain
from pep_models.engines.chain.plan import plan
from pep_models.engines.interior.blocks import Block, BlockProgram, BlockStage, least_feasible
from pep_models.model.evidence import Array, Indices, Multipliers
from pep_models.model.measured import Model
from pep_models.resources import Deadline

Pair: TypeAlias = tuple[int, int]

_MOST_STAGES = 70
_PRIMAL_START = 10.0
_DUAL_START = 100  # over the squared amplification
_LEAST_GAP = 1e-10
# A primal above the limit shows that no proof exists if it is above by this many times what its
# residuals explain, or if it has run off to so many times the limit and the dual's start.
_DOUBT = 10
_RUNAWAY = 1e6
_DEPTH = 100.0  # how many times its size a φ may fall below 0, once φ ≥ 0 is dropped


class SubsetProof(NamedTuple):
    """Multipliers, and each candidate's weight in the scaled program, where they are comparable."""

    multipliers: Multipliers
    scaled_weights: dict[Pair, float]


class Subsets:
    """One block that holds all the candidates. A pair (i, 0) among them stands for φ_i ≥ 0."""

    def __init__(self, model: Model, pairs: list[Pair], sizes: Array, unit: float) -> None:
        uncut = plan(model, pairs, calls=len(model.gram.stages))
        self._chain = build_chain(model, uncut, sizes, unit, Deadline())
        self._pairs = pairs
        self._pair_rows = slice(1, uncut.first_metric)
        program = self._chain.program
        self._A = np.zeros((program.count, *program.C.shape[1:]))
        self._A[program.rows[0]] = program.A[0]
        self._B = program.B.toarray()
        self._sign_columns = {(sample, 0): column for column, sample in enumerate(model.valued)}
        # A φ that the start reads keeps its sign.
        self._signs = [
            pair for pair, column in self._sign_columns.items() if not self._B[0, column]
        ]
        self.candidates = [*pairs, *self._signs]

    def solve(self, kept: Collection[Pair], limit: float, deadline: Deadline) -> SubsetProof | None:
        """Find multipliers for these candidates alone, whose bound is below the limit.

        Raises:
            TimeoutError: The deadline came first.
        """
        chain = self._chain
        is_kept = np.ones(len(self._A), dtype=bool)
        is_kept[self._pair_rows] = [pair in kept for pair in self._pairs]
        unsigned = [self._sign_columns[pair] for pair in self._signs if pair not in kept]
        program = self._program(np.flatnonzero(is_kept), unsigned)
        best = _least(program, limit / chain.unit, _DUAL_START * chain.amplification**2, deadline)
        if best is None:
            return None
        y = np.zeros(len(is_kept))
        y[is_kept] = best
        weights = dict(zip(self._pairs, y[self._pair_rows].tolist(), strict=True))
        of_signs = (y @ self._B - chain.program.c).tolist()
        weights |= {pair: of_signs[column] for pair, column in self._sign_columns.items()}
        of_all = chain.multipliers(y)
        chosen = is_kept[self._pair_rows]
        multipliers = of_all._replace(pairs=of_all.pairs[chosen], weights=of_all.weights[chosen])
        return SubsetProof(multipliers, weights)

    def _program(self, kept_rows: Indices, unsigned: list[int]) -> BlockProgram:
        """Put φ − depth·start for each unsigned φ. Its weight then has a cost, and vanishes."""
        whole = self._chain.program
        A = self._A[kept_rows]
        B = self._B[kept_rows]
        in_rows = -_DEPTH * B[:, unsigned].sum(axis=1)
        in_objective = -_DEPTH * whole.c[unsigned].sum()
        rows = np.arange(len(A))
        block = Block(rows, A + in_rows[:, None, None] * A[0], whole.C[0] + in_objective * A[0])
        return BlockProgram(
            blocks=[block],
            B=sparse.csr_array(B + np.outer(in_rows, B[0])),
            c=whole.c + in_objective * B[0],
            inequalities=len(rows),
            order=rows,
        )


def _least(
    program: BlockProgram, limit: float, dual_start: float, deadline: Deadline
) -> Array | None:
    def is_done(stage: BlockStage, best: Array | None) -> bool:
        deadline.enforce()
        if stage.relative_gap < _LEAST_GAP:
            return True
        if best is not None:
            return False
        return stage.exceeds(limit, _DOUBT) or stage.primal > _RUNAWAY * limit * dual_start

    stages = program.path(primal=_PRIMAL_START, dual=dual_start, most_stages=_MOST_STAGES)
    return least_feasible(stages, lambda stage: stage.dual <= limit, is_done)
