"""The bound that some of a model's inequalities give, for finding a short proof."""

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import sparse

from pep_models.engines.chain.links import build_chain, plan
from pep_models.engines.interior.blocks import Block, Blocks, follow
from pep_models.model.evidence import Array, Multipliers
from pep_models.model.measured import Model
from pep_models.resources import Deadline

_MOST_STEPS = 70
_DEPTH = 100.0  # how many times its size a φ may fall below 0, once φ ≥ 0 is dropped


class Subsets:
    """One block that holds all the candidates. A pair (i, 0) among them stands for φ_i ≥ 0."""

    def __init__(
        self, model: Model, pairs: list[tuple[int, int]], sizes: Array, unit: float
    ) -> None:
        cuts = plan(model, pairs, size=len(model.gram.stages))
        self._chain, self._model = build_chain(model, cuts, sizes, unit, Deadline()), model
        program = self._chain.program
        self._A = np.zeros((program.count, *program.C.shape[1:]))
        self._A[program.rows[0]], self._B = program.A[0], program.B.toarray()
        self.candidates = [
            *pairs,
            *((n, 0) for n, weight in zip(model.valued, self._B[0], strict=False) if not weight),
        ]

    def solve(
        self, kept: Collection[tuple[int, int]], limit: float
    ) -> tuple[Multipliers, dict[tuple[int, int], float]] | None:
        """Return multipliers whose bound is below the limit, and each one's scaled weight."""
        chain, pairs = self._chain, self.candidates[: len(self._chain.pairs)]
        is_kept = np.ones(len(self._A), dtype=bool)
        is_kept[1 : 1 + len(pairs)] = [pair in kept for pair in pairs]
        program = self._program(
            is_kept, {i for i, j in self.candidates[len(pairs) :] if (i, j) not in kept}
        )
        best = _least(program, limit / chain.unit, 100 * chain.amplification**2)
        if best is None:
            return None
        y = np.zeros(len(is_kept))
        y[is_kept] = best
        net = (y @ self._B - chain.program.c).tolist()
        weights = dict(zip(pairs, y[1:].tolist(), strict=False))
        weights |= {(n, 0): weight for n, weight in zip(self._model.valued, net, strict=False)}
        bound, all_pairs, all_weights, shares = chain.multipliers(y, len(self._model.metrics))
        chosen = is_kept[1 : 1 + len(pairs)]
        return Multipliers(bound, all_pairs[chosen], all_weights[chosen], shares), weights

    def _program(self, is_kept: Any, loose: set[int]) -> Blocks:
        """Put φ − depth·start for each loose φ. Its weight then has a cost, and vanishes."""
        whole, A, B = self._chain.program, self._A[is_kept], self._B[is_kept]
        columns = [place for place, number in enumerate(self._model.valued) if number in loose]
        shifts, own = -_DEPTH * B[:, columns].sum(axis=1), -_DEPTH * whole.c[columns].sum()
        rows = np.arange(len(A))
        block = Block(rows, A + shifts[:, None, None] * A[0], whole.C[0] + own * A[0])
        values = sparse.csr_array(B + np.outer(shifts, B[0]))
        return Blocks([block], values, whole.c + own * B[0], len(rows), rows)


def _least(program: Blocks, limit: float, dual: float) -> Array | None:
    best = None
    with np.errstate(all="ignore"):
        for _, stage in zip(range(_MOST_STEPS), follow(program, 10.0, dual), strict=False):
            if stage.dual <= (limit if best is None else best[0]) and program.is_feasible(
                stage.point.y
            ):
                best = stage.point.y
            is_beaten = (
                stage.primal - 10 * stage.infeasibility > limit or stage.primal > 1e6 * limit * dual
            )
            if stage.point.gap < 1e-10 * stage.dual or (best is None and is_beaten):
                break
    return best
