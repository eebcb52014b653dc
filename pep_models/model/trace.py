"""From a method to the question that the engines answer, or to the reason why there is none."""

import io
import math
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, replace

from flint import arb

from pep_models.errors import MethodError
from pep_models.exact import ball, precision
from pep_models.methods.method import Method
from pep_models.model.centred import run_centred
from pep_models.model.invariance import find_drift
from pep_models.model.metrics import METRICS
from pep_models.model.record import Recording, record
from pep_models.model.setting import Setting
from pep_models.model.simplify import drop_unused, merge_repeats, query_output
from pep_models.model.table import Question, StepTable, same_method

# Enough for the smallest iterate that the limits allow, and for 128 good bits of it.
_BITS_NEEDED = 640
_FIRST_BITS = 768
# A method is run again until about this many steps are seen, so that a coin toss shows.
_STEPS_COMPARED = 60


@dataclass(frozen=True)
class Trace:
    """A method at one horizon. `setting` has g = 0 if the method has no use for g."""

    question: Question
    setting: Setting
    gradient_calls: int
    unbounded: str = ""  # why no finite bound exists
    note: str = ""


def trace(method: Method, k: int, setting: Setting) -> Trace:
    """Trace a method with its exact coefficients, or raise `MethodError` with the reason."""
    method.check(setting.q)
    setting = replace(setting, smooth=setting.smooth or method.smooth)
    recording, note = _record_exactly(method, k, setting)
    if not setting.smooth and not _uses_prox(method, k, setting, recording):
        setting = replace(setting, smooth=True)
        note = f"The method never calls prox, so it is analysed with g = 0. {note}".strip()
    return replace(_examine(method, recording, setting), note=note)


def sketch(method: Method, k: int, setting: Setting) -> Trace:
    """Trace a method once with floats: quick, and good for a search but not for a proof."""
    method.check(setting.q)
    return _examine(method, record(method, k, setting, _FIRST_BITS, exact=False), setting)


def _examine(method: Method, recording: Recording, setting: Setting) -> Trace:
    table = drop_unused(merge_repeats(recording.table))
    unbounded = _why_unbounded(method, table, setting)
    if METRICS[setting.metric].queries_output:
        table = query_output(table)
    question = Question(table, setting.q, setting.metric)
    return Trace(question, setting, recording.gradient_calls, unbounded)


def _why_unbounded(method: Method, table: StepTable, setting: Setting) -> str:
    drift = find_drift(table, float(setting.q), setting.smooth)
    if drift and drift.moves_output:
        return f"{method.locate()}: the method moves away from a minimiser: {drift.reason}."
    if drift:
        raise MethodError(
            f"{method.locate()}: started on a minimiser, the method queries other points, "
            f"which cannot be analysed: {drift.reason}."
        )
    if setting.smooth or not METRICS[setting.metric].queries_output:
        return ""
    if table.output == 0:
        return "The output is x0, not a prox point, so g and its slope can be arbitrarily large."
    if table.steps[table.output - 1].kind != "prox":
        raise MethodError(
            f"{method.locate()}: the metric {setting.metric} needs the output to be a prox point, "
            "and it is not one. Output what prox returned, use the metric distance, or set g = 0."
        )
    return ""


def _uses_prox(method: Method, k: int, setting: Setting, recording: Recording) -> bool:
    if k == 0 and not recording.prox_calls:  # No step was taken, so look at one.
        with suppress(MethodError), redirect_stdout(io.StringIO()):
            return record(method, 1, setting, _FIRST_BITS, exact=False).prox_calls > 0
        return True
    return recording.prox_calls > 0


def _record_exactly(method: Method, k: int, setting: Setting) -> tuple[Recording, str]:
    """Record with balls, unless the method does something with its numbers that only floats do."""
    try:
        rounded = record(method, k, setting, _FIRST_BITS, exact=False)
    except MethodError as error:
        # Floats can overflow where balls do not. Any other fault is best told in terms of floats.
        if isinstance(error.__cause__, OverflowError) or "is not finite" in str(error):
            with suppress(MethodError), redirect_stdout(io.StringIO()):
                return _record_precisely(method, k, setting, exact=True), ""
        raise
    with redirect_stdout(io.StringIO()):  # What the method prints has been shown once.
        _refuse_randomness(method, k, setting, rounded.table)
        with suppress(MethodError):
            exact = _record_precisely(method, k, setting, exact=True)
            if same_method(exact.table, rounded.table, tolerance=1e-6):
                return exact, ""
        note = "The method does not run alike on balls, so its rounded coefficients are analysed."
        return _record_precisely(method, k, setting, exact=False), note


def _record_precisely(method: Method, k: int, setting: Setting, exact: bool) -> Recording:
    bits = _FIRST_BITS + 4 * max(k - 50, 0)
    recording = record(method, k, setting, bits, exact)
    needed = _BITS_NEEDED + _bits_lost(recording.table, setting)
    return recording if needed <= bits else record(method, k, setting, needed + 64, exact)


def _bits_lost(table: StepTable, setting: Setting) -> int:
    """Measure how much balls widen through the table, where no error cancels another."""
    with precision(table.bits):
        one = arb(1, (1, -table.bits))
        run = run_centred(table, ball(setting.q), one, lambda query: query.input * one)
        widest = max(point.rad() for point in [one, run.output, *(c.input for c in run.calls)])
        mantissa, exponent = widest.man_exp()
    return table.bits + int(exponent) + int(mantissa).bit_length()


def _refuse_randomness(method: Method, k: int, setting: Setting, table: StepTable) -> None:
    for _ in range(math.ceil(_STEPS_COMPARED / (len(table.steps) + 2))):
        again = record(method, k, setting, table.bits, exact=False).table
        if (again.rounded, again.output) != (table.rounded, table.output):
            raise MethodError(
                f"{method.locate()}: the method is random, or keeps state: two runs took "
                "different steps. Its coefficients may depend only on mu, L, k and its parameters."
            )
