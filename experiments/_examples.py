"""Running PEPit's own examples, unchanged, with a solver of our choice."""

import io
import runpy
import warnings
from contextlib import redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

import cvxpy
import PEPit
from PEPit import PEP

import pep_models as pm
from pep_models.analysis.model_result import ModelResult

_FOLDER = Path(PEPit.__file__).parent / "examples"


def names() -> list[str]:
    """List the examples, each as its folder and its module."""
    files = sorted(_FOLDER.glob("[a-z]*/[a-z]*.py"))
    return [f"{file.parent.name}.{file.stem}" for file in files]


def path_of(name: str) -> Path:
    """Return the script of an example."""
    return _FOLDER.joinpath(*name.split(".")).with_suffix(".py")


def proved(name: str) -> ModelResult:
    """Prove the first model that an example's main block solves."""
    with pm.proving() as results:
        _run(name)
    return results[0]


def solved(name: str, solver: str) -> float | None:
    """Return what PEPit makes of that model with a solver, or None if the solver fails."""
    values = []
    solve = PEP.solve

    def with_solver(problem: PEP, **options: object) -> object:
        values.append(solve(problem, **options | {"wrapper": "cvxpy", "solver": solver}))
        return values[-1]

    # An example that is given None raises TypeError as it prints it.
    with patch.object(PEP, "solve", with_solver), suppress(cvxpy.SolverError, TypeError):
        _run(name)
    return float(values[0]) if values and values[0] is not None else None


def _run(name: str) -> None:
    with redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        runpy.run_path(str(path_of(name)), run_name="__main__")
