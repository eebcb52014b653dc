import sys
from pathlib import Path

import pytest

import pep_models as pm
from tests.support import near

STEP = "    return problem.prox(x - STEP * problem.grad(x), STEP)\n"
SOURCES = {
    "plain": ("coeffs.py", f"from coeffs import STEP\ndef m(problem, x, k):\n{STEP}"),
    "late": ("coeffs.py", f"def m(problem, x, k):\n    from coeffs import STEP\n{STEP}"),
    "package": ("tools/coeffs.py", f"from tools.coeffs import STEP\ndef m(problem, x, k):\n{STEP}"),
}


def folder(name, how, step):
    helper, source = SOURCES[how]
    Path(name, helper).parent.mkdir(parents=True, exist_ok=True)
    Path(name, helper).write_text(f"STEP = {step}\n")
    Path(name, "method.py").write_text(source)
    return f"{name}/method.py"


@pytest.mark.parametrize("how", SOURCES)
def test_each_file_has_its_own_neighbours(how):
    path = list(sys.path)
    results = pm.compare([folder("a", how, 1.0), folder("b", how, 1.5)], 1)
    assert [result.value for result in results] == near([0.81, 0.85**2], 1e-8)
    assert (sys.path, {"coeffs", "tools"} & set(sys.modules)) == (path, set())


@pytest.mark.parametrize("how", SOURCES)
def test_an_edit_within_the_same_second_counts(how):
    values = [pm.worst_case(folder("a", how, step), 1, 0.1).value for step in (1.0, 1.5)]
    assert values == near([0.81, 0.85**2], 1e-8)
    assert pm.minimize("a/method.py", grad=lambda x: x, x0=1.0, mu=0, L=1, k=1).x == -0.5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it_is_read(encoding):
    source = f"# café\r\nSTEP = 1\r\ndef m(problem, x, k):\r\n{STEP}"
    Path("my.py").write_bytes(source.encode(encoding))
    assert pm.worst_case("my.py", 1, 0.1).value == near(0.81, 1e-8)
