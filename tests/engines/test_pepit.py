from contextlib import suppress

import cvxpy as cp
import numpy as np
import pytest
from PEPit import PEP

import pep_models as pm
from pep_models.engines.pepit import model
from pep_models.engines.pepit.wrapper import time_limit
from tests.support import item_ratio, near, reference_rows


@pytest.mark.slow
@pytest.mark.parametrize(("question", "value"), list(reference_rows(largest_k=7)))
def test_short_reference_rows(question, value):
    result = pm.worst_case(**question, engine="pepit")
    assert (result.status, result.lower, result.upper) == ("estimate", None, None)
    assert result.value == near(value, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "q", "k"), [(None, 0.1, 20), (None, 0.5, 20), ("scs", 0.1, 10)])
def test_prox_item_where_a_textbook_model_is_wrong(solver, q, k):
    result = pm.worst_case("prox-item", k, q, engine="pepit", solver=solver)
    assert (result.status, result.value) == ("estimate", near(float(item_ratio(q, k)), 1e-4))


@pytest.mark.parametrize(
    "options", [{"eps": 0.1}, {"eps": 1e-2}, {"eps": 1e-3}, {"max_iters": 30}, {"max_iters": 200}]
)
@pytest.mark.parametrize("method", ["prox-item", "v-fista"])
def test_a_sloppy_solve_is_never_a_wrong_estimate(method, options, monkeypatch):
    monkeypatch.setattr(model, "SOLVER_OPTIONS", {"SCS": options})
    result = pm.worst_case(method, 6, 0.1, engine="pepit", solver="scs")
    truth = pm.worst_case(method, 6, 0.1).value
    assert result.status in ("inaccurate", "failed") or result.value == near(truth, 1e-3)


def test_a_time_limit_ends_the_solve():
    result = pm.worst_case("fista", 25, 0.1, engine="pepit", time_limit=0.01)
    assert (result.status, result.message) == ("inaccurate", "The time limit was reached.")


def test_two_models_do_not_disturb_each_other():
    first, second = pm.to_pepit("prox-item", 4, 0.1), pm.to_pepit("ista", 2, 1, L=5)
    assert isinstance(first, PEP)
    pm.worst_case("fista", 3, 0.3, engine="pepit")
    assert first.solve(verbose=0) == near(float(item_ratio(0.1, 4)), 1e-6)
    assert second.solve(verbose=0) == near(0.8**4, 1e-6)
    assert sum(first.output.eval() ** 2) == near(float(item_ratio(0.1, 4)), 1e-5)


def test_a_model_can_be_extended():
    pep = pm.to_pepit("ista", 2, 0.1)
    pep.add_constraint(pep.points["z_1"] ** 2 <= 0.25)
    assert pep.solve(verbose=0) == near(0.25 * 0.81, 1e-6)


def test_a_new_initial_condition_takes_the_place_of_the_models_own():
    pep = pm.to_pepit("gd", 2, 0.1, metric="gap")
    pep.set_initial_condition(pep.f(pep.x0) - pep.f(pep.x_star) <= 1)
    assert pep.solve(verbose=0) == near(0.9**4, 1e-5)


def test_a_model_that_is_changed_after_a_solve_is_solved_anew():
    pep = pm.to_pepit("ista", 2, 0.1)
    assert pep.solve(verbose=0) == near(0.9**4, 1e-6)
    pep.add_constraint(pep.points["z_1"] ** 2 <= 0.5)
    assert [pep.solve(verbose=0), sum(pep.output.eval() ** 2)] == near([0.405] * 2, 1e-5)


@pytest.mark.parametrize("radius", [1e-12, 1e12])
def test_a_condition_far_from_the_models_scale_costs_no_accuracy(radius):
    pep = pm.to_pepit("ista", 2, 0.1)
    pep.set_initial_condition(pep.x0**2 <= radius)
    assert pep.solve(verbose=0) == near(0.9**4 * radius, 1e-4)


def test_reducing_the_dimension_keeps_a_tiny_worst_case():
    pep = pm.to_pepit("prox-item", 10, 0.5)
    pep.solve(verbose=0, dimension_reduction_heuristic="trace")
    assert sum(pep.output.eval() ** 2) == near(float(item_ratio(0.5, 10)), 1e-3)


def test_a_doubtful_value_comes_with_a_warning():
    with pytest.warns(RuntimeWarning, match="doubtful"):
        pm.to_pepit("v-fista", 6, 0.1).solve(verbose=0, solver="SCS", eps=0.1)


def test_a_model_of_other_terms_is_in_the_users_units():
    pep = pm.to_pepit("halpern", 3, 0, L=5)
    assert (list(pep.terms), pep.solve(verbose=0)) == (["f"], near(25 / 16, 1e-5))


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_each_solver_heeds_the_time_limit_under_the_name_that_we_give_it(solver):
    def iterations(seconds):
        X = cp.Variable((12, 12), PSD=True)
        costs = np.random.default_rng(0).normal(size=X.shape)
        problem = cp.Problem(cp.Maximize(cp.trace(costs @ X)), [cp.diag(X) == 1])
        tight = {"eps": 1e-12} if solver == "SCS" else {}
        with suppress(cp.SolverError):
            problem.solve(solver=solver, **tight, **dict.fromkeys(time_limit(solver, 1), seconds))
            return problem.solver_stats.num_iters
        return 0

    assert iterations(1e-9) < iterations(100) / 2


def test_a_broken_cvxpy_is_named(cli, monkeypatch):
    def broken(*arguments, **options):
        raise ImportError("numpy.core.multiarray failed to import")

    monkeypatch.setattr(cp.Problem, "solve", broken)
    status, _, err = cli("compare ista -k 1 --engine pepit")
    assert (status, "multiarray" in err, "pip install --upgrade" in err) == (2, True, True)
