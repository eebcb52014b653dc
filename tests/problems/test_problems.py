"""Any terms, start and metric, against reference values, closed forms and plain PEPit models."""

import math
import random
from fractions import Fraction

import pytest
from _textbook import textbook

import pep_models as pm
from pep_models.engines.dense import engine
from tests.support import forward_backward, near, problem_rows, slow_after


@pytest.mark.parametrize(("question", "value", "is_exact"), list(problem_rows()))
def test_reference_rows(question, value, is_exact):
    result = pm.worst_case(**question)
    assert result.value == near(value, 1e-6)
    assert result.status in (("certified",) if is_exact else ("certified", "bounded"))
    if result.status == "bounded":
        assert (result.value, "only necessary" in result.message) == (result.upper, True)
    elif not is_exact:  # Then a real operator must attain it.
        assert result.instance.dimension <= 2
        assert result.instance.value == near(value, 2e-6)
    if question["k"] == 4:
        result.certificate.save("proof.json")
        assert "catalogue's method" in pm.Certificate.load("proof.json").check()


@pytest.mark.parametrize(("question", "value", "is_exact"), list(problem_rows(largest_k=4)))
def test_the_pepit_engine_matches_the_short_rows(question, value, is_exact):
    result = pm.worst_case(**question, engine="pepit")
    assert (result.status, result.value) == ("estimate", near(value, 1e-4))


def theta(k):
    t = 1
    for _ in range(k - 1):
        t = (1 + math.sqrt(1 + 4 * t**2)) / 2
    return (1 + math.sqrt(1 + 8 * t**2)) / 2


K, ROOT = 30, math.sqrt(0.5)
# The method, q, the start and the metric, the value at L = 1, and its power of L.
CLOSED_FORMS = [
    ("ista:step=1.5", "0.1", "gap", "gap", 0.85 ** (2 * K), 0),
    ("ista:step=1.9", "0.2", "gradient", "gradient", 0.9 ** (2 * K), 0),
    ("ista", "0", "gap", "gradient", 1 / K, 1),
    ("ogm-g", "0", None, None, 2 / theta(K) ** 2, 1),
    ("gd:step=0.5", "-0.3", "gap", "best-gradient", 2 / (1 + K * (1 - 0.3 * 0.25 / 1.3)), 1),
    ("proximal-point:step=1.5", "0", None, "gap", 1 / (4 * K * 1.5), 1),
    ("proximal-point", "monotone", None, "gradient", (1 - 1 / K) ** (K - 1) / K, 2),
    ("accelerated-proximal-point", "0", None, None, 1 / K**2, 2),
    ("halpern", "0", None, None, 1 / (K + 1) ** 2, 2),
    ("douglas-rachford:step=3", "0.1", None, None, 1.3 ** (-2 * K), 0),
    (f"douglas-rachford:step={1 / ROOT}:relax=2", "0.5", None, None, (3 - 4 * ROOT) ** (2 * K), 0),
]


@pytest.mark.parametrize("L", slow_after(1, ["1e-3", "1", "1e3"]))
@pytest.mark.parametrize(("method", "q", "start", "metric", "value", "power"), CLOSED_FORMS)
def test_closed_forms_are_certified_at_any_scale(method, q, start, metric, value, power, L):
    mu, terms = (0, "g=monotone") if q == "monotone" else (Fraction(q) * Fraction(L), None)
    if mu < 0:
        mu, terms = 0, f"f=function:mu={mu}"
    result = pm.worst_case(method, K, mu, L, terms=terms, start=start, metric=metric)
    expected = value * float(L) ** power
    assert (result.status, result.value) == ("certified", near(expected, 1e-6))
    assert (result.closed_form, result.floor) == (near(expected, 1e-11), None)


def random_question(seed):
    """A forward-backward or splitting method with inertia, on random terms."""
    draw, splits = random.Random(seed), seed % 3 == 2
    kinds = ["function"] if seed % 2 else ["function", "monotone", "cocoercive"]
    terms = {"f": (draw.choice(kinds), draw.choice([0.2, 0.6]), 2.0)}
    for name in "gh"[: 1 + splits]:
        kind = draw.choice(kinds[:2])
        terms[name] = kind, draw.choice([0, 0.4]), draw.choice([math.inf, math.inf, 5.0])
    measures = ["distance", "gradient", *["gap", "gap+0.3*distance"] * (seed % 2)]
    start = "fixed-point" if splits else draw.choice(measures)
    metrics = ["fixed-point", "move"] if splits else [*measures, "move", "best-gradient"]
    gamma = draw.uniform(0.2, 0.8)
    table = [(draw.uniform(0, 0.4), draw.uniform(0.6, 1.5)) for _ in range(2 + seed % 2)]

    def method(problem, x0, k):
        x = before = x0
        for inertia, relax in table:
            y, before = x + inertia * (x - before), x
            if splits:
                z = problem.h.prox(y, gamma)
                x = y + relax * (problem.g.prox(2 * z - y - gamma * problem.f.grad(z), gamma) - z)
            else:
                x = problem.g.prox(y - gamma * relax * problem.f.grad(y), gamma * relax)
            yield x

    return method, len(table), terms, start, draw.choice(metrics)


@pytest.mark.parametrize("seed", slow_after(10, range(30)))
def test_random_methods_on_random_terms_agree_with_a_textbook_model(seed):
    method, k, terms, start, metric = random_question(seed)
    classes = {name: f"{kind}:mu={mu}:L={L}" for name, (kind, mu, L) in terms.items()}
    result = pm.worst_case(method, k, 0, 2, terms=classes, start=start, metric=metric)
    assert result.status in ("certified", "bounded")
    assert result.value == near(textbook(method, k, terms, start, metric), 1e-4)


@pytest.mark.parametrize("engine", ["structured", "pepit"])
@pytest.mark.parametrize(("q", "k", "value"), [(0, 3, 0.125), (0, 6, 1 / 14), (0.1, 4, 0.0746037)])
def test_the_gap_at_an_average_of_prox_points(q, k, value, engine):
    def averaged(problem, x, k):
        return sum([x := forward_backward(problem, x) for _ in range(k)]) / k

    result = pm.worst_case(averaged, k, q, metric="gap", engine=engine)
    assert result.status in ("certified", "estimate")
    assert result.value == near(value, 1e-4 if engine == "pepit" else 2e-6)


def test_a_caller_overrides_what_a_method_solves_term_by_term():
    @pm.solves(a="function:mu=0.5:L=2", b="monotone", metric="gradient")
    def own(problem, x, k):
        gamma = 1 / problem.a.L
        return problem.b.prox(x - gamma * problem.a.grad(x), gamma)

    assert pm.worst_case(own, 1, 0).metric == "gradient"
    result = pm.worst_case(own, 1, 0, terms={"b": "monotone:mu=2"}, metric="distance")
    assert result.terms == "a=function:mu=0.5:L=2 b=monotone:mu=2"
    assert (result.value, result.floor) == (near((0.75 / 2) ** 2, 1e-8), None)
    assert pm.worst_case(own, 1, 0, terms=result.terms, metric="distance").value == result.value


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ista --term g=monotnoe", "Did you mean 'monotone'"),
        ("ista --term g=function:m=1", "Did you mean 'mu'"),
        ("ista --term monotone", "NAME=CLASS"),
        ("ista --term G=monotone", "no term G"),
        ("douglas-rachford --term h=function", "no term h"),
        ("ista --term g=function:mu=2:L=1", "empty"),
        ("ista --term g=monotone:mu=-1", "must not be negative"),
        ("ista --smooth --term g=monotone", "Keep one"),
        ("ista --term g=monotone --metric gap", "g is an operator"),
        ("ista --term g=function:mu=-2", "too long for g"),
        ("ista --start gap+0*distance", "must be positive"),
        ("ista --start gap-distance", "must be positive"),
        ("ista --start move", "metric only"),
        ("ista --start best-gap", "Use gap"),
        ("ista --start distnace", "Did you mean 'distance'"),
        ("ista --q 0 --term f=function:mu=-1 --start gap --metric gradient", "convex"),
        ("lacking.py", "uses h, which the problem lacks"),
    ],
)
def test_a_bad_question_gets_one_message_before_any_solving(line, words, cli, write, monkeypatch):
    write("def m(problem, x, k):\n    return problem.h.prox(x, 1)\n", "lacking.py")
    monkeypatch.setattr(engine, "solve", lambda *cell: pytest.fail("a cell was solved"))
    status, out, err = cli(f"compare {line} -k 2")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


@pytest.mark.parametrize(
    ("method", "question", "words"),
    [
        (lambda p, x, k: x - p.grad(x) - p.g.grad(x), {}, "give it a finite L"),
        ("douglas-rachford", {"start": "distance"}, "--start fixed-point"),
        ("douglas-rachford", {"metric": "distance"}, "--metric fixed-point"),
        ("fista", {"mu": 0, "start": "gap"}, "Give mu > 0"),
        ("proximal-point", {"start": "gap"}, "Give mu > 0 in the class of a --term"),
        ("fista", {"mu": 0, "start": "gradient", "metric": "gap"}, "Give mu > 0"),
    ],
)
def test_a_question_with_no_finite_answer_says_what_to_ask(method, question, words):
    result = pm.worst_case(method, 2, **{"mu": 0.1, **question})
    assert (result.status, result.value, words in result.message) == ("unbounded", None, True)


@pytest.mark.parametrize("command", ["compare -k 2", "rate"])
def test_the_advice_to_give_a_finite_L_keeps_the_class_and_works(command, cli):
    line = f"{command} forward-reflected --format json --term"
    steep = cli(line, "f=monotone:mu=20:L=inf")
    assert "--term f=monotone:mu=20:L=200" in steep.out + steep.err
    followed = cli(line, "f=monotone:mu=20:L=200")
    assert (followed.status, "unbounded" in followed.out) == (0, False)


@pytest.mark.parametrize(
    ("method", "question", "advice"),
    [
        ("halpern", {"start": "gradient", "metric": "distance"}, {"start": "distance"}),
        (
            "gd",
            {"terms": "f=function:mu=-0.5", "start": "gradient", "metric": "gap"},
            {"start": "gap", "metric": "gradient"},
        ),
    ],
)
def test_the_advice_without_strong_convexity_works(method, question, advice):
    options = " ".join(f"--{name} {value}" for name, value in advice.items())
    assert pm.worst_case(method, 2, 0, **question).message.endswith(f"ask with {options}.")
    assert pm.worst_case(method, 2, 0, **question | advice).status == "certified"
