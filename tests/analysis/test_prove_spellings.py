"""Plain PEPit models, spelled as people spell them, whose coefficients mislead a scaling."""

import pytest
from PEPit import PEP
from PEPit.functions import (
    ConvexFunction,
    SmoothConvexFunction,
    SmoothStronglyConvexFunction,
    SmoothStronglyConvexQuadraticFunction,
)
from PEPit.operators import CocoerciveOperator
from PEPit.primitive_steps import inexact_gradient_step, proximal_step

import pep_models as pm
from pep_models.checker.model_proof import ModelChecker


def started(kind=SmoothConvexFunction, squared_radius=1, **parameters):
    problem = PEP()
    f = problem.declare_function(kind, **parameters)
    star = f.stationary_point()
    x = problem.set_initial_point()
    problem.set_initial_condition((x - star) ** 2 <= squared_radius)
    return problem, f, star, x


def certified(problem, metric):
    problem.set_performance_metric(metric)
    result = pm.prove(problem)
    assert result.status == "certified", result
    return result.value


def close_to(value):
    return pytest.approx(value, rel=2e-6, abs=0)


@pytest.mark.parametrize(
    ("kind", "parameters", "step"),
    [
        (SmoothConvexFunction, {"L": 1}, 1),
        (SmoothConvexFunction, {"L": 1e5}, 1e-5),
        (SmoothStronglyConvexFunction, {"L": 1, "mu": 0.05}, 0.5),
        (CocoerciveOperator, {"beta": 1}, 0.5),
    ],
)
def test_momentum_has_one_value_however_it_is_spelled(kind, parameters, step):
    def value(extrapolate):
        problem, f, _, x = started(kind, **parameters)
        before = x
        for k in range(6):
            y = extrapolate(x, before, k / (k + 3))
            before, x = x, y - step * f.gradient(y)
        return certified(problem, f.gradient(x) ** 2)

    exact_weights = value(lambda x, before, b: x + b * (x - before))
    assert value(lambda x, before, b: (1 + b) * x - b * before) == close_to(exact_weights)


@pytest.mark.parametrize("n", [6, 7, 11])
def test_a_mean_whose_weights_do_not_sum_to_1_in_floats(n):
    problem, f, star, x = started(L=1)
    mean = 0 * x
    for _ in range(n):
        x = x - f.gradient(x)
        mean = mean + x / n
    # A Huber function, on which the mean is a step of (n + 1)/2.
    assert certified(problem, f(mean) - f(star)) == close_to(1 / (2 * n + 4))


def test_constants_far_from_the_radius_do_not_set_the_scale():
    problem, f, star, x = started(L=1)
    for _ in range(3):
        problem.add_constraint(f.gradient(x) ** 2 <= 1e30)
        x, _, _ = inexact_gradient_step(x, f, gamma=1, epsilon=1e-8, notion="absolute")
    assert certified(problem, f(x) - f(star)) == close_to(1 / 14)


@pytest.mark.parametrize("squared_radius", [1e-140, 1e140])
def test_extreme_radii(squared_radius):
    problem, f, star, x = started(squared_radius=squared_radius, L=1)
    for _ in range(4):
        x = x - f.gradient(x)
    assert certified(problem, f(x) - f(star)) == close_to(squared_radius / 18)


@pytest.mark.parametrize(
    ("mu", "error", "truth"), [(0.999, None, 1e-18), (0.1, 1e-60, 0.9**6)], ids=["rate", "error"]
)
def test_a_tiny_number_does_not_prove_0(mu, error, truth):
    problem, f, star, x = started(SmoothStronglyConvexFunction, L=1, mu=mu)
    for _ in range(3):
        x = inexact_gradient_step(x, f, 1, error, "absolute")[0] if error else x - f.gradient(x)
    problem.set_performance_metric((x - star) ** 2)
    assert pm.prove(problem).upper >= truth


@pytest.mark.parametrize(
    ("kind", "parameters", "truth"),
    [
        (SmoothConvexFunction, {}, 1),
        (SmoothStronglyConvexQuadraticFunction, {"mu": 0.1}, 0.99**6),
    ],
)
def test_a_worst_case_with_many_slacks_at_0(kind, parameters, truth):
    problem, f, star, x = started(kind, L=1, **parameters)
    for _ in range(3):
        x = x - 0.1 * f.gradient(x)
    assert certified(problem, (x - star) ** 2) == close_to(truth)


@pytest.mark.parametrize("slip", [1e-7, 1e-11, -1e-9, -1e-11])
def test_values_whose_weights_do_not_cancel_get_no_upper_bound(slip):
    problem, f, star, x = started(L=1)
    problem.set_performance_metric((0.5 + slip) * f(x - f.gradient(x)) + 0.5 * f(x) - f(star))
    result = pm.prove(problem)
    assert result.upper is None
    assert result.value is None


def test_a_proof_inside_a_block_is_listed_by_the_block():
    problem, _, star, x = started(L=1)
    problem.set_performance_metric((x - star) ** 2)
    with pm.proving() as results:
        result = pm.prove(problem)
    assert results == [result]


def test_a_point_above_a_bound_voids_that_bound(monkeypatch):
    """Even if the checker were to pass a bound that is too low, no interval would hide it."""
    true_upper = ModelChecker.upper
    monkeypatch.setattr(ModelChecker, "upper", lambda *given: true_upper(*given) / 2)
    problem, f, star, x = started(L=1)
    problem.set_performance_metric(f(x - f.gradient(x)) - f(star))
    result = pm.prove(problem)
    assert (result.status, result.upper) == ("inaccurate", None)
    assert result.lower == close_to(1 / 6)


def test_rounding_errors_on_the_square_of_a_subgradient():
    problem = PEP()
    f = problem.declare_function(SmoothStronglyConvexFunction, mu=0, L=1)
    g = problem.declare_function(ConvexFunction)
    star = (f + g).stationary_point()
    x = y = problem.set_initial_point()
    problem.set_initial_condition((x - star) ** 2 <= 1)
    for k in range(4):
        before = x
        x, _, _ = proximal_step(y - f.gradient(y), g, 1)
        y = (1 + k / (k + 3)) * x - k / (k + 3) * before
    # 2/(n² + 5n + 2), as in PEPit's example of the accelerated proximal gradient method.
    assert certified(problem, (f + g)(x) - (f + g)(star)) == close_to(2 / 38)


def test_rounding_errors_on_a_start_whose_distance_is_not_bounded():
    def value(mean_of):
        problem = PEP()
        f = problem.declare_function(SmoothConvexFunction, L=1)
        least = f(f.stationary_point())
        points = [problem.set_initial_point()]
        problem.set_initial_condition(f(points[0]) - least <= 1)
        for _ in range(8):
            points.append(points[-1] - f.gradient(points[-1]))
        return certified(problem, f.gradient(mean_of(points[0], points)) ** 2)

    exact_weights = value(lambda x0, points: sum(((x - x0) / 9 for x in points), x0))
    assert value(lambda x0, points: sum((x / 9 for x in points), 0 * x0)) == close_to(exact_weights)
