"""No command destroys a file that it reads, or writes one file twice."""

import shutil
from pathlib import Path

import pytest

import pep_models as pm
from pep_models.cli.app import app
from tests.support import SAMPLES

METHOD = """
def m(problem, x, k, *, step=1.0):
    for _ in range(k):
        x = problem.prox(x - step * problem.grad(x), step)
        yield x
"""
# Each output option of each command that reads a file: the line, its input, and an extension.
OUTPUTS = [
    ("compare my.py -k 1 --out", "my.py", ".csv"),
    ("compare ista my.py::m:step=1.5 -k 1 --plot", "my.py", ".png"),
    ("rate my.py --out", "my.py", ".json"),
    ("rate my.py --plot", "my.py", ".pdf"),
    ("rate my.py --certificate", "my.py", ".json"),
    ("certify my.py -k 1 --out", "my.py", ".tex"),
    ("instance my.py -k 1 --out", "my.py", ".csv"),
    ("instance my.py -k 1 --plot", "my.py", ".svg"),
    ("tune my.py -k 1 --out", "my.py", ".txt"),
    ("steps my.py --target 0.5 --plot", "my.py", ".png"),
    ("prove my.py --certificate", "my.py", ".json"),
    ("plot saved.csv --out", "saved.csv", ".png"),
    ("plot saved.csv --plot", "saved.csv", ".png"),
]


@pytest.fixture(autouse=True)
def inputs(write):
    write(METHOD)
    shutil.copy(SAMPLES / "results.csv", "saved.csv")


@pytest.mark.parametrize("link", [None, Path.symlink_to, Path.hardlink_to])
@pytest.mark.parametrize(("line", "source", "extension"), OUTPUTS)
def test_no_command_overwrites_its_input(line, source, extension, link, cli):
    before = Path(source).read_bytes()
    target = Path(source).absolute()
    if link:
        target = Path(f"link{extension}")
        link(target, source)
    status, out, err = cli(line, target)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert Path(source).read_bytes() == before
    assert link is None or f"would overwrite {source}" in err


def test_the_commands_that_write_are_all_tested_above():
    writers = {
        command.callback.__name__
        for command in app.registered_commands
        if {"out", "plot", "figure", "certificate"} & set(command.callback.__annotations__)
    }
    assert writers == {line.split()[0] for line, _, _ in OUTPUTS}


def test_the_default_figure_does_not_overwrite_the_results(cli):
    Path("saved.csv").rename("saved.png")
    status, _, err = cli("plot saved.png")
    assert (status, "would overwrite saved.png" in err) == (2, True)


def test_a_module_that_a_method_may_import_is_not_written_through_a_link(cli, write):
    Path("proof.json").symlink_to(write("STEP = 1\n", "steps.py"))
    assert cli("certify my.py -k 1 --out proof.json").status == 2
    assert Path("steps.py").read_text() == "STEP = 1\n"


@pytest.mark.parametrize(
    "line",
    [
        "rate ista --out a.json --certificate ./a.json",
        "compare ista -k 1 --out a.json --plot link.png",
        "instance ista -k 1 --out a.json --plot link.png",
    ],
)
def test_two_outputs_cannot_be_one_file(line, cli):
    Path("link.png").symlink_to("a.json")
    status, _, err = cli(line)
    assert (status, "they are one file" in err, Path("a.json").exists()) == (2, True, False)


@pytest.mark.parametrize("line", ["rate ista --certificate", "certify ista -k 1 --out"])
@pytest.mark.parametrize("name", ["r.pdf", "r.PNG", "r.csv", "r.py", "r.json.gz"])
def test_a_proof_is_not_saved_under_the_name_of_another_format(line, name, cli):
    status, out, err = cli(line, name)
    assert (status, out, Path(name).exists()) == (2, "", False)
    assert ".json" in err and ".tex" in err


def test_python_refuses_that_name_too():
    with pytest.raises(pm.InputError, match=r"not written as \.pdf"):
        pm.worst_case("ista", 1, 0.1).certificate.save("r.pdf")


@pytest.mark.parametrize("name", ["proof", "proof.cert", "ista-q0.1"])
def test_a_name_that_promises_no_format_gets_json(name, cli):
    assert cli("certify ista -k 1 --out", name).status == 0
    assert cli("check", name).status == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "certify ista -k 1 --out a.json --out a.tex",
        "compare ista -k 1 --out a.csv --out a.tex",
        "rate ista --certificate a.json --certificate a.tex",
        "instance ista -k 1 --out a.json --out a.csv",
        "tune -k 1 --out a.py --out a.csv",
        "plot saved.csv --out a.svg --out a.pdf",
    ],
)
def test_each_file_of_a_repeated_option_is_written(line, cli):
    assert cli(line).status == 0
    assert {path.name for path in Path().glob("a.*")} == {line.split()[-3], line.split()[-1]}
