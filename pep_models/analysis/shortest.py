"""A proof from which no inequality can be dropped."""

import logging
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pep_models.analysis.cell import one_thread
from pep_models.checker.balls import ball, precision
from pep_models.checker.errors import ProofError
from pep_models.engines.chain.subsets import Subsets
from pep_models.errors import InputError
from pep_models.exact import round_up
from pep_models.model.evidence import CERTIFIED_WIDTH, Coordinates, Multipliers
from pep_models.proof.claim import Claim
from pep_models.proof.upper import prove_upper

MOST_CALLS = 100
_FAINT = (1e-3, 1e-5, 1e-7)  # shares of the largest scaled multiplier, to drop all at once

_log = logging.getLogger(__name__)


def shorten(claim: Claim) -> Claim:
    """Drop inequalities one by one, the faintest first, while the bound stays within 1e-6."""
    question, unit = claim.question, claim.setting.unit
    if len(claim.table.calls) > MOST_CALLS:
        raise InputError(f"A shortest proof is limited to {MOST_CALLS} calls. Choose a smaller k.")
    is_certified = claim.upper <= claim.lower * (1 + Fraction(CERTIFIED_WIDTH))
    limit = float((claim.lower if is_certified else claim.upper) / unit) * (
        1 + 0.999 * CERTIFIED_WIDTH
    )
    sizes = question.scalar_runs.sizes
    if isinstance(claim.witness, Coordinates):
        sizes = np.maximum(sizes, np.linalg.norm(claim.witness.coordinates, axis=1))
    pairs = [(i, j) for i, j in claim.multipliers.pairs.tolist()]
    with one_thread():
        search = _Search(claim, Subsets(question.model, pairs, sizes, limit), limit)
        search.run()
    with precision(256):
        upper = Fraction(repr(round_up(ball(unit) * search.best.bound)))
    return replace(claim, upper=upper, multipliers=search.best, shortest=True)


class _Search:
    def __init__(self, claim: Claim, subsets: Subsets, limit: float) -> None:
        self._claim, self._subsets, self._limit = claim, subsets, limit
        self._kept, self._weights = set(subsets.candidates), dict.fromkeys(subsets.candidates, 1.0)
        self.best: Multipliers = claim.multipliers

    def run(self) -> None:
        if not self._drop(set()):
            raise InputError("This proof is too delicate to shorten. Choose a smaller k.")
        written = {pair for pair in self._kept if pair[1]}
        for share in _FAINT:
            least = share * max(self._weights.values(), default=0)
            if self._drop({pair for pair in written if self._weights[pair] < least}):
                break
        # First those that a certificate lists, so that each is needed even with every φ ≥ 0.
        for group in (written, self._kept - written):
            untried = group & self._kept
            while untried:
                _log.info("%d inequalities, %d to try", len(self._kept), len(untried))
                pair = min(untried, key=lambda pair: (self._weights[pair], pair))
                untried.remove(pair)
                self._drop({pair})

    def _drop(self, pairs: set[tuple[int, int]]) -> bool:
        if found := self._subsets.solve(self._kept - pairs, self._limit):
            with suppress(ProofError):
                prove_upper(self._claim.question, found[0], ball(found[0].bound))
                (self.best, self._weights), self._kept = found, self._kept - pairs
                return True
        return False
