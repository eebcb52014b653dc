"""One method at one horizon: its worst case, or its PEPit model."""

from typing import TYPE_CHECKING

from pep_models.errors import InputError, MethodError
from pep_models.exact import Number
from pep_models.methods.resolve import MethodLike, resolve
from pep_models.model.samples import sample
from pep_models.model.setting import LARGEST_RATIO, SMALLEST_RATIO, read_horizon, read_setting
from pep_models.model.trace import Trace, trace
from pep_models.study.cell import Options, Outcome, read_options, solve_cell
from pep_models.study.result import Cell, Result, assemble

if TYPE_CHECKING:
    from pep_models.engines.pepit.model import Model


def worst_case(
    method: MethodLike,
    k: int,
    mu: Number,
    L: Number = 1.0,
    *,
    metric: str = "distance",
    smooth: bool = False,
    engine: str = "structured",
    solver: str | None = None,
    prove: bool = True,
    time_limit: Number | None = None,
) -> Result:
    """Compute how slow `k` steps of a method can be on f + g, and prove it.

    Args:
        method: A function `(problem, x0, k)`, or a text such as "ista:step=1.5" or "my.py::name".
        k: The number of steps.
        mu: The strong convexity of f. It is read exactly: 0.1 is a tenth, and "1/3" a third.
        L: The smoothness of f.
        metric: "distance", "gap" or "gradient", each over ‖x₀ − x*‖².
        smooth: Take g = 0.
        engine: "structured", or "pepit" for an independent estimate.
        solver: For "pepit", any SDP solver of CVXPY.
        prove: Prove the bounds in ball arithmetic. Without it the best status is "estimate".
        time_limit: Seconds after which the best bounds so far are proved and returned.

    Raises:
        InputError: The question is not valid, or the method cannot be analysed.
    """
    cell = Cell(resolve(method), read_horizon(k), read_setting(mu, L, metric, smooth))
    return answer(cell, read_options(engine, solver, prove, time_limit))


def to_pepit(
    method: MethodLike,
    k: int,
    mu: Number,
    L: Number = 1.0,
    *,
    metric: str = "distance",
    smooth: bool = False,
) -> "Model":
    """Return a method's PEPit model, unsolved, with its `f`, `g`, `x0`, `output` and `points`.

    The model is centred on x* = 0 and ∇f(x*) = 0, and scaled. The arguments are `worst_case`'s.
    """
    from pep_models.engines.pepit.engine import build

    cell = Cell(resolve(method), read_horizon(k), read_setting(mu, L, metric, smooth))
    traced = pose(cell)
    if traced.unbounded:
        raise MethodError(traced.unbounded)
    return build(traced.question, float(cell.setting.L))


def answer(cell: Cell, options: Options) -> Result:
    """Trace, solve and prove one cell, in this process."""
    traced = pose(cell)
    if traced.unbounded:
        return assemble(cell, traced, Outcome("unbounded", traced.unbounded), options.engine)
    return assemble(cell, traced, solve_cell(traced.question, options), options.engine)


def pose(cell: Cell) -> Trace:
    """Trace a cell, and refuse it if its ratio is one that floating point cannot hold."""
    traced = trace(cell.method, cell.k, cell.setting)
    if traced.unbounded:
        return traced
    at_unit_L = float(sample(traced.question).values.max())
    for ratio in (at_unit_L, at_unit_L * float(cell.setting.unit)):
        if not SMALLEST_RATIO <= ratio <= LARGEST_RATIO:
            side = f"below {SMALLEST_RATIO:g}" if ratio < 1 else f"above {LARGEST_RATIO:g}"
            raise InputError(
                f"For {cell.method.label} at {cell.setting.describe()} and k = {cell.k}, the ratio "
                f"goes {side}, past the limit of what floating point can hold. Choose a smaller k."
            )
    return traced
