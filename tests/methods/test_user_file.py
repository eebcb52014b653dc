import json

import pytest

import pep_models as pm
from tests.support import EXAMPLE, near

TWO_METHODS = """
    from dataclasses import dataclass

    @dataclass
    class Unused:
        size: "int" = 1

    def forward_backward(p, x, gamma):
        return p.prox(x - gamma * p.grad(x), gamma)

    def slow(problem, x0, k, *, step=0.5, repeats=1):
        print("a line of the user's")
        for _ in range(k * repeats):
            x0 = forward_backward(problem, x0, step / problem.L)
        return x0

    def fast(problem, x0, k):
        return slow(problem, x0, k, step=1)
"""


def test_a_method_is_chosen_by_name_with_parameters(write):
    result = pm.worst_case(write(TWO_METHODS) + "::slow:step=1.5:repeats=2", 2, 0.1)
    assert result.method == "my.py::slow:step=1.5:repeats=2"
    assert (result.status, result.value) == ("certified", near(0.85**8, 1e-8))


def test_a_file_with_several_methods_lists_them(write):
    with pytest.raises(pm.InputError, match=r"one of: my.py::slow, my.py::fast\.$"):
        pm.worst_case(write(TWO_METHODS), 2, 0.1)


def test_the_example_is_v_fista_when_undamped():
    result = pm.worst_case(EXAMPLE + ":damping=1", 5, 0.1)
    assert result.value == near(pm.worst_case("v-fista", 5, 0.1).value, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["compare", "instance", "tune --restarts 0"])
def test_a_print_does_not_corrupt_the_output(command, cli, write):
    status, out, err = cli(f"{command} {write(TWO_METHODS)}::slow -k 2 --format json")
    assert (status, json.loads(out)["format"]) == (0, 1)
    assert "a line of the user's" in err


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("x = 1\ndef broken(:\n", "my.py, line 2: syntax error"),
        ("x = 1\nimport no_such_module\n", "my.py, line 2: loading the file raised ModuleNotFound"),
        ("raise SystemExit(0)\n", "my.py, line 1: loading the file raised SystemExit"),
        ("x = 1\n", "defines no method"),
        (
            "def m(problem, x0, k):\n    return x0 * nothing\n",
            "line 2: the method raised NameError",
        ),
        ("def m(problem, x0, k, *, h):\n    return x0\n", "parameter h of my.py::m has no default"),
    ],
)
def test_a_broken_file_is_told_why(source, words, cli, write):
    status, out, err = cli("compare", write(source))
    assert (status, out) == (2, "")
    assert words in err


def test_a_users_function_cannot_pass_for_the_catalogues():
    def fista(problem, x0, k):
        return problem.prox(x0 - problem.grad(x0), 1)

    result = pm.worst_case(fista, 1, 0.1, metric="gap")
    assert (result.method, result.closed_form) == ("user::fista", None)
