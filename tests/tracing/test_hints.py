"""A method that cannot be analysed is told the true cause, and what to do."""

import functools

import numpy as np
import pytest
from scipy import sparse

import pep_models as pm
from pep_models.analysis import shortest

A = np.arange(9.0).reshape(3, 3)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda p, x: x - p.gradient(x), "problem.gradient.*Did you mean grad"),
        (lambda p, x: x - p.f.gradient(x), "Did you mean grad"),
        (lambda p, x: p.project(x), "Did you mean prox"),
        (lambda p, x: p.g.inverse(x), "A term has mu, L, grad"),
        (lambda p, x: p.h.prox(x, 1), "--term h=function"),
        (lambda p, x: np.clip(x, 0, 1), "projects.*problem.prox.*pep-models prove"),
        (lambda p, x: x.clip(0, 1), "projects.*problem.prox.*pep-models prove"),
        (lambda p, x: np.maximum(x, 0), "projects.*problem.prox.*pep-models prove"),
        (lambda p, x: x * p.f(x), "for its value.*pep-models prove"),
        (lambda p, x: x * p.f.value(x), "sees no values.*pep-models prove"),
        (lambda p, x: x * p.objective(x), "sees no values.*pep-models prove"),
        (lambda p, x: A @ x, "by a matrix.*pep-models prove"),
        (lambda p, x: x @ A, "by a matrix.*pep-models prove"),
        (lambda p, x: np.dot(A, x), "by a matrix.*pep-models prove"),
        (lambda p, x: A.dot(x), "by a matrix.*pep-models prove"),
        (lambda p, x: x @ sparse.csr_array(A), "by a matrix.*pep-models prove"),
    ],
)
def test_the_cause_is_named(step, words):
    with pytest.raises(pm.InputError, match=rf"test_hints.py, line \d+: .*{words}"):
        pm.worst_case(lambda problem, x, k: step(problem, x), 1, 0.1)


def test_a_mistyped_keyword_of_a_partial_gets_the_right_name():
    def descent(problem, x, k, *, step=1.0):
        return x - step * problem.grad(x)

    with pytest.raises(pm.InputError, match=r"'stpe'\. Did you mean 'step'"):
        pm.worst_case(functools.partial(descent, stpe=1.5), 1, 0.1)


def test_ctrl_c_while_shortening_says_so_and_keeps_the_whole_proof(cli, monkeypatch):
    def interrupt(claim, deadline):
        raise KeyboardInterrupt

    monkeypatch.setattr(shortest, "shorten", interrupt)
    status, out, err = cli("certify fista -k 2 --shortest --out proof.json")
    assert (status, "Interrupted" in err, "certified" in out) == (130, True, True)
    assert cli("check proof.json").status == 0
