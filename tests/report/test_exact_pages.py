"""The page of an exact proof is true as printed, and compiles."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.report.printed import Page

AVERAGED = """
def averaged(problem, x0, k):
    x, total = x0, 0 * x0
    for _ in range(k):
        x = problem.prox(x - problem.grad(x) / problem.L, 1 / problem.L)
        total = total + x
    return total / k
"""
QUICK = [
    "certify prox-item -k 2 -q 1/6 --exact --out",
    "certify ista -k 1 --metric gap --formula --out",
    "certify v-fista -k 2 -q 1/9 --exact --out",
    "rate prox-tmm -q 1/9 --exact --certificate",
]
OTHERS = [
    "certify prox-tmm -k 2 --formula --out",
    "certify prox-item -k 2 --formula --out",
    "certify pogm -k 2 -q 1/4 --exact --out",
    "certify prox-tmm -k 2 --exact --out",
    "certify prox-item -k 3 -q 1/6 --exact --out",
    "certify douglas-rachford -k 2 --formula --out",
    "certify halpern -k 3 -q 0 --exact --out",
    "certify extragradient -k 1 -q 0 --exact --out",
    "certify ogm-g -k 2 -q 0 --exact --out",
    "certify ista -k 2 -q 0 --start gap --metric gradient --exact --out",
    "certify ista -k 2 --start gradient --metric gradient --L 10 --exact --out",
    "certify ista -k 2 -q 0 --start gradient --metric best-gradient --exact --out",
    "certify ista -k 2 --start distance+dual --metric move --exact --out",
    "certify averaged.py -k 2 --metric gap --term g=function:mu=0.25 --exact --out",
    "certify v-fista -k 3 -q 1/9 --exact --out",
    "rate douglas-rachford:relax=1,1.5 --term g=monotone --exact --certificate",
    "rate v-fista -q 1/9 --exact --certificate",
]
CASES = [*QUICK, *(pytest.param(each, marks=pytest.mark.slow) for each in OTHERS)]


@pytest.mark.parametrize("command", CASES)
def test_the_printed_identity_expands_to_zero(command, cli, write):
    write(AVERAGED, "averaged.py")
    assert cli(f"{command} proof.tex").status == 0
    assert Page(Path("proof.tex").read_text(encoding="ascii")).difference() == 0
    if shutil.which("pdflatex"):
        ended = subprocess.run(["pdflatex", "-halt-on-error", "proof.tex"], capture_output=True)
        assert (ended.returncode, b"Overfull" in ended.stdout) == (0, False)


def test_a_misprint_would_be_noticed(cli):
    cli("certify ista -k 1 --exact --out proof.tex")
    page = Path("proof.tex").read_text()
    assert Page(page).difference() == 0
    assert Page(page.replace(r"\tfrac{9}{5}", r"\tfrac{8}{5}", 1)).difference() != 0
