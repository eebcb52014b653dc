"""μ, q and κ mean the same wherever one of them is taken."""

import json
from importlib import metadata

import pytest

import pep_models as pm
from tests.support import near


@pytest.mark.slow
@pytest.mark.parametrize("way", [{"mu": 0.5}, {"q": 0.25}, {"kappa": 4}])
def test_each_function_takes_each_way(way):
    assert pm.worst_case("ista", 1, L=2, **way).value == near(0.75**2, 1e-8)
    assert pm.compare("ista", 1, L=2, **way)[0].value == near(0.75**2, 1e-8)
    assert pm.rate("ista", L=2, **way).upper == near(0.75**2, 1e-5)
    assert pm.tune("ista", k=1, L=2, restarts=0, **way).value == near(0.6**2, 1e-5)
    run = pm.minimize("v-fista", grad=lambda x: x, x0=1.0, L=2, k=2, **way)
    assert run.x == near(1 / 6, 1e-12)  # The momentum is 1/3.


def test_a_list_of_kappa():
    assert [result.mu for result in pm.compare("ista", 1, kappa=[2, 4])] == [0.5, 0.25]


@pytest.mark.parametrize(
    ("ways", "words"),
    [({}, "missing"), ({"mu": 0.1, "q": 0.1}, "two ways"), ({"kappa": 1}, "than 1")],
)
def test_exactly_one_way_is_needed(ways, words):
    with pytest.raises(pm.InputError, match=words):
        pm.worst_case("ista", 1, **ways)


def test_a_range_of_q_and_the_other_spellings_of_L_and_k(cli):
    rows = json.loads(cli("compare ista -q 0.1..0.3..0.1 -L 2 --k 5 --format json").out)["results"]
    assert [(row["mu"], row["L"], row["k"]) for row in rows] == [(m, 2, 5) for m in (0.2, 0.4, 0.6)]


@pytest.mark.parametrize(
    ("line", "is_noted"),
    [
        ("halpern -q 0.1,0.5", True),
        ("halpern -q 0.5", True),
        ("halpern", False),
        ("gd -q 0.5", False),
    ],
)
def test_a_q_that_has_no_effect_is_noted(line, is_noted, cli):
    status, _, err = cli(f"compare {line} -k 1")
    assert (status, "q has no effect" in err) == (0, is_noted)


def test_the_version():
    assert pm.__version__ == metadata.version("pep-models")
