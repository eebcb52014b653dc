"""The checker of upper bounds: from multipliers to a bound that is proved in ball arithmetic."""

from collections.abc import Sequence

import numpy as np
from flint import arb

from pep_models.checker.balls import Ball, log2_above, precision
from pep_models.checker.errors import ProofError
from pep_models.model.evidence import Array, Indices, Multipliers
from pep_models.model.forms import Form, weighted_sum
from pep_models.model.pep import Pep
from pep_models.model.question import Question
from pep_models.model.table import rough_bits
from pep_models.proof.definite import BITS, is_never_negative


def prove_upper(question: Question, multipliers: Multipliers, bound: Ball) -> None:
    """Prove that metric ≤ bound·start, or raise `ProofError`.

    The expression  bound·start − metric − Σ λ_ij·inequality_ij  is ⟨S, G⟩ + Σ net_i·φ_i.
    If λ ≥ 0, net ≥ 0 and S ⪰ 0, it and each λ_ij·inequality_ij are non-negative.
    """
    if not bound > 0:
        raise ProofError("the upper bound is not positive")
    with precision(2 * BITS):
        form = remainder(question, multipliers, bound)
    # Vectors that cross a cut may differ in size as much as the bound and 1 do.
    prove_not_negative(question.model, form, extra_bits=64 + abs(log2_above(bound)))


def remainder(question: Question, multipliers: Multipliers, bound: Ball) -> Form:
    """Return bound·start − metric − Σ λ_ij·inequality_ij, or raise `ProofError`."""
    model, shares = question.model, [arb(share) for share in multipliers.shares]
    # The least of several metrics is at most any average of them, and no metric is negative.
    if (
        len(shares) != len(model.metrics)
        or min(multipliers.shares, default=-1) < 0
        or not sum(shares) >= 1
    ):
        raise ProofError("the weights of the points measured are negative, or sum to less than 1")
    parts = [(-share, metric) for share, metric in zip(shares, model.metrics, strict=True)]
    parts += inequalities(model, multipliers.pairs, multipliers.weights)
    return model.in_variables(weighted_sum([(bound, model.start), *parts]))


def inequalities(pep: Pep, pairs: Indices, weights: Array) -> Sequence[tuple[Ball, Form]]:
    """Return the parts of −Σ λ_ij·inequality_ij, or raise `ProofError`."""
    if not np.all(weights >= 0):
        raise ProofError("a multiplier is negative")
    if not all(pep.joins(i, j) for i, j in pairs.tolist()):
        raise ProofError("a multiplier is of no inequality of the class")
    weighted = zip(pairs.tolist(), weights.tolist(), strict=True)
    return [(arb(-weight), pep.inequality(i, j)) for (i, j), weight in weighted]


def prove_not_negative(pep: Pep, form: Form, extra_bits: int = 0) -> None:
    """Prove that a form is not negative for any vectors and any φ ≥ 0, or raise `ProofError`."""
    with precision(2 * BITS):
        for sample, weight in net_weights(form).items():
            if not weight >= 0:
                name = pep.samples[sample].name
                raise ProofError(f"the function value at {name} is left with a negative weight")
    quick = min(rough_bits(pep.table) + extra_bits, pep.table.bits)  # Any precision is sound.
    tries = dict.fromkeys([quick, pep.table.bits])
    if not any(is_never_negative(pep.gram, form.products, bits, extra_bits) for bits in tries):
        raise ProofError("the multipliers do not give that bound: the remainder is indefinite")


def net_weights(form: Form) -> dict[int, Ball]:
    """Add up the weights of each φ."""
    net: dict[int, Ball] = {}
    for weight, sample in form.values:
        net[sample] = net.get(sample, 0) + weight
    return net
