"""One method at one horizon: its worst case, or its PEPit model."""

import logging
import time
from dataclasses import replace
from typing import TYPE_CHECKING

from pep_models.analysis.cell import Options, Outcome, pepit_engine, read_options, solve_cell
from pep_models.analysis.result import Cell, Result, assemble, interval
from pep_models.errors import InputError, MethodError
from pep_models.exact import Number
from pep_models.methods.resolve import MethodLike, resolve
from pep_models.problems.convexity import one_mu
from pep_models.problems.limits import LARGEST_RATIO, SMALLEST_RATIO, read_horizon
from pep_models.problems.setting import Choices, read_choices
from pep_models.problems.terms import TermsLike
from pep_models.tracing.trace import Trace, trace

if TYPE_CHECKING:
    from pep_models.engines.pepit.model import PepitModel

_MOST_MINUTES = 120  # A longer wait is told in hours.

_log = logging.getLogger(__name__)


def worst_case(
    method: MethodLike,
    k: int,
    mu: Number | None = None,
    L: Number = 1.0,
    *,
    q: Number | None = None,
    kappa: Number | None = None,
    terms: TermsLike = None,
    start: str | None = None,
    metric: str | None = None,
    smooth: bool = False,
    engine: str = "structured",
    solver: str | None = None,
    prove: bool = True,
    time_limit: Number | None = None,
) -> Result:
    """Compute how slow `k` steps of a method can be, and prove it.

    Args:
        method: A function `(problem, x0, k)`, or a text such as "ista:step=1.5" or "my.py::name".
        k: The number of steps.
        mu: The strong convexity of f. It is read exactly: 0.1 is a tenth, and "1/3" a third.
        L: The smoothness of f.
        q: mu/L, in place of `mu`.
        kappa: L/mu, in place of `mu`.
        terms: Classes such as {"g": "monotone:mu=0.5"}, in place of the method's own or of f + g.
        start: What is at most 1 at x₀: "distance", "gap", "gradient", "fixed-point", or a sum.
        metric: What is measured at the output: the same, "move", or the best, as in "best-gap".
        smooth: Take g = 0.
        engine: "structured", "chain" for a quick bound, or "pepit" for an independent estimate.
        solver: For "pepit", any SDP solver of CVXPY.
        prove: Prove the bounds in ball arithmetic. Without it the best status is "estimate".
        time_limit: Seconds after which the best bounds so far are proved and returned.

    Raises:
        InputError: The question is not valid, or the method cannot be analysed.
    """
    mu = one_mu(mu, q, kappa, L)
    cell = cell_of(method, k, mu, L, read_choices(terms, start, metric, smooth=smooth))
    return answer(cell, read_options(engine, solver, prove=prove, time_limit=time_limit))


def to_pepit(
    method: MethodLike,
    k: int,
    mu: Number | None = None,
    L: Number = 1.0,
    *,
    q: Number | None = None,
    kappa: Number | None = None,
    terms: TermsLike = None,
    start: str | None = None,
    metric: str | None = None,
    smooth: bool = False,
) -> "PepitModel":
    """Return a method's PEPit model, unsolved, with its `terms`, `x0`, `output` and `points`.

    The model is centred on x* = 0, and scaled. The arguments are `worst_case`'s.
    """
    mu = one_mu(mu, q, kappa, L)
    cell = cell_of(method, k, mu, L, read_choices(terms, start, metric, smooth=smooth))
    traced = pose(cell)
    if traced.unbounded:
        raise MethodError(traced.unbounded)
    model: PepitModel = pepit_engine().build(traced.question, traced.setting)
    return model


def cell_of(method: MethodLike, k: int, mu: Number, L: Number, asked: Choices) -> Cell:
    """Read a question."""
    found = resolve(method)
    return Cell(found, read_horizon(k), found.setting(mu, L, asked))


def answer(cell: Cell, options: Options) -> Result:
    """Trace, solve and prove one cell, in this process."""
    return answer_traced(cell, pose(cell), options)


def answer_traced(cell: Cell, traced: Trace, options: Options) -> Result:
    """Solve and prove a cell that has been traced."""
    if traced.unbounded:
        return assemble(cell, traced, Outcome("unbounded", traced.unbounded), options.engine)
    options = options.after(traced.seconds)
    outcome = solve_cell(traced.question, options)
    if outcome.wait:
        announce_wait(cell, outcome)
        outcome = solve_cell(traced.question, options, outcome)
    return assemble(cell, traced, outcome, options.engine)


def announce_wait(cell: Cell, outcome: Outcome) -> None:
    """Log a warning that a dense solve will be long, with what the chain has proved."""
    lower, upper = interval(outcome, cell.setting)
    minutes = (outcome.wait or 0) / 60
    duration = f"{minutes:.0f}" if minutes < _MOST_MINUTES else f"{minutes / 60:.0f} hours"
    advice = "--time-limit ends it with the best bounds so far."
    if lower and upper:
        advice = (
            f"The chain proves {lower} ≤ worst case ≤ {upper}. --engine chain stops there, and "
            "--time-limit later."
        )
    _log.warning(
        "%s, k = %d: the dense solve will take minutes, perhaps %s or more. %s",
        cell.method.label,
        cell.k,
        duration,
        advice,
    )


def pose(cell: Cell) -> Trace:
    """Trace a cell, and refuse it if its ratio is one that floating point cannot hold."""
    began = time.perf_counter()
    traced = trace(cell.method, cell.k, cell.setting)
    if traced.unbounded:
        return traced
    at_unit_L = traced.question.scalar_runs.attained
    for ratio in (at_unit_L, at_unit_L * float(cell.setting.unit)):
        if not SMALLEST_RATIO <= ratio <= LARGEST_RATIO:
            side = f"below {SMALLEST_RATIO:g}" if ratio < 1 else f"above {LARGEST_RATIO:g}"
            raise InputError(
                f"For {cell.method.label} at {cell.setting.describe()} and k = {cell.k}, the ratio "
                f"goes {side}, past the limit of what floating point can hold. Choose a smaller k."
            )
    return replace(traced, seconds=time.perf_counter() - began)
