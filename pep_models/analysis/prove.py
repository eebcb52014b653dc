"""Proved bounds on any PEPit model."""

import inspect
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from PEPit import PEP

from pep_models.analysis.cell import read_time_limit
from pep_models.analysis.model_result import ModelResult, Place, answer, out_of_time
from pep_models.engines.general.search import Search
from pep_models.engines.pepit import hook
from pep_models.engines.pepit.answered import AnsweredWrapper
from pep_models.engines.pepit.model import PepitModel
from pep_models.engines.pepit.reading import read_model
from pep_models.errors import InputError
from pep_models.exact import Number
from pep_models.process import one_thread
from pep_models.resources import Deadline


def prove(problem: PEP, *, time_limit: Number | None = None) -> ModelResult:
    """Prove bounds on the value of a PEPit model, in the place of its `solve`.

    Afterwards `eval()` and `eval_dual()` work as usual. The model may be changed and proved again.
    If `time_limit` seconds pass first, the result has the bounds proved so far.
    """
    if not isinstance(problem, PEP):
        raise InputError(
            f"prove takes a PEPit.PEP, not a {type(problem).__name__}. For a function that builds "
            "and solves its own model, call it inside `with proving() as results:`."
        )
    with proving(time_limit=time_limit) as results:
        problem.solve(verbose=0)
    return results[-1]


@contextmanager
def proving(*, time_limit: Number | None = None) -> Iterator[list[ModelResult]]:
    """Prove each PEPit model that this thread solves in the block, and list the results.

    Each `solve` returns its result's value. It ignores the solver that it names, and has
    `time_limit` seconds.
    """
    seconds = read_time_limit(time_limit)
    around = hook.replacement()
    outer = around if isinstance(around, _Prover) else None
    if outer and seconds is None:
        seconds = outer.seconds
    prover = _Prover(seconds, results=[])
    try:
        with hook.solving_with(prover):
            yield prover.results
    finally:
        if outer:  # A script that is run by `prove` may call this module itself.
            outer.results.extend(prover.results)


@dataclass(frozen=True)
class _Prover:
    """Takes the place of `PEP.solve`."""

    seconds: float | None
    results: list[ModelResult]

    def __call__(self, problem: PEP, options: Mapping[str, object]) -> float | None:
        with one_thread(), np.errstate(all="ignore"):
            return _solve(problem, options, Deadline.after(self.seconds), self.results)


def _solve(
    problem: PEP, options: Mapping[str, object], deadline: Deadline, results: list[ModelResult]
) -> float | None:
    started = time.monotonic()
    place = _caller()
    try:
        model, names = read_model(problem, deadline)
    except TimeoutError:
        results.append(out_of_time(place, started))
        return None
    search = Search(model, deadline, is_scaled=isinstance(problem, PepitModel))
    result, example, multipliers = answer(search, place, deadline, started)
    results.append(result)  # It is kept even if dimension reduction is interrupted.
    if result.value is None or example is None:
        return result.value
    wrapper = AnsweredWrapper(model, names, example, multipliers, deadline)
    attained = wrapper.answer(problem, options)
    results[-1] = replace(result, seconds=time.monotonic() - started)
    return attained if options["return_primal_or_dual"] == "primal" else result.value


def _caller() -> Place:
    """Return the innermost line that is not in this package."""
    package = __name__.partition(".")[0]
    frame = inspect.currentframe()
    while frame:
        if str(frame.f_globals.get("__name__")).partition(".")[0] != package:
            return Place(frame.f_code.co_filename, frame.f_lineno)
        frame = frame.f_back
    return Place("", 0)
