import json
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import pep_models as pm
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
        ("compare pgd", "Did you mean 'ista'"),
        ("compare proximal-gradient", "Did you mean 'ista'"),
        ("compare agd", "Did you mean 'fista'"),
        ("compare Nesterov", "Did you mean 'fista'"),
        ("compare --out ~nouser/a.csv", "no home folder"),
        ("compare ista -k 10001", "past the limit"),
        ("compare ista --vary step", "Write --vary as"),
        ("compare ista --vary stp=1,2", "Did you mean 'step'"),
        ("compare fista --vary step=1,2", "no parameters"),
        ("compare ista:step=1 --vary step=1,2", "both varied and set"),
        ("compare ista --vary step=2..1..0.1", "must rise"),
        ("compare ista --vary step=0..1..0.5", "must be positive"),
        ("compare ista --vary step=1..2..1e-9", "past the limit"),
        ("rate ista --history -1", "negative"),
        ("rate ista --history 99", "limited to"),
        ("rate ista gd --certificate proof.json", "of one rate"),
        ("rate fista", "Use compare"),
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
    assert "L/(4kh+2)" in out.partition("\ngd\n")[2] and "L/(2θ_k²)" in out.partition("\nogm\n")[2]
    assert max(map(len, out.splitlines())) <= 100


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--help"], ["compare", "--format", "csv"]])
def test_heavy_libraries_are_not_imported(arguments):
    command = [sys.executable, "-m", "pep_models", *arguments]
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}  # The workers report too.
    ended = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    imported = {line.split("|")[-1].strip() for line in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"cvxpy", "sympy", "pandas", "matplotlib", "PEPit"}
    assert arguments == ["--help"] or ended.stdout.count(",certified,") == 100


def on_a_terminal(line, stream):
    """Return what a terminal on "stdout" or "stderr" shows, and what the other stream gets."""
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "pep_models", *line.split()]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: terminal}
    with subprocess.Popen(command, env=os.environ | {"TERM": "xterm"}, **streams) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
        other = (run.stdout or run.stderr).read()
    os.close(screen)
    return shown, other


def test_a_terminal_gets_a_progress_bar_and_what_a_method_prints_as_text(write):
    write("def m(p, x, k):\n    print('[/a/b]', end='', flush=True)\n    return x - p.grad(x)\n")
    shown, out = on_a_terminal("compare my.py -k 1..3", "stderr")
    assert (b"Solving" in shown, b"Solving" in out, b"Verdict" in out) == (True, False, True)
    assert (b"[/a/b]" in shown, b"Error" in shown) == (True, False)


def test_csv_on_a_terminal_has_no_control_characters(write):
    name = write("def m(p, x, k):\n    return x - p.grad(x)\n", "a\x1b[2J.py")
    shown, _ = on_a_terminal(f"compare {name} -k 1 --format csv", "stdout")
    assert (b"\x1b" in shown, rb"a\x1b[2J.py" in shown) == (False, True)


@pytest.mark.parametrize("command", ["", "compare", "rate", "plot", "certify", "check", "tune"])
def test_help_has_an_example_and_no_python_types(command, cli):
    status, out, _ = cli(f"{command} -h")
    assert (status, f"pep-models {command or 'compare'} " in out.partition("Examples:")[2]) == (
        0,
        True,
    )
    assert not re.search(r"<\w+|\[\[|\.\.\.\]\.\.\.", out)


@pytest.mark.slow
def test_the_default_comparison_is_short_and_the_detail_is_within_reach(cli):
    short, detail = (cli(f"compare -j 1 {more}").out for more in ("", "--format detail"))
    assert (len(short.splitlines()) < 40, short.count("1.8184325e-03")) == (True, 1)
    assert detail.count("certified") == 100


@pytest.mark.parametrize("line", ["compare -k 1..3", "compare -k 2", "rate ista", "methods"])
def test_tables_fit_a_narrow_terminal(line, cli, monkeypatch):
    wide = cli(line).out
    monkeypatch.setenv("COLUMNS", "50")
    narrow = cli(line).out
    assert max(map(len, narrow.splitlines())) <= 50
    assert set(re.findall(r"\d\.\d{7}\S*", wide)) <= set(narrow.split())


def test_a_windows_pipe_gets_legible_formulas_and_data_that_loads(write):
    def run(*arguments):
        command = [sys.executable, "-m", "pep_models", *arguments]
        return subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})

    listed = run("methods").decode("cp1252")
    assert "(1-sqrt q)^(2k)/q" in listed and "?" not in listed and "\\u" not in listed
    name = write("def m(p, x, k):\n    return x - p.grad(x)\n", "μé.py")
    Path("piped.csv").write_bytes(run("compare", name, "-k", "1", "--format", "csv"))
    assert pm.Comparison.load("piped.csv")[0].method == "μé.py::m"
