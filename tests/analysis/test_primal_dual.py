"""Methods whose state does not start at a fixed point: their rates, and the start `dual`.

PEP_MODELS_TEST_SCALE=10 draws ten times as many random methods.
"""

import json
import math
import os
import random
import re
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import pep_models as pm
from pep_models.analysis.certificate import read_certificate
from pep_models.proof.fields import digest
from tests.support import near, slow_after

DRAWS = 8 * int(os.environ.get("PEP_MODELS_TEST_SCALE", "1"))
SMOOTH = "function:L=1"
TWO_AGENTS = {"f": "function", "h": "function:mu=0.1:L=1"}


def dual_step(term, v, sigma):
    """Return the prox of the conjugate, by Moreau's identity."""
    return v - sigma * term.prox(v / sigma, 1 / sigma)


def gossip(keep, pair):
    a, b = pair
    return [keep * a + (1 - keep) * b, keep * b + (1 - keep) * a]


def gradients(problem, pair):
    return [problem.f.grad(pair[0]), problem.h.grad(pair[1])]


# In each method, `skew` scales one step and `first` one first value. Anything but 1 is a slip.


def admm(problem, x0, k, *, step=1.0, skew=1):
    z = x0
    u = 0 * x0
    for _ in range(k):
        x = problem.f.prox(z - u, step)
        z = problem.g.prox(x + u, skew * step)
        u = u + x - z
        yield z


def pdhg(problem, x0, k, *, tau=1.0, sigma=0.5, theta=1, skew=1):
    x = x0
    y = 0 * x0
    for _ in range(k):
        new = problem.f.prox(x - tau * y, skew * tau)
        y = dual_step(problem.g, y + sigma * (new + theta * (new - x)), sigma)
        x = new
        yield x


@pm.solves(f="function", g="function", h=SMOOTH)
def condat_vu(problem, x0, k, *, tau=0.5, sigma=1.0, skew=1):
    x = x0
    y = 0 * x0
    for _ in range(k):
        new = problem.g.prox(x - tau * (problem.f.grad(x) + y), skew * tau)
        y = dual_step(problem.h, y + sigma * (2 * new - x), sigma)
        x = new
        yield x


@pm.solves(**TWO_AGENTS)
def tracking(problem, x0, k, *, step=0.5, keep=0.75, skew=1, first=1):
    x = [x0, x0]
    old = gradients(problem, x)
    y = [first * old[0], old[1]]
    for _ in range(k):
        x = [mixed - step * own for mixed, own in zip(gossip(keep, x), y, strict=True)]
        new = gradients(problem, x)
        y = gossip(keep, y)
        y = [y[0] + skew * (new[0] - old[0]), y[1] + (new[1] - old[1])]
        old = new
        yield x[0]


@pm.solves(**TWO_AGENTS)
def extra(problem, x0, k, *, step=0.5, keep=0.75, skew=1, first=1):
    before = [x0, x0]
    old = gradients(problem, before)
    x = [x0 - first * step * each for each in old]
    steps = [skew * step, step]
    for _ in range(k):
        new = gradients(problem, x)
        mixed = gossip((1 + keep) / 2, [2 * x[i] - before[i] for i in (0, 1)])
        before, x = x, [mixed[i] - steps[i] * (new[i] - old[i]) for i in (0, 1)]
        old = new
        yield x[0]


@pm.solves(f="function", g=SMOOTH, h=SMOOTH, r="function")
def malitsky_tam(problem, x0, k):
    z = [x0, x0, x0]
    for _ in range(k):
        x = [problem.f.prox(z[0], 1)]
        x.append(problem.g.prox(z[1] - z[0] + x[0], 1))
        x.append(problem.h.prox(z[2] - z[1] + x[1], 1))
        x.append(problem.r.prox(x[0] + x[2] - z[2], 1))
        z = [z[i] + (x[i + 1] - x[i]) / 2 for i in range(3)]
        yield x[0]


def given(method, **parameters):
    """Return the method with other defaults, and its own problem."""

    def changed(problem, x0, k):
        yield from method(problem, x0, k, **parameters)

    changed.__dict__.update(method.__dict__)
    return changed


WIDE = {"mu": 0.05, "L": 50, "terms": {"g": "function:mu=0.05:L=50"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "question", "expected"),
    [
        (admm, {}, 0.8264463),
        (given(admm, step=3), {"terms": {"g": "monotone"}}, 0.5917160),
        (given(pdhg, tau=1.6, sigma=1.6, theta=0.22), WIDE, 0.8806080),
        (given(admm, step=math.sqrt(10)), {}, (1 + 0.1**0.5) ** -2),
        (pdhg, {"terms": {"g": SMOOTH}}, 0.8264463),
        (condat_vu, {}, 0.9025),
        (tracking, {}, 0.9025),
        (given(tracking, step=0.7, keep=0.6), {}, 0.9528407),
        (extra, {}, 0.9025),
        (malitsky_tam, {}, 0.9689738),
    ],
)
def test_a_rate_is_certified_and_checked(method, question, expected, cli):
    rate = pm.rate(method, **{"mu": 0.1} | question)
    assert rate.status == "certified"
    assert rate.lower - 2e-7 <= expected <= rate.upper + 2e-7
    rate.certificate.save("rate.json")
    ended = cli("check rate.json")
    assert (ended.status, ended.out[:8]) == (0, "Verified")


def halved(problem, x0, k):
    x = x0
    for _ in range(k):
        x = problem.prox(x - problem.grad(x), 1)
        yield x / 2


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (given(admm, skew=2), "no fixed point.*prox step"),
        (given(extra, first=0.5), "conserves.*initialisation"),
        (halved, "no rate"),
    ],
)
def test_a_slip_gets_no_rate_and_is_named(method, words):
    rate = pm.rate(method, 0.1)
    assert (rate.status, rate.upper) == ("unbounded", None)
    assert re.search(words, rate.message)


@pytest.mark.parametrize(
    ("method", "k", "expected"),
    [
        (admm, 1, 0.8305785),
        (admm, 5, 0.3874710),
        (pdhg, 4, 0.6997610),
        (condat_vu, 3, 0.8708429),
        (tracking, 4, 0.6919063),
        (given(admm, skew=2), 5, 8.913061),
    ],
)
def test_the_advice_to_add_the_dual_gives_the_value_of_pepit(method, k, expected):
    alone = pm.worst_case(method, k, 0.1)
    assert alone.status == "unbounded"
    assert "--start distance+dual" in alone.message
    result = pm.worst_case(method, k, 0.1, start="distance+dual")
    assert (result.status, result.value) == ("certified", near(expected, 2e-6))
    result.certificate.check()


def double_the_step_of_g(document):
    for steps in (document["opening"]["steps"], document["steps"]):
        for step in steps:
            if step[0] == "prox" and "f" not in step:
                step[2] = ["2"]


def conserve_a_vector(document):
    """Add a state vector that never changes and biases a call, as a wrong first step does."""
    size = len(document["opening"]["outputs"])
    for step in document["steps"]:
        step[1] = [point if point < size else point + 1 for point in step[1]]
    _, points, weights = document["steps"][0]
    points.append(size)
    weights.append("1")
    outputs = [point if point < size else point + 1 for point in document["outputs"]]
    document["outputs"] = [*outputs, size]
    document["opening"]["outputs"].append(2)  # the first gradient
    matrix = np.array(document["lyapunov"]["matrix"])
    for axis in (0, 1):
        matrix = np.insert(matrix, size, 0, axis=axis)
    document["lyapunov"]["matrix"] = matrix.tolist()


@pytest.mark.parametrize(
    ("method", "edit", "words"),
    [(admm, double_the_step_of_g, "fixed point"), (extra, conserve_a_vector, "conserve")],
)
def test_a_recurrence_that_is_edited_into_a_slip_is_rejected(method, edit, words):
    pm.rate(method, 0.1).certificate.save("rate.json")
    document = json.loads(Path("rate.json").read_text())
    edit(document)
    with pytest.raises(pm.ProofError, match=words):
        read_certificate(document | {"digest": digest(document)}).check()


def quadratic(rng, mu):
    """Return a tilted quadratic with curvatures from mu to 1, in random directions."""
    basis, _ = np.linalg.qr(rng.normal(size=(4, 4)))
    hessian = basis @ np.diag([mu, mu, rng.uniform(mu, 1), 1]) @ basis.T
    tilt = rng.normal(size=4)
    return SimpleNamespace(
        grad=lambda x: hessian @ x + tilt,
        prox=lambda v, step: np.linalg.solve(np.eye(4) + step * hessian, v - step * tilt),
    )


def real_problem(rng, method):
    """Return members of the method's classes, and their minimiser by proximal gradient."""
    kink = rng.normal(size=4)
    terms = {"f": quadratic(rng, 0.1)}
    if method in (tracking, extra):
        terms["h"] = SimpleNamespace(grad=lambda x: 0.1 * x + 0.9 * np.tanh(x - kink))
    if method is condat_vu:
        terms["h"] = quadratic(rng, 0)
    weight = 0 if method in (tracking, extra) else 0.2
    g = SimpleNamespace(prox=lambda v, step: v - np.clip(v - kink, -weight * step, weight * step))
    x = np.zeros(4)
    for _ in range(1000):
        x = g.prox(x - sum(term.grad(x) for term in terms.values()) / 2, 0.5)
    return SimpleNamespace(g=g, **terms), x


def draw(seed):
    """Return a method, parameters at which it converges, and a slip if any."""
    rng = random.Random(seed)
    unit = rng.choice([1, math.sqrt(2) / 1.5])  # for exact coefficients, or for floats

    def number(low, high):
        return Fraction(round(100 * rng.uniform(low, high)), 100) * unit

    method = rng.choice([admm, pdhg, condat_vu, tracking, extra])
    parameters = {
        admm: {"step": number(0.5, 4)},
        pdhg: {"tau": number(0.5, 1.2), "sigma": number(0.4, 0.8)},
        condat_vu: {"tau": number(0.4, 0.6), "sigma": number(0.5, 1)},
    }.get(method, {"step": number(0.2, 0.4), "keep": number(0.6, 0.8)})
    places = ["skew", "first"] if method in (tracking, extra) else ["skew"]
    slip = {rng.choice(places): 1 + Fraction(rng.choice(["-1/2", "1/4", "1e-6"]))}
    return method, parameters, rng.choice([{}, slip])


@pytest.mark.parametrize("seed", slow_after(4, range(DRAWS)))
def test_a_run_ends_at_the_solution_at_its_rate_or_has_none(seed):
    method, parameters, slip = draw(seed)
    rate = pm.rate(given(method, **parameters, **slip), 0.1, history=1)
    rng = np.random.default_rng(seed)
    problem, x_star = real_problem(rng, method)
    floats = {name: float(value) for name, value in (parameters | slip).items()}
    points = list(method(problem, rng.normal(size=4), 4000, **floats))
    errors = np.sum((np.array(points) - x_star) ** 2, axis=1)
    rounding = 1e-18  # the floats of the run drift by 1e-11, and the least slip moves it by 1e-7
    if slip:
        assert errors[-1] > rounding
        assert (rate.status, rate.upper) == ("unbounded", None)
        return
    assert rate.upper is not None, rate.message
    assert errors[-1] < rounding
    # The constant is not stated. It is taken from the first steps, with room for a slow start.
    decay = min(rate.upper, 1) ** np.arange(len(errors))
    constant = 100 * max(errors[:20] / decay[:20])
    assert all(errors <= constant * decay + rounding)


@pytest.mark.parametrize("start", ["0.01*gap+fixed-point", "fixed-point+0.01*gap"])
def test_a_gap_in_the_start_does_not_move_the_limit_of_x0(start):
    """Plain PEPit gives this value. It is below 1, as Douglas–Rachford is nonexpansive."""
    terms = {"f": "function:L=inf"}
    found = pm.worst_case("douglas-rachford", 2, 0.1, terms=terms, start=f"{start}+0.01*dual")
    assert found.status == "certified"
    assert found.upper == pytest.approx(0.991056, rel=1e-6)


def test_a_later_query_does_not_move_the_limit_of_a_point():
    """The first point is within 0.81 of its limit x* − ∇f(x*), so the best is not unbounded."""

    @pm.solves(f="function", g="function")
    def without_the_prox(problem, x, k):
        for _ in range(k):
            x = x - problem.f.grad(x)
            yield x

    with pytest.raises(pm.InputError, match="cannot be analysed"):
        pm.worst_case(without_the_prox, 2, 0.1, metric="best-fixed-point")


@pytest.mark.parametrize("other", ["gap", "gradient"])
def test_a_gradient_that_only_measures_does_not_move_the_limit_of_x0(other):
    """From `fixed-point` alone the worst case is below 1, so no larger start is unbounded."""
    with pytest.raises(pm.InputError, match="x0 rests beside x"):
        pm.worst_case("douglas-rachford", 2, 0.1, terms={"g": SMOOTH}, start=f"fixed-point+{other}")
