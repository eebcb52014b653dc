"""Solving and proving one traced question. This is all that a worker runs."""

import functools
import time
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import ThreadpoolController

from pep_models.engines.structured import engine as structured
from pep_models.errors import InputError, ProofError, unknown
from pep_models.exact import ball, read_number, round_down
from pep_models.model.evidence import CERTIFIED_WIDTH, Multipliers, Solution, Witness
from pep_models.model.resources import Deadline, TooLargeError
from pep_models.model.table import Question
from pep_models.proof.bounds import prove_lower, prove_upper
from pep_models.report.row import Status

ENGINES = ("structured", "pepit")


@dataclass(frozen=True)
class Options:
    """How to solve. `solver` is CVXPY's name for it, with the PEPit engine only."""

    engine: str = "structured"
    solver: str = ""
    prove: bool = True
    time_limit: float | None = None


@dataclass(frozen=True)
class Outcome:
    """An answer at L = 1. A bound, and the evidence for it, are present only if it is proved."""

    status: Status
    message: str = ""
    value: float | None = None
    lower: float | None = None
    witness: Witness | None = None
    multipliers: Multipliers | None = None
    seconds: float = 0.0


def read_options(engine: str, solver: str | None, prove: bool, time_limit: object) -> Options:
    """Check the options, before anything is solved."""
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if engine == "pepit":
        from pep_models.engines.pepit.engine import choose_solver

        solver = choose_solver(solver)
    elif solver:
        raise InputError(
            f"The solver {solver!r} applies to the engine pepit only. "
            "Choose that engine, or name no solver."
        )
    return Options(engine, solver or "", bool(prove), read_time_limit(time_limit))


def read_time_limit(time_limit: object) -> float | None:
    """Accept a positive number of seconds, or None for no limit."""
    seconds = None if time_limit is None else float(read_number(time_limit, "The time limit"))
    if seconds is not None and seconds <= 0:
        raise InputError(f"The time limit must be a positive number of seconds, not {seconds:g}.")
    return seconds


def solve_cell(question: Question, options: Options) -> Outcome:
    """Answer a question. Whatever goes wrong becomes this cell's status, and costs no other."""
    start = time.perf_counter()
    try:
        with one_thread():
            solution = _solve(question, options)
            outcome = _judge(question, solution, options.prove)
    except TooLargeError as error:
        outcome = Outcome("failed", str(error))
    except MemoryError:
        outcome = Outcome("failed", "Memory ran out. Choose a smaller k, or fewer workers.")
    except Exception as error:
        outcome = Outcome("failed", f"The solve raised {type(error).__name__}: {error}.")
    return replace(outcome, seconds=time.perf_counter() - start)


def one_thread() -> AbstractContextManager[Any]:
    """Cap BLAS at one thread, so that workers do not fight and no digit depends on their number."""
    return _thread_pools().limit(limits=1)  # type: ignore[no-any-return]


@functools.cache
def _thread_pools() -> Any:
    return ThreadpoolController()  # Finding the libraries takes longer than a small solve.


def _solve(question: Question, options: Options) -> Solution:
    if options.engine == "pepit":
        from pep_models.engines.pepit import engine as pepit

        return pepit.solve(question, Deadline.after(options.time_limit), options.solver)
    return structured.solve(question, Deadline.after(options.time_limit))


def _judge(question: Question, solution: Solution, prove: bool) -> Outcome:
    status: Status = "estimate" if solution.converged else "inaccurate"
    outcome = Outcome(status, solution.message, solution.value)
    if not prove or solution.witness is None:
        return outcome
    with suppress(ProofError):
        lower = round_down(prove_lower(question, solution.witness))
        outcome = replace(outcome, lower=lower, witness=solution.witness)
    if solution.multipliers:
        with suppress(ProofError):
            prove_upper(question, solution.multipliers, ball(solution.multipliers.bound))
            outcome = replace(outcome, multipliers=solution.multipliers)
    if outcome.lower and outcome.multipliers and outcome.value:
        lower, upper = outcome.lower, outcome.multipliers.bound
        outcome = replace(outcome, value=min(max(outcome.value, lower), upper))
        # The slack covers the outward rounding that follows.
        if 0 <= upper / lower - 1 <= CERTIFIED_WIDTH * (1 - 1e-6):
            return replace(outcome, status="certified", message="")
    return replace(outcome, message=outcome.message or "Ball arithmetic did not prove both bounds.")
