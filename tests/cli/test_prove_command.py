"""`prove` runs a script as Python would, and keeps what it proved whatever the script does."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import near

SOLVE = """
import sys
from tests.pepit_models import contradiction, descent
print("value", descent(int(sys.argv[1]) if sys.argv[1:] else 1).solve())
"""


def results_of(out):
    return json.loads(out)["results"]


def test_a_script_gets_its_arguments_and_prints_to_standard_error(cli, write):
    status, out, err = cli(f"prove {write(SOLVE)} --format json --certificate p.json -- 3")
    [result] = results_of(out)
    assert (status, result["status"], result["file"], result["line"]) == (
        0,
        "certified",
        "my.py",
        3,
    )
    assert result["value"] == near(0.81**3, 1e-6)
    assert f"value {result['value']}" in err
    assert cli("check p.json").out.startswith("Verified. my.py:3")


def test_each_solve_has_a_line_and_a_certificate(cli, write):
    write(
        "def later():\n    from tests.pepit_models import descent\n    return descent(2)", "own.py"
    )
    script = write(SOLVE + "import os, own\nos.chdir('..')\nown.later().solve()\nsys.exit(0)")
    folder = Path.cwd()
    status, out, _ = cli(f"prove {script} --certificate p.json --multipliers")
    assert (status, out.count("certified"), out.count("Initial condition")) == (0, 2, 2)
    assert {"p-1.json", "p-2.json"} <= set(os.listdir(folder))  # noqa: PTH208


@pytest.mark.parametrize(
    ("ending", "status", "said"),
    [
        ("1 / 0", 2, "my.py, line 4: the script raised ZeroDivisionError"),
        ("sys.exit(3)", 2, "my.py, line 4: the script exited with status 3"),
        ("raise KeyboardInterrupt", 130, "Interrupted"),
        ("descent(300).solve()", 2, "my.py, line 4: The model has"),
        ("contradiction().solve()", 1, ""),
        ("contradiction().solve() + 1", 2, "returned None"),
    ],
)
def test_the_results_so_far_are_kept(cli, write, ending, status, said):
    ended = cli(f"prove {write(SOLVE + ending)} --format json --certificate p.json")
    assert (ended.status, results_of(ended.out)[0]["status"]) == (status, "certified")
    assert said in ended.err
    assert "Traceback" not in ended.err
    assert list(Path().glob("p*.json"))


@pytest.mark.parametrize(
    ("source", "line", "said"),
    [
        ("", "missing.py", "Cannot read missing.py"),
        ("x = 1", "my.py", "solved no PEPit model"),
        ("def f(:", "my.py", "line 1: syntax error"),
        (SOLVE, "my.py --certificate p.tex", "must end in .json"),
        (SOLVE, "my.py --certificate in.json -- in.json", "overwrite"),
        (SOLVE, "my.py --time-limit 0", "positive"),
    ],
)
def test_bad_input_gets_one_message(cli, write, source, line, said):
    write(source)
    status, out, err = cli(f"prove {line}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert said in err


def test_no_way_of_printing_spoils_the_results(write):
    script = write("""
        import io, os, sys
        from PEPit import PEP
        os.system("echo child")
        print("original", file=sys.__stdout__)
        sys.stdout = io.TextIOWrapper(sys.stdout.buffer, encoding="utf-8")
        print("wrapped")
        problem = PEP()
        x = problem.set_initial_point()
        problem.set_initial_condition(x**2 <= 1)
        problem.set_performance_metric(x**2)
        problem.solve()
    """)
    line = f"-m pep_models prove {script} --format json --certificate p.json"
    ended = subprocess.run(
        [sys.executable, *line.split()], capture_output=True, text=True, check=True
    )
    assert results_of(ended.stdout)[0]["status"] == "certified"
    assert {"child", "original", "wrapped", "Wrote"} <= set(ended.stderr.split())


def test_the_help_says_that_the_script_is_run(cli):
    assert "is code, and it is run" in cli("prove --help").out
