import json

import pytest

from pep_models.methods import bounds, item
from pep_models.paper import algebra, checks, numeric, symbolic
from pep_models.paper.finding import run


def finding(function):
    return run(next(check for check in checks.CHECKS if check.discrepancies is function))


def spoil(monkeypatch, name, position):
    """Make one of the coefficients that a function of `item` returns wrong by a thousandth."""
    right = getattr(item, name)

    def wrong(*arguments):
        values = list(right(*arguments))
        values[position] = values[position] * 1001 / 1000
        return tuple(values)

    monkeypatch.setattr(item, name, wrong)


@pytest.mark.slow
def test_every_claim_holds(cli):
    status, out, _ = cli("verify --format json")
    claims = json.loads(out)["claims"]
    assert (status, [claim["passed"] for claim in claims]) == (0, [True] * 11)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "coefficients", "position"),
    [
        (numeric.item_bound_certified, "item_coefficients", 1),
        (numeric.item_bound_by_pepit, "item_coefficients", 2),
        (numeric.quadratics_attain_it, "item_coefficients", 2),
        (numeric.tmm_theorem, "tmm_coefficients", 0),
        (numeric.tmm_rate, "tmm_coefficients", 1),
        (numeric.reductions, "item_coefficients", 1),
        (numeric.reductions, "tmm_coefficients", 1),
        (symbolic.item_lyapunov, "item_coefficients", 1),
        (symbolic.item_lyapunov, "item_coefficients", 2),
        (symbolic.tmm_lyapunov, "tmm_coefficients", 0),
        (symbolic.tmm_lyapunov, "tmm_coefficients", 1),
        (symbolic.limits, "item_coefficients", 1),
        (symbolic.limits, "tmm_coefficients", 1),
        (symbolic.tmm_exact_ratio, "tmm_coefficients", 1),
    ],
)
def test_a_wrong_coefficient_fails_its_check(check, coefficients, position, monkeypatch):
    spoil(monkeypatch, coefficients, position)
    found = finding(check)
    assert not found.passed
    assert "raised" not in found.how


def test_a_floor_that_is_too_high_fails_the_optimality_check(monkeypatch):
    right = bounds.floor
    monkeypatch.setattr(bounds, "floor", lambda q, k: right(q, k) * 1.001)
    monkeypatch.setattr(numeric, "_CLASSES", (0.1,))
    assert finding(numeric.none_beats_the_floor).discrepancy > 9e-4


def test_a_weight_that_changes_sign_is_caught():
    assert algebra.sign_fault(algebra.t - algebra.r) == 0
    assert algebra.sign_fault(algebra.t - 2 * algebra.r) == 1


def test_a_failure_shows_in_the_table_and_the_exit_status(cli, monkeypatch):
    quick = [check._replace(discrepancies=lambda: [0.0]) for check in checks.CHECKS]
    quick[2] = checks.CHECKS[2]
    monkeypatch.setattr(checks, "CHECKS", quick)
    spoil(monkeypatch, "item_coefficients", 2)
    status, out, _ = cli("verify")
    assert (status, out.count("FAIL"), out.count("pass")) == (1, 1, 10)
    assert max(map(len, out.splitlines())) <= 100
