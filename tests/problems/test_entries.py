"""A new class, start or metric is one entry in one file: those of the architecture page work."""

import re
import shutil
import subprocess
import sys

from tests.support import ROOT

PROGRAM = """
import pep_models as pm
question = dict(terms="f=lipschitz", start="residual+distance", metric="residual")
ours, pepit = (pm.worst_case("gd", 1, 0, **question, engine=e) for e in ("structured", "pepit"))
ours.certificate.save("proof.json"), ours.certificate.save("proof.tex")
pm.Certificate.load("proof.json").check()
print(ours.status, *(f"{each.value:.4f}" for each in (ours, pepit, ours.instance)))
"""


def test_the_entries_of_the_architecture_page_are_all_that_it_takes(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    package = shutil.copytree(ROOT / "pep_models", tmp_path / "pep_models")
    entries = re.findall(r"```python\n(.*\n)```", page)
    for name, entry in zip(("terms.py", "measures.py"), entries, strict=True):
        source = (path := package / "problems" / name).read_text(encoding="utf-8")
        path.write_text(source.replace("Type({\n", "Type({\n" + entry), encoding="utf-8")
    # On f(x) = −x a step doubles x, so the residual is 4 where the start is 2.
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], text=True)
    assert printed == "certified 2.0000 2.0000 2.0000\n"
