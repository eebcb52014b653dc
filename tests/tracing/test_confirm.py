"""The table is what the function does on plain arrays, or the user is told that it is not."""

import itertools
import random
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import pep_models as pm
from pep_models.methods.catalogue import CATALOGUE
from pep_models.tracing.arrays import follows, run_on_arrays
from pep_models.tracing.confirm import BITS
from pep_models.tracing.record import record
from tests.support import forward_backward, near, textbook

DATA = {"x0": np.array([3.0, -1.0, 0.2]), "mu": 0.1, "L": 1, "k": 3}
ORACLE = {"grad": lambda x: 0.1 * x + 0.9 * np.tanh(x), "prox": lambda v, step: v / (1 + step)}


def ista(problem, x, k):
    return [x := forward_backward(problem, x) for _ in range(k)]


def heavy(problem, x, v, k):
    for _ in range(k):
        v = 0.5 * v - problem.grad(x) / problem.L
        x = x + v
    return x


def assigned(problem, x0, k):
    x = x0.copy()
    for _ in range(k):
        x[:] = forward_backward(problem, x)
    return x


def with_out(problem, x0, k):
    x, v = np.copy(x0), np.empty_like(x0)
    for _ in range(k):
        np.subtract(x, problem.grad(x), out=v)
        x = problem.prox(v, step=1)
    return x


def last(p, x, k):
    return ista(p, x, k)[-1]


def mean(p, x, k):
    return sum(ista(p, x, k), 0 * x) / k


def ball(p, x, k):
    return heavy(p, x, 0 * x, k)


IDIOMS = {
    "array": (lambda p, x, k: last(p, np.array(x), k), last),
    "asarray": (lambda p, x, k: last(p, np.asarray(x), k), last),
    "astype": (lambda p, x, k: last(p, x.astype(float), k), last),
    "assigned": (assigned, last),
    "out": (with_out, last),
    "mean": (lambda p, x, k: np.mean(ista(p, x, k), axis=0), mean),
    "stack": (lambda p, x, k: np.stack(ista(p, x, k)).mean(0), mean),
    "average": (lambda p, x, k: np.average(ista(p, x, k), axis=0, weights=[2] * k), mean),
    "matmul": (lambda p, x, k: np.full(k, 1 / k) @ np.array(ista(p, x, k)), mean),
    "zeros of shape": (lambda p, x, k: heavy(p, x, np.zeros(x.shape), k), ball),
    "zeros of len": (lambda p, x, k: heavy(p, x, np.zeros(len(x)), k), ball),
    "zeros_like": (lambda p, x, k: heavy(p, x, np.zeros_like(x), k), ball),
}


@pytest.mark.parametrize("name", IDIOMS)
def test_everyday_numpy_means_the_same_to_the_proof_and_on_data(name):
    method, plain = IDIOMS[name]
    result = pm.worst_case(method, 3, 0.1)
    assert result.value == near(textbook(plain, 3, 0.1, smooth=plain is ball), 1e-5)
    expected = plain(SimpleNamespace(L=1, **ORACLE), DATA["x0"], 3)
    assert pm.minimize(method, **ORACLE, **DATA).x == near(expected, 1e-12)


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (lambda p, x, k: last(p, np.array(x, dtype=float), k), r"np.array\(x\) with no dtype"),
        (lambda p, x, k: np.zeros(len(x)).__iadd__(x), "np.zeros_like"),
        (lambda p, x, k: x.astype(np.float32), "Leave astype out"),
    ],
)
def test_what_cannot_be_traced_is_given_a_spelling_that_can(method, words):
    with pytest.raises(pm.InputError, match=words) as error:
        pm.worst_case(method, 3, 0.1)
    assert "not fixed-step" not in str(error.value)


def test_steps_that_depend_on_the_dimension_are_refused():
    with pytest.raises(pm.InputError, match="on real arrays the method takes other steps"):
        pm.worst_case(lambda p, x, k: forward_backward(p, x, 1 / len(x)), 1, 0.1)


def test_steps_that_differ_only_on_plain_arrays_are_refused():
    with pytest.raises(pm.InputError, match="on real arrays the method takes other steps"):
        pm.worst_case(lambda p, x, k: forward_backward(p, x, 1 + (type(x) is np.ndarray)), 1, 0.1)


class Optimiser:
    def __init__(self, x):
        self.x = x

    def step(self, direction):
        self.x -= direction


def through_an_object(problem, x, k):
    optimiser = Optimiser(x)
    for _ in range(k):
        optimiser.step(problem.grad(x))
        yield x


def through_a_loop(problem, x0, k):
    points = [x0]
    for _ in range(k):
        for x in points:
            x -= problem.grad(x)
    return points[0]


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("method", [through_an_object, through_a_loop])
def test_an_update_meant_for_another_holder_is_refused_at_every_horizon(method, k):
    with pytest.raises(pm.InputError, match=r"line \d+: this in-place update is lost"):
        pm.worst_case(method, k, 0.1)
    with pytest.raises(pm.InputError, match=r"line \d+: this in-place update is lost"):
        pm.minimize(method, grad=ORACLE["grad"], **{**DATA, "k": k})


def test_an_update_that_is_needed_only_later_is_not_lost():
    def one_behind(problem, x, k):
        for _ in range(k):
            before = x
            x -= problem.grad(x)
            yield before

    def anchored_with_restarts(problem, x0, k):
        x = total = x0
        for step in range(1, k + 1):
            total += x
            x = (x0 + x - problem.grad(x)) / 2 if step % 10 else total / (step + 1)
            yield x

    assert pm.worst_case(one_behind, 1, 0.1).value == near(1, 1e-8)
    assert pm.worst_case(anchored_with_restarts, 1, 0.1).value == near(0.95**2, 1e-8)


def test_an_earlier_name_keeps_its_value_even_if_the_update_is_thrown_away():
    def scribbles(problem, x, k):
        for _ in range(k):
            y = x
            x += 3 * problem.grad(x)
            x = y - problem.grad(y)
            yield x

    assert pm.worst_case(scribbles, 3, 0.1).value == near(0.9**6, 1e-8)


def test_an_update_that_a_helper_loses_is_refused_with_its_line(write):
    source = """
        def _push(target, direction):
            target += 0.5 * direction

        def momentum(problem, x0, k):
            x = y = x0
            for _ in range(k):
                before, x = x, problem.prox(y - problem.grad(y), 1)
                y = x.copy()
                _push(y, x - before)
            return x
    """
    with pytest.raises(pm.InputError, match=r"my.py, line 2: this in-place update is lost"):
        pm.worst_case(write(source), 4, 0.1)
    with pytest.raises(pm.InputError, match=r"my.py, line 2: this in-place update is lost"):
        pm.minimize("my.py", **ORACLE, **DATA)


def test_an_earlier_name_keeps_its_value_and_the_result_says_that_arrays_differ():
    def aliased(problem, x, k):
        before = x
        for _ in range(k):
            move, before = 0.5 * (x - before) - problem.grad(x), x
            x += move
            yield x

    result = pm.worst_case(aliased, 3, 0.1)
    assert result.value == near(textbook(ball, 3, 0.1, smooth=True), 1e-5)
    assert "On plain NumPy arrays" in result.message


GENERATOR = np.random.default_rng(0)


@pytest.mark.parametrize(
    "draw",
    [
        lambda: random.random(),
        lambda: np.random.rand(),
        lambda: GENERATOR.random(),
        lambda: np.random.default_rng().random(),
        lambda: random.Random().random(),
    ],
    ids=range(5),
)
def test_randomness_is_refused_even_if_no_draw_changes_a_step(draw):
    def rarely(problem, x, k):
        return forward_backward(problem, x, 0.5 if draw() < 1e-12 else 1)

    with pytest.raises(pm.InputError, match="is random"):
        pm.worst_case(rarely, 1, 0.1)


def test_a_generator_that_is_seeded_in_each_run_is_not_randomness():
    def seeded(problem, x, k):
        return forward_backward(problem, x, np.random.default_rng(1).choice([0.5, 0.5]))

    assert pm.worst_case(seeded, 1, 0.1).value == near(0.95**2, 1e-8)


def test_state_that_shows_only_after_some_runs_is_refused():
    runs = itertools.count()
    with pytest.raises(pm.InputError, match="keeps state"):
        pm.worst_case(lambda p, x, k: forward_backward(p, x, 1 + (next(runs) > 5) / 2), 1, 0.1)


def test_calls_that_do_not_reach_the_output_are_noted():
    def yields_first(problem, x, k):
        for _ in range(k):
            yield x
            x = forward_backward(problem, x)

    result = pm.worst_case(yields_first, 4, 0.1)
    assert result.value == near(0.9**6, 1e-8)
    assert "2 of its oracle calls do not reach the output" in result.message


@pytest.mark.parametrize("name", CATALOGUE)
def test_each_catalogue_method_has_the_exact_table_of_its_run_on_arrays(name):
    method = CATALOGUE[name]
    for k, mu, L in ((1, Fraction(1, 3), 1), (9, Fraction(1, 20), 7)):
        setting = method.setting(mu, L)
        recording = record(method, k, setting, BITS, exactly=True)
        assert follows(run_on_arrays(method, k, setting), recording)
        assert not recording.table.rounded


def test_a_method_cannot_hide_a_safeguard_by_catching_the_refusal():
    def guarded(problem, x, k):
        try:
            is_far = np.linalg.norm(problem.grad(x)) > 1e6
        except Exception:
            is_far = False
        return forward_backward(problem, x, 1.9 if is_far else 1)

    with pytest.raises(pm.InputError, match=r"line \d+: .*norm.*not fixed-step"):
        pm.worst_case(guarded, 1, 0.1)
