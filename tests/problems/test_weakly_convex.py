"""A function that is not convex can lie above its chords. The values are of a plain CVXPY model."""

import pytest

import pep_models as pm
from tests.support import DATA, near

WEAKLY_CONVEX = pm.solves(g="function:mu=-0.9", start="gap", metric="gap")


def proximal_points(problem, x, k):
    return [(x := problem.g.prox(x, 1 / problem.L)) for _ in range(k)]


@WEAKLY_CONVEX
def mean(problem, x0, k):
    return sum(proximal_points(problem, x0, k)) / k


@WEAKLY_CONVEX
def ends(problem, x0, k):
    points = proximal_points(problem, x0, k)
    return (points[0] + points[-1]) / 2


@pytest.mark.parametrize(("method", "k", "value"), [(mean, 12, 1.544515), (ends, 4, 1.109980)])
def test_the_gap_at_an_average_has_its_term_in_mu(method, k, value):
    result = pm.worst_case(method, k, 0.1)
    assert (result.status, result.value) == ("certified", near(value, 1e-6))


def test_a_certificate_that_leaves_that_term_out_is_rejected(cli):
    status, _, err = cli("check", DATA / "false-certificate.json")
    assert (status, "indefinite" in err) == (1, True)


def test_a_one_dimensional_problem_has_its_true_value_at_an_average():
    result = pm.worst_case(mean, 3, 0.1, start="gap+gradient")
    assert result.lower <= 1 <= result.upper
    assert result.upper == near(1, 1e-5)
