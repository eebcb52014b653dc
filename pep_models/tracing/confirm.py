"""Recording a method, and making sure that the record is what the function really does."""

import math
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from pep_models.checker.balls import log2_above
from pep_models.checker.table import StepTable
from pep_models.errors import LimitError, MethodError
from pep_models.methods.method import Method
from pep_models.problems.setting import Setting
from pep_models.process import silenced
from pep_models.tracing.arrays import Run, follows, run_on_arrays
from pep_models.tracing.chance import draws
from pep_models.tracing.record import Recording, record
from pep_models.tracing.refusals import NotFiniteError

# The smallest point that the limits allow is 2^−465, and all decisions are made far below that.
BITS = 1280
_SPARE_BITS = 200  # that the coefficients may span, or lose, before more are needed
_MOST_BITS = 20_000
# A method is run again until about this many calls are seen, so that hidden state shows.
_CALLS_COMPARED = 40
# What a method has not done by this horizon, it is taken never to do.
FAR_HORIZON = 128

ROUNDED = "Its coefficients hold floats, so the method is analysed with them as they were rounded."
_NOT_ALIKE = "The method does not run alike on balls, so its rounded coefficients are analysed."


class Confirmed(NamedTuple):
    """A table whose outputs are x₀ and each point yielded, and what the user should know of it."""

    table: StepTable
    notes: tuple[str, ...] = ()


def confirmed_table(method: Method, k: int, setting: Setting) -> Confirmed:
    """Record with exact coefficients where the method allows it, or raise `MethodError`."""
    if method.source:  # The tests confirm the catalogue once and for all.
        return Confirmed(_record_precisely(method, k, setting, exactly=True).table)
    try:
        run = run_on_arrays(method, k, setting)
    except LimitError:
        raise
    except MethodError as error:
        with _quietly():
            return Confirmed(_despite(error, method, k, setting))
    with _quietly():  # What the method prints has been shown once.
        recording, note = _matching(run, method, k, setting)
        notes = note, _aliasing(recording, method, k, setting)
    return Confirmed(recording.table, tuple(filter(None, notes)))


def refuse_lost_update(method: Method, k: int, setting: Setting) -> None:
    """Raise the error of an in-place update that is lost, and no other."""
    with _quietly():
        try:
            recording = record(method, k, setting, BITS, exactly=False)
        except MethodError:
            return
        if recording.run.first_update:
            _aliasing(recording, method, k, setting)


def _despite(error: MethodError, method: Method, k: int, setting: Setting) -> StepTable:
    """Explain why a run on arrays failed, unless floats overflowed where balls do not."""
    if isinstance(error.__cause__, OverflowError):
        with suppress(MethodError):
            first = _record_precisely(method, k, setting, exactly=True).table
            again = _record_precisely(method, k, setting, exactly=True).table
            if first.plain() == again.plain():
                return first
    record(method, k, setting, BITS, exactly=False)  # The tracer has the better words for a fault.
    raise error


def _matching(run: Run, method: Method, k: int, setting: Setting) -> tuple[Recording, str]:
    with suppress(MethodError):
        recording = _record_precisely(method, k, setting, exactly=True)
        if follows(run, recording):
            _refuse_chance(run, method, k, setting)
            return recording, ROUNDED if recording.table.rounded else ""
    try:
        recording = _record_precisely(method, k, setting, exactly=False)
    except NotFiniteError as error:
        raise MethodError(str(error)) from None
    _refuse_chance(run, method, k, setting)
    if not follows(run, recording):
        raise _other_steps(recording.run.first_update or method.locate())
    return recording, _NOT_ALIKE


def _other_steps(location: str) -> MethodError:
    return MethodError(
        f"{location}: on real arrays the method takes other steps than it does when traced. It may "
        "change an array through a view, mix coordinates, or depend on a point's type or "
        "dimension. Work on whole points, and copy one before changing it in place."
    )


def _record_precisely(method: Method, k: int, setting: Setting, *, exactly: bool) -> Recording:
    """Record again with more bits, if the coefficients span, or have lost, a good part of them."""
    recording = record(method, k, setting, BITS, exactly=exactly)
    numbers = [number for step in recording.table.steps for number in step.numbers]
    known = [number for number in numbers if not number.contains(0)]
    sizes = [0, *map(log2_above, known)]
    lost = BITS - min((number.rel_accuracy_bits() for number in known), default=BITS)
    needed = max(sizes) - min(sizes) + max(lost, 0)
    if needed <= _SPARE_BITS:
        return recording
    return record(method, k, setting, min(BITS + needed, _MOST_BITS), exactly=exactly)


def _refuse_chance(first: Run, method: Method, k: int, setting: Setting) -> None:
    runs: list[Run] = []
    again = partial(run_on_arrays, method, k, setting)
    if location := draws(method, lambda: runs.append(again())):
        cause = f"the method is random: {location} draws random numbers"
    else:
        wanted = math.ceil(_CALLS_COMPARED / (len(first.calls) + 2))  # x₀ and the output count too
        runs += [again() for _ in range(wanted - len(runs))]
        if all(_steps_of(run) == _steps_of(first) for run in runs):
            return
        cause = "the method is random, or keeps state: two runs took different steps"
    raise MethodError(
        f"{method.locate()}: {cause}. Its coefficients may depend only on mu, L, k and its "
        "parameters."
    )


def _steps_of(run: Run) -> list[object]:
    calls = [(call.kind, call.term, call.step, call.input.tobytes()) for call in run.calls]
    return [*calls, *(output.tobytes() for output in run.outputs)]


def _aliasing(recording: Recording, method: Method, k: int, setting: Setting) -> str:
    """Compare with plain arrays, on which an in-place update changes every name of a point."""
    traced = recording.run
    with suppress(MethodError):
        if follows(run_on_arrays(method, k, setting, np.ndarray), recording):
            return ""
    if not traced.first_update:
        raise _other_steps(method.locate())
    if lost := traced.lost_update or _lost_later(method, k, setting):
        raise MethodError(
            f"{lost}: this in-place update is lost. Here x += d makes a new point, so whoever "
            "else holds x does not see it. Return the new point, or write x[:] = x + d."
        )
    return (
        f"{traced.first_update}: here x += d makes a new point, and an earlier y = x keeps its "
        "value. On plain NumPy arrays this method would take other steps."
    )


def _lost_later(method: Method, k: int, setting: Setting) -> str:
    """Look far ahead: in a few steps, a lost update looks like one that is not needed yet."""
    try:
        traced = record(method, max(k, FAR_HORIZON), setting, BITS, exactly=False).run
    except MethodError:
        return ""
    return traced.lost_update or traced.idle_update


def _quietly() -> AbstractContextManager[None]:
    return silenced()
