import sys
import textwrap
from typing import NamedTuple

import pytest
from hypothesis import settings

from pep_models.cli.app import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes long, and runs only with --slow")


def pytest_collection_modifyitems(config, items):
    """Leave out the slow tests unless they are asked for. The summary counts them."""
    if config.getoption("--slow"):
        return
    slow = [item for item in items if item.get_closest_marker("slow")]
    config.hook.pytest_deselected(items=slow)
    items[:] = [item for item in items if not item.get_closest_marker("slow")]


class Ended(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    """Run each test in an empty folder, with an empty cache."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PEP_MODELS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("COLUMNS", "100")
    return tmp_path / "cache"


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the command in this process."""

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["pep-models", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Ended(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Write a method file, and return its name."""

    def write_file(source, name="my.py"):
        (tmp_path / name).write_text(textwrap.dedent(source).lstrip("\n"), encoding="utf-8")
        return name

    return write_file
