"""Any PEPit model gets its true value, or a lesser status."""

import csv
import math
import threading
from dataclasses import replace

import _examples
import numpy as np
import pytest
from PEPit import PEP, Expression, Point
from PEPit.functions import ConvexFunction, SmoothStronglyConvexFunction
from PEPit.operators import LinearOperator, NonexpansiveOperator, SymmetricLinearOperator
from PEPit.primitive_steps import proximal_step

import pep_models as pm
from pep_models.analysis.model_result import Place, answer
from pep_models.checker.sizes import Sizes
from pep_models.engines.general.search import Search
from pep_models.engines.pepit.reading import read_model
from pep_models.resources import Deadline
from tests import pepit_models as models
from tests.support import DATA, item_ratio, near, slow_after

slow = pytest.mark.slow


def assert_certifies(result, value):
    assert result.status == "certified", result.message
    slack = (result.rounding + 1e-15) * abs(value)
    assert result.lower - slack <= value <= result.upper + slack
    assert result.value == near(value, 1e-6)


@pytest.mark.parametrize(
    ("build", "value"),
    [
        (lambda: models.prox_item(8), float(item_ratio(0.1, 8))),
        (lambda: models.prox_item(10, 1e-4), float(item_ratio(1e-4, 10))),
        (lambda: models.line_search(6), (0.9 / 1.1) ** 12),
        (lambda: models.inexact(6), (1.01 / 1.19) ** 12),
        (lambda: models.descent(5, metric="gap", mu=0, L=1e6, radius=1e3), 1e12 / 22),
        (lambda: models.descent(5, metric="gap", mu=0, L=1e-4, radius=1e-3), 1e-10 / 22),
        (lambda: pm.to_pepit("prox-item", 10, 0.5), float(item_ratio(0.5, 10))),
        pytest.param(lambda: models.prox_item(20), float(item_ratio(0.1, 20)), marks=slow),
        pytest.param(lambda: models.line_search(20), (0.9 / 1.1) ** 40, marks=slow),
        pytest.param(lambda: models.inexact(20), (1.01 / 1.19) ** 40, marks=slow),
    ],
)
def test_closed_forms_are_certified(build, value):
    result = pm.prove(build())
    assert_certifies(result, value)
    result.certificate.save("proof.json")
    assert "its value" in pm.Certificate.load("proof.json").check()


@pytest.mark.slow
def test_a_value_that_rounding_swamps_is_not_certified():
    result = pm.prove(models.prox_item(12, 0.5))
    assert result.status == "bounded"
    assert result.value == near(float(item_ratio(0.5, 12)), 0.1)
    assert 1e-3 < result.rounding < 1e-1
    assert "worst_case" in result.message


def test_a_row_of_nothing_but_rounding_errors_certifies_nothing():
    problem = models.descent(2)
    x0 = problem.list_of_points[0]
    gradient = problem.list_of_functions[0].gradient(x0)
    nothing = (0.1 + 0.2) * gradient - 0.3 * gradient
    solution = problem.list_of_functions[0].list_of_points[0][0]
    problem.add_constraint(nothing * (x0 - solution) * 0.5 <= nothing * gradient)
    result = pm.prove(problem)
    assert result.status != "certified" or result.value == near(0.81**2, 1e-6)


@pytest.mark.parametrize("with_a_floor", [False, True])
def test_a_row_of_rounding_errors_proves_no_zero_and_no_contradiction(with_a_floor):
    problem = models.descent(2)
    away = problem.list_of_points[0] - problem.list_of_functions[0].list_of_points[0][0]
    problem.add_constraint(((0.1 + 0.2) * away - 0.3 * away) ** 2 <= 0, name="nothing")
    if with_a_floor:
        problem.add_constraint(away**2 >= 0.5)
    result = pm.prove(problem)
    assert result.status not in ("certified", "failed")
    assert "nothing look like rounding errors" in result.message


def test_a_metric_of_rounding_errors_is_not_unbounded():
    problem = models.descent(1, start=None)
    distance = problem.list_of_performance_metrics.pop()
    problem.set_performance_metric((0.1 + 0.2) * distance - 0.3 * distance)
    assert pm.prove(problem).status == "inaccurate"


@pytest.mark.parametrize("scale", [1, 1e4])
def test_a_matrix_that_is_symmetric_up_to_rounding_forces_no_equality(scale):
    problem = PEP()
    x = problem.set_initial_point()
    y = problem.set_initial_point()
    problem.add_constraint(x**2 + y**2 <= 2)
    above = (0.1 + 0.2) * scale * (x * y)
    below = 0.3 * scale * (x * y)
    problem.add_psd_matrix([[scale * x**2, above], [below, scale * y**2]])
    problem.set_performance_metric(x * y + 1)
    assert_certifies(pm.prove(problem), 2)


@pytest.mark.parametrize("reads_a_value", [False, True])
def test_a_huge_constant_hides_no_unbounded_term(reads_a_value):
    problem = models.descent(2)
    [f] = problem.list_of_functions
    [x0] = problem.list_of_points
    problem.list_of_performance_metrics[0] = (f(x0) if reads_a_value else x0**2) + 1e20
    assert pm.prove(problem).upper is None


@pytest.mark.parametrize("reads_a_value", [False, True])
def test_a_solution_that_is_far_away_is_no_contradiction(reads_a_value):
    problem = models.descent(2)
    solution, _, least = problem.list_of_functions[0].list_of_points[0]
    problem.add_constraint((least if reads_a_value else solution**2) >= 1e20)
    result = pm.prove(problem)
    assert result.status != "failed"
    assert result.upper is None or result.upper > 0.656


@pytest.mark.parametrize("with_start", [False, True])
def test_a_potential_function_is_certified_at_zero(with_start):
    problem = models.potential(4)
    if with_start:
        solution = problem.list_of_functions[0].list_of_points[0][0]
        problem.set_initial_condition((problem.list_of_points[0] - solution) ** 2 <= 1)
    result = pm.prove(problem)
    assert (result.status, result.lower, result.upper) == ("certified", 0, 0)
    assert "rounding" in result.message


def test_a_negative_value_is_certified():
    problem = models.descent(0, start=None)
    distance = problem.list_of_performance_metrics.pop()
    problem.add_constraint(distance >= 2)
    problem.set_performance_metric(-distance)
    assert_certifies(pm.prove(problem), -2)


@pytest.mark.parametrize(
    ("build", "status", "said"),
    [
        (lambda: models.descent(1, start=None), "unbounded", "unbounded"),
        (lambda: models.descent(2, start="gap", mu=0), "unbounded", "unbounded"),
        (
            lambda: models.descent(3, mu=0, L=math.inf, step=lambda x, f: x - f.gradient(x)),
            "unbounded",
            "unbounded",
        ),
        (lambda: models.potential(0, gain=3), "unbounded", "unbounded"),
        (models.contradiction, "failed", "no point meets"),
    ],
)
def test_a_model_with_no_finite_value_has_a_proof_of_that(build, status, said):
    with pm.proving() as results:
        assert build().solve() is None
    assert (results[0].status, results[0].value) == (status, None)
    results[0].certificate.save("proof.json")
    assert said in pm.Certificate.load("proof.json").check()


def test_a_huge_value_is_not_called_unbounded():
    result = pm.prove(models.descent(6, lambda x, f: x - 101 * f.gradient(x)))
    assert result.status != "unbounded"
    assert result.upper is None or result.upper >= 1e24 * (1 - 1e-9)


@pytest.mark.parametrize(("mu", "step", "k"), [(1e-12, 30, 3), (1e-30, 3, 2), (1e-30, 30, 2)])
def test_a_tiny_mu_does_not_make_the_gradients_look_like_rounding(mu, step, k):
    problem = models.descent(k, lambda x, f: x - step * f.gradient(x), mu=mu)
    assert_certifies(pm.prove(problem), (step - 1) ** (2 * k))


def test_a_tiny_mu_in_odd_units_gives_no_false_bound():
    problem = models.descent(1, lambda x, f: x - 3e-9 * f.gradient(x), mu=1e-4, L=1e9)
    result = pm.prove(problem)
    assert result.upper is None or result.upper > 3.999


def reference_intervals():
    with (DATA / "pepit_examples.csv").open() as stream:
        return {row["example"]: row for row in csv.DictReader(stream)}


@pytest.mark.parametrize(
    "name",
    [
        "adaptive_methods.polyak_steps_in_function_value",
        "composite_convex_minimization.accelerated_douglas_rachford_splitting",
        "composite_convex_minimization.douglas_rachford_splitting_contraction",
        "continuous_time_models.accelerated_gradient_flow_strongly_convex",
        "low_dimensional_worst_cases_scenarios.optimized_gradient",
        "nonconvex_optimization.gradient_descent_quadratic_lojasiewicz_expensive",
        "nonconvex_optimization.no_lips_2",
        "online_learning.online_frank_wolfe",
        "stochastic_and_randomized_convex_minimization.saga",
        "stochastic_and_randomized_convex_minimization.sgd_overparametrized",
        "unconstrained_convex_minimization.conjugate_gradient",
        "unconstrained_convex_minimization.robust_momentum",
    ],
)
def test_pepits_examples_are_certified_unchanged(name):
    result = _examples.proved(name)
    assert result.status == "certified", result.message
    reference = reference_intervals()[name]
    if reference["upper"]:
        assert result.value == near(float(reference["upper"]), 2e-6)
    else:
        assert result.value == near(_examples.solved(name, "CLARABEL"), 1e-4)
    result.certificate.save("proof.json")
    pm.Certificate.load("proof.json").check()


def test_the_committed_intervals_meet_the_reference():
    with (DATA.parent.parent / "results" / "pepit_examples.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    reference = reference_intervals()
    assert [row["example"] for row in rows] == sorted(reference)
    assert sum(bool(row["upper"]) for row in rows) >= 92
    assert sum(row["status"] == "certified" for row in rows) >= 80
    for row in rows:
        both = (row, reference[row["example"]])
        lower = max(float(each["lower"] or "-inf") for each in both)
        upper = min(float(each["upper"] or "inf") for each in both)
        assert lower <= upper + 1e-6 * abs(upper), row


def rescaled(model, draw):
    """Scale each vector, value and row by its own power of ten."""
    sizes = Sizes(
        *(10.0 ** draw.integers(-8, 9, len(each)) for each in (model.vectors, model.values))
    )
    columns = sizes.of_columns(model)
    rows = [
        row._replace(weights=row.weights * columns[row.columns] * 10.0 ** draw.integers(-8, 9))
        for row in model.rows
    ]
    return replace(model, rows=tuple(rows)), sizes.values[model.objective]


def result_of(model):
    with np.errstate(all="ignore"):
        return answer(Search(model, Deadline()), Place("", 0), Deadline(), 0.0).result


@pytest.mark.parametrize("seed", range(9))
def test_the_answer_scales_with_the_model(seed):
    build, value = [
        (lambda: models.prox_item(4), float(item_ratio(0.1, 4))),
        (lambda: models.line_search(3), (0.9 / 1.1) ** 6),
        (lambda: models.descent(4, metric="gap", mu=0), 1 / 18),
    ][seed % 3]
    model, unit = rescaled(read_model(build(), Deadline())[0], np.random.default_rng(seed))
    assert_certifies(result_of(model), value / unit)


def with_a_slip(draw):
    """ISTA whose one step pulls toward the origin, or whose prox has the wrong size."""
    slip = 10 ** draw.uniform(-11, -5) * draw.choice([-1, 1])
    at = draw.integers(3)
    is_a_pull = draw.random() < 0.5
    problem = PEP()
    f = problem.declare_function(SmoothStronglyConvexFunction, mu=draw.uniform(0.05, 0.5), L=1)
    g = problem.declare_function(ConvexFunction)
    solution = (f + g).stationary_point()
    x = problem.set_initial_point()
    if draw.random() < 0.5:  # Then a shift moves only one vector of the basis.
        x = solution + x
    problem.set_initial_condition((x - solution) ** 2 <= 1)
    for index in range(3):
        here = float(slip) if index == at else 0.0
        weight, size = (1 + here, 1) if is_a_pull else (1, 1 + here)
        x, _, _ = proximal_step(weight * x - f.gradient(x), g, size)
    problem.set_performance_metric((x - solution) ** 2)
    return problem


@pytest.mark.parametrize("seed", slow_after(3, range(30)))
def test_a_slip_that_breaks_a_symmetry_gets_no_upper_bound(seed):
    draw = np.random.default_rng(seed)
    model, _ = read_model(with_a_slip(draw), Deadline())
    result = result_of(rescaled(model, draw)[0] if seed % 2 else model)
    assert result.status in ("inaccurate", "unbounded")
    assert result.upper is None


def with_a_matrix():
    """The most that ⟨x, Ax⟩ can be is L."""
    problem = PEP()
    A = problem.declare_function(SymmetricLinearOperator, mu=-1, L=3)
    x = problem.set_initial_point()
    problem.set_initial_condition(x**2 == 1)
    root = Expression()
    problem.add_psd_matrix([[x * A.gradient(x), root], [root, 1]])
    problem.set_performance_metric(root)
    return problem


@pytest.mark.parametrize("build", [lambda: models.line_search(2), with_a_matrix])
def test_pepits_own_check_accepts_the_point_and_the_duals(build):
    problem = build()
    result = pm.prove(problem)
    assert result.status == "certified"
    attained = problem.objective.eval()
    assert attained == near(result.value, 1e-6)
    assert problem.check_feasibility(attained, verbose=0) == near(result.upper, 1e-12)
    assert max(c.eval() for c in problem._list_of_prepared_constraints) < 1e-12
    assert np.linalg.eigvalsh(problem.residual).min() > -1e-12
    start = problem.list_of_constraints[0]
    assert start.eval_dual() == result.multipliers[start.get_name()] > 0


def test_a_matrix_inequality_is_proved():
    assert_certifies(pm.prove(with_a_matrix()), math.sqrt(3))


@pytest.mark.parametrize("heuristic", ["trace", "logdet2"])
def test_dimension_reduction_finds_a_worst_case_on_a_line(heuristic):
    problem = models.descent(4, metric="gap", mu=0)
    with pm.proving() as results:
        assert problem.solve(dimension_reduction_heuristic=heuristic) == results[0].upper
    assert problem.objective.eval() == pytest.approx(1 / 18, abs=1.01e-4)
    eigenvalues = np.linalg.eigvalsh(problem.G_value)
    assert eigenvalues[-2] < 1e-5 * eigenvalues[-1]


def test_a_model_can_be_changed_and_proved_again():
    problem = models.descent(1)
    [f] = problem.list_of_functions
    [metric] = problem.list_of_performance_metrics
    assert_certifies(pm.prove(problem), 0.81)
    assert metric.eval() == near(0.81, 1e-6)
    problem.add_constraint(limit := metric <= 0.5)
    assert_certifies(pm.prove(problem), 0.5)
    assert metric.eval() == near(0.5, 1e-6)
    limit.deactivate()
    assert_certifies(pm.prove(problem), 0.81)
    f.mu = 0.5
    assert_certifies(pm.prove(problem), 0.25)
    for constraint in f.list_of_class_constraints:
        constraint.deactivate()
    problem.add_constraint(Point() ** 2 <= 1)
    assert pm.prove(problem).status == "unbounded"


def test_a_constraint_on_the_objective_counts():
    problem = models.descent(1)
    pm.prove(problem)
    problem.add_constraint(problem.objective <= 0.5)
    assert_certifies(pm.prove(problem), 0.5)


def test_a_point_given_to_an_operator_after_a_proof_counts():
    problem = PEP()
    A = problem.declare_function(NonexpansiveOperator)
    x = problem.set_initial_point()
    v = Point()
    problem.add_constraint((x - A.gradient(x)) ** 2 <= 1)
    problem.add_constraint(v**2 <= 4)
    problem.set_performance_metric(v**2)
    assert_certifies(pm.prove(problem), 4)
    A.v = v
    assert_certifies(pm.prove(problem), 1)


def test_a_deactivated_partition_stays_so():
    problem = PEP()
    partition = problem.declare_block_partition(2)
    x = problem.set_initial_point()
    for block in range(2):
        problem.add_constraint(partition.get_block(x, block) ** 2 <= 1)
    problem.set_performance_metric(x**2)
    assert_certifies(pm.prove(problem), 2)
    for constraint in partition.list_of_constraints:
        constraint.deactivate()
    problem.add_constraint(x**2 <= 3)
    assert_certifies(pm.prove(problem), 3)


def test_deactivated_constraints_with_no_names_stay_so():
    problem = PEP()
    A = problem.declare_function(LinearOperator, L=1)
    x = problem.set_initial_point()
    y = problem.set_initial_point()
    problem.add_constraint(x**2 + y**2 <= 2)
    problem.set_performance_metric(A.gradient(x) * y - x * A.T.gradient(y))
    pm.prove(problem)
    off = [*A.list_of_class_constraints, A.list_of_class_psd[0]]
    for part in off:
        part.deactivate()
    problem.add_psd_matrix([[1 - A.gradient(x) ** 2]])
    pm.prove(problem)
    written = [*A.list_of_class_constraints, *A.list_of_class_psd]
    assert [part.activated for part in written] == [False] * len(off) + [True]


def test_a_constraint_added_to_one_of_our_models_counts():
    model = pm.to_pepit("ista", 3, 0.1)
    PEP()
    assert_certifies(pm.prove(model), 0.81**3)
    with model.current():
        model.add_constraint(model.x0**2 <= 0.25)
    assert_certifies(pm.prove(model), 0.81**3 / 4)
    assert model.output.eval() @ model.output.eval() == near(0.81**3 / 4, 1e-6)


def test_only_this_threads_solves_are_proved_and_pepit_is_put_back():
    solve = PEP.solve
    with pm.proving() as results:
        other = threading.Thread(target=lambda: models.descent(1).solve(verbose=0))
        other.start()
        other.join()
        assert pm.worst_case("ista", 1, 0.1, engine="pepit").status == "estimate"
        assert results == []
        models.descent(1).solve(solver="no such solver", wrapper="mosek")
    assert PEP.solve is solve
    assert results[0].file == __file__


def test_a_time_limit_gives_a_lesser_status():
    result = pm.prove(models.prox_item(10), time_limit=1e-4)
    assert (result.status, result.value, result.certificate) == ("inaccurate", None, None)
    assert "time limit" in result.message


def an_earlier_model():
    problem = models.descent(1)
    models.descent(3)
    return problem


def with_a_point_of_another_model():
    stranger = models.descent(1).list_of_points[0]
    problem = models.descent(1)
    problem.add_constraint(stranger**2 <= 1)
    return problem


def with_no_point():
    problem = PEP()
    problem.set_performance_metric(Expression())
    return problem


@pytest.mark.parametrize(
    ("build", "said"),
    [
        (an_earlier_model, "before you build the next"),
        (with_a_point_of_another_model, "another model"),
        (lambda: models.descent(1, radius=math.nan), "not finite"),
        (lambda: models.descent(250), "limits are"),
        (lambda: models.descent(1, radius=10**200), "not finite"),
        (PEP, "no metric"),
        (with_no_point, "no point"),
        (lambda: models.descent, "proving"),
    ],
)
def test_what_cannot_be_proved_is_refused(build, said):
    with pytest.raises(pm.InputError, match=said):
        pm.prove(build())
