"""Solving a question with PEPit, and judging the answer by its residuals, not by its status."""

import io
import math
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

import cvxpy as cp
import numpy as np

from pep_models.engines.pepit import registries
from pep_models.engines.pepit.model import DEFAULT_SOLVER, Model
from pep_models.errors import InputError
from pep_models.model.evidence import Array, Solution
from pep_models.model.resources import OUT_OF_TIME, Deadline, require_memory
from pep_models.model.samples import sample
from pep_models.model.table import Question

_TRUSTED_ERROR = 3e-4
_ATTEMPTS = 3


def choose_solver(name: str | None) -> str:
    """Return CVXPY's name for a solver, if it is installed and can solve an SDP."""
    solver = str(name or DEFAULT_SOLVER).upper()
    if _solves_sdp(solver):
        return solver
    usable = ", ".join(each.lower() for each in cp.installed_solvers() if _solves_sdp(each))
    cause = "cannot solve an SDP here" if solver in cp.installed_solvers() else "is not installed"
    raise InputError(f"The solver {name!r} {cause}. Choose one of: {usable}.")


def build(question: Question, L: float) -> Model:
    """Return the model of a question, as PEPit's current one."""
    _require_room(question, solver=None)
    samples = sample(question)
    return Model(question, L, samples.sizes, float(samples.values.max()))


def solve(question: Question, deadline: Deadline, solver: str) -> Solution:
    """Solve, and solve again with better scales if the first ones turn out to be far off."""
    _require_room(question, solver)
    samples = sample(question)
    sizes, attained = samples.sizes, float(samples.values.max())
    if not question.table.calls:  # Nothing was called, so the one example is the only problem.
        return Solution(attained, converged=True)
    value, error, unit = None, math.inf, attained
    for _ in range(_ATTEMPTS):
        try:
            value, error, found = _attempt(question, sizes, unit, solver, deadline)
        except TimeoutError:
            break
        except cp.SolverError:
            if value is None and not deadline.passed:
                raise RuntimeError(f"{solver} gave no answer. Try the structured engine") from None
            break
        error = max(error, 1 - value / attained)
        if error <= _TRUSTED_ERROR:
            return Solution(value, True, f"Solved by {solver}, to about {error:.0e}.")
        if deadline.passed or not 3 < np.max(found / sizes) < np.inf:
            break
        sizes, unit = np.maximum(samples.sizes, found), max(value, attained)
    doubt = f"{solver} did not converge: its residuals allow a relative error of {error:.0e}."
    return Solution(value if error < 1 else None, False, OUT_OF_TIME if deadline.passed else doubt)


def _attempt(
    question: Question, sizes: Array, unit: float, solver: str, deadline: Deadline
) -> tuple[float, float, Array]:
    """Return the value, its estimated error, and the size of x₀ and of each input."""
    # PEPit prints and CVXPY warns about doubtful solves; the status reports them instead.
    with registries.using(), redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = Model(question, 1.0, sizes, unit)
        _watch(model.f, "set_smoothness_strong_convexity_constraint_i_j", deadline)
        if model.g:
            _watch(model.g, "set_convexity_constraint_i_j", deadline)
        model._prepare_constraints(verbose=0)
        value = model.solve(verbose=0, solver=solver, **_time_limit(solver, deadline))
        if value is None or not math.isfinite(value):
            raise cp.SolverError
        found = np.array([np.linalg.norm(point.eval()) for point in model._inputs])
        return float(value), model.wrapper.relative_error(), found / found[0]


def _watch(function: Any, writer: str, deadline: Deadline) -> None:
    """Stop PEPit between two inequalities when time is up: writing them can take minutes."""
    write: Callable[..., Any] = getattr(function, writer)

    def write_in_time(*triples: Any) -> Any:
        if deadline.passed:
            raise TimeoutError
        return write(*triples)

    setattr(function, writer, write_in_time)


def _time_limit(solver: str, deadline: Deadline) -> dict[str, Any]:
    seconds = max(deadline.remaining, 1e-3)
    options: dict[str, dict[str, Any]] = {
        "CLARABEL": {"time_limit": seconds},
        "SCS": {"time_limit_secs": seconds},
        "MOSEK": {"mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}},
    }
    return options.get(solver, {}) if math.isfinite(seconds) else {}


def _require_room(question: Question, solver: str | None) -> None:
    kinds = [call.kind for call in question.table.calls]
    rows, entries = kinds.count("grad") ** 2 + kinds.count("prox") ** 2, (len(kinds) + 1) ** 2
    # PEPit keeps each row as a dictionary; an interior-point solver adds a dense block.
    needed = 120 * rows * entries + (0 if solver in (None, "SCS") else 30 * entries**2)
    require_memory(needed, "Use the structured engine, or a smaller k.")


def _solves_sdp(solver: str) -> bool:
    matrix = cp.Variable((3, 3), PSD=True)
    try:
        cp.Problem(cp.Minimize(cp.trace(matrix)), [matrix[0, 1] == 1]).solve(solver=solver)
    except Exception:  # A missing licence raises whatever its solver chooses.
        return False
    return True
