"""Random questions, against a plain model that shares no code with the package.

The model is uncentred: x*, and the subgradients and values there, are variables. It is solved with
a cap on the size of its vectors, and again with a far larger cap. Each value is attained, so no
upper bound may be below it. If the two agree they are the worst case, and if the worst case is
unbounded they differ.

PEP_MODELS_TEST_SCALE=10 asks ten times as many questions. With -s, the statuses are counted.
"""

import math
import os
import random
import re
import warnings
from collections import Counter
from functools import partial
from itertools import permutations
from types import SimpleNamespace
from typing import NamedTuple

import cvxpy
import numpy as np

import pep_models as pm

QUESTIONS = 60 * int(os.environ.get("PEP_MODELS_TEST_SCALE", "1"))
CAPS = (1e2, 2e3)  # on the trace of the Gram matrix, where the start is 1
GROWTH = 1.5  # from cap to cap. Less may be a finite worst case that is only approached
ACCURACY = 1e-4  # of the model, relative
NOISE = 2e-6  # of the model, relative to the start
TOLERANCES = {"tol_gap_abs": 1e-6, "tol_gap_rel": 1e-6, "tol_feas": 1e-7}
SIZE = 40  # more vectors than any question has


class Class(NamedTuple):
    kind: str
    mu: float
    L: float

    def __str__(self):
        return f"{self.kind}:mu={self.mu}:L={self.L}"


class Question(NamedTuple):
    method: partial
    k: int
    terms: dict[str, Class]
    start: str
    metric: str


class Sample(NamedTuple):
    x: np.ndarray
    s: np.ndarray
    value: np.ndarray


def inner(a, b):
    """Return ⟨a, b⟩ as a linear form: in the Gram matrix, and then in the function values."""
    return np.concatenate([np.outer(a, b).ravel(), np.zeros(SIZE)])


def square(a):
    return inner(a, a)


def interpolation(term, a, b):
    """Return the forms that are at least 0 for two samples of a member of the class."""
    dx, ds = a.x - b.x, a.s - b.s
    if term.kind == "function":
        curvature = term.mu / 2 * square(dx) + square(ds - term.mu * dx) / (2 * (term.L - term.mu))
        return [a.value - b.value - inner(b.s, dx) - curvature]
    if term.kind == "sector":
        return [inner(ds - term.mu * dx, dx - ds / term.L)]
    monotone = inner(ds - term.mu * dx, dx)
    if term.kind == "cocoercive":
        return [monotone, inner(ds, dx - ds / term.L)]
    return [monotone, square(dx) - square(ds) / term.L**2]


def run(question, x0, grad, prox):
    """Return x₀ and the points that the method yields."""
    terms = {
        name: SimpleNamespace(grad=partial(grad, name), prox=partial(prox, name))
        for name in question.terms
    }
    return [x0, *question.method(SimpleNamespace(**terms), x0, question.k)]


class Model:
    def __init__(self, question):
        self.question = question
        self.vectors = 0
        self.values = 0
        self.steps = []
        self.x_star = self.new_vector()
        *others, last = question.terms
        self.s_star = {name: self.new_vector() for name in others}
        self.s_star[last] = -sum(self.s_star.values(), np.zeros(SIZE))
        self.samples = {
            name: [Sample(self.x_star, s, self.new_value())] for name, s in self.s_star.items()
        }
        self.points = run(question, self.new_vector(), self.grad, self.prox)
        self.start = self.measure(question.start, 0)
        self.metrics = [
            self.measure(question.metric.removeprefix("best-"), index) for index in self.measured()
        ]

    def new_vector(self):
        self.vectors += 1
        return np.eye(SIZE)[self.vectors - 1]

    def new_value(self):
        self.values += 1
        return np.concatenate([np.zeros(SIZE**2), np.eye(SIZE)[self.values - 1]])

    def sample(self, name, x):
        for known in self.samples[name]:
            if np.allclose(known.x, x, rtol=0, atol=1e-13):
                return known
        self.samples[name].append(Sample(x, self.new_vector(), self.new_value()))
        return self.samples[name][-1]

    def grad(self, name, x):
        self.steps.append((name, 0))
        return self.sample(name, x).s

    def prox(self, name, v, step):
        self.steps.append((name, step))
        s = self.new_vector()
        self.samples[name].append(Sample(v - step * s, s, self.new_value()))
        return v - step * s

    def measured(self):
        last = len(self.points) - 1
        if not self.question.metric.startswith("best-"):
            return [last]
        is_smooth = all(math.isfinite(term.L) for term in self.question.terms.values())
        has_x0 = is_smooth and "move" not in self.question.metric
        return range(0 if has_x0 else 1, last + 1)

    def measure(self, text, index):
        parts = (part.rpartition("*") for part in text.split("+"))
        return sum(float(weight or 1) * self.quantity(name, index) for weight, _, name in parts)

    def quantity(self, name, index):
        x = self.points[index]
        if name == "gap":
            return sum(self.sample(t, x).value - self.samples[t][0].value for t in self.samples)
        if name == "gradient":
            return square(sum(self.sample(term, x).s for term in self.samples))
        if name == "dual":
            return sum(square(s) for s in self.s_star.values())
        if name == "move":
            return square(x - self.points[index - 1])
        if name == "fixed-point":
            return square(x - self.at_rest()[index])
        return square(x - self.x_star)

    def at_rest(self):
        """Return the points of a run whose first call is at x*, and which is answered as at x*."""
        name, step = self.steps[0]
        x0 = self.x_star + step * self.s_star[name]
        return run(self.question, x0, lambda t, x: self.s_star[t], lambda t, v, _: self.x_star)

    def constraints(self):
        for name, term in self.question.terms.items():
            for a, b in permutations(self.samples[name], 2):
                yield from interpolation(term, a, b)
            if term.mu < 0 and len(self.samples) == 1 and "gap" in self.question.start:
                # A gap is from the least value, which a gradient step cannot go below.
                star, *others = self.samples[name]
                yield from (a.value - star.value - square(a.s) / (2 * term.L) for a in others)

    def solve(self, cap):
        """Return the worst case among vectors of that size, or None if the solver is not sure."""
        gram = cvxpy.Variable((self.vectors, self.vectors), PSD=True)
        values = cvxpy.Variable(SIZE)
        least = cvxpy.Variable()

        def evaluate(forms):
            forms = np.array(forms)
            products = forms[:, : SIZE**2].reshape(-1, SIZE, SIZE)
            used = products[:, : self.vectors, : self.vectors].reshape(len(forms), -1)
            return used @ cvxpy.vec(gram, order="C") + forms[:, SIZE**2 :] @ values

        problem = cvxpy.Problem(
            cvxpy.Maximize(least),
            [
                evaluate(list(self.constraints())) >= 0,
                evaluate([self.start]) <= 1,
                evaluate(self.metrics) >= least,
                cvxpy.trace(gram) <= cap,
            ],
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                problem.solve(solver="CLARABEL", **TOLERANCES)
            except cvxpy.SolverError:
                return None
        return problem.value if problem.status == "optimal" else None


def forward_backward(problem, x0, k, *, calls, step, momentum, ahead, slip):
    """Gradient steps with momentum, then at most one prox. A slip lengthens the prox's step."""
    before = x = x0
    for _ in range(k):
        y = x + ahead * (x - before)
        before, x = x, x + momentum * (x - before)
        for name, call in calls:
            term = getattr(problem, name)
            x = x - step * term.grad(y) if call == "grad" else term.prox(x, step + slip)
        yield x


def anchored(problem, x0, k, *, calls, step, momentum, ahead, slip):
    """Steps of changing length, pulled back to x₀. A slip spoils the sum of the weights."""
    x = x0
    for i in range(k):
        y, x = x, (1 - momentum + slip) * x + momentum * x0
        length = step + i * ahead
        for name, call in calls:
            term = getattr(problem, name)
            x = x - length * term.grad(y) if call == "grad" else term.prox(x, length)
        yield x


def splitting(problem, x0, k, *, step, relax, slip, shadow):
    """Douglas–Rachford, or Davis–Yin where there is an h."""
    w = x0
    for _ in range(k):
        x = problem.f.prox(w, step)
        v = 2 * x - w - step * problem.h.grad(x) if hasattr(problem, "h") else 2 * x - w
        z = problem.g.prox(v, step + slip)
        w = w + relax * (z - x)
        yield z if shadow else w


def primal_dual(problem, x0, k, *, step, relax, slip, shadow):
    """Chambolle–Pock, or Condat–Vũ where there is an h. The dual variable starts at 0."""
    x, y = x0, 0 * x0
    for _ in range(k):
        direction = y + problem.h.grad(x) if hasattr(problem, "h") else y
        before, x = x, problem.f.prox(x - step * direction, step)
        v = y + (x + relax * (x - before)) / 2
        z = problem.g.prox(2 * v, 2 + slip)
        y = v - z / 2
        yield z if shadow else x


def averaged(problem, x0, k, *, method, with_x0):
    points = list(method(problem, x0, k))
    if with_x0:
        points.append(x0)
    weights = {1: [1], 2: [0.25, 0.75], 3: [0.25, 0.25, 0.5], 4: [0.25] * 4}[len(points)]
    yield sum((w * x for w, x in zip(weights[1:], points[1:], strict=True)), weights[0] * points[0])


def draw_class(rng, *, is_smooth, kinds):
    kind = rng.choice(kinds)
    mu = rng.choice([-0.25, 0, 0, 0.125, 0.5] if kind in ("function", "sector") else [0, 0.25])
    needs_L = is_smooth or kind in ("cocoercive", "sector")
    return Class(kind, mu, rng.choice([1, 2] if needs_L else [1, math.inf, math.inf]))


def draw_method(rng):
    """Return a method, and whether it asks each term for a gradient or a prox."""
    step = rng.choice([0.25, 0.5, 1, 1.5])
    slip = rng.choice([0] * 7 + [0.25])
    family = rng.choice([forward_backward, forward_backward, anchored, splitting, primal_dual])
    if family in (splitting, primal_dual):
        calls = {"f": "prox", "g": "prox"} | rng.choice([{}, {}, {"h": "grad"}])
        options = {"relax": rng.choice([0.5, 1, 1.5]), "shadow": rng.choice([False, True])}
    else:
        calls = rng.choice([{"f": "grad"}, {"f": "prox"}, *[{"f": "grad", "g": "prox"}] * 2])
        options = {
            "calls": tuple(calls.items()),
            "momentum": rng.choice([0, 0.25, 0.5]),
            "ahead": rng.choice([0, 0.25, 0.5]),
        }
    return partial(family, step=step, slip=slip, **options), calls


def draw(seed):
    rng = random.Random(seed)
    method, calls = draw_method(rng)
    starts = ["distance", "distance+dual", "distance+0.25*dual", "fixed-point", "gradient"]
    starts += ["gradient+0.5*distance", "gradient+dual"]
    metrics = ["distance", "gradient", "fixed-point", "move", "gradient+2*distance"]
    kinds = ["function", "monotone", "cocoercive", "sector"]
    if rng.random() < 0.6:
        kinds = ["function"]
        starts += ["gap", "gap+0.25*distance", "gap+distance+dual", "distance"]
        metrics += ["gap", "gap", "gap", "gap+0.5*distance"]
    terms = {
        name: draw_class(rng, is_smooth=call == "grad" and rng.random() < 0.95, kinds=kinds)
        for name, call in calls.items()
    }
    if rng.random() < 0.25:
        method = partial(averaged, method=method, with_x0=rng.choice([False, True]))
    metric = rng.choice(metrics)
    if metric in ("distance", "gap", "gradient", "fixed-point") and rng.random() < 0.3:
        metric = "best-" + metric
    k = rng.randint(1, 2 if "h" in terms else 3)
    return Question(method, k, terms, rng.choice(starts), metric)


def ask(question):
    terms = {name: str(term) for name, term in question.terms.items()}

    @pm.solves(**terms)
    def method(problem, x0, k):
        yield from question.method(problem, x0, k)

    return pm.worst_case(method, question.k, 0, start=question.start, metric=question.metric)


def judge(question, result):
    """Return what the model says of the result: "agrees", "cannot tell", or the fault."""
    model = Model(question)
    small, large = (model.solve(cap) for cap in CAPS)
    attained = [value for value in (small, large) if value is not None]
    if result.upper is not None and any(exceeds(value, result.upper) for value in attained):
        return f"fault: {attained} is above the upper bound {result.upper}"
    if result.lower is not None and any(not exceeds(result.lower, value) for value in attained):
        return "agrees"
    if small is None or large is None:
        return "cannot tell"
    if not exceeds(large, small) and (result.status == "unbounded" or result.lower is not None):
        return f"fault: the model has {large}, but the result is {result}"
    if result.status == "unbounded" and large > GROWTH * small:
        return "agrees"
    return "cannot tell"


def exceeds(a, b):
    return a > b + ACCURACY * abs(b) + NOISE


def test_no_result_contradicts_the_plain_model():
    counts = Counter()
    faults = []
    for seed in range(QUESTIONS):
        question = draw(seed)
        try:
            result = ask(question)
        except pm.InputError:
            counts["refused", ""] += 1
            continue
        verdict = judge(question, result)
        counts[result.status, verdict] += 1
        if verdict.startswith("fault"):
            faults.append((seed, question, verdict))
    print(counts)  # noqa: T201
    assert not faults
    assert counts["certified", "agrees"] >= QUESTIONS / 5
    assert counts["unbounded", "agrees"] >= QUESTIONS / 10


def test_the_start_and_metric_that_a_message_advises_have_an_answer():
    followed = 0
    for seed in range(QUESTIONS):
        question = draw(seed)
        try:
            message = ask(question).message
        except pm.InputError as refusal:
            message = str(refusal)
        if advice := dict(re.findall(r"--(start|metric) ([\w+*.-]*\w)", message)):
            assert ask(question._replace(**advice)).lower is not None, (seed, message)
            followed += 1
    assert followed >= QUESTIONS / 10
