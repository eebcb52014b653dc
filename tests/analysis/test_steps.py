"""Steps to an accuracy, against closed forms and against every horizon solved by itself."""

import json
import math
from dataclasses import replace
from fractions import Fraction
from itertools import count

import pytest

import pep_models as pm
from pep_models import resources
from pep_models.analysis import prefix, step_count
from pep_models.methods.catalogue import CATALOGUE
from pep_models.methods.resolve import resolve
from pep_models.model.table import same_method
from pep_models.tracing.simplify import drop_unused
from pep_models.tracing.trace import trace
from tests.support import forward_backward, item_ratio


def first_k(ratio, target):
    return next(k for k in count(1) if ratio(k) <= target)


def bounds(row):
    return row.status, row.lower, row.upper


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "q", "ratio"),
    [
        ("prox-item", 0.001, lambda k: item_ratio(0.001, k)),
        ("prox-tmm", 0.01, lambda k: 0.9 ** (2 * k) / 0.01),
        ("ista", 0.1, lambda k: 0.81**k),
    ],
)
def test_closed_forms_give_the_same_count(method, q, ratio):
    [row] = pm.steps(method, 1e-6, q)
    needed = first_k(ratio, 1e-6)
    assert bounds(row) == ("certified", needed, needed)
    assert (row.result.k, row.result.upper) == (needed, row.worst_case)


@pytest.mark.slow
def test_the_counts_at_a_condition_number_of_a_thousand():
    tmm, ista, v_fista = pm.steps(["prox-tmm", "ista", "v-fista"], 1e-6, kappa=1000)
    assert [bounds(tmm), bounds(ista)] == [("certified", 323, 323), ("certified", 6905, 6905)]
    assert v_fista.lower <= v_fista.upper <= 481


def test_the_target_is_in_the_users_units():
    [row] = pm.steps("ista", 0.11, 0, L=8, metric="gap")
    needed = first_k(lambda k: 8 / (4 * k), 0.11)
    assert bounds(row) == ("certified", needed, needed)


def dips_once(problem, x, k):
    """Its worst case is below 0.5 at k = 2, far above it at k = 3, and below again much later."""
    for i in range(k):
        x = forward_backward(problem, x, 9 if i == 2 else 1.8)
        yield x


def lucky_at_seven(problem, x, k):
    for _ in range(k):
        x = forward_backward(problem, x, 1.8 if k == 7 else 0.2)
        yield x


def averaged(problem, x, k):
    total = 0 * x
    for _ in range(k):
        yield (x := forward_backward(problem, x))
        total = total + x
    return total / k


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "target", "question"),
    [
        (dips_once, 0.5, {}),
        (lucky_at_seven, 0.1, {}),
        (averaged, 0.4, {}),
        ("optista", 0.02, {"metric": "gap"}),
        ("v-fista", 0.05, {}),
        ("fista", 0.01, {"metric": "best-gradient"}),
        ("ista", 0.003, {"metric": "move"}),
    ],
)
def test_the_count_is_the_first_horizon_that_reaches_the_target(method, target, question):
    needed = first_k(lambda k: pm.worst_case(method, k, 0.1, **question).value, target)
    [row] = pm.steps(method, target, 0.1, **question)
    assert bounds(row) == ("certified", needed, needed)


def test_only_a_plain_loop_is_taken_for_its_own_prefix():
    verdicts = [prefix.is_one_loop(resolve(m)) for m in (dips_once, lucky_at_seven, averaged)]
    assert verdicts == [True, False, False]


@pytest.mark.slow
def test_each_catalogue_method_that_is_taken_for_a_prefix_is_one():
    accepted = []
    for name, method in CATALOGUE.items():
        setting = trace(method, 2, method.setting(Fraction(1, 10), 1)).setting
        run = prefix.LongRun.of(method, 40, setting)
        if run and run.begins_with_shorter_runs(method, setting):
            accepted.append(name)
            best = replace(setting, metric=replace(setting.metric, best=True))
            long = trace(method, 40, best).question.table
            for k, output in enumerate(long.outputs[-40:][:20], 1):
                short = drop_unused(trace(method, k, setting).question.table)
                assert same_method(short, drop_unused(replace(long, outputs=(output,))), 1e-30)
    assert {"prox-item", "prox-tmm", "ista", "fista", "v-fista"} <= set(accepted)
    assert not {"optista", "pogm"} & set(accepted)


def test_a_target_that_is_met_exactly_is_not_decided():
    [row] = pm.steps("ista", "0.6561", 0.1)
    assert (bounds(row), "both sides" in row.message) == (("bounded", 2, 3), True)


def test_a_method_that_diverges_has_no_upper(monkeypatch):
    monkeypatch.setattr(step_count, "MAX_HORIZON", 200)
    [row] = pm.steps("ista:step=2.5", 1e-3, 0.1)
    assert bounds(row) == ("bounded", 201, None)


@pytest.mark.parametrize("looks", [0, 3, 30])
def test_a_time_limit_keeps_true_bounds(looks, monkeypatch):
    counter = count()
    monkeypatch.setattr(resources.Deadline, "passed", property(lambda _: next(counter) >= looks))
    [row] = pm.steps("v-fista", 1e-6, 0.1, time_limit=100)
    assert (row.status, "time limit" in row.message) == ("inaccurate", True)
    assert row.lower <= 30 <= (row.upper or math.inf)


def test_a_method_with_no_answer_costs_no_other():
    def slip(problem, x, k):
        return problem.prox(x - 1.5 * problem.grad(x), 1)

    def broken(problem, x, k):
        raise ValueError("no")

    rows = pm.steps([slip, broken, "ista"], 0.5, 0.1)
    assert [row.status for row in rows] == ["unbounded", "failed", "certified"]
    with pytest.raises(pm.InputError, match="raised ValueError"):
        pm.steps(broken, 0.5, 0.1)


def test_the_command_prints_json_and_draws(cli):
    status, out, _ = cli("steps ista --target 0.5,0.01 --format json --plot steps.svg")
    rows = json.loads(out)["results"]
    assert (status, [(row["target"], row["upper"]) for row in rows]) == (0, [(0.5, 4), (0.01, 22)])
    figure = pm.steps("ista", 0.5, [0.1, 0.5]).plot()
    assert [axes.get_xlabel() for axes in figure.axes] == ["q"]


@pytest.mark.parametrize(
    ("options", "words"),
    [("--target 0", "target must be"), ("--target x", "target"), ("--plot a.png", "several")],
)
def test_bad_input_is_refused(options, words, cli):
    status, _, err = cli(f"steps ista {options}")
    assert (status, words in err) == (2, True)
