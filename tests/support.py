"""What the tests measure against. None of it uses the package's mathematics."""

import csv
import time
from decimal import Decimal, localcontext
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SAMPLES = DATA / "format-1"
EXAMPLE = str(ROOT / "examples" / "my_method.py")


def near(expected, rel):
    """Compare relatively alone: the values go down to 1e-100."""
    return pytest.approx(expected, rel=rel, abs=0)


def slow_after(count, cases):
    """The cases of a test. All but the first `count` of them run only with --slow."""
    cases = list(cases)
    return [*cases[:count], *(pytest.param(case, marks=pytest.mark.slow) for case in cases[count:])]


def item_ratio(q, k):
    """1/(1 + qA_k), by the recurrence as the paper prints it, to 100 digits."""
    with localcontext(prec=100):
        q, A = Decimal(str(q)), Decimal(0)
        for _ in range(k):
            A = ((1 + q) * A + 2 * (1 + ((1 + A) * (1 + q * A)).sqrt())) / (1 - q) ** 2
        return 1 / (1 + q * A)


def reference_rows(largest_k=1000):
    """Each row as the arguments of `worst_case` and the value."""
    with (DATA / "reference.csv").open() as stream:
        for row in csv.DictReader(stream):
            question = {"method": row["method"], "k": int(row["k"]), "mu": row["q"]}
            question |= {"metric": row["metric"], "smooth": row["smooth"] == "true"}
            if question["k"] <= largest_k:
                name = "-".join(map(str, question.values()))
                marks = [pytest.mark.slow] if question["k"] >= 20 else []
                yield pytest.param(question, float(row["value"]), id=name, marks=marks)


def problem_rows(largest_k=1000):
    """Each row as the arguments of `worst_case`, the value, and whether its class is exact."""
    with (DATA / "problems.csv").open() as stream:
        for row in csv.DictReader(stream):
            question = {name: row[name] for name in ("method", "terms", "start", "metric")}
            question |= {"k": int(row["k"]), "mu": row["q"]}
            if question["k"] <= largest_k:
                name, is_exact = "-".join(map(str, question.values())), row["interpolation"]
                yield pytest.param(question, float(row["value"]), is_exact == "exact", id=name)


def textbook(method, k, mu, L=1.0, metric="distance", *, smooth=False):
    """Solve the plain PEPit model of a method on f + g."""
    import _textbook

    terms = {"f": ("function", mu, L)} if smooth else _textbook.composite(mu, L)
    return _textbook.textbook(method, k, terms, metric=metric)


def forward_backward(problem, x, step=1):
    return problem.prox(x - step / problem.L * problem.grad(x), step / problem.L)


def random_method(seed):
    """A fixed-step method with random steps, and two kinds of momentum."""
    table = np.random.default_rng(seed).uniform([0.3, -0.2, -0.2], [1.9, 0.7, 0.4], (20, 3))

    def method(problem, x0, k):
        x = before = x0
        for step, ahead, heavy in table[:k].tolist():
            gamma, move = step / problem.L, x - before
            v = x + heavy * move - gamma * problem.grad(x + ahead * move)
            before, x = x, problem.prox(v, gamma)
            yield x

    return method


def wait_until(condition, seconds=90):
    """Poll, and fail rather than hang."""
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "the condition never came true"
        time.sleep(0.02)
