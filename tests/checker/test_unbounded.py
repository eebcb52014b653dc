"""`unbounded` is a claim, and needs a witness."""

from fractions import Fraction

import pytest

import pep_models as pm
from pep_models.analysis.single import cell_of
from pep_models.checker.members import ExplicitProblem, Member, Pair
from pep_models.checker.unbounded import Family, prove_unbounded
from pep_models.problems.setting import read_choices
from pep_models.tracing import escape
from pep_models.tracing.trace import trace
from tests.support import near, slow_after


def question(method="ista", k=2, mu="0.1", **choices):
    cell = cell_of(method, k, mu, 1, read_choices(**choices))
    return trace(cell.method, k, cell.setting).question


def linear(curvature):
    return Member(Pair((Fraction(1), Fraction(0)), (Fraction(curvature), Fraction(0))))


def tilted(f=1, g=-1, curvature="0.5", x0=0):
    members = {"f": linear(curvature), "g": linear(1)}
    return ExplicitProblem(members, {"f": Fraction(f), "g": Fraction(g)}, Fraction(0), x0)


def family(f="0", g="0", steep=(), flat=(), origin=-1):
    return Family({"f": Fraction(f), "g": Fraction(g)}, frozenset(steep), frozenset(flat), origin)


def slipped(problem, x, k):
    for _ in range(k):
        yield (x := problem.prox(x - problem.grad(x), 0.5))


def test_true_witnesses_are_accepted():
    assert prove_unbounded(question(slipped), tilted()) is None
    flat = question(mu=0, start="gradient", metric="gap")
    assert prove_unbounded(flat, family(flat=["f"])) is None


@pytest.mark.parametrize(
    ("asked", "witness", "words"),
    [
        ({}, tilted(), "the metric is"),
        ({"method": slipped}, tilted(x0=1), "the start is not 0"),
        ({}, tilted(g=0), "no solution"),
        ({"method": slipped}, tilted(curvature="0.05"), "outside the class"),
        ({"start": "gradient"}, family(flat=["f"]), "outside its class"),
        ({"start": "gradient"}, family(f="0.1", flat=["f"]), "outgrow"),
        ({"metric": "gradient"}, family(f="0.1", steep=["f"], origin=0), "outside its class"),
        ({"metric": "gap"}, family(f="0.1", steep=["g"], origin=0), "outgrow"),
        ({"mu": 0, "start": "gap", "metric": "gradient"}, family(flat=["f"]), "outgrow"),
    ],
)
def test_a_false_witness_is_rejected(asked, witness, words):
    with pytest.raises(pm.ProofError, match=words):
        prove_unbounded(question(**asked), witness)


def test_with_no_witness_the_status_is_not_given(monkeypatch):
    def reject(question, witness):
        raise pm.ProofError("no")

    monkeypatch.setattr(escape, "prove_unbounded", reject)
    with pytest.raises(pm.InputError, match="does not match the gradient step"):
        pm.worst_case(slipped, 2, 0.1)
    with pytest.raises(pm.InputError, match="cannot be analysed"):
        pm.worst_case("ista", 2, 0, start="gradient", metric="gap")


def test_the_best_point_is_unbounded_only_if_every_point_is():
    def slips_late(problem, x, k):
        yield (x := problem.prox(x - problem.grad(x), 1))
        yield from slipped(problem, x, k - 1)

    assert pm.worst_case(slips_late, 3, 0.1).status == "unbounded"
    with pytest.raises(pm.InputError, match="cannot be analysed"):
        pm.worst_case(slips_late, 3, 0.1, metric="best-distance")


@pytest.mark.parametrize("k", slow_after(1, [1, 1200]))
def test_a_witness_is_found_at_any_horizon(k):
    assert pm.worst_case("fista", k, 0, start="gap").status == "unbounded"
    assert pm.worst_case("fista", k, 0, start="gradient", metric="gap").status == "unbounded"


def test_an_average_may_hold_the_start():
    def average_with_start(problem, x0, k):
        points = [x0]
        for _ in range(k):
            points.append(problem.prox(points[-1] - problem.grad(points[-1]), 1))
        return sum(points) / (k + 1)

    result = pm.worst_case(average_with_start, 2, 0.1, start="gradient", metric="gap")
    assert (result.status, result.value) == ("certified", near(4.080056, 1e-6))  # plain PEPit


def test_a_dual_point_is_measured_from_its_own_limit():
    @pm.solves(f="function", g="function", start="fixed-point", metric="fixed-point")
    def dual_point(problem, w, k):
        for _ in range(k):
            x = problem.f.prox(w, 1)
            yield w - x
            w = w + problem.g.prox(2 * x - w, 1) - x

    result = pm.worst_case(dual_point, 2, 0.1)
    assert (result.status, result.value) == ("certified", near(0.1077935, 1e-6))  # plain PEPit
