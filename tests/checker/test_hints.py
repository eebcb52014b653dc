"""A bad hint can fail a proof, and can never pass one."""

import functools
import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from flint import arb

import pep_models as pm
from pep_models.analysis.certificate import read_certificate
from pep_models.analysis.result import claim_of
from pep_models.checker.centring import Translation
from pep_models.checker.definite import Replacement
from pep_models.checker.upper import prove_upper
from pep_models.proof.fields import digest
from pep_models.proof.upper import upper_proof


@functools.cache
def proved(k):
    claim = claim_of(pm.worst_case("prox-item", k, 0.1))
    bound = arb(claim.multipliers.bound)
    return claim.question.sdp, upper_proof(claim.question, claim.multipliers, bound)


def too_low(proof):
    return replace(
        proof, multipliers=proof.multipliers | {"start": proof.multipliers["start"] * 0.99}
    )


@pytest.mark.parametrize("k", [2, 40])
def test_the_true_proof_passes_and_a_lower_bound_does_not(k):
    sdp, proof = proved(k)
    assert prove_upper(sdp, proof) == proof.multipliers["start"]
    with pytest.raises(pm.ProofError, match="indefinite"):
        prove_upper(sdp, too_low(proof))


@pytest.mark.parametrize("k", [2, 40])
@pytest.mark.parametrize("scale", [0, 1e-200, 1e200, arb(0, 1)])
def test_no_change_of_basis_passes_a_false_bound(k, scale):
    sdp, proof = proved(k)
    shrunk = {node: each._replace(scale=arb(scale)) for node, each in proof.replacements.items()}
    with pytest.raises(pm.ProofError, match="indefinite"):
        prove_upper(sdp, replace(too_low(proof), replacements=shrunk))


def test_a_change_of_basis_may_not_read_itself():
    sdp, proof = proved(2)
    node = next(iter(proof.replacements))
    circular = {node: Replacement((node,), (arb(1),), arb(1))}
    with pytest.raises(pm.ProofError, match="comes later"):
        prove_upper(sdp, replace(proof, replacements=circular))


def test_a_vector_is_fixed_only_by_a_symmetry():
    sdp, proof = proved(2)
    x0 = sdp.points[0]
    alone = Translation(sdp.vectors)
    alone.moves[x0] = 1
    centring = proof.centring._replace(translations=proof.centring.translations | {x0: alone})
    with pytest.raises(pm.ProofError, match="fixing x_0 at 0 changes"):
        prove_upper(sdp, replace(too_low(proof), centring=centring))


def test_one_symmetry_fixes_one_vector():
    sdp, proof = proved(2)
    twice = proof.centring.translations | {sdp.points[0]: sdp.shift}
    centring = proof.centring._replace(translations=twice)
    with pytest.raises(pm.ProofError, match="all their pivots"):
        prove_upper(sdp, replace(too_low(proof), centring=centring))


def test_a_value_is_fixed_only_by_a_symmetry():
    sdp, proof = proved(2)
    index = sdp.values.index("f(y_0)")
    centring = proof.centring._replace(offsets=proof.centring.offsets | {index: {index: 1}})
    with pytest.raises(pm.ProofError, match=r"fixing f\(y_0\) at 0 changes"):
        prove_upper(sdp, replace(proof, centring=centring))


def test_every_value_must_balance():
    sdp, proof = proved(2)
    with pytest.raises(pm.ProofError, match="nothing balances"):
        prove_upper(sdp, replace(proof, balancing=proof.balancing[:-1]))


@functools.cache
def long_certificate():
    """A run of 160 calls, under a name that `check` cannot trace again."""
    pm.worst_case("prox-item", 80, 0.01).certificate.save("long.json")
    return json.dumps(json.loads(Path("long.json").read_text()) | {"method": "mine"})


def lower_the_bound(document):
    document["upper"] = repr(float(document["lower"]) * (1 - 1e-7))


def raise_the_lower_bound(document):
    document["lower"] = repr(float(document["upper"]) * (1 + 1e-7))


def change_the_class(document):
    document["q"] = "0.0099"


def change_a_multiplier(name, factor, document):
    document["multipliers"][name] *= factor


def lengthen_a_step(call, document):
    """Lengthen one gradient step and its prox alike, so that the method still rests."""
    steps = document["steps"]
    prox = [step for step in steps if step[0] == "prox"][call]
    before = steps[prox[1][0] - 1]
    gradient = max(range(len(before[1])), key=lambda i: steps[before[1][i] - 1][0] == "grad")
    prox[2][0], before[2][gradient] = "100", "-100"


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lower_the_bound, "indefinite"),
        (raise_the_lower_bound, "does not reach"),
        (change_the_class, "indefinite"),
        *(
            (functools.partial(change_a_multiplier, f"f(x*, y_{i})", 0.999), "indefinite|negative")
            for i in (0, 11, 12, 40, 79)
        ),
        (functools.partial(change_a_multiplier, "f(y_40, y_41)", -1), "negative"),
        (functools.partial(lengthen_a_step, 40), "indefinite|leaves a minimiser"),
    ],
)
def test_a_long_certificate_is_rejected_wherever_it_is_edited(edit, words):
    document = json.loads(long_certificate())
    assert read_certificate(document | {"digest": digest(document)}).check()
    edit(document)
    with pytest.raises(pm.ProofError, match=words):
        read_certificate(document | {"digest": digest(document)}).check()


def test_the_settings_of_flint_change_no_result_and_no_file():
    from flint import ctx

    dps, unicode = ctx.dps, ctx.unicode
    ctx.dps, ctx.unicode = 5, True
    try:
        result = pm.worst_case("fista", 3, 0.1)
        result.certificate.save("proof.json")
        rate = pm.rate("ista", Fraction(1, 10))
    finally:
        ctx.dps, ctx.unicode = dps, unicode
    assert (result.status, rate.status) == ("certified", "certified")
    assert pm.Certificate.load("proof.json").check()
