"""Tuning for the rate, against known optima and a separate prototype's search."""

import json
import math

import pytest

import pep_models as pm
from benchmarks.families import douglas_rachford, momentum, prox_momentum
from tests.support import near


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "q"),
    [
        pytest.param(momentum, 0.1, marks=pytest.mark.slow),
        pytest.param(momentum, 0.01, marks=pytest.mark.slow),
        pytest.param(prox_momentum, 0.1, marks=pytest.mark.slow),
        (prox_momentum, 0.01),
    ],
)
def test_from_gradient_descent_it_finds_the_triple_momentum_method(method, q):
    best = pm.tune(method, mu=q, rate=True)
    rho = 1 - math.sqrt(q)
    assert best.start.upper == near((1 - q) ** 2, 1e-6)
    assert rho**2 * (1 - 1e-12) <= best.upper < rho**2 + 2e-5
    # Van Scoy, Freeman and Lynch 2018
    known = [1 + rho, rho**2 / (2 - rho), rho**2 / ((1 + rho) * (2 - rho))]
    assert list(best.parameters.values()) == near(known, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "free", "parameters", "rate"),
    [
        (momentum, ["step", "beta"], [1.88102, 0.22710], 0.5275580),
        (douglas_rachford, None, [10**0.5, 2], ((10**0.5 - 1) / (10**0.5 + 1)) ** 2),
    ],
)
def test_the_best_rate_of_a_family(method, free, parameters, rate):
    best = pm.tune(method, mu=0.1, rate=True, free=free)
    assert (best.status, best.upper) == ("certified", near(rate, 1e-6))
    assert list(best.parameters.values()) == near(parameters, 1e-3)
    assert pm.rate(best.function, 0.1).upper == near(best.upper, 1e-6)


def test_the_command_tunes_a_step_that_rate_and_check_confirm(cli):
    status, out, _ = cli("tune ista:step=3 --rate --mu 0.4 --L 4 --format json")
    [found] = json.loads(out)["results"]
    assert (status, found["upper"]) == (0, near((0.9 / 1.1) ** 2, 1e-6))
    assert cli(f"rate {found['method']} --mu 0.4 --L 4 --certificate rate.json").status == 0
    assert cli("check rate.json").status == 0


@pytest.mark.slow
def test_a_parameter_that_would_move_the_solution_is_left_alone():
    def weighted(problem, x, k, *, step=1.0, weight=1.0):
        for _ in range(k):
            yield (x := problem.prox(weight * x - step * problem.grad(x), step))

    best = pm.tune(weighted, mu=0.1, rate=True)
    assert best.parameters == {"step": near(2 / 1.1, 1e-6), "weight": 1}


@pytest.mark.slow
def test_a_method_that_only_returns_and_has_a_period():
    def alternating(problem, x, k, *, first=1.0, second=1.0):
        for i in range(k):
            x = x - (second if i % 2 else first) * problem.grad(x)
        return x

    best = pm.tune(alternating, mu=0.25, rate=True)
    # The best constant step has the rate 0.6², and no method beats (1 − √q)².
    assert 0.25 < best.upper < 0.95 * 0.6**2


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"time_limit": 1e-9}, {"restarts": 1}])
def test_the_result_is_never_worse_than_the_start(options):
    best = pm.tune("ista:step=20/11", mu=0.1, rate=True, **options)
    assert best.upper <= best.start.upper
    assert ("time limit" in best.message) == ("time_limit" in options)


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(trials, value):
        if trials == 3:
            raise KeyboardInterrupt

    best = pm.tune("ista", mu=0.1, rate=True, progress=interrupt)
    assert (best.interrupted, best.upper) == (True, near(best.trials[-1], 1e-2))
    assert best.upper < best.start.upper


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "Name it"),
        ("ista -k 3", "no -k"),
        ("fista", "not stationary"),
        ("prox-tmm", "no numeric"),
    ],
)
def test_bad_input_is_refused(arguments, words, cli):
    status, _, err = cli(f"tune --rate {arguments}")
    assert (status, words in err) == (2, True)
