"""Solving a question with PEPit, and judging the answer by its residuals, not by its status."""

import math
import warnings
from collections import Counter

import cvxpy as cp

from pep_models.engines.pepit import hook, registries
from pep_models.engines.pepit.model import DEFAULT_SOLVER, PepitModel
from pep_models.engines.pepit.wrapper import TRUSTED_ERROR
from pep_models.errors import InputError
from pep_models.model.evidence import Solution
from pep_models.model.question import Question
from pep_models.problems.setting import Setting
from pep_models.process import silenced
from pep_models.resources import OUT_OF_TIME, Deadline, require_memory

# PEPit keeps each row as a dictionary, with an entry for each entry of the Gram matrix. An
# interior-point solver adds a dense block, with an entry for each pair of those.
_BYTES_AN_ENTRY = 120
_BYTES_A_PAIR = 30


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


def build(question: Question, setting: Setting | None = None) -> PepitModel:
    """Return the model of a question, as PEPit's current one, in the units of a setting."""
    _require_room(question, solver=None)
    return PepitModel(question, setting)


def solve(question: Question, deadline: Deadline, solver: str) -> Solution:
    """Solve, and call the value converged only if its residuals allow it."""
    _require_room(question, solver)
    attained = question.scalar_runs.attained
    if len(question.model.samples) == 1:  # Nothing was called, so every problem is the worst.
        return Solution(attained, converged=True)
    try:
        value, error = _attempt(question, solver, deadline)
    except (TimeoutError, cp.SolverError):
        if not deadline.passed:
            raise RuntimeError(f"{solver} gave no answer. Try the structured engine") from None
        return Solution(None, converged=False, message=OUT_OF_TIME)
    error = max(error, 1 - value / attained)  # No true value is below one that is attained.
    if error <= TRUSTED_ERROR:
        message = f"Solved by {solver}, to about {error:.0e}."
        if not question.is_exact:
            message += " The class's inequalities are only necessary, so this is an upper bound."
        return Solution(value, converged=True, message=message)
    doubt = f"{solver} did not converge: its residuals allow a relative error of {error:.0e}."
    message = OUT_OF_TIME if deadline.passed else doubt
    return Solution(value if error < 1 else None, converged=False, message=message)


def _attempt(question: Question, solver: str, deadline: Deadline) -> tuple[float, float]:
    """Return the value and its estimated error."""
    # PEPit prints and CVXPY warns about doubtful solves; the status reports them instead.
    with registries.using(), hook.solving_with(None), silenced(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = PepitModel(question, None, deadline)
        value = model.solve(verbose=0, solver=solver)
        if value is None or not math.isfinite(value):
            raise cp.SolverError
        return float(value), model.wrapper.error


def _require_room(question: Question, solver: str | None) -> None:
    calls = Counter(call.term for call in question.table.calls)
    rows = sum(count**2 for count in calls.values())
    entries = (calls.total() + 1) ** 2
    needed = _BYTES_AN_ENTRY * rows * entries
    if solver not in (None, "SCS"):
        needed += _BYTES_A_PAIR * entries**2
    require_memory(needed, "Use the structured engine, or a smaller k.")


def _fault(solver: str) -> str:
    """Say why a solver fails on a small SDP; empty if it does not."""
    try:
        matrix = cp.Variable((3, 3), PSD=True)
        cp.Problem(cp.Minimize(cp.trace(matrix)), [matrix[0, 1] == 1]).solve(solver=solver)
    except Exception as error:  # A missing licence raises whatever its solver chooses.
        return f"{type(error).__name__}: {error}".rstrip(".")
    return ""
