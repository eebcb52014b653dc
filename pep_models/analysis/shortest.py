"""A proof from which no inequality can be dropped."""

import logging
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pep_models.checker.balls import ball, precision
from pep_models.checker.errors import ProofError
from pep_models.engines.chain.subsets import Pair, Subsets
from pep_models.errors import InputError
from pep_models.exact import round_up
from pep_models.model.evidence import CERTIFIED_WIDTH, Coordinates
from pep_models.process import one_thread
from pep_models.proof.claim import Claim
from pep_models.proof.upper import prove_upper
from pep_models.resources import Deadline

MOST_CALLS = 100
_FAINT = (1e-3, 1e-5, 1e-7)  # shares of the largest scaled multiplier, to drop all at once
_ALLOWED_RISE = 0.999 * CERTIFIED_WIDTH  # The rest covers rounding the bound upward.
_ROUNDING_BITS = 256

_log = logging.getLogger(__name__)


def shorten(claim: Claim, deadline: Deadline) -> Claim:
    """Drop inequalities one by one, the faintest first, while the bound stays within 1e-6.

    If the deadline comes first, the claim has the proof so far, and is not marked `shortest`.
    """
    if len(claim.table.calls) > MOST_CALLS:
        raise InputError(f"A shortest proof is limited to {MOST_CALLS} calls. Choose a smaller k.")
    question, unit = claim.question, claim.setting.unit
    is_certified = claim.upper <= claim.lower * (1 + Fraction(CERTIFIED_WIDTH))
    reference = claim.lower if is_certified else claim.upper
    limit = float(reference / unit) * (1 + _ALLOWED_RISE)
    sizes = question.scalar_runs.sizes
    if isinstance(claim.witness, Coordinates):
        sizes = np.maximum(sizes, np.linalg.norm(claim.witness.coordinates, axis=1))
    pairs = [(i, j) for i, j in claim.multipliers.pairs.tolist()]
    with one_thread():
        pruning = _Pruning(claim, Subsets(question.model, pairs, sizes, limit), limit, deadline)
        try:
            pruning.run()
            is_shortest = True
        except TimeoutError:
            is_shortest = False
    best = pruning.best
    with precision(_ROUNDING_BITS):
        upper = Fraction(repr(round_up(ball(unit) * best.bound)))
    return replace(claim, upper=upper, multipliers=best, shortest=is_shortest)


class _Pruning:
    def __init__(self, claim: Claim, subsets: Subsets, limit: float, deadline: Deadline) -> None:
        self._claim = claim
        self._subsets = subsets
        self._limit = limit
        self._deadline = deadline
        self._kept = set(subsets.candidates)
        self._weights = dict.fromkeys(subsets.candidates, 1.0)
        self.best = claim.multipliers

    def run(self) -> None:
        if not self._drop(set()):
            raise InputError("This proof is too delicate to shorten. Choose a smaller k.")
        listed = {(i, j) for i, j in self._kept if j != 0}  # The others say φ ≥ 0.
        signs = self._kept - listed
        for share in _FAINT:
            least = share * max(self._weights.values(), default=0)
            if self._drop({pair for pair in listed if self._weights[pair] < least}):
                break
        # First those that a certificate lists, so that each is needed even with every φ ≥ 0.
        self._drop_each(listed & self._kept)
        self._drop_each(signs)

    def _drop_each(self, untried: set[Pair]) -> None:
        while untried:
            _log.info("%d inequalities, %d to try", len(self._kept), len(untried))
            faintest = min(untried, key=lambda pair: (self._weights[pair], pair))
            untried.remove(faintest)
            self._drop({faintest})

    def _drop(self, pairs: set[Pair]) -> bool:
        """Drop these inequalities if the others still prove the bound, and tell whether they do."""
        found = self._subsets.solve(self._kept - pairs, self._limit, self._deadline)
        if found is None:
            return False
        try:
            prove_upper(self._claim.question, found.multipliers, ball(found.multipliers.bound))
        except ProofError:
            return False
        self.best = found.multipliers
        self._weights = found.scaled_weights
        self._kept -= pairs
        return True
