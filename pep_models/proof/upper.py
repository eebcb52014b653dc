"""From an engine's multipliers to a proof of an upper bound, for the checker to judge."""

from flint import arb

from pep_models.checker import upper
from pep_models.checker.balls import Ball, Scalar, ball, log2_above, precision
from pep_models.checker.definite import BITS, Replacement
from pep_models.checker.errors import ProofError
from pep_models.checker.run import Centre, RunSdp
from pep_models.checker.upper import UpperProof
from pep_models.checker.worst_case import START
from pep_models.model.evidence import Multipliers
from pep_models.model.gram import ZERO
from pep_models.model.pep import CENTRE, Pep
from pep_models.model.question import Question
from pep_models.model.table import span_bits

_SPARE_BITS = 64


def prove_upper(question: Question, multipliers: Multipliers, bound: Ball) -> None:
    """Prove that metric ≤ bound·start, or raise `ProofError`."""
    if not bound > 0:
        raise ProofError("the upper bound is not positive")
    if not upper.prove_upper(question.sdp, upper_proof(question, multipliers, bound)) <= bound:
        raise ProofError("the multipliers do not give that bound")


def upper_proof(question: Question, multipliers: Multipliers, bound: Ball) -> UpperProof:
    """Name the multipliers, and add the hints that the engines' picture gives."""
    sdp = question.sdp
    model = question.model
    if len(multipliers.shares) != len(sdp.metrics) or not min(multipliers.shares) >= 0:
        raise ProofError("the points measured do not have one weight each that is not negative")
    shares = dict(zip(sdp.metric_names, multipliers.shares, strict=True))
    with precision(2 * BITS):
        weights = named_weights(model, multipliers) | {n: arb(s) for n, s in shares.items()}
        # An engine's shares may sum to more than 1. That proves more, and is scaled back.
        total = sum(map(arb, multipliers.shares), arb(0))
        if total > 1:
            weights = {name: weight / total for name, weight in weights.items()}
        weights[START] = bound.lower()
    largest_share = max(shares, key=shares.__getitem__)
    balancing = [largest_share, *sdp.averages.values(), *against_the_centre(model)]
    # Vectors may differ in size as much as the bound and 1 do, or as the coefficients do.
    extra_bits = _SPARE_BITS + abs(log2_above(bound)) + span_bits(question.table)
    hints = replacements(sdp, model)
    return UpperProof(weights, balancing, sdp.usual_centring(), hints, extra_bits)


def named_weights(pep: Pep, multipliers: Multipliers) -> dict[str, Scalar]:
    """Give each weight under the name of its inequality."""
    pairs = zip(multipliers.pairs.tolist(), multipliers.weights.tolist(), strict=True)
    return {pep.pair_name(i, j): arb(weight) for (i, j), weight in pairs}


def against_the_centre(pep: Pep) -> list[str]:
    """Name the inequalities that the engines hold as φ ≥ 0. They balance the values."""
    return [pep.pair_name(number, CENTRE) for number in pep.valued]


def replacements(sdp: RunSdp, pep: Pep) -> dict[int, Replacement]:
    """Write each subgradient s in terms of the engines' basis vector w.

    With the term's tilt t, and v the input less γt, it is s = t + α·v + β·w.
    """
    found = {}
    with precision(sdp.bits):
        for point, call in sdp.calls.items():
            if pep.sample_of[point] == CENTRE:
                continue
            [w, *_] = pep.gram.stages[pep.samples[pep.sample_of[point]].time]
            query = pep.gram.query_of(w)
            tilt = tilt_node(sdp, pep, call.term.name)
            if query.is_subgradient:
                alpha = arb(0)
                beta = arb(1)
            else:
                mu = ball(query.sector.mu)
                of_u = (1 + mu * ball(query.sector.inverse_width)) / (2 * query.b)
                of_p = mu / (2 * query.a)
                alpha = of_u + of_p
                beta = of_u - of_p
            if tilt == ZERO:
                found[call.s] = Replacement((call.input,), (alpha,), beta)
            else:
                found[call.s] = Replacement(
                    (call.input, tilt), (alpha, 1 - alpha * call.gamma), beta
                )
    return found


def tilt_node(sdp: RunSdp, pep: Pep, name: str) -> int:
    """Return the checker's vector for a term's subgradient at the centre; ZERO if that is fixed."""
    if pep.tilts[name] == ZERO:
        return ZERO
    if sdp.centre is Centre.START:
        return sdp.samples[name]["x_0"].s or ZERO
    return sdp.s_star[name]


def free_basis(sdp: RunSdp, pep: Pep) -> list[int]:
    """Return, for each basis vector of the engines, the checker's that it replaces."""
    counterparts = dict(zip(pep.points[: pep.table.starts], sdp.points, strict=False))
    counterparts |= {tilt: tilt_node(sdp, pep, name) for name, tilt in pep.tilts.items()}
    starts = [counterparts[node] for node in pep.gram.starts if node in pep.gram.basis]
    return starts + [c.s for point, c in sdp.calls.items() if pep.sample_of[point] != CENTRE]
