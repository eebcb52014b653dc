"""What the tests measure against. None of it uses the package's mathematics."""

import csv
import time
from decimal import Decimal, localcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "tests" / "data" / "format-1"
EXAMPLE = str(ROOT / "examples" / "my_method.py")


def near(expected, rel):
    """Compare relatively alone: the values go down to 1e-100."""
    return pytest.approx(expected, rel=rel, abs=0)


def item_ratio(q, k):
    """1/(1 + qA_k), by the recurrence as the paper prints it, to 100 digits."""
    with localcontext(prec=100):
        q, A = Decimal(str(q)), Decimal(0)
        for _ in range(k):
            A = ((1 + q) * A + 2 * (1 + ((1 + A) * (1 + q * A)).sqrt())) / (1 - q) ** 2
        return 1 / (1 + q * A)


def reference_rows(largest_k=1000):
    """Each row as the arguments of `worst_case` and the value."""
    with (ROOT / "tests" / "data" / "reference.csv").open() as stream:
        for row in csv.DictReader(stream):
            question = {"method": row["method"], "k": int(row["k"]), "mu": row["q"]}
            question |= {"metric": row["metric"], "smooth": row["smooth"] == "true"}
            if question["k"] <= largest_k:
                name = "-".join(map(str, question.values()))
                yield pytest.param(question, float(row["value"]), id=name)


def textbook(method, k, mu, L=1.0, metric="distance", smooth=False):
    """Solve the plain PEPit model of a method."""
    from PEPit import PEP
    from PEPit.functions import ConvexFunction, SmoothStronglyConvexFunction
    from PEPit.primitive_steps import proximal_step

    model = PEP()
    f = model.declare_function(SmoothStronglyConvexFunction, mu=mu, L=L)
    g = None if smooth else model.declare_function(ConvexFunction)
    F = f if smooth else f + g
    x_star, x0 = F.stationary_point(), model.set_initial_point()
    model.set_initial_condition((x0 - x_star) ** 2 <= 1)
    slopes = []

    def prox(v, step):
        if smooth:
            return v
        z, slope, _ = proximal_step(v, g, step)
        slopes.append(slope)
        return z

    *_, x = method(SimpleNamespace(mu=mu, L=L, grad=f.gradient, prox=prox), x0, k)
    measures = {
        "distance": lambda: (x - x_star) ** 2,
        "gap": lambda: F(x) - F(x_star),
        "gradient": lambda: sum(slopes[-1:], f.gradient(x)) ** 2,
    }
    model.set_performance_metric(measures[metric]())
    return model.solve(verbose=0, solver="CLARABEL")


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
