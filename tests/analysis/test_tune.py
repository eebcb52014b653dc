import json
from pathlib import Path

import numpy as np
import pytest

import pep_models as pm
from pep_models.analysis.tuning.derivative import LogWorstCase
from pep_models.analysis.tuning.space import space_of
from pep_models.methods.resolve import resolve
from pep_models.problems.setting import read_choices, read_setting
from pep_models.resources import Deadline
from tests.support import EXAMPLE, SAMPLES, item_ratio, near


@pytest.mark.slow
@pytest.mark.parametrize("k", [2, 5])
def test_the_table_search_reaches_the_floor(k):
    best = pm.tune(k=k, mu=0.1)
    assert (best.status, best.value) == ("certified", near(float(item_ratio(0.1, k)), 1e-6))


@pytest.mark.slow
def test_the_table_search_reaches_optista():
    assert pm.tune(k=3, mu=0, metric="gap").value == near(0.040765, 1e-3)


@pytest.mark.slow
def test_the_best_constant_step():
    best = pm.tune("ista", k=3, mu=0.4, L=2, restarts=0)
    assert best.parameters == {"step": (near(2 / 1.2, 1e-6),)}
    assert pm.worst_case(best.method, 3, 0.4, 2).value == best.value


@pytest.mark.slow
def test_restarts_find_the_best_known_schedule():
    best = pm.tune("ista:step=1,1,1", k=3, mu=0, metric="gap", smooth=True)
    assert best.value == near(0.042893, 2e-5)  # Das Gupta, Van Parys and Ryu 2024


@pytest.mark.parametrize("metric", ["distance", "gap", "gradient"])
def test_the_gradient_matches_differences_of_solves(metric):
    setting = read_setting(0.2, 2, read_choices(metric=metric))
    space = space_of(resolve(EXAMPLE + ":damping=1.3:step=0.8"), None, 4, setting)
    objective, nudges = LogWorstCase(space, 4, setting, Deadline()), 1e-4 * np.eye(2)
    at = [[objective(space.start + sign * nudge).value for sign in (1, -1)] for nudge in nudges]
    differences = [(above - below) / 2e-4 for above, below in at]
    for _ in ("traced", "direct"):
        assert objective(space.start).gradient() == near(differences, 1e-3)


@pytest.mark.slow
def test_only_free_parameters_change_and_the_seed_decides():
    first, again = (pm.tune(EXAMPLE, k=3, mu=0.1, free="damping", restarts=1) for _ in range(2))
    assert (list(first.parameters), first.history) == (["damping"], again.history)
    assert first.value < first.start.value
    assert pm.worst_case(first.function, 3, 0.1).value == near(first.value, 1e-8)


def test_trial_points_that_fail_or_are_unbounded_are_survived():
    def fragile(problem, x0, k, *, step=1.0, weight=1.0):
        if step > 1.5:
            raise ValueError("too long")
        return problem.prox(weight * x0 - step * problem.grad(x0), step)

    best = pm.tune(fragile, k=1, mu=0.1, restarts=2)
    assert (best.status, best.value) == ("certified", near(0.85**2, 1e-4))


@pytest.mark.slow
def test_the_result_is_never_worse_than_the_start():
    for best in (
        pm.tune("ista:step=20/11", k=2, mu=0.1, restarts=1),
        pm.tune(k=3, mu=0.1, time_limit=1e-9),
    ):
        assert best.status == "certified"
        assert best.value <= best.start.value


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(trials, value):
        if trials == 10:
            raise KeyboardInterrupt

    best = pm.tune(k=3, mu=0.1, progress=interrupt)
    assert (best.interrupted, best.status) == (True, "certified")
    assert best.value == near(best.history[-1], 1e-7)
    assert best.value < best.start.value


@pytest.mark.slow
def test_a_found_method_works_in_every_other_command(cli):
    status, out, _ = cli("tune -k 2 --q 0.2 --out found.py --format json")
    [tuned] = json.loads(out)["results"]
    assert (status, "local" in tuned["message"]) == (0, True)
    assert pm.worst_case("found.py", 2, 0.2).value == tuned["value"]
    for command in ("compare", "instance", "certify --out c.json", "tune --time-limit 0.2"):
        assert cli(f"{command} found.py -k 2 --q 0.2").status == 0
    assert cli("check c.json").status == 0
    assert "for k = 2 only" in cli("compare found.py -k 3").err
    assert "Y_WEIGHTS = [" in Path("found.py").read_text()


def test_a_method_file_of_the_first_release_still_runs():
    result = pm.worst_case(str(SAMPLES / "found.py"), 2, 0.1)
    assert result.value == near(float(item_ratio(0.1, 2)), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "q", "question", "best", "value"),
    [
        ("douglas-rachford", 0.25, {"free": "step"}, 2, 1.5**-4),
        ("ista", 0.25, {"start": "gap", "metric": "gap"}, 1.6, 0.6**4),
        ("ista", 0.25, {"start": "gradient", "metric": "gradient"}, 1.6, 0.6**4),
        ("gd:step=0.5", 0.25, {"terms": "f=monotone"}, 0.25, (1 - 0.25**2) ** 2),
    ],
)
def test_the_best_step_on_other_problems(method, q, question, best, value):
    found = pm.tune(method, k=2, mu=q, restarts=0, **question)
    assert (found.parameters["step"][0], found.value) == (near(best, 1e-3), near(value, 1e-5))
    pm.Comparison([found]).save("tuned.json")
    assert pm.Comparison.load("tuned.json")[0].start == found.start.start


def test_the_best_step_where_the_start_leaves_the_solution_out():
    question = {"terms": "f=function:mu=-1", "start": "gap", "metric": "best-gradient"}
    found = pm.tune("gd", k=2, mu=0, restarts=0, **question)
    assert found.parameters["step"] == (near(2 / 3**0.5, 1e-3),)  # Abbaszadehpeivasti et al. 2022
