"""The proof of an upper bound as a person reads it. Nothing here is trusted."""

import numpy as np

from pep_models.model.centred import pair_name, point_names, run_on_vectors
from pep_models.model.evidence import Array, Vectors
from pep_models.model.metrics import METRICS
from pep_models.model.samples import sample
from pep_models.proof.claim import Claim

# Of the bound, for a multiplier times the size of its inequality. An interior-point method leaves
# needless ones at about the square root of its tolerance.
_NEGLIGIBLE = 1e-3


def named_multipliers(claim: Claim) -> dict[str, float]:
    """Name the multipliers that matter, with those against x* that the file leaves implied."""
    implied = _implied_weights(claim)
    against_minimiser = [(i, 0) for i in range(1, len(implied))]
    pairs = np.vstack([claim.multipliers.pairs, np.reshape(against_minimiser, (-1, 2))]).astype(int)
    weights = np.concatenate([claim.multipliers.weights, implied[1:]])
    sizes = _sizes(claim)[pairs].max(axis=1, initial=0)
    matters = weights * sizes**2 > _NEGLIGIBLE * float(claim.upper / claim.setting.unit)
    names = point_names(claim.table)
    order = sorted(np.flatnonzero(matters), key=lambda e: (max(pairs[e]), *pairs[e]))
    named = {pair_name(names[pairs[e, 0]], names[pairs[e, 1]]): float(weights[e]) for e in order}
    return dict(sorted(named.items(), key=lambda entry: entry[0][0]))


def _implied_weights(claim: Claim) -> Array:
    """Return the weight of each inequality (point, x*) that makes the function values cancel."""
    q = float(claim.setting.q)
    run = run_on_vectors(claim.table, q, np.zeros(len(claim.table.calls) + 1))
    weights = np.zeros(len(run.calls) + 1)
    np.subtract.at(weights, claim.multipliers.pairs[:, 0], claim.multipliers.weights)
    np.add.at(weights, claim.multipliers.pairs[:, 1], claim.multipliers.weights)
    for weight, call in METRICS[claim.setting.metric].objective(run).values:
        weights[call + 1] -= weight / (1 - q if run.calls[call].function == "f" else 1)
    return weights


def _sizes(claim: Claim) -> Array:
    sizes = sample(claim.question).sizes
    if isinstance(claim.witness, Vectors):
        sizes = np.maximum(sizes, np.linalg.norm(claim.witness.coordinates, axis=1))
    return np.append(0, sizes[1:])
