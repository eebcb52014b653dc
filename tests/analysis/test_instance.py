import csv
import json
from pathlib import Path

import numpy as np
import pytest

import pep_models as pm
from tests.support import EXAMPLE, SAMPLES, forward_backward, near

QUESTIONS = [
    ("prox-item", 10, 0.1, "distance"),
    ("prox-tmm", 5, 0.5, "gap"),
    ("fista", 10, 0.1, "distance"),
    ("v-fista", 8, 0.01, "gradient"),
    ("heavy-ball", 6, 0.04, "distance"),
    ("optista", 5, 0, "gap"),
    ("ista", 4, 0, "gradient"),
    ("ogm", 4, 0, "gap"),
    ("gd", 4, 0.1, "gap"),
    (EXAMPLE, 7, 0.05, "gap"),
]


@pytest.mark.parametrize(("method", "k", "q", "metric"), QUESTIONS)
def test_running_a_method_on_its_instance_gives_its_worst_case(method, k, q, metric):
    L = 4
    result = pm.worst_case(method, k, q * L, L, metric=metric)
    found, slopes = result.instance, [0]

    def prox(v, step):
        slopes.append((v - found.prox(v, step)) / step)
        return found.prox(v, step)

    oracle = {"grad": found.grad, "prox": None if result.smooth else prox}
    x = pm.minimize(method, **oracle, x0=found.x0, mu=q * L, L=L, k=k).x
    measured = {
        "distance": x @ x,
        "gap": found.f(x) + found.g(x),
        "gradient": np.sum((found.grad(x) + slopes[-1]) ** 2),
    }
    assert measured[metric] / (found.x0 @ found.x0) == near(result.value, 1e-4)


def test_the_functions_are_in_the_class():
    mu, L = 0.3, 3
    found = pm.worst_case("v-fista", 6, mu, L).instance
    assert not found.grad(found.x_star).any()
    assert not found.prox(found.x_star, 1).any()
    for a, b in np.random.default_rng(0).normal(0, 0.7, (50, 2, found.dimension)):
        move, turn = a - b, found.grad(a) - found.grad(b)
        curved = mu / 2 * move @ move + np.sum((turn - mu * move) ** 2) / (2 * (L - mu))
        assert found.f(a) - found.f(b) - found.grad(b) @ move >= curved - 1e-9
        z = found.prox(b, 0.5)
        assert found.g(a) >= found.g(z) + (b - z) / 0.5 @ (a - z) - 1e-9


@pytest.mark.parametrize(
    ("method", "q", "metric"),
    [
        ("prox-item", 0.1, "distance"),
        ("ista", 0.1, "distance"),
        ("ista", 0, "gap"),
        ("gd", 0, "gap"),
    ],
)
def test_one_dimension_is_found_where_it_is_enough(method, q, metric):
    assert pm.worst_case(method, 5, q, metric=metric).instance.dimension == 1


@pytest.mark.slow
@pytest.mark.parametrize("question", ["ista -k 0", "gd", "fista -k 9", "heavy-ball -k 6 --q 0.04"])
def test_the_command_draws_and_saves(question, cli):
    status, out, err = cli(f"instance {question} --plot worst.svg --out worst.json")
    assert (status, err) == (0, "")
    assert max(map(len, out.splitlines())) <= 100
    assert "Distance to x*" in Path("worst.svg").read_text()
    saved = json.loads(Path("worst.json").read_text())
    assert np.sum(np.square(saved["output"])) == near(saved["value"], 1e-12)


def test_saved_instances_keep_the_fields_of_format_1():
    found = pm.worst_case("v-fista", 3, 0.1).instance
    found.save("instance.json")
    found.save("instance.csv")
    new, old = (json.loads((at / "instance.json").read_text()) for at in (Path(), SAMPLES))
    assert (new.keys(), new["value"]) == (old.keys(), near(old["value"], 1e-4))
    new, old = ((at / "instance.csv").read_text().splitlines() for at in (Path(), SAMPLES))
    assert next(csv.reader(new)) == next(csv.reader(old))


def averaged(problem, x, k):
    return sum([x := forward_backward(problem, x) for _ in range(k)]) / k


@pytest.mark.parametrize(
    ("method", "q", "question"),
    [
        ("douglas-rachford:step=3", 0.1, {}),
        ("douglas-rachford", 0, {"terms": "f=function:L=inf", "metric": "move"}),
        ("douglas-rachford:relax=1.5", 0, {"terms": "f=cocoercive g=monotone:mu=2"}),
        ("davis-yin", 0.5, {"terms": "g=function:L=20"}),
        ("halpern", 0, {}),
        ("gd", 0, {"terms": "f=cocoercive", "metric": "gradient"}),
        ("accelerated-proximal-point", 0, {}),
        ("fista", 0.1, {"terms": "f=sector g=monotone"}),
        ("extragradient", 0, {}),
        ("ogm-g", 0, {}),
        ("gd", 0, {"terms": "f=function:mu=-1", "start": "gap", "metric": "best-gradient"}),
        ("fista", 0, {"start": "gap", "metric": "gradient"}),
        ("fista", 0, {"start": "gradient", "metric": "gradient"}),
        ("fista", 0.1, {"start": "gap+0.05*distance", "metric": "gap"}),
        ("fista", 0.1, {"start": "gradient"}),
        (averaged, 0.1, {"metric": "gap"}),
    ],
)
def test_the_terms_of_any_question_run_and_attain_the_lower_bound(method, q, question):
    result = pm.worst_case(method, 4, 4 * q, 4, **question)
    found = result.instance
    assert found.value == near(result.lower, 1e-4)
    run = pm.minimize(method, terms=found.terms, x0=found.x0, mu=4 * q, L=4, k=4)
    assert (
        np.linalg.norm(run.x - found.output) <= 1e-7 * np.abs([c.point for c in found.calls]).max()
    )
    found.save("instance.json")
    assert json.loads(Path("instance.json").read_text())["value"] == found.value


def test_an_operator_is_in_its_class_between_its_samples():
    found = pm.worst_case("forward-reflected", 3, 0.2, terms="f=sector:L=1.5").instance
    for a, b in np.random.default_rng(0).normal(0, 0.7, (20, 2, found.dimension)):
        turn, move = found.f.grad(a) - found.f.grad(b), a - b
        assert (turn - 0.2 * move) @ (1.5 * move - turn) >= -1e-9
        moved = found.g.prox(a, 0.4) - found.g.prox(b, 0.4)
        assert moved @ (move - moved) >= -1e-9


@pytest.mark.slow
@pytest.mark.parametrize("question", ["davis-yin -q 0.5", "extragradient -q 0", "ogm-g -q 0"])
def test_the_command_draws_other_terms(question, cli):
    status, out, _ = cli(f"instance {question} -k 2 --plot worst.svg --format csv")
    assert (status, {row["format"] for row in csv.DictReader(out.splitlines())}) == (0, {"2"})
    assert "points where f is evaluated" in Path("worst.svg").read_text()
