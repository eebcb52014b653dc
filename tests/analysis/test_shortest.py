import itertools
import json
import re
from pathlib import Path

import pytest
from PEPit import PEP
from PEPit.functions import ConvexFunction
from PEPit.primitive_steps import proximal_step

import pep_models as pm
from pep_models.methods.baselines import fista
from pep_models.resources import Deadline
from tests.support import near


def bound_from(names, k, q):
    """Solve a plain PEPit model of FISTA that has only these inequalities."""
    model = PEP()
    f, g = (model.declare_function(ConvexFunction) for _ in "fg")
    x0 = model.set_initial_point()
    origin = 0 * x0

    def prox(v, step):
        return proximal_step(v, g, step)[0]

    *_, x = fista(pm.Problem(q, 1, f.gradient, prox), x0, k)
    f.add_class_constraints = g.add_class_constraints = lambda: None
    samples = {f"y_{i}": each for i, each in enumerate(f.list_of_points)}
    samples |= {f"z_{i}": each for i, each in enumerate(g.list_of_points, 1)}
    samples["x*"] = origin, origin, origin**2
    for term, *points in (re.split(r"[(), ]+", name)[:3] for name in names):
        (a, slope_a, value_a), (b, slope_b, value_b) = map(samples.get, points)
        curved = q / 2 * (a - b) ** 2 + (slope_a - slope_b - q * (a - b)) ** 2 / (2 - 2 * q)
        model.add_constraint(value_a - value_b - slope_b * (a - b) >= curved * (term == "f"))
    model.set_initial_condition(x0**2 <= 1)
    model.add_constraint(x**2 <= 10)
    model.set_performance_metric(x**2)
    return model.solve(verbose=0, solver="CLARABEL")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_each_inequality_that_is_left_is_needed():
    whole = pm.worst_case("fista", 4, 0.1)
    short = whole.shortest()
    names = set(short.certificate.multipliers)
    assert (short.status, short.upper) == ("certified", near(whole.lower, 1e-6))
    assert len(names) <= 20 < len(whole.certificate.multipliers)
    assert bound_from(names, 4, 0.1) == near(whole.value, 1e-5)
    assert min(bound_from(names - {name}, 4, 0.1) for name in names) > whole.value * (1 + 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "question",
    [
        "prox-item -k 5",
        "ista -k 0",
        "douglas-rachford -k 2",
        "ogm-g -k 3 -q 0",
        "halpern -k 3",
        "extragradient -k 2 -q 0",
        "fista -k 3 --metric best-gradient",
        "ista -k 2 --start gap --metric gap --L 10",
    ],
)
def test_a_shortest_proof_checks_and_keeps_its_multipliers(question, cli):
    status, out, _ = cli(f"certify {question} --shortest --out proof.json")
    assert (status, cli("check proof.json").status) == (0, 0)
    shown = re.findall(r"\S+\(\S+, \S+\)(?=  )", out)
    assert sorted(shown) == sorted(pm.Certificate.load("proof.json").multipliers)


@pytest.mark.parametrize("looks", [3, 100])
def test_a_time_limit_keeps_the_proof_so_far(looks, cli, monkeypatch):
    whole = pm.worst_case("fista", 4, 0.1)
    clock = itertools.count()
    monkeypatch.setattr(Deadline, "passed", property(lambda _: next(clock) >= looks))
    short = whole.shortest(time_limit=100)
    assert (short.status, "A shorter proof may exist" in short.message) == ("certified", True)
    short.certificate.save("proof.json")
    assert "shortest" not in json.loads(Path("proof.json").read_text())
    assert cli("check proof.json").status == 0
