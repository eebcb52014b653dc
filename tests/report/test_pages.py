"""A proof as a page. It is compiled where pdflatex is installed."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import pep_models as pm
from tests.support import near, slow_after

COMMANDS = [
    "certify fista -k 3 --shortest --out",
    "certify ista -k 0 --out",
    "certify davis-yin -k 2 --L 10 --metric move --out",
    "certify extragradient -k 2 -q 0 --out",
    "certify ogm-g -k 3 -q 0 --out",
    "certify fista -k 2 --start gap+0.05*distance --metric best-gradient --out",
    "certify a_$%&#{é.py -k 2 --out",
    "rate v-fista --certificate",
    "rate douglas-rachford:relax=1,1.5 --term g=monotone --certificate",
]


@pytest.mark.parametrize("command", slow_after(3, COMMANDS))
def test_a_page_states_everything_and_compiles(command, cli, write):
    write("def m(p, x, k):\n    return x - 0.3 * p.grad(x)\n", "a_$%&#{é.py")
    assert cli(f"{command} proof.tex").status == 0
    page = Path("proof.tex").read_text(encoding="ascii")
    assert re.findall(r"subsection\*\{The (\w+)", page)[:2] == ["problem", "method"]
    if shutil.which("pdflatex"):
        ended = subprocess.run(["pdflatex", "-halt-on-error", "proof.tex"], capture_output=True)
        assert (ended.returncode, b"Overfull" in ended.stdout) == (0, False)


def test_the_identity_on_the_page_holds_for_any_numbers():
    """Read FISTA's page as a person would, and put random numbers into both of its sides."""
    q, draw = 0.1, np.random.default_rng(0)
    result = pm.worst_case("fista", 3, q).shortest()
    result.certificate.save("proof.tex")
    proof = Path("proof.tex").read_text().partition(r"\quad = ")[2].partition(r"\end")[0]
    samples, v = {"x^\\star": (0, 0, 0)}, [draw.normal()]

    def sample(name, point, slope):
        samples[name] = point, slope, draw.normal()
        v.append(slope)

    def grad(y):
        sample(f"y_{{{len(v) // 2}}}", float(y), slope := draw.normal())
        return slope

    def prox(point, step):
        sample(f"z_{{{len(v) // 2}}}", float(point) - step * (slope := draw.normal()), slope)
        return point - step * slope

    def inequality(term, first, second):
        (a, slope_a, value_a), (b, slope_b, value_b) = samples[first], samples[second]
        curved = q / 2 * (a - b) ** 2 + (slope_a - slope_b - q * (a - b)) ** 2 / (2 - 2 * q)
        return value_a - value_b - slope_b * (a - b) - curved * (term == "f")

    x = pm.minimize("fista", grad=grad, prox=prox, x0=v[0], mu=q, L=1, k=3).x
    text = re.sub(r"I_\{(.)\}\((\S+), (\S+)\)", lambda m: f"({inequality(*m.groups())})", proof)
    text = re.sub(r"v_\{(\d)\}", lambda m: f"({v[int(m[1])]})", text)
    text = re.sub(r" \\times 10\^\{(-?\d+)\}", r"e\1", text).replace(r"\,", "*")
    text = text.replace(r"\bigl\|", "(").replace(r"\bigr\|^2", ")**2")
    right = eval(re.sub(r"\\\\\n|&|\\qquad|\{\}|\n", "", text).strip())
    assert right == near(result.upper * v[0] ** 2 - x**2, 1e-3)
