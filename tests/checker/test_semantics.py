"""Every rule, start, metric and printed identity is true of real runs on real problems.

SEMANTIC_SCALE=100 draws a hundred times as many.
"""

import functools
import os
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from flint import arb, fmpq

import pep_models as pm
from pep_models.analysis.single import cell_of, pose
from pep_models.checker import rules
from pep_models.checker.run import Centre
from pep_models.checker.worst_case import WorstCaseSdp
from pep_models.problems.setting import read_choices
from tests.checker.printed import Named, terms_of_identity
from tests.checker.real_problems import ORIGIN, Problem, random_vector
from tests.support import slow_after

SCALE = int(os.environ.get("SEMANTIC_SCALE", "1"))
PROBLEMS = 12  # for each question
STEP = Fraction(3, 4)


def momentum(problem, x0, k):
    x = y = x0
    for _ in range(k):
        before, x = x, problem.g.prox(y - STEP * problem.f.grad(y), STEP)
        y = x + (x - before) * Fraction(1, 3)
        yield x


def descent(problem, x, k):
    for _ in range(k):
        yield (x := x - STEP * problem.f.grad(x))


def averaged(problem, x0, k):
    points = list(momentum(problem, x0, k))
    for count in range(1, k + 1):
        yield sum(points[:count]) * Fraction(1, count)


def mean_of_proxes(problem, x0, k):
    points = [x0]
    for _ in range(k):
        points.append(problem.f.prox(points[-1], STEP))
    yield sum(points) * Fraction(1, k + 1)


def splitting(problem, w, k):
    for _ in range(k):
        x = problem.f.prox(w, STEP)
        yield (w := w + problem.g.prox(2 * x - w, STEP) - x)


def dual_point(problem, x0, k):
    for w in splitting(problem, x0, k):
        yield w - problem.f.prox(w, STEP)


def three_terms(problem, w, k):
    for _ in range(k):
        x = problem.g.prox(w, STEP)
        yield (w := w + problem.h.prox(2 * x - w - STEP * problem.f.grad(x), STEP) - x)


def admm(problem, z, k):
    u = 0 * z
    for _ in range(k):
        x = problem.f.prox(z - u, STEP)
        z = problem.g.prox(x + u, STEP)
        u = u + x - z
        yield z


WEAK = "function:mu=-0.25"
CONVEX = "f=function:mu=0 g=function"
QUESTIONS = [
    (momentum, "f=function g=function", "distance", "distance"),
    (momentum, "f=function g=function", "gap", "gap+0.5*gradient"),
    (momentum, "f=function g=function:L=2", "gradient", "best-gap"),
    (momentum, f"f={WEAK} g=function:mu=0.5", "distance", "gap"),
    (momentum, f"f=function:mu=0.5 g={WEAK}", "distance+gap", "move"),
    (momentum, CONVEX, "gap", "best-gradient"),
    (momentum, CONVEX, "gap+gradient", "gap"),
    (momentum, CONVEX, "gradient", "gradient"),
    (momentum, "f=cocoercive g=monotone", "distance", "gradient"),
    (momentum, "f=monotone g=monotone:mu=0.5", "gradient", "best-move"),
    (descent, f"f={WEAK} g=zero", "gap", "best-gradient"),
    (descent, "f=function:mu=0 g=zero", "gap", "gradient"),
    (descent, "f=sector:mu=-0.5 g=zero", "distance", "distance"),
    (averaged, "f=function g=function", "distance", "gap"),
    (averaged, f"f=function:mu=0.5 g={WEAK}", "distance", "best-gap"),
    (averaged, "f=function g=function:mu=0.5", "gradient", "gap"),
    (mean_of_proxes, f"f={WEAK}:L=inf g=zero", "gap", "gap"),
    (mean_of_proxes, "f=function:L=inf g=zero", "gradient", "gap"),
    (splitting, "f=function g=monotone", "fixed-point", "fixed-point"),
    (splitting, "f=monotone:L=inf g=cocoercive:L=2", "fixed-point", "best-move"),
    (splitting, "f=function g=function", "fixed-point+dual", "fixed-point"),
    (dual_point, "f=function g=function", "fixed-point", "fixed-point"),
    (three_terms, "f=function g=function h=function:L=3", "fixed-point", "fixed-point"),
    (admm, "f=function g=function", "distance+0.5*dual", "distance"),
    (admm, "f=function g=function", "distance+dual", "gap"),
]
K = 3


@functools.cache
def question_of(index):
    method, terms, start, metric = QUESTIONS[index]
    return pose(cell_of(method, K, "0.1", 1, read_choices(terms, start, metric))).question


def exact(number):
    """Recover the fraction that a ball stands for."""
    if not isinstance(number, arb):
        return Fraction(str(number))
    mantissa, exponent = map(int, number.mid().man_exp())
    return (mantissa * Fraction(2) ** exponent).limit_denominator(10**40)


class Run:
    """A random problem and x₀, with the vectors and values that they give an SDP."""

    def __init__(self, index, sdp, draw):
        self.method, self.sdp = QUESTIONS[index][0], sdp
        terms = sdp.question.terms
        self.problem = Problem(draw, terms, least_at_0=sdp.centre is Centre.INFIMUM)
        self.x0 = random_vector(draw, 6)
        self.points, self.subgradients = self.problem.run(self.method, self.x0, K)
        self.vectors = self._vectors()
        self.values = self._values()

    def _vectors(self):
        sdp, problem = self.sdp, self.problem
        given = {node: problem.s_star[name] for name, node in sdp.s_star.items()}
        given |= {sdp.x_star: problem.x_star, sdp.points[0]: self.x0}
        calls = {call.s: call for call in sdp.calls.values()}
        vectors = [ORIGIN]
        for index, node in list(enumerate(sdp.vectors.nodes))[1:]:
            if call := calls.get(index):
                given[index] = problem.solve(
                    call.term.name, vectors[call.input], exact(call.gamma)
                )[1]
            terms = [exact(w) * vectors[i] for w, i in zip(node.numbers, node.sources, strict=True)]
            vectors.append(sum(terms) if terms else given[index])
        return vectors

    def _values(self):
        problem = self.problem
        values = {
            index: problem.value(name, problem.x_star) - problem.s_star[name] @ problem.x_star
            for name, index in self.sdp.least_values.items()
        }
        at_points = self.sdp.valued_at.items()
        return values | {i: problem.value(term.name, self.vectors[x]) for i, (term, x) in at_points}

    def evaluate(self, expression):
        total = sum(
            exact(w) * (self.vectors[i] @ self.vectors[j]) for w, i, j in expression.products
        )
        return total + sum(exact(w) * self.values[i] for w, i in expression.values)

    def broken_rules(self):
        names = set(self.sdp.constraint_names()) - {"start", *self.sdp.metric_names}
        return [name for name in names if self.evaluate(self.sdp.constraint(name).expression) < 0]

    def limits(self):
        """Run with every call at x*, from the x₀ at which the first call is made there."""
        problem, first = self.problem, next(iter(self.sdp.calls.values()))
        x0 = problem.x_star + exact(first.gamma) * problem.s_star[first.term.name]
        return problem.run(self.method, x0, K, problem.at_rest)[0]

    def subgradient(self, name, x):
        return self.subgradients.get((name, tuple(x)), self.problem.solve(name, x, 0)[1])

    def directly(self, measure, step):
        """Compute a start or a metric at one of the method's points, from the functions."""
        problem, x = self.problem, self.points[step]
        vectors = {
            "distance": lambda: x - problem.x_star,
            "fixed-point": lambda: x - self.limits()[step],
            "move": lambda: x - self.points[step - 1],
            "gradient": lambda: sum(self.subgradient(name, x) for name in problem.terms),
            "dual": lambda: np.concatenate(list(problem.s_star.values())),
        }

        def amount(name):
            if name == "gap":
                return problem.total(x) - problem.total(problem.x_star)
            return vectors[name]() @ vectors[name]()

        return sum(weight * amount(name) for weight, name in measure.parts)


def runs(index, sdp, count):
    draw = random.Random(index)
    return (Run(index, sdp, draw) for _ in range(count))


def has_a_kink_on_an_output(run):
    """A point that two calls of a term return has two subgradients, and `Run` keeps one."""
    return len({tuple(x) for x in run.points}) < len(run.points)


@pytest.mark.parametrize("index", range(len(QUESTIONS)))
def test_no_real_run_breaks_a_rule_and_each_measure_is_what_it_says(index):
    question = question_of(index)
    sdp = question.sdp
    compared = 0
    for run in runs(index, sdp, PROBLEMS * SCALE):
        assert list(run.vectors[sdp.points[sdp.table.output]]) == list(run.points[-1])
        assert run.broken_rules() == []
        if question.metric.reads("subgradients") and has_a_kink_on_an_output(run):
            continue
        steps = range(len(run.points))[-len(sdp.metrics) :]
        assert run.evaluate(sdp.start) == run.directly(question.start, 0)
        assert list(map(run.evaluate, sdp.metrics)) == [
            run.directly(question.metric, step) for step in steps
        ]
        compared += 1
    assert compared > PROBLEMS * SCALE / 2


HAIR = fmpq(1, 10**12)
STRONGER = {
    "Jensen without mu": ("jensen", lambda rule, at, parts, mu: rule(at, parts, mu * 0)),
    "Jensen with more mu": ("jensen", lambda rule, at, parts, mu: rule(at, parts, mu + HAIR)),
    "a larger mu": ("function_interpolation", lambda rule, a, b, mu, w: rule(a, b, mu + HAIR, w)),
    "a smaller L": (
        "function_interpolation",
        lambda rule, a, b, mu, w: rule(a, b, mu, w * (1 + HAIR)),
    ),
    "more monotone": ("operator_interpolation", lambda rule, a, b, mu, w: rule(a, b, mu + HAIR, w)),
    "more cocoercive": (
        "operator_interpolation",
        lambda rule, a, b, mu, w: rule(a, b, mu, w * (1 + HAIR)),
    ),
    "more descent": (
        "above_infimum",
        lambda rule, a, t, least, w: rule(a, t, least, w * (1 + HAIR)),
    ),
    "no tilt": ("above_infimum", lambda rule, a, t, least, w: rule(a, t * 0, least, w)),
}


@pytest.mark.parametrize("change", slow_after(1, STRONGER))
def test_a_rule_that_is_stronger_than_is_true_is_caught(change, monkeypatch):
    questions = list(map(question_of, range(len(QUESTIONS))))
    name, stronger = STRONGER[change]
    monkeypatch.setattr(rules, name, functools.partial(stronger, getattr(rules, name)))
    assert any(
        run.broken_rules()
        for index, question in enumerate(questions)
        for run in runs(index, WorstCaseSdp(question, question.centre), PROBLEMS)
    )


def names_on_a_page(run):
    """Give each symbol that a page may print its meaning on a run."""
    problem, sdp = run.problem, run.sdp
    floats = functools.partial(np.array, dtype=float)
    points = {"x_0": run.x0, "x_star": problem.x_star}
    points |= {call.name: run.vectors[call.x] for call in sdp.calls.values()}
    steps = range(len(run.points))[-len(sdp.table.outputs) :]
    outputs = [*(f"output_{n}" for n in range(1, len(steps))), "output"]
    step_of = {"x_0": 0, **dict(zip(outputs, steps, strict=True))}
    points |= {name: run.points[step] for name, step in step_of.items()}
    sampled = {(call.term.name, call.name): run.vectors[call.s] for call in sdp.calls.values()}
    sampled |= {(name, "x_star"): s for name, s in problem.s_star.items()}

    def subgradient(name, at):
        if (name, at.name) in sampled:
            return floats(sampled[name, at.name])
        return floats(run.subgradient(name, points[at.name]))

    def value(name, at):
        return float(problem.value(name, points[at.name]))

    names = {name: Named.of(name, point) for name, point in points.items()}
    for name, term in problem.terms.items():
        names[f"grad_{name}"] = functools.partial(subgradient, name)
        names[name] = functools.partial(value if term.has_values else subgradient, name)
        names[f"sigma_{name}"] = floats(problem.s_star[name])
        names[f"c_{name}"] = float(problem.constants[name] - problem.s_star[name] @ problem.x_star)
    return names | {
        "F": lambda at: sum(value(name, at) for name in problem.terms),
        "F_star": float(sum(problem.constants.values())),
        "grad_F": lambda at: sum(subgradient(name, at) for name in problem.terms),
        "limit": lambda at: floats(run.limits()[step_of[at.name]]),
        "before": lambda at: floats(run.points[step_of[at.name] - 1]),
        "dual": float(sum(s @ s for s in problem.s_star.values())),
    }


@pytest.mark.parametrize("index", range(len(QUESTIONS)))
def test_the_printed_identity_holds_on_shifted_and_tilted_problems(index):
    method, terms, start, metric = QUESTIONS[index]
    pm.worst_case(method, K, "0.1", terms=terms, start=start, metric=metric).certificate.save(
        "p.tex"
    )
    page = Path("p.tex").read_text(encoding="utf-8")
    usable = (run for run in runs(index, question_of(index).sdp, 4 * SCALE))
    differences = [
        terms_of_identity(page, names_on_a_page(run))
        for run in usable
        if not has_a_kink_on_an_output(run)
    ]
    assert differences
    for terms in differences:
        # The page has seven digits.
        assert abs(sum(terms)) <= 2e-5 * sum(map(abs, terms))
