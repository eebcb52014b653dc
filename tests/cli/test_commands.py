import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from pep_models.engines.dense import engine
from pep_models.methods.catalogue import CATALOGUE
from tests.support import near


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("compare --mu 2 --L 1", "less than L"),
        ("compare --q 1", "less than L"),
        ("compare --mu -0.1", "must not be negative"),
        ("compare --q 0", "prox-item needs mu > 0"),
        ("compare heavy-ball --q 0", "Give both"),
        ("compare --q nan", "finite"),
        ("compare --L inf", "finite"),
        ("compare --q 1/0", "divides by zero"),
        ("compare --q 0.1 --kappa 10", "two ways"),
        ("compare --kappa 0", "greater than 1"),
        ("compare --q 0,1", "decimal comma"),
        ("compare -k -1", "negative"),
        ("compare -k 1,,2", "empty"),
        ("compare -k 5..1", "backward"),
        ("compare -k 1..5..0", "stride"),
        ("compare -k 1..1000000000", "past the limit"),
        ("compare prox-item -k 1..500 --q 0.9", "floating point"),
        ("compare ista:step=30 -k 200", "floating point"),
        ("compare fsita", "Did you mean 'fista'"),
        ("compare ista:stp=1", "Did you mean 'step'"),
        ("compare fista:step=1", "no parameters"),
        ("compare ista:step=0", "positive"),
        ("compare absent.py", "Cannot read absent.py"),
        ("compare --engine pepit --solver absent", "not installed"),
        ("compare --solver scs", "engine pepit only"),
        ("compare --format xml", "Unknown format"),
        ("compare --out absent/rates.csv", "no folder absent"),
        ("compare --plot rates.gif", "must end in .png"),
        ("compare -j 0", "at least 1"),
        ("compare --time-limit 0", "positive"),
        ("certify ista -k 1..3", "one horizon"),
        ("certify ista --out absent/proof.json", "no folder"),
        ("instance ista --q 0.1,0.2", "one value of q"),
        ("plot absent.csv", "Cannot read absent.csv"),
        ("tune fista", "no numeric parameter"),
        ("tune ista --free stp", "Did you mean 'step'"),
        ("tune -k 0", "at least 1"),
        ("tune --restarts -1", "negative"),
    ],
)
def test_bad_input_gets_one_message_before_any_solving(line, words, cli, monkeypatch):
    monkeypatch.setattr(engine, "solve", lambda *cell: pytest.fail("a cell was solved"))
    status, out, err = cli(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


@pytest.mark.parametrize(
    ("options", "cells"),
    [
        ("-k 2 --q 1/4", [(2, 0.25, 1)]),
        ("-k 1..2 --mu 1 --L 4", [(1, 1, 4), (2, 1, 4)]),
        ("-k 1,3..7..4 --kappa 5", [(1, 0.2, 1), (3, 0.2, 1), (7, 0.2, 1)]),
        ("-k 1 --q 0.1,0.01 --L 10", [(1, 1, 10), (1, 0.1, 10)]),
    ],
)
def test_horizons_and_classes(options, cells, cli):
    status, out, err = cli(f"compare ista {options} --format json")
    document = json.loads(out)
    assert (status, err, document["format"], "numpy" in document["versions"]) == (0, "", 1, True)
    assert [(row["k"], row["mu"], row["L"]) for row in document["results"]] == cells
    values = [row["value"] for row in document["results"]]
    assert values == near([(1 - mu / L) ** (2 * k) for k, mu, L in cells], 1e-8)


def test_an_inaccurate_cell_is_exit_status_1_and_is_still_shown(cli):
    status, out, err = cli("compare fista -k 9 --time-limit 1e-9 --format csv")
    assert (status, ",inaccurate," in out, "time limit" in err) == (1, True, True)


def test_methods_lists_the_catalogue(cli):
    status, out, _ = cli("methods")
    assert status == 0
    assert set(CATALOGUE) <= set(out.splitlines())
    assert max(map(len, out.splitlines())) <= 100


@pytest.mark.parametrize("arguments", [["--help"], ["compare", "--format", "csv"]])
def test_heavy_libraries_are_not_imported(arguments):
    command = [sys.executable, "-m", "pep_models", *arguments]
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}  # The workers report too.
    ended = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    imported = {line.split("|")[-1].strip() for line in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"cvxpy", "sympy", "pandas", "matplotlib", "PEPit"}
    assert arguments == ["--help"] or ended.stdout.count(",certified,") == 100


def test_a_terminal_gets_a_progress_bar():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "pep_models", "compare", "ista", "-k", "1..3"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
        out = run.stdout.read()
    os.close(screen)
    assert (b"Solving" in shown, b"Solving" in out, b"Verdict" in out) == (True, False, True)
