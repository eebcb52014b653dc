"""A new class, start or metric is one entry in one file: those of the architecture page work."""

import json
import re
import shutil
import subprocess
import sys
import textwrap

import pytest

from tests.support import ROOT, near

TABLES = ("KINDS", "QUANTITIES")


@pytest.fixture
def run_with_entries(tmp_path):
    """Run a program on a copy of the package with those entries, and read the JSON it prints."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    package = shutil.copytree(ROOT / "pep_models", tmp_path / "pep_models")
    for table, entries in zip(TABLES, re.findall(r"```python\n(.*?)```", page, re.S), strict=True):
        opening = re.compile(rf"^{table}: .*\(\s*\{{\n", re.M)
        [path] = [p for p in package.rglob("*.py") if opening.search(p.read_text(encoding="utf-8"))]
        source = path.read_text(encoding="utf-8")
        end = opening.search(source).end()
        path.write_text(source[:end] + entries + source[end:], encoding="utf-8")

    def run(program):
        program = "import json, pep_models as pm\n" + textwrap.dedent(program)
        return json.loads(subprocess.check_output([sys.executable, "-c", program], text=True))

    return run


def test_a_class_of_one_sector_and_a_quantity(run_with_entries):
    status, values, contraction = run_with_entries("""
        question = dict(terms="f=lipschitz", start="residual+distance", metric="residual")
        ours = pm.worst_case("gd", 1, 0, **question)
        pepit = pm.worst_case("gd", 1, 0, **question, engine="pepit")
        ours.certificate.save("proof.json"), ours.certificate.save("proof.tex")
        pm.Certificate.load("proof.json").check()
        with_mu = pm.worst_case("gd", 3, 0.5, terms="f=lipschitz")
        values = [each.value for each in (ours, pepit, ours.instance)]
        print(json.dumps([ours.status, values, [with_mu.lower, with_mu.upper]]))
    """)
    # On f(x) = −x a step doubles x, so the residual is 4 where the start is 2.
    assert (status, values) == ("certified", near([2, 2, 2], 1e-4))
    assert contraction == near([64, 64], 1e-6)  # This kind ignores mu.


def test_a_class_of_two_sectors(run_with_entries):
    interval, rate, forged = run_with_entries("""
        result = pm.worst_case("gd:step=0.5", 1, 0.5, terms="f=lens")
        rate = pm.rate("gd:step=0.5", 0.5, terms="f=lens")
        result.certificate.save("proof.json")
        pm.Certificate.load("proof.json").check()
        # This example is in the first sector alone.
        document = json.load(open("proof.json")) | {"example": {"f": 0.6, "f.imag": 0.7}}
        json.dump(document | {"lower": "0.6"}, open("proof.json", "w"))
        try:
            forged = pm.Certificate.load("proof.json").check()
        except pm.ProofError as error:
            forged = str(error)
        print(json.dumps([[result.lower, result.upper], [rate.lower, rate.upper], forged]))
    """)
    # The discs over [1/2, 2] and [−1, 1] meet at 0.8 ± 0.6i, where |1 − c/2|² is 0.45. At c = 1/2
    # it is 0.5625, which is the most.
    assert interval == near([0.5625] * 2, 1e-6)
    assert rate == near([0.5625] * 2, 1e-6)
    assert "outside the class" in forged
