"""Between a function and its certificate: extreme methods, run in exact rationals.

SEAM_SCALE=100 draws a hundred times as many.
"""

import os
import random
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import pep_models as pm
from tests.support import slow_after

SEEDS = range(120 * int(os.environ.get("SEAM_SCALE", 1)))
CLASSES = {
    "f": ["function", "function", "sector", "cocoercive", "monotone"],
    "g": ["function", "function", "function:L=3", "monotone", "monotone:mu=1/2"],
    "h": ["function", "monotone"],
}


def size(draw, least, most):
    """A fraction that no float holds, of a size between these powers of ten."""
    return Fraction(draw.randint(10, 70), 21) * Fraction(10) ** draw.randint(least, most)


def plan_of(seed):
    draw, k = random.Random(seed), 2 + seed % 3

    def sometimes(least, most, otherwise):
        return size(draw, least, most) if draw.random() < 0.35 else otherwise

    plan = SimpleNamespace(
        k=k,
        mu=draw.choice([Fraction(0), Fraction(1, 10), Fraction(9, 10)]),
        number=float if seed % 4 == 3 else Fraction,
        splits=seed % 5 == 4,
        step=sometimes(-30, 0, size(draw, -1, -1) * 5),
        momentum=sometimes(-30, 30 // k, Fraction(draw.randint(0, 25), 10)),
        anchor=sometimes(-30, -1, 0),
        nudge=sometimes(-30, -1, 0),
        growth=sometimes(-30, 30, 0),
        slip=draw.choice([None, None, None, "weight", "step", "average"]),
        slipped_step=draw.randrange(k),
    )
    plan.error = size(draw, -8 if plan.number is float else -30, -2)
    plan.terms = {name: draw.choice(CLASSES[name]) for name in "fgh"[: 2 + plan.splits]}
    return plan


def method_of(plan):
    step, momentum, anchor, nudge, growth, error = (
        plan.number(getattr(plan, name))
        for name in ("step", "momentum", "anchor", "nudge", "growth", "error")
    )

    def method(problem, x0, k):
        x = before = x0
        total, weights, weight = 0 * x0, 0, 1
        for i in range(k):
            off = {plan.slip: error * (i == plan.slipped_step)}
            y = x + momentum * (x - before)
            at = problem.h.prox(y, step) if plan.splits else y
            slope = problem.f.grad(at)
            if nudge and not plan.splits:  # a near-repeated query, whose difference is magnified
                slope = slope + (problem.f.grad(at + nudge * (x0 - at)) - slope) / nudge
            v = (2 + off.get("weight", 0)) * at - y - step * (1 + off.get("step", 0)) * slope
            before, x = x, y + problem.g.prox(v, step) - at
            x = (1 - anchor) * x + anchor * x0
            total, weights, weight = total + weight * x, weights + weight, weight * growth
        output = total / weights if growth else x
        return output * (1 + error * (plan.slip == "average"))

    return method


def member(draw, kind, mu, L, x_star, force):
    """A term of the class: a scaled rotation, or else one slope on each side of x*."""
    low, high = (draw.choice([mu, L, (mu + L) / 2]) for _ in range(2))
    turn = 0
    if kind != "function" and draw.random() < 0.5:
        low = high = (mu + L) / 2
        turn = (L - mu) / 2 * draw.choice([-1, 1])

    def times(x, gamma=None):
        slopes = np.array([high if entry > 0 else low for entry in x])
        if gamma is None:
            return slopes * x + turn * np.array([-x[1], x[0]])
        a, b = 1 + gamma * slopes, gamma * turn
        return (a * x + b * np.array([x[1], -x[0]])) / (a * a + b * b)

    return SimpleNamespace(
        grad=lambda y: force + times(y - x_star),
        prox=lambda v, gamma: x_star + times(v - gamma * force - x_star, gamma),
    )


def exact_ratio(plan, draw):
    """Run the function itself on a problem that is shifted and tilted by far more than x₀ − x*."""

    def vector(scale):
        return np.array([Fraction(draw.randint(-99, 99) or 1, 7) * scale for _ in range(2)])

    x_star, forces = vector(10**40), [vector(10**40) for _ in range(len(plan.terms) - 1)]
    forces = dict(zip(plan.terms, [*forces, -sum(forces)], strict=True))
    terms = {}
    for name, text in plan.terms.items():
        kind, *numbers = text.split(":")
        given = {"mu": plan.mu, "L": 1} if name == "f" else {"mu": 0, "L": draw.choice([2, 10**9])}
        given |= dict(number.split("=") for number in numbers)
        terms[name] = member(draw, kind, *map(Fraction, given.values()), x_star, forces[name])
    rest, away = x_star + plan.splits * plan.step * forces.get("h", 0), vector(1)
    end = method_of(plan)(SimpleNamespace(**terms), rest + away, plan.k) - rest
    return (end @ end) / (away @ away)


@pytest.mark.parametrize("seed", slow_after(30, SEEDS))
def test_no_run_beats_a_proof_and_no_slip_is_certified(seed):
    plan = plan_of(seed)
    measure = "fixed-point" if plan.splits else "distance"
    question = {"terms": plan.terms, "start": measure, "metric": measure}
    try:
        result = pm.worst_case(method_of(plan), plan.k, plan.mu, **question)
    except pm.InputError as error:
        is_limit = "floating point" in str(error)
        assert plan.slip or is_limit or (plan.number is float and "rounding hides" in str(error))
        return
    if plan.slip:
        assert (result.status, result.upper) == ("unbounded", None)
        return
    assert result.status != "unbounded", result.message
    assert plan.number is float or "rounded" not in result.message
    if result.upper and plan.number is Fraction:
        draw = random.Random(seed)
        assert max(exact_ratio(plan, draw) for _ in range(12)) <= Fraction(result.upper)


def test_the_exact_runs_would_notice_a_slip_and_a_low_bound():
    plan = plan_of(0)
    vars(plan).update(step=1, momentum=0, anchor=0, nudge=0, growth=0, slip=None, mu=Fraction(1, 2))
    plan.terms, draw = {"f": "function", "g": "function"}, random.Random(0)
    assert max(exact_ratio(plan, draw) for _ in range(200)) == Fraction(1, 4) ** plan.k
    vars(plan).update(slip="weight", error=Fraction(1, 10**30))
    assert max(exact_ratio(plan, draw) for _ in range(12)) > 1
