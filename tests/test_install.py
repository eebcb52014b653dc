import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]
COMMANDS = {
    "compare -k 3 --out saved.csv": "held (exact)",
    "plot saved.csv": "",
    "methods": "douglas-rachford",
    "certify ista -k 1 --out proof.json": "certified",
    "check proof.json": "Verified",
    "instance ista -k 1": "1 dimension",
    "rate ista": "certified",
    "tune -k 1 --out found.py": "tuned",
    "verify": "pass",
}


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_when_installed_outside_the_checkout(source, tmp_path):
    clone, site = tmp_path / "clone", tmp_path / "site"
    shutil.copytree(ROOT / "pep_models", clone / "pep_models")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, clone)
    if source == "wheel":
        run(*PIP, "wheel", *OFFLINE, clone)
        [package] = tmp_path.glob("*.whl")
    else:
        git = ["git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.com"]
        for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
            run(*git, *command)
        package = f"git+{clone.as_uri()}"
    run(*PIP, "install", *OFFLINE, "--target", site, package)
    environment = os.environ | {"PYTHONPATH": str(site)}
    home = run(sys.executable, "-c", "import pep_models as p; print(p.__file__)", env=environment)
    assert home.startswith(str(site))
    for line, words in COMMANDS.items():
        if line != "verify" or source == "wheel":  # It takes seconds, and the files are the same.
            assert words in run(site / "bin" / "pep-models", *line.split(), env=environment)
    assert (tmp_path / "saved.png").exists()
    modules = [{p.relative_to(at) for p in at.glob("pep_models/**/*.py")} for at in (ROOT, site)]
    assert modules[0] == modules[1]
