"""The chain: long horizons, and what is returned before a dense solve could end."""

import logging
import math
from decimal import Decimal

import pytest

import pep_models as pm
from pep_models import resources
from pep_models.engines.dense import engine as dense
from tests.support import forward_backward, item_ratio, near, problem_rows


@pytest.fixture
def no_dense_solve(monkeypatch):
    monkeypatch.setattr(dense, "solve", lambda *cell: pytest.fail("the dense engine was used"))


@pytest.mark.slow
def test_prox_item_at_a_thousand_steps_is_certified_and_checks(no_dense_solve, cli):
    result = pm.worst_case("prox-item", 1001, 0.001)
    assert result.status == "certified"
    assert Decimal(result.lower) <= item_ratio(0.001, 1001) <= Decimal(result.upper)
    result.certificate.save("proof.json")
    assert cli("check proof.json").status == 0


@pytest.mark.slow
def test_a_long_proof_does_not_flood_the_terminal(cli):
    out = cli("certify prox-item -k 450 -q 0.001").out
    assert (len(out.splitlines()) < 10, "too many to show" in out) == (True, True)


def own_ista(problem, x, k):
    for _ in range(k):
        yield (x := forward_backward(problem, x, 1.5))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "q", "question", "value"),
    [
        ("prox-tmm", 0.01, {}, 0.9**300 / 0.01),
        (own_ista, 0.01, {}, 0.985**300),
        ("ista", 0.01, {"start": "gap", "metric": "gap"}, 0.99**300),
        ("ista", 0, {"metric": "gap"}, 1 / 600),
        ("douglas-rachford:step=3", 0.1, {}, 1.3**-300),
        ("halpern", 0, {}, 1 / 151**2),
    ],
)
def test_the_default_engine_stops_at_a_chain_that_closes(
    method, q, question, value, no_dense_solve
):
    result = pm.worst_case(method, 150, q, **question)
    assert (result.status, result.value) == ("certified", near(value, 1e-6))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "value", "is_exact"), [row for row in problem_rows() if row.values[0]["k"] == 12]
)
def test_its_interval_holds_the_truth_for_any_question(question, value, is_exact):
    result = pm.worst_case(**question, engine="chain")
    assert result.status in ("certified", "bounded")
    assert result.lower * (1 - 1e-7) <= value <= result.upper * (1 + 1e-7)


@pytest.mark.slow
def test_a_wide_interval_is_bounded_and_no_error(cli):
    status, out, _ = cli("compare fista -k 50 --engine chain --out wide.json")
    [chain], truth = pm.Comparison.load("wide.json"), pm.worst_case("fista", 50, 0.1)
    assert (status, chain.status, chain.value, "at least" in out) == (
        0,
        "bounded",
        chain.upper,
        True,
    )
    assert truth.status == "certified"
    assert chain.lower < truth.lower < truth.upper < chain.upper < 1.5 * truth.upper


@pytest.mark.slow
def test_a_long_solve_is_announced_and_a_time_limit_keeps_the_chains_interval(caplog, monkeypatch):
    chain = pm.worst_case("fista", 400, 0.01, engine="chain")

    def out_of_time(question, deadline):
        return solve(question, resources.Deadline(-math.inf))

    solve = dense.solve
    monkeypatch.setattr(dense, "solve", out_of_time)
    with caplog.at_level(logging.WARNING):
        result = pm.worst_case("fista", 400, 0.01)
    assert "will take minutes" in caplog.text and f"≤ {chain.upper}" in caplog.text
    assert (result.status, "time limit" in result.message) == ("inaccurate", True)
    assert (result.lower, result.upper) == (chain.lower, chain.upper)


def test_a_dense_solve_that_would_not_fit_leaves_the_chains_interval(monkeypatch):
    monkeypatch.setattr(resources, "free_memory", lambda: 5e8)
    result = pm.worst_case("fista", 400, 0.01)
    assert (result.status, "GB of memory" in result.message) == ("bounded", True)


def test_a_method_that_remembers_too_much_has_no_chain_and_is_refused_if_large(monkeypatch):
    def far_back(problem, x0, k):
        points = [x0]
        for i in range(k):
            points.append((points[-1] + points[i // 2]) / 2 - problem.grad(points[-1]))
        return points[-1]

    monkeypatch.setattr(resources, "free_memory", lambda: 2e8)
    chain, default = (pm.worst_case(far_back, 400, 0.1, engine=e) for e in ("chain", "structured"))
    assert (chain.status, "remembers too many points" in chain.message) == ("inaccurate", True)
    assert (default.status, "GB of memory" in default.message) == ("failed", True)
