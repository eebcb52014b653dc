import math
from contextlib import suppress

import numpy as np
import pytest

import pep_models as pm
from pep_models.methods.catalogue import CATALOGUE
from pep_models.methods.resolve import resolve
from pep_models.results.row import contradicts_closed_form, failed_check
from tests.support import item_ratio, near

RHO = 1 + math.sqrt(2)
GOLDEN = (1 + math.sqrt(5)) / 2
THETA_2 = (1 + math.sqrt(1 + 8 * GOLDEN**2)) / 2


@pytest.mark.parametrize(
    ("method", "k", "q", "metric", "formula", "kind"),
    [
        ("prox-item", 9, 0.3, "distance", float(item_ratio(0.3, 9)), "exact"),
        ("prox-tmm", 4, 0.25, "distance", 0.5**8 / 0.25, "exact"),
        ("ista:step=1.9", 3, 0.2, "distance", 0.9**6, "exact"),
        ("ista", 5, 0, "gap", 1 / 20, "exact"),
        ("ista", 3, 0.2, "gap", 0.1 / (0.8**-6 - 1), "conjectured"),
        ("ista", 4, 0, "gradient", 1 / 16, "conjectured"),
        ("ista", 3, 0.2, "gradient", 0.04 / (0.8**-3 - 1) ** 2, "conjectured"),
        ("gd:step=0.5", 3, 0, "gap", 1 / 8, "exact"),
        ("fista", 2, 0.1, "gap", 1 / (2 * GOLDEN**2), "upper"),
        ("fista-sc", 2, 0, "gap", 1 / (2 * GOLDEN**2), "upper"),
        ("optista", 2, 0, "gap", 1 / (2 * (THETA_2**2 - 1)), "exact"),
        ("ogm", 2, 0, "gap", 1 / (2 * THETA_2**2), "exact"),
        ("silver", 7, 0, "gap", 1 / (4 * RHO**3 - 4), "conjectured"),
    ],
)
def test_known_bounds(method, k, q, metric, formula, kind):
    result = pm.worst_case(method, k, q, metric=metric)
    assert (result.closed_form, result.closed_form_kind) == (near(formula, 1e-12), kind)
    assert result.value < formula if kind == "upper" else result.value == near(formula, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("terms", ["", "g=zero", "g=monotone", "g=function:mu=0.3", "f=sector"])
@pytest.mark.parametrize("q", [0, 0.3])
def test_no_closed_form_or_floor_is_shown_where_it_does_not_hold(q, terms):
    steps = ["ista:step=1.5", "ista:step=2.5", "ista:step=1,2", "gd:step=0.5"]
    steps += ["douglas-rachford:step=2:relax=1.5", "proximal-point:step=1,2"]
    seen = 0
    for name in [*CATALOGUE, *steps]:
        for start, metric in {(b.start, b.metric) for b in resolve(name).bounds} | {(None, None)}:
            with suppress(pm.InputError):
                result = pm.worst_case(name, 3, q, terms=terms, start=start, metric=metric)
                assert result.status in ("certified", "bounded", "unbounded"), result
                assert not (contradicts_closed_form(result) or failed_check(result)), result
                seen += 1
    assert seen > 20


@pytest.mark.parametrize(
    ("method", "terms", "k", "by_pepit"),
    [
        ("admm", "", 5, 0.3874710),
        ("chambolle-pock", "", 4, 0.6997610),
        ("condat-vu", "h=function:L=1", 3, 0.8708429),
    ],
)
def test_primal_dual_methods_start_from_the_distance_and_the_dual(method, terms, k, by_pepit):
    result = pm.worst_case(method, k, 0.1, terms=terms)
    assert (result.status, result.value) == ("certified", near(by_pepit, 2e-6))


@pytest.mark.parametrize("spelling", ["Prox_ITEM", "proxitem", "PROX-item"])
def test_case_and_dashes_do_not_matter(spelling):
    assert pm.worst_case(spelling, 1, 0.1).method == "prox-item"


def test_a_list_of_steps_is_cycled():
    run = pm.minimize("gd:step=0.5,0.25", grad=lambda x: x, x0=np.ones(1), mu=0, L=1, k=3)
    assert run.x == near([0.5 * 0.75 * 0.5], 1e-15)


def test_fractions_are_read_exactly():
    result = pm.worst_case("ista:step=3/2", 4, "1/3")
    assert result.lower <= 0.5**8 <= result.upper
    assert "q = 1/3" in repr(result.certificate)
