"""Exact values, formulas in q and exact rates, against formulas that are worked out here."""

import logging
import pickle
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
import sympy
from sympy import Rational, sqrt

import pep_models as pm
from pep_models.methods.catalogue import CATALOGUE

q = sympy.Symbol("q")
TENTH = Rational(1, 10)
slow = pytest.mark.slow


def descend(problem, x, k, step):
    for _ in range(k):
        x = problem.prox(x - step / problem.L * problem.grad(x), step / problem.L)
        yield x


def best_step(problem, x0, k):
    return descend(problem, x0, k, 2 / (1 + problem.mu / problem.L))


def branching(problem, x0, k):
    return descend(problem, x0, k, 1.5 if problem.mu / problem.L > 0.2 else 1)


def nesterov(problem, x0, k):
    x = y = x0
    for i in range(k):
        x_before, x = x, problem.prox(y - problem.grad(y) / problem.L, 1 / problem.L)
        y = x + Fraction(i, i + 3) * (x - x_before)
    return x


def copy_of(name):
    """The same recurrence, with no name, source or bound of the catalogue."""
    method = CATALOGUE[name]

    def mine(problem, x0, k):
        return method.iterates(problem, x0, k, Fraction)

    terms = {term: str(typed) for term, typed in method.usual.terms}
    _, start, metric = (each and str(each) for each in method.usual)
    return pm.solves(start=start, metric=metric, **terms)(mine)


def item(q, k):
    A = 0
    for _ in range(k):
        A = ((1 + q) * A + 2 * (1 + sqrt((1 + A) * (1 + q * A)))) / (1 - q) ** 2
    return 1 / (1 + q * A)


def ista_gap(q, k):
    return q / 2 / ((1 - q) ** (-2 * k) - 1)


def tmm(q, k):
    return (1 - sqrt(q)) ** (2 * k) / q


def assert_same(found, expected):
    for at in (Rational(1, 7), Rational(3, 11)):
        assert abs((found / expected - 1).subs(q, at).evalf(80)) < 1e-70


def proved(exact):
    """Return it, once its saved certificate has passed `check`."""
    exact.certificate.save("exact.json")
    pm.Certificate.load("exact.json").check()
    return exact


GAP = {"metric": "gap"}
LONG = (1, 2, 3, 4, 5, 10)
# The method, q, the question, the worst case, its horizons, and the ends of its formula.
TABLE = [
    ("ista", TENTH, {}, lambda q, k: (1 - q) ** (2 * k), LONG, (0, 1)),
    (
        "ista:step=1.5",
        TENTH,
        {},
        lambda q, k: (1 - 3 * q / 2) ** (2 * k),
        LONG,
        (0, Rational(1, 3)),
    ),
    (best_step, TENTH, {}, lambda q, k: ((1 - q) / (1 + q)) ** (2 * k), LONG, (0, 1)),
    ("ista", TENTH, GAP, ista_gap, LONG, (0, 1)),
    ("douglas-rachford", TENTH, {}, lambda q, k: (1 + q) ** (-2 * k), LONG, (0, 1)),
    ("gd", 0, GAP, lambda q, k: Rational(1, 4 * k + 2), LONG, None),
    ("proximal-point", 0, GAP, lambda q, k: Rational(1, 4 * k), LONG, None),
    ("halpern", 0, {}, lambda q, k: Rational(1, (k + 1) ** 2), LONG, None),
    ("prox-tmm", Rational(1, 9), {}, tmm, LONG, (0, 1)),
    ("prox-tmm", TENTH, {}, tmm, LONG, (0, 1)),
    ("prox-item", Rational(1, 6), {}, item, (1, 2, 3), None),
    ("prox-item", TENTH, {}, item, (1, 2, 3), None),
    (nesterov, 0, GAP, lambda q, k: Rational(2, k**2 + 5 * k + 2), LONG, None),
]


def cases(horizons=None):
    for method, at, asked, formula, own, ends in TABLE:
        for k in horizons or own:
            if ends or not horizons:
                name = f"{getattr(method, '__name__', method)}-{at}-{''.join(asked.values())}-{k}"
                marks = [] if k == 2 else [slow]
                yield pytest.param(method, at, asked, formula, ends, k, id=name, marks=marks)


ARGUMENTS = ("method", "at", "asked", "formula", "ends", "k")


@pytest.mark.parametrize(ARGUMENTS, list(cases()))
def test_the_tight_value(method, at, asked, formula, ends, k):
    exact = proved(pm.worst_case(method, k, at, **asked).exact())
    assert exact.tight
    assert exact.interval is None
    assert_same(exact.value, formula(at, k))


@pytest.mark.parametrize(ARGUMENTS, list(cases((1, 2, 3))))
def test_the_formula(method, at, asked, formula, ends, k):
    found = proved(pm.worst_case(method, k, at, **asked).formula())
    assert (found.tight, found.interval) == (True, ends)
    assert_same(found.value, formula(q, k))


@pytest.mark.parametrize("name", ["ista", "douglas-rachford", "halpern", "prox-tmm", "prox-item"])
def test_a_users_copy_gets_the_same_proof(name):
    ours, theirs = (pm.worst_case(each, 2, "1/6").exact() for each in (name, copy_of(name)))
    assert (theirs.value, theirs.tight, theirs.squares) == (ours.value, True, ours.squares)
    assert "not in the catalogue" in theirs.certificate.check()


def test_the_proof_of_ista_is_the_textbooks():
    result = pm.worst_case("ista", 1, 0.1)
    assert result.exact().value == Rational(81, 100)
    found = result.formula()
    assert found.value == (1 - q) ** 2
    assert {name: y.expand() for name, y in found.multipliers.items()} == {
        "f(x*, y_0)": 2 - 2 * q,
        "f(y_0, x*)": 2 - 2 * q,
        "g(x*, z_1)": 2,
        "g(z_1, x*)": 2,
    }
    assert found.squares == [(1, {"∇f(y_0)": 1, "x_0": -q}), (1, {"∇g(z_1)": 1})]


def test_prox_item():
    assert pm.worst_case("prox-item", 2, "1/6").exact().value == Rational(25, 121)
    assert_same(proved(pm.worst_case("prox-item", 2, "1/6").formula()).value, item(q, 2))


def test_the_value_is_in_the_users_units():
    assert pm.worst_case("gd", 1, 0, L=3, metric="gap").exact().value == Rational(1, 2)
    assert_same(pm.worst_case("ista", 1, 1, L=3, metric="gap").formula().value, 3 * ista_gap(q, 1))


def test_from_q_zero_the_formula_is_that_just_above():
    found = pm.worst_case("gd", 1, 0, metric="gap").formula()
    assert (found.value.subs(q, 0), found.interval) == (Rational(1, 6), (0, 1))


@pytest.mark.parametrize("k", [3, pytest.param(6, marks=slow)])
def test_momentum_in_distance(k):
    result = pm.worst_case(nesterov, k, 0.1)
    exact = proved(result.exact())
    assert exact.tight
    assert result.lower <= exact.value <= result.upper


@pytest.mark.slow
def test_a_formula_that_holds_for_some_q_is_the_worst_case_near_its_end():
    found = proved(pm.worst_case(nesterov, 3, 0.1).formula())
    low, high = found.interval
    assert low == 0 < high < 1
    inside = high * Rational(99, 100)
    result = pm.worst_case(nesterov, 3, inside)
    assert result.lower <= found.value.subs(q, inside) <= result.upper
    assert found.value.subs(q, 0.9) < pm.worst_case(nesterov, 3, 0.9).lower


def test_with_no_tight_proof_a_short_decimal_is_proved_and_labelled():
    result = pm.worst_case("v-fista", 3, "1/9")
    exact = proved(result.exact())
    assert not exact.tight
    assert result.upper < exact.value < result.upper * (1 + 3e-6)
    assert 10**7 % exact.value.q == 0
    assert "not shown to be tight" in " ".join(repr(exact).split())
    with pytest.raises(pm.ProofError, match=r"one-dimensional problems .* only a lower bound"):
        result.formula()


def test_a_formula_ends_where_the_method_branches():
    below = pm.worst_case(branching, 1, 0.1).formula()
    assert (below.value, below.interval) == ((1 - q) ** 2, (0, Rational(1, 5)))
    low, high = pm.worst_case(branching, 1, 0.25).formula().interval
    assert Rational(1, 5) <= low < 0.20001
    assert high == Rational(1, 3)


@pytest.mark.parametrize(
    ("step", "end"),
    [
        (lambda q: min(1, 2 - 4 * q), Rational(1, 4)),
        (lambda q: 1 + abs(q - 0.25) + q - 0.25, Rational(1, 4)),
        (lambda q: 1 + pm.sqrt((q - 0.25) ** 2) + q - 0.25, Rational(1, 4)),
        (lambda q: (1 - 4 * q) / (1 - 4 * q), Rational(1, 4)),
        (lambda q: 1 + 0 * pm.sqrt(1 - 4 * q), Rational(1, 4)),
        (lambda q: 1 - 2 * q, Rational(1, 2)),
    ],
    ids=["min", "abs", "root of a square", "cancelled pole", "negative radicand", "prox step"],
)
def test_a_formula_ends_wherever_a_sign_was_read(step, end):
    def method(problem, x0, k):
        return descend(problem, x0, k, step(problem.mu / problem.L))

    assert pm.worst_case(method, 1, 0.1).formula().interval == (0, end)


def test_there_is_no_formula_around_a_q_at_which_it_changes():
    with pytest.raises(pm.ProofError, match="try one beside it"):
        pm.worst_case("ista:step=1.5", 1, "1/3").formula()


def test_a_method_that_hides_q_in_a_float_gets_no_formula():
    def hiding(problem, x0, k):
        return descend(problem, x0, k, 1.5 if float(problem.mu) > 0.2 else 1)

    result = pm.worst_case(hiding, 1, 0.1)
    assert result.exact().value == Rational(81, 100)
    with pytest.raises(pm.InputError, match="turns a function of q into a float"):
        result.formula()


def test_a_rounded_method_is_told_how_to_be_exact(cli, write):
    write(
        """
        def m(p, x, k):
            for _ in range(k):
                x = x - 0.9 * p.grad(x)
                yield x
        """
    )
    for command in ("certify my.py -k 1 --exact", "rate my.py --exact"):
        ended = cli(command)
        assert ended.status == 2
        assert "my.py, line 3" in ended.err
        assert "Fraction(9, 10) for 0.9" in ended.err
    assert "Σ Q_ij" in cli("rate my.py --format lyapunov").out


def test_a_search_reports_progress_and_keeps_its_time_limit(caplog):
    result = pm.worst_case("ista", 2, 0.1)
    with caplog.at_level(logging.INFO, "pep_models"):
        result.exact()
    assert "inequalities" in caplog.text
    for search in (result.exact, result.formula, pm.rate("ista", 0.1).exact):
        with pytest.raises(pm.ProofError, match="time limit"):
            search(time_limit=1e-9)


def test_a_pickled_result_of_the_catalogue_can_still_be_proved():
    ours, theirs = (pickle.dumps(pm.worst_case(m, 1, 0.1)) for m in ("ista", copy_of("ista")))
    assert pickle.loads(ours).exact().tight
    with pytest.raises(pm.InputError, match="Solve it again"):
        pickle.loads(theirs).exact()


@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        ("certify ista -k 40 --exact", 2, "limited to 64 calls"),
        ("certify fista -k 8 --exact", 2, "limit of 4 square roots"),
        ("certify ista --exact --shortest", 2, "Leave out --shortest"),
        ("rate ista gd --exact", 2, "one rate"),
        ("certify v-fista -k 2 --formula", 1, "only a lower bound"),
    ],
)
def test_what_cannot_be_done_is_said(command, status, said, cli):
    ended = cli(command)
    assert (ended.status, ended.out) == (status, "")
    assert said in ended.err


@pytest.mark.parametrize(
    ("method", "at", "value", "terms"),
    [
        ("ista", "1/10", Rational(81, 100), 1),
        ("tmm", "1/9", Rational(4, 9), 2),
        ("prox-tmm", "1/9", Rational(4, 9), 4),
        pytest.param(copy_of("prox-tmm"), "1/10", (1 - sqrt(TENTH)) ** 2, 4, marks=slow),
        pytest.param("douglas-rachford", "1/4", Rational(16, 25), 1, marks=slow),
        pytest.param("ista:step=1,1.5", "1/10", Rational(9 * 17, 10 * 20), 1, marks=slow),
    ],
)
def test_a_rate_has_a_short_lyapunov_function(method, at, value, terms):
    rate = pm.rate(method, at)
    exact = proved(rate.exact())
    assert exact.tight
    assert_same(exact.value, value)
    for shown in (repr(exact), repr(rate.lyapunov)):
        function = shown.partition("  V_k = ")[2].partition("\n\n")[0]
        assert function.startswith("‖x_k − x*")
        assert function.count("‖²") + function.count("I_") == terms


@slow
def test_the_rate_of_a_method_that_yields_nothing():
    def returning(problem, x0, k):
        return [x0, *best_step(problem, x0, k)][-1]

    assert proved(pm.rate(returning, "1/3").exact()).value == Rational(1, 4)


def test_a_short_function_falls_along_a_run_and_pickles():
    rate = pm.rate("prox-tmm", "1/9")
    curvatures = np.array([1 / 9, 0.4, 1])
    values = rate.lyapunov.along(
        grad=lambda x: curvatures * (x - 3),
        prox=lambda v, step: np.sign(v) * np.maximum(abs(v) - step, 0),
        values={"f": lambda x: curvatures @ (x - 3) ** 2 / 2, "g": lambda x: abs(x).sum()},
        x0=[90.0, -50.0, 7.0],
        k=9,
    )
    assert all(0 < new <= old * 4 / 9 * (1 + 1e-9) for old, new in pairwise(values.values()))
    assert repr(pickle.loads(pickle.dumps(rate)).lyapunov) == repr(rate.lyapunov)


@pytest.mark.slow
def test_a_rate_with_no_tight_proof_gets_a_decimal():
    rate = pm.rate("v-fista", "1/9")
    exact = proved(rate.exact())
    assert not exact.tight
    assert rate.upper < exact.value < rate.upper * (1 + 3e-6)


CONJECTURES = {
    "(μ/2)/((1−q)^(−2k) − 1)": lambda k: ista_gap(q, k),
    "L²/k²": lambda k: Rational(1, k**2),
    "μ²/((1−q)^(−k) − 1)²": lambda k: (q / ((1 - q) ** -k - 1)) ** 2,
    "L/k": lambda k: Rational(1, k),
    "L/(4ρ^j − 4)": lambda k: 1 / (4 * (1 + sqrt(2)) ** k.bit_length() - 4),
}


@pytest.mark.parametrize(
    ("name", "bound", "k"),
    [
        pytest.param(name, bound, k, id=f"{name}-{n}-{k}", marks=[slow] if k > 1 else [])
        for name in ("ista", "silver")
        for n, bound in enumerate(CATALOGUE[name].bounds)
        for k in bound.proved_for
    ],
)
def test_what_the_catalogue_calls_proved_is(name, bound, k):
    at = TENTH if "μ > 0" in bound.where else 0
    result = pm.worst_case(name, k, at, start=bound.start, metric=bound.metric)
    found = proved(result.formula() if at else result.exact())
    assert (found.tight, found.interval) == (True, (0, 1) if at else None)
    assert_same(found.value, CONJECTURES[bound.text](k))
