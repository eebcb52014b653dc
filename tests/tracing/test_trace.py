import math
import random
import textwrap

import numpy as np
import pytest

import pep_models as pm
from tests.support import item_ratio, near, textbook


def in_place(problem, x0, k):
    x = x0
    for _ in range(k):
        v = x.copy()
        v -= np.float64(1.0) / problem.L * problem.grad(x)
        x += problem.prox(v, np.int64(1) / problem.L) - x
        yield x


def asks_twice(problem, x0, k):
    x = x0
    for _ in range(k):
        same = (x + x0) - x0
        x = problem.prox(x - 3 * problem.grad(x) + 2 * problem.grad(same), 1)
        yield x


def rounded_roots(problem, x0, k):
    x = x0
    for _ in range(k):
        h = math.sqrt(problem.L) / np.sqrt(problem.L) ** 3
        x = problem.prox(math.sqrt(0.5) ** 2 * x + 0.5 * x - h * problem.grad(x), h)
    return x


def extragradient(problem, x0, k):
    x, h = x0, 1 / (problem.L * k**0.5)
    for _ in range(k):
        ahead = problem.prox(x - h * problem.grad(x), h)
        x = problem.prox(x - h * problem.grad(ahead), h)
        yield x


def gradient_descent(problem, x0, k):
    for _ in range(k):
        x0 = x0 - problem.grad(x0) / problem.L
        yield x0


@pytest.mark.parametrize("method", [in_place, asks_twice, rounded_roots])
def test_ista_in_disguise(method):
    result = pm.worst_case(method, 4, 0.1)
    assert (result.status, result.value) == ("certified", near(0.9**8, 1e-8))


def test_several_calls_a_step_and_a_step_that_depends_on_the_horizon():
    result = pm.worst_case(extragradient, 2, 0.1)
    assert result.value == near(textbook(extragradient, 2, 0.1), 1e-5)
    assert result.floor == near(float(item_ratio(0.1, 4)), 1e-14)


def test_a_method_with_no_prox_is_analysed_with_g_zero_and_says_so():
    result = pm.worst_case(gradient_descent, 3, 0, metric="gap")
    assert (result.smooth, result.value) == (True, near(1 / 14, 1e-8))
    assert "g = 0" in result.message


def method_file(write, line):
    header = "import numpy as np, random\ndef m(p, x, k):\n"
    return write(header + textwrap.indent(line, "    "))


@pytest.mark.parametrize("engine", ["structured", "pepit"])
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("return p.prox(x - p.grad(x), 0.5)", "prox step 0.5/L does not match the gradient step 1"),
        ("return p.prox(x - p.grad(x), 1 + 1e-9)", "does not match"),
        ("return p.prox(0.9 * x - p.grad(x), 1)", "sum to 0.9, not to 1"),
        ("return (1 + 1e-10) * x - p.grad(x)", "not to 1"),
        ("z = p.prox(x - p.grad(x), 1); return z - p.grad(z)", "the output is a gradient step"),
    ],
)
def test_a_method_that_leaves_a_minimiser_is_unbounded(line, words, engine, write):
    result = pm.worst_case(method_file(write, line), 1, 0.1, engine=engine)
    assert (result.status, result.value, result.upper) == ("unbounded", None, None)
    assert "my.py, line 2" in result.message
    assert words in result.message


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("return x / np.linalg.norm(x)", "not fixed-step"),
        ("return x / abs(x)", "takes the norm"),
        ("return x if x > p.grad(x) else x", "compares points"),
        ("return x * x", "multiplies two points"),
        ("return x * (x @ x)", "multiplies two points"),
        ("return x + 1", "adds a number"),
        ("return np.maximum(x, 0)", "numpy.maximum"),
        ("return x + np.zeros(3)", "must work in any dimension"),
        ("return p.prox(x, 0)", "must be positive"),
        ("return p.prox(x + p.grad(x), -1)", "must be positive"),
        ("return x * float('nan')", "not finite"),
        ("return x * (1 / 0)", "raised ZeroDivisionError"),
        ("while True: x = x - p.grad(x)", "never stops calling the oracle"),
    ],
)
def test_a_method_that_cannot_be_analysed_is_told_where_and_why(line, words, write):
    with pytest.raises(pm.InputError, match=f"my.py, line 3: .*{words}"):
        pm.worst_case(method_file(write, line), 1, 0.1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pass", "output is None"),
        ("return x, x", "output is a tuple"),
        ("while True: yield x", "never stops yielding"),
        ("return x - random.random() * p.grad(x)", "is random"),
        ("return x - np.random.choice([1, 0.5]) * p.grad(x)", "is random"),
    ],
)
def test_a_fault_of_the_whole_method_is_placed_at_its_def(line, words, write):
    random.seed(0)
    np.random.seed(0)
    with pytest.raises(pm.InputError, match=f"my.py, line 2: .*{words}"):
        pm.worst_case(method_file(write, line), 1, 0.1)


@pytest.mark.parametrize("metric", ["gap", "gradient"])
def test_these_metrics_need_a_prox_point(metric, write):
    averaged = method_file(write, "return (x + p.prox(x - p.grad(x), 1)) / 2")
    with pytest.raises(pm.InputError, match="needs the output to be a prox point"):
        pm.worst_case(averaged, 1, 0.1, metric=metric)
    assert pm.worst_case(averaged, 1, 0.1, metric=metric, smooth=True).status == "certified"
