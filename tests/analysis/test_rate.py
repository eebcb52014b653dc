"""Rates, against closed forms, a separate prototype's table, finite horizons and real runs."""

import functools
import inspect
import itertools
import math
import random

import numpy as np
import pytest

import pep_models as pm
from pep_models.engines.rate import spirals
from pep_models.resources import Deadline
from tests.support import forward_backward, near, slow_after


@pytest.mark.parametrize("q", [1e-4, 1e-3, 0.1, 0.5, 0.9])
def test_prox_tmm(q):
    rate, exact = pm.rate("prox-tmm", q), (1 - math.sqrt(q)) ** 2
    assert rate.lower * (1 - 1e-14) <= exact <= rate.upper < rate.lower + 1e-5
    assert rate.closed_form == near(exact, 1e-13)


@pytest.mark.parametrize(
    ("method", "mu", "L", "exact"),
    [
        ("ista", 0.1, 1, 0.81),
        ("ista:step=1.9", 200, 1000, 0.81),
        ("douglas-rachford:step=5", 0.5, 1, 25 / 36),
        ("douglas-rachford", 1e-4, 1e-3, 1 / 1.21),
    ],
)
def test_closed_forms_are_certified(method, mu, L, exact):
    rate = pm.rate(method, mu, L)
    assert (rate.status, rate.closed_form) == ("certified", near(exact, 1e-13))
    assert rate.lower * (1 - 1e-14) <= exact <= rate.upper


# A separate NumPy prototype's rate on linear problems, slowest spiral, and best upper bound.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "q", "terms", "linear", "lower", "upper"),
    [
        ("v-fista", 0.1, "", 0.4675445, 0.566236, 0.567272),
        ("v-fista", 0.1, "g=zero", 0.4675445, 0.564423, 0.565235),
        ("v-fista", 0.01, "", 0.81, 0.859717, 0.861200),
        ("heavy-ball", 0.2, "g=zero", 0.145898, 0.4137014, 0.4137014),
        ("heavy-ball", 0.1, "g=zero", 0.269874, 0.715343, 0.715557),
        ("heavy-ball", 0.04, "g=zero", 0.444444, 1.166657, 1.167376),
        ("heavy-ball:step=1:momentum=0.5", 0.1, "", 0.5, 0.647636, 0.667326),
        ("davis-yin", 0.5, "g=function:L=5", 25 / 36, 0.6958154, 0.6958154),
    ],
)
def test_rates_that_no_linear_problem_attains(method, q, terms, linear, lower, upper):
    rate = pm.rate(method, q, terms=terms)
    assert lower - 1e-4 <= rate.lower <= rate.upper <= upper + 1e-5
    assert rate.linear == near(linear, 1e-5)
    assert ("diverges" in rate.message) == (lower > 1)
    rate.certificate.save("rate.json")
    assert "catalogue's method" in pm.Certificate.load("rate.json").check()


def test_without_strong_convexity_there_is_no_linear_rate():
    rate = pm.rate("ista", 0)
    assert (rate.lower, "no linear rate" in rate.message) == (1, True)


def test_a_rate_just_below_one_is_not_denied():
    rate = pm.rate("ista", 1e-13)
    assert rate.lower <= (1 - 1e-13) ** 2 < 1 <= rate.upper
    assert "cannot tell" in rate.message and "There is no" not in rate.message


def test_a_period_is_found_and_the_rate_is_per_step():
    rate = pm.rate("ista:step=1,1.5", 0.1)
    assert (rate.status, rate.upper) == ("certified", near(0.9 * 0.85, 1e-6))


@pytest.mark.slow
def test_a_method_that_only_returns_and_rounds_has_its_rate():
    def own(problem, x, k):
        for _ in range(k):
            x = forward_backward(problem, x, math.sqrt(2))
        return x

    rate = pm.rate(own, 0.1)
    assert (rate.upper, "rounded" in rate.message) == (near((1 - 0.02**0.5) ** 2, 1e-6), True)


def stepping(size):
    def method(problem, x, k):
        for i in range(1, k + 1):
            yield (x := forward_backward(problem, x, size(i, k)))

    return method


EPOCH = 450


def long_step_now_and_then(problem, x, k, *, every=10):
    for i in range(1, k + 1):
        yield (x := forward_backward(problem, x, 1 if i % every else 3))


def test_a_large_number_that_changes_no_step_leaves_the_rate():
    def from_a_table(problem, x, k):
        sizes = [1.5] * 450
        for i in range(k):
            yield (x := forward_backward(problem, x, sizes[i]))

    for method in (from_a_table, stepping(lambda i, k: min(1.5, EPOCH))):
        rate = pm.rate(method, 0.1)
        assert (rate.status, rate.upper) == ("certified", near(0.85**2, 1e-6))


def test_a_biased_method_with_no_prox_is_not_told_to_mend_its_prox():
    @pm.solves(f="function", g="function:L=1")
    def incremental(problem, x, k):
        for _ in range(k):
            x = x - problem.f.grad(x) / 2
            yield (x := x - problem.g.grad(x) / 2)

    rate = pm.rate(incremental, 0.1)
    assert rate.status == "unbounded"
    assert "bias" in rate.message and "prox" not in rate.message


def endless_memory(problem, x, k):
    past = []
    for _ in range(k):
        past.append(forward_backward(problem, x) - x)
        yield (x := x + sum(move / (age + 1) ** 2 for age, move in enumerate(reversed(past))))


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("prox-item", "not stationary: its coefficients change at step 2"),
        ("fista", "not stationary"),
        ("optista", "depend on the horizon"),
        (stepping(lambda i, k: 1 + 1 / k), "depend on the horizon"),
        (stepping(lambda i, k: 1 if i < 40 else 1.5), "change at step 40"),
        (stepping(lambda i, k: 1 + (i == 300) * 2**-20), "change at step 300"),
        (stepping(lambda i, k: 1 if i < 500 else 3), "change at step 500"),
        (stepping(lambda i, k: 0.5 ** (i // EPOCH)), "change at step 450"),
        (functools.partial(long_step_now_and_then, every=420), "change at step 420"),
        pytest.param(endless_memory, "memory has no end", marks=pytest.mark.slow),
    ],
)
def test_a_method_with_no_recurrence_gets_no_rate(method, words):
    with pytest.raises(pm.InputError, match=f"{words}.*Use compare"):
        pm.rate(method, 0.1)


def then_average(problem, x, k):
    total = 0 * x
    for _ in range(k):
        yield (x := forward_backward(problem, x))
        total = total + x
    yield total / k


def returns_average(problem, x, k):
    total = 0 * x
    for _ in range(k):
        yield (x := forward_backward(problem, x))
        total = total + x
    return total / k


def starts_with_x0_and_ends_with_the_average(problem, x, k):
    total = 0 * x
    for _ in range(k):
        yield x
        x = forward_backward(problem, x)
        total = total + x
    yield total / k


@pytest.mark.parametrize(
    "method", [then_average, returns_average, starts_with_x0_and_ends_with_the_average]
)
def test_a_last_point_that_is_no_step_is_refused_at_its_line(method):
    lines, first = inspect.getsourcelines(method)
    with pytest.raises(pm.InputError, match=f"test_rate.py, line {first + len(lines) - 1},"):
        pm.rate(method, 0.1)


def test_a_last_point_that_repeats_the_last_step_is_accepted():
    def repeats(problem, x, k):
        for _ in range(k):
            yield (x := forward_backward(problem, x))
        return x.copy()

    assert pm.rate(repeats, 0.1).upper == near(0.81, 1e-6)


def test_a_method_that_leaves_a_minimiser_is_told_so():
    def slip(problem, x, k):
        for _ in range(k):
            yield (x := problem.prox(x - 1.5 * problem.grad(x), 1))

    rate = pm.rate(slip, 0.1)
    assert (rate.status, rate.upper) == ("unbounded", None)
    assert "no fixed point at a solution" in rate.message


@pytest.mark.slow
@pytest.mark.parametrize("method", ["prox-tmm", "v-fista"])
def test_the_lyapunov_function_falls_at_every_step_of_the_elastic_net(method):
    import elastic_net as net

    rate = pm.rate(method, net.MU, net.L)
    values = {
        "f": lambda w: w @ (net.grad(w) + net.grad(0 * w)) / 2,
        "g": lambda w: net.LASSO * np.abs(w).sum(),
    }
    V = rate.lyapunov.along(grad=net.grad, prox=net.prox, values=values, x0=np.zeros(10), k=40)
    steps, distances = sorted(V), np.sum((net.run(method, 40) - net.SOLUTION) ** 2, axis=1)
    assert steps == list(range(steps[0], 41)) and steps[0] < 10
    assert all(distances[k - 1] <= V[k] <= rate.upper * V[k - 1] for k in steps[1:])


def stationary(problem, x0, k, *, step=1.0, ahead=0.0, heavy=0.0):
    x = before = x0
    for _ in range(k):
        move, gamma = x - before, step / problem.L
        before, x = (
            x,
            problem.prox(x + heavy * move - gamma * problem.grad(x + ahead * move), gamma),
        )
        yield x


@pytest.mark.parametrize("seed", slow_after(2, range(8)))
def test_no_finite_horizon_is_slower_than_the_lyapunov_function_allows(seed):
    draw = random.Random(seed)
    # Within these ranges the method converges, which evaluating V along a run needs.
    ranges = {"step": (0.3, 1.2), "ahead": (0, 0.3), "heavy": (0, 0.3)}
    given = {name: round(draw.uniform(*ends), 2) for name, ends in ranges.items()}
    method, q = functools.partial(stationary, **given), draw.choice([0.05, 0.2, 0.5])
    terms = draw.choice(["", "g=zero", "g=function:mu=0.2"])
    rate = pm.rate(method, q, terms=terms, history=1)
    assert rate.linear <= rate.lower <= rate.upper
    # V bounds the distance, and each V is at most `upper` times the one before. So V at an early
    # step of a worst case bounds its ratio at the last.
    result = pm.worst_case(method, 12, q, terms=terms)
    worst = result.instance
    V = rate.lyapunov.along(terms=worst.terms, x0=worst.x0, k=12)
    assert result.lower * (1 - 1e-4) <= V[12] <= V[min(V)] * rate.upper ** (12 - min(V))


@pytest.mark.slow
def test_rates_are_saved_loaded_and_drawn_against_q(cli):
    status, out, _ = cli("rate prox-tmm ista -q 0.1,0.01 -j 2 --out rates.json --plot rates.svg")
    rates = pm.Rates.load("rates.json")
    assert (status, out.count("certified"), out) == (0, 4, repr(rates))
    rates.save("rates.csv")
    assert pm.Rates.load("rates.csv") == rates
    assert [axes.get_xlabel() for axes in rates.plot().axes] == ["q"]
    assert cli("plot rates.csv").status == 0
    with pytest.raises(pm.InputError, match=r"Use Rates\.load"):
        pm.Comparison.load("rates.csv")


@pytest.mark.slow
def test_a_moving_average_of_the_output_keeps_a_slower_rate():
    def smoothed(problem, x0, k):
        x = before = average = x0
        for _ in range(k):
            before, x = x, problem.prox(x + (x - before) / 2 - problem.grad(x), 1)
            average = (3 * average + x) / 4
            yield average

    plain = pm.rate("heavy-ball:step=1:momentum=0.5", 0.1, history=1)
    rate = pm.rate(smoothed, 0.1, history=1)
    assert (rate.status, rate.linear) == ("bounded", near(0.75**2, 1e-7))
    assert (rate.lower, rate.upper) == (near(plain.lower, 1e-3), near(plain.upper, 1e-3))


def test_time_that_runs_out_among_the_spirals_leaves_an_upper_bound(monkeypatch):
    def out_of_time(question, deadline):
        raise TimeoutError

    monkeypatch.setattr(spirals, "slow_spirals", out_of_time)
    assert pm.rate("v-fista", 0.1).upper == near(0.567272, 1e-5)


def test_a_time_limit_ends_a_search_for_a_lyapunov_function_midway(monkeypatch):
    looks = itertools.count()
    monkeypatch.setattr(Deadline, "passed", property(lambda _: next(looks) >= 2))
    rate = pm.rate("prox-tmm", 0.1, time_limit=100)
    assert (rate.status, rate.upper, "time limit" in rate.message) == ("inaccurate", None, True)
