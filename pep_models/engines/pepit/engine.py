"""Solving a question with PEPit, and judging the answer by its residuals, not by its status."""

import io
import math
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

import cvxpy as cp

from pep_models.engines.pepit import registries
from pep_models.engines.pepit.model import DEFAULT_SOLVER, Model
from pep_models.engines.pepit.wrapper import TRUSTED_ERROR
from pep_models.errors import InputError
from pep_models.model.evidence import Solution
from pep_models.model.question import Question
from pep_models.problems.setting import Setting
from pep_models.resources import OUT_OF_TIME, Deadline, require_memory


def choose_solver(name: str | None) -> str:
    """Return CVXPY's name for a solver, if it is installed and can solve an SDP."""
    solver = str(name or DEFAULT_SOLVER).upper()
    if not _fault(solver):
        return solver
    usable = ", ".join(each.lower() for each in cp.installed_solvers() if not _fault(each))
    if not usable:
        raise InputError(
            f"CVXPY cannot solve an SDP here with any solver ({_fault(solver)}). "
            "Mend it with: pip install --upgrade cvxpy clarabel scs"
        )
    cause = "cannot solve an SDP here" if solver in cp.installed_solvers() else "is not installed"
    raise InputError(f"The solver {name or solver.lower()!r} {cause}. Choose one of: {usable}.")


def build(question: Question, setting: Setting | None = None) -> Model:
    """Return the model of a question, as PEPit's current one, in the units of a setting."""
    _require_room(question, solver=None)
    return Model(question, setting)


def solve(question: Question, deadline: Deadline, solver: str) -> Solution:
    """Solve, and call the value converged only if its residuals allow it."""
    _require_room(question, solver)
    attained = question.scalar_runs.attained
    if len(question.model.samples) == 1:  # Nothing was called, so the line is the only problem.
        return Solution(attained, converged=True)
    try:
        value, error = _attempt(question, solver, deadline)
    except (TimeoutError, cp.SolverError):
        if not deadline.passed:
            raise RuntimeError(f"{solver} gave no answer. Try the structured engine") from None
        return Solution(None, False, OUT_OF_TIME)
    if (error := max(error, 1 - value / attained)) <= TRUSTED_ERROR:
        caveat = " The class's inequalities are only necessary, so this is an upper bound."
        message = f"Solved by {solver}, to about {error:.0e}.{caveat * (not question.is_exact)}"
        return Solution(value, True, message)
    doubt = f"{solver} did not converge: its residuals allow a relative error of {error:.0e}."
    return Solution(value if error < 1 else None, False, OUT_OF_TIME if deadline.passed else doubt)


def _attempt(question: Question, solver: str, deadline: Deadline) -> tuple[float, float]:
    """Return the value and its estimated error."""
    # PEPit prints and CVXPY warns about doubtful solves; the status reports them instead.
    with registries.using(), redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = Model(question, None, deadline)
        for function in model.terms.values():
            for writer in [name for name in dir(function) if name.endswith("_i_j")]:
                _watch(function, writer, deadline)
        value = model.solve(verbose=0, solver=solver)
        if value is None or not math.isfinite(value):
            raise cp.SolverError
        return float(value), model.wrapper.error


def _watch(function: Any, writer: str, deadline: Deadline) -> None:
    """Stop PEPit between two inequalities when time is up: writing them can take minutes."""
    write: Callable[..., Any] = getattr(function, writer)

    def write_in_time(*triples: Any) -> Any:
        deadline.enforce()
        return write(*triples)

    setattr(function, writer, write_in_time)


def _require_room(question: Question, solver: str | None) -> None:
    calls = Counter(call.term for call in question.table.calls)
    rows, entries = sum(count**2 for count in calls.values()), (calls.total() + 1) ** 2
    # PEPit keeps each row as a dictionary; an interior-point solver adds a dense block.
    needed = 120 * rows * entries + (0 if solver in (None, "SCS") else 30 * entries**2)
    require_memory(needed, "Use the structured engine, or a smaller k.")


def _fault(solver: str) -> str:
    """Say why a solver fails on a small SDP; empty if it does not."""
    try:
        matrix = cp.Variable((3, 3), PSD=True)
        cp.Problem(cp.Minimize(cp.trace(matrix)), [matrix[0, 1] == 1]).solve(solver=solver)
    except Exception as error:  # A missing licence raises whatever its solver chooses.
        return f"{type(error).__name__}: {error}".rstrip(".")
    return ""
