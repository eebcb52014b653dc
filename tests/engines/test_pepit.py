import pytest
from PEPit import PEP

import pep_models as pm
from pep_models.engines.pepit import model
from tests.support import item_ratio, near, reference_rows


@pytest.mark.parametrize(("question", "value"), list(reference_rows(largest_k=7)))
def test_short_reference_rows(question, value):
    result = pm.worst_case(**question, engine="pepit")
    assert (result.status, result.lower, result.upper) == ("estimate", None, None)
    assert result.value == near(value, 1e-4)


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
