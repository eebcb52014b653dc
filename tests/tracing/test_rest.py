"""Does a method stay on a minimiser? One large term, or one tiny one, must not decide it."""

import functools
import json
from pathlib import Path

import pytest

import pep_models as pm
from pep_models.proof.fields import digest
from tests.support import SAMPLES, forward_backward, near


def averaged(problem, x, k, *, late=False, decay=0.0, stretch=1.0):
    total, weights, weight, gamma = 0, 0, 1, 1 / problem.L
    for _ in range(k):
        x = problem.prox((1 - decay) * x - stretch * gamma * problem.grad(x), gamma)
        total, grown = total + weight * x, weight / (1 - problem.mu / problem.L)
        weights, weight = weights + (grown if late else weight), grown
    return total / weights


def nesterov(problem, x0, k, *, beta=1.3):
    x = y = x0
    for _ in range(k):
        before, x = x, y - problem.grad(y) / problem.L
        y = x + beta * (x - before)
        yield x


def rounded_nesterov(problem, x0, k):
    x = y = x0
    for _ in range(k):
        before, x = x, y - problem.grad(y) / problem.L
        y = 2.3 * x - 1.3 * before
        yield x


@pytest.mark.parametrize("k", [3, 17, 20, 34])
@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"late": True}, "sum to 0.1, not to 1"),
        ({"decay": 1e-4}, "sum to 0.9999, not to 1"),
        ({"decay": 1e-60}, r"sum to (1 − 1.0e-60), not to 1"),
        ({"stretch": 1.5}, "does not match the gradient step 1.5/L"),
    ],
)
def test_huge_weights_hide_no_slip(slip, words, k):
    result = pm.worst_case(functools.partial(averaged, **slip), k, 0.9)
    assert (result.status, words in result.message) == ("unbounded", True)


def test_the_same_average_without_a_slip_is_certified():
    k, q = 20, 0.9
    attained = (k * (1 - q) / sum((1 - q) ** -i for i in range(k))) ** 2
    result = pm.worst_case(averaged, k, q)
    assert (result.status, result.message, result.value) == ("certified", "", near(attained, 1e-6))


def test_momentum_does_not_amplify_rounding(cli):
    exact, rounded = (pm.worst_case(m, 30, 0.9, smooth=True) for m in (nesterov, rounded_nesterov))
    assert (exact.status, rounded.status) == ("certified", "certified")
    assert rounded.value == near(exact.value, 1e-7)
    assert ("rounded" in exact.message, "rounded" in rounded.message) == (False, True)
    assert "rounded" in rounded.certificate.check()


def test_a_method_that_diverges_is_not_unbounded():
    result = pm.worst_case("heavy-ball:step=1:momentum=1.7", 20, 0.01, smooth=True)
    assert (result.status, 1 < result.value < 2.9092188e9) == ("certified", True)


def test_a_tiny_step_is_a_step():
    assert pm.worst_case("ista:step=1e-70", 1, 0.1).value == near(1, 1e-12)


def test_points_that_differ_far_below_a_float_are_not_merged():
    def anchored(problem, x0, k, *, decay=0.1):
        x, pull = x0, 1
        for _ in range(k):
            pull = pull * decay
            x = (1 - pull) * forward_backward(problem, x) + pull * x0
            yield x

    on_a_quadratic = pm.minimize(anchored, grad=lambda x: 0.95 * x, x0=1.0, mu=0.95, L=1, k=70).x
    result = pm.worst_case(anchored, 70, 0.95)
    assert result.upper >= on_a_quadratic**2 * (1 - 1e-12) > 3.9e-140


@pytest.mark.parametrize(
    "steps",
    [
        [["sum", [3], ["0.5"]], ["sum", [0], ["1e20"]]],
        [["sum", [3, 0, 0], ["0.5", "1e20", "-1e20"]]],
        [["sum", [3], ["[0.5 +/- 0.6]"]]],
    ],
)
def test_check_is_not_blinded_by_a_large_term(steps, cli):
    document = json.loads((SAMPLES / "certificate-own-method.json").read_text())
    ista = [["grad", [0], []], ["sum", [0, 1], ["1", "-1"]], ["prox", [2], ["1"]]]
    document |= {"k": 1, "q": "0.1", "L": "1", "metric": "distance", "smooth": False}
    document |= {"lower": "0.2024", "upper": "0.2026", "steps": ista + steps, "output": 4}
    document |= {"multipliers": {"f(x*, y_0)": 0.45, "g(x*, z_1)": 0.5}}
    document |= {"example": {"f": -1.0, "g": -1.0}}
    Path("proof.json").write_text(json.dumps(document | {"digest": digest(document)}))
    status, _, err = cli("check proof.json")
    assert (status, "leaves a minimiser" in err) == (1, True)


def test_a_prox_that_comes_late_is_seen():
    def every_second_step(problem, x, k):
        for i in range(1, k + 1):
            x = x - problem.grad(x)
            x = problem.prox(x, 2) if i % 2 == 0 else x
            yield x

    result = pm.worst_case(every_second_step, 1, 0.1)
    assert (result.smooth, result.status) == (False, "unbounded")


def test_a_prox_that_comes_first_is_told_which_start_to_use():
    def backward_forward(problem, w, k):
        for _ in range(k):
            x = problem.prox(w, 1)
            w = x - problem.grad(x)
        return problem.prox(w, 1)

    result = pm.worst_case(backward_forward, 2, 0.1)
    assert result.status == "unbounded"
    assert "no gradient step" in result.message and "--start fixed-point" in result.message
    assert pm.worst_case(backward_forward, 2, 0.1, start="fixed-point").value == near(0.9**4, 1e-8)


def test_every_command_says_that_coefficients_were_rounded(cli, write):
    source = """
        def cut(problem, x, k, *, gamma=0.1):
            step = gamma if gamma * problem.L <= 1 else 0.1 / problem.L
            return problem.prox(x - step * problem.grad(x), step)
    """
    question = f"{write(source)} --L 10 -k 1"
    for line in (f"compare {question}", f"certify {question} --out c.json", "check c.json"):
        status, out, _ = cli(line)
        assert (status, "rounded" in out) == (0, True)


def test_huge_rounded_terms_do_not_excuse_a_slip_in_a_tiny_step():
    def slip(problem, x, k):
        slope = problem.grad(x) + (problem.grad(x) - problem.grad(x)) / 1e-20
        return problem.prox(x - 1.01e-12 * slope, 1e-12)

    with pytest.raises(pm.InputError, match="rounding hides where it rests"):
        pm.worst_case(slip, 1, 0.1)


def test_check_gives_a_table_that_is_said_to_be_exact_no_tolerance(cli):
    pm.worst_case(nesterov, 1, 0.1, terms="f=sector g=zero").certificate.save("proof.json")
    document = json.loads(Path("proof.json").read_text())
    document["steps"][-1][2][0] = "1." + "0" * 40 + "1"
    for rounded, status in ((False, 1), (True, 0)):
        document |= {"rounded": rounded, "digest": digest(document)}
        Path("proof.json").write_text(json.dumps(document))
        ended = cli("check proof.json")
        assert (ended.status, "were rounded" in ended.out) == (status, rounded)
