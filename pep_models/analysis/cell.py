"""Solving and proving one traced question. This is all that a worker runs."""

import functools
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from types import ModuleType

from pep_models.checker.balls import ball
from pep_models.checker.errors import ProofError
from pep_models.engines.chain import engine as chain
from pep_models.engines.dense import engine as dense
from pep_models.errors import InputError, unknown
from pep_models.exact import read_number, round_down
from pep_models.model.evidence import Multipliers, Solution, Witness, is_certified
from pep_models.model.question import Question
from pep_models.process import one_thread
from pep_models.proof.lower import prove_lower
from pep_models.proof.upper import prove_upper
from pep_models.resources import OUT_OF_TIME, Deadline, TooLargeError
from pep_models.results.row import Status

ENGINES = ("structured", "chain", "pepit")
_SHORT = 64  # calls; up to here the dense solve is as quick as the chain
_LONG_WAIT = 60.0  # seconds


@dataclass(frozen=True)
class Options:
    """How to solve. `solver` is CVXPY's name for it, with the PEPit engine only."""

    engine: str = "structured"
    solver: str = ""
    prove: bool = True
    time_limit: float | None = None

    def after(self, seconds: float) -> "Options":
        """Return the options with so much of the time limit spent."""
        if self.time_limit is None:
            return self
        return replace(self, time_limit=self.time_limit - seconds)


@dataclass(frozen=True)
class Outcome:
    """An answer at L = 1. A bound, and the evidence for it, are present only if it is proved.

    If `wait` is set, this is the chain's answer, and the dense solve would take that many seconds.
    """

    status: Status
    message: str = ""
    value: float | None = None
    lower: float | None = None
    witness: Witness | None = None
    multipliers: Multipliers | None = None
    seconds: float = 0.0
    wait: float | None = None
    lasting: bool = True  # More time or memory would not make it better.


def read_options(engine: str, solver: str | None, *, prove: bool, time_limit: object) -> Options:
    """Check the options, before anything is solved."""
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if engine == "pepit":
        solver = pepit_engine().choose_solver(solver)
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


def pepit_engine() -> ModuleType:
    """Import the engine that needs CVXPY."""
    try:
        from pep_models.engines.pepit import engine
    except Exception as error:  # A library built for another NumPy raises all kinds.
        raise InputError(
            f"PEPit or CVXPY cannot be imported ({type(error).__name__}: {error}). "
            "Mend it with: pip install --upgrade cvxpy clarabel scs"
        ) from None
    return engine


def solve_cell(
    question: Question,
    options: Options,
    so_far: Outcome | None = None,
    abandoned: Callable[[], bool] | None = None,
) -> Outcome:
    """Answer a question, or go on from an outcome that has a `wait`.

    Whatever goes wrong becomes this cell's status, and costs no other.
    """
    spent = so_far.seconds if so_far else 0.0
    start = time.perf_counter() - spent
    deadline = Deadline.after(options.after(spent).time_limit, abandoned)
    try:
        with one_thread():
            outcome = _solve(question, options, deadline, so_far)
    except Exception as error:
        kept = so_far or Outcome("failed")
        outcome = replace(kept, message=explain_failure(error), wait=None, lasting=False)
    return replace(outcome, seconds=time.perf_counter() - start)


def explain_failure(error: Exception) -> str:
    """Say why a solve ended with no answer."""
    if isinstance(error, MemoryError):
        return "Memory ran out. Choose a smaller k, or fewer workers."
    if isinstance(error, TooLargeError):
        return str(error)
    return f"The solve raised {type(error).__name__}: {error}."


def _solve(
    question: Question, options: Options, deadline: Deadline, so_far: Outcome | None
) -> Outcome:
    judge = functools.partial(_judge, question, prove=options.prove)
    if options.engine == "pepit":
        return judge(pepit_engine().solve(question, deadline, options.solver))
    if options.engine == "chain":
        return judge(chain.solve(question, deadline))
    first = None
    if so_far is None and len(question.table.calls) > _SHORT:
        first = chain.solve(question, deadline)
        wait = dense.usual_seconds(question)
        if first.multipliers is None and not deadline.passed:
            dense.require_room(question)
        if first.converged or wait > _LONG_WAIT:
            so_far = judge(first)
            if so_far.status in ("certified", "estimate") or deadline.passed:
                return so_far
            if wait > _LONG_WAIT:
                return _before_a_long_wait(question, first, so_far, wait)
    second = judge(dense.solve(question, deadline))
    if second.status in ("certified", "estimate"):
        return second
    if so_far is None and first is not None:
        so_far = judge(first)
    return _merged(second, so_far) if so_far else second


def _before_a_long_wait(
    question: Question, first: Solution, so_far: Outcome, wait: float
) -> Outcome:
    """Stop at the chain if the dense solve cannot run or help; or else say how long it is."""
    _, attained = question.slowest
    if so_far.status == "bounded" and chain.is_tight(first, attained):
        return so_far
    try:
        dense.require_room(question)
    except TooLargeError as error:
        if so_far.status != "bounded":
            raise
        return replace(so_far, message=f"{so_far.message} For more: {error}", lasting=False)
    return replace(so_far, wait=wait)


def _judge(question: Question, solution: Solution, *, prove: bool) -> Outcome:
    status: Status = "estimate" if solution.converged else "inaccurate"
    outcome = Outcome(status, solution.message, solution.value, lasting=solution.lasting)
    if not prove or solution.witness is None:
        if solution.multipliers and not solution.value:
            return replace(outcome, value=solution.multipliers.bound)
        return outcome
    slowest, _ = question.slowest
    for witness in (solution.witness, slowest, question.scalar_runs.best):
        with suppress(ProofError):
            if (lower := round_down(prove_lower(question, witness))) > 0:
                outcome = replace(outcome, lower=lower, witness=witness)
                break
    if solution.multipliers:
        with suppress(ProofError):
            prove_upper(question, solution.multipliers, ball(solution.multipliers.bound))
            outcome = replace(outcome, multipliers=solution.multipliers)
    return with_status(outcome, finished=solution.finished)


def with_status(outcome: Outcome, *, finished: bool) -> Outcome:
    """Give an outcome the status that its proved bounds earn."""
    message = outcome.message or "Ball arithmetic did not prove the solver's bounds."
    if not (outcome.lower and outcome.multipliers):
        return replace(outcome, message=message)
    lower = outcome.lower
    upper = outcome.multipliers.bound
    if not lower <= upper:
        return Outcome("failed", "Its proved bounds contradict each other. Please report this.")
    value = min(max(outcome.value, lower), upper) if outcome.value else None
    if is_certified(lower, upper):
        return replace(outcome, status="certified", message="", value=value or lower)
    if finished:
        return replace(outcome, status="bounded", message=message, value=upper)
    return replace(outcome, status="inaccurate", message=message, value=value)


def _merged(last: Outcome, first: Outcome) -> Outcome:
    """Keep the better of each bound."""
    if not (first.lower or first.multipliers):
        return last
    low = max((last, first), key=lambda each: each.lower or 0)
    proofs = [each.multipliers for each in (last, first) if each.multipliers]
    multipliers = min(proofs, key=lambda proof: proof.bound, default=None)
    merged = replace(last, lower=low.lower, witness=low.witness, multipliers=multipliers)
    return with_status(merged, finished=last.message != OUT_OF_TIME)
