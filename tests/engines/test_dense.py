from decimal import Decimal
from fractions import Fraction

import pytest

import pep_models as pm
from pep_models import resources
from tests.support import item_ratio, near, random_method, reference_rows, slow_after, textbook


@pytest.mark.parametrize(("question", "value"), list(reference_rows()))
def test_reference_values_are_certified(question, value):
    result = pm.worst_case(**question)
    assert result.status == "certified"
    assert result.value == near(value, 1e-7)
    assert result.lower <= result.value <= result.upper <= result.lower * (1 + 1e-6)


@pytest.mark.parametrize(
    ("q", "k"),
    [(q, k) for q in (1e-6, 1e-3, 0.1, 0.9, 0.99) for k in (1, 7, 50)] + [(0.5, 100)],
)
def test_prox_item_has_its_exact_ratio_inside_the_interval(q, k):
    result, exact = pm.worst_case("prox-item", k, q), item_ratio(q, k)
    assert result.status == "certified"
    assert Decimal(result.lower) <= exact <= Decimal(result.upper)
    assert result.value == near(float(exact), 1e-8)


@pytest.mark.parametrize("L", ["1e-6", "1e6"])
@pytest.mark.parametrize(("metric", "power"), [("distance", 0), ("gap", 1), ("gradient", 2)])
@pytest.mark.parametrize("method", ["prox-item", "v-fista"])
def test_the_scale_of_L_costs_no_accuracy(method, metric, power, L):
    scaled = pm.worst_case(method, 10, Fraction(L) / 10, L, metric=metric)
    unit = pm.worst_case(method, 10, 0.1, metric=metric)
    assert scaled.status == "certified"
    assert scaled.value == near(unit.value * float(L) ** power, 1e-8)


@pytest.mark.parametrize("engine", ["structured", "pepit"])
@pytest.mark.parametrize("seed", slow_after(4, range(12)))
def test_random_methods_agree_with_a_textbook_model(seed, engine):
    metric, smooth = ("distance", "gap", "gradient")[seed % 3], seed % 4 == 3
    method, k, mu = random_method(seed), 2 + seed % 2, (0.0, 0.1, 0.2, 0.6, 0.02)[seed % 5]
    result = pm.worst_case(method, k, mu, 2.0, metric=metric, smooth=smooth, engine=engine)
    assert result.status == ("certified" if engine == "structured" else "estimate")
    assert result.value == near(textbook(method, k, mu, 2.0, metric, smooth=smooth), 1e-4)


@pytest.mark.parametrize("engine", ["structured", "pepit"])
def test_no_step_leaves_the_distance_as_it_is(engine):
    assert [result.value for result in pm.compare(k=0, engine=engine)] == [1.0] * 5


def test_a_long_step_diverges_at_the_rate_of_its_quadratic():
    result = pm.worst_case("ista:step=2.5", 30, 0.1)
    assert (result.status, result.value) == ("certified", near(1.5**60, 1e-8))


@pytest.mark.parametrize(
    ("method", "k", "q", "metric"),
    [("optista", 20, 0, "gap"), ("v-fista", 12, 0.99, "gap"), ("silver", 16, 0.01, "distance")],
)
def test_degenerate_programs_are_certified(method, k, q, metric):
    assert pm.worst_case(method, k, q, metric=metric).status == "certified"


@pytest.mark.parametrize(
    ("method", "q", "metric", "exact"),
    [
        ("ista", 0, "gap", 1 / (4 * 50)),
        ("ista", 0, "gradient", 1 / 50**2),
        ("ista", 0.1, "gap", 0.05 / (0.9**-100 - 1)),
        ("gd:step=0.5", 0, "gap", 1 / (2 * 50 + 2)),
    ],
)
def test_worst_cases_with_a_kink_are_attained_in_one_dimension(method, q, metric, exact):
    result = pm.worst_case(method, 50, q, metric=metric)
    assert (result.status, result.instance.dimension) == ("certified", 1)
    assert [result.value, result.instance.value] == near([exact] * 2, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "k", "q", "metric"),
    [
        ("v-fista", 30, 0.99, "distance"),  # The Schur complement is singular to rounding.
        ("fista-sc", 20, 0.99, "distance"),
        ("fista", 25, 0, "gradient"),  # Rows join the working set at the very end.
    ],
)
def test_ill_conditioned_programs_keep_eight_digits(method, k, q, metric):
    result = pm.worst_case(method, k, q, metric=metric)
    assert result.upper == near(result.lower, 2e-8)


def test_a_mixed_witness_has_room_to_be_factorised():
    result = pm.worst_case("fista-sc", 42, 0.3)
    assert (result.status, result.value) == ("certified", near(1.6354535954e-22, 1e-7))


def test_without_a_proof_the_status_is_estimate():
    result = pm.worst_case("fista", 20, 0.1, prove=False)
    assert (result.status, result.lower, result.certificate) == ("estimate", None, None)
    # Bands of inequalities settle on 2.3017e-3: only accounting for all of them gives this.
    assert result.value == near(1.8184325e-3, 1e-7)


@pytest.mark.parametrize("looks", [1, 60, 84])
def test_a_time_limit_gives_true_bounds_and_no_good_status(looks, monkeypatch):
    counter = iter(range(10**6))
    clock = property(lambda deadline: next(counter) >= looks)
    monkeypatch.setattr(resources.Deadline, "passed", clock)
    result = pm.worst_case("fista", 20, 0.1, time_limit=1)
    assert result.status == "inaccurate"
    assert "time limit" in result.message
    assert result.lower <= 1.8184325e-3 <= (result.upper or 1)
    assert looks < 84 or result.upper


@pytest.mark.parametrize("engine", ["structured", "pepit"])
def test_a_cell_that_would_not_fit_is_refused(engine, monkeypatch):
    monkeypatch.setattr(resources, "free_memory", lambda: 1e8)
    result = pm.worst_case("fista", 200, 0.01, engine=engine)
    assert result.status == ("failed" if engine == "pepit" else "bounded")
    assert "GB of memory" in result.message


def test_the_best_point_is_found_among_metrics_that_are_far_apart():
    best, last = (pm.worst_case("fista", 14, 0.99, metric=m) for m in ("best-gap", "gap"))
    assert (best.status, best.value) == ("certified", near(last.value, 1e-6))
    assert best.value < 1e-30


def test_a_class_that_is_only_necessary_is_not_blamed_on_the_solver():
    result = pm.worst_case("extragradient", 30, 0.5, start="gradient")
    assert (result.status, "only necessary" in result.message) == ("bounded", True)
    unproved = pm.worst_case("extragradient", 4, 0, prove=False)
    assert (unproved.status, "an upper bound" in unproved.message) == ("estimate", True)


def test_room_for_rounding_is_cut_where_it_alone_is_too_wide():
    assert pm.worst_case("pogm", 2, 1e-4, start="gradient").status == "certified"


def test_a_path_whose_start_cancels_to_zero_keeps_its_lower_bound():
    question = {"terms": "f=function:L=inf", "start": "gradient", "metric": "fixed-point"}
    result = pm.worst_case("pogm", 1, 0.1, **question)
    assert result.status != "failed"
    assert result.lower > 72
