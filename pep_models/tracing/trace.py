"""From a method to the question that the engines answer, or to the reason why there is none."""

from contextlib import suppress
from dataclasses import dataclass, replace

from pep_models.checker.table import StepTable
from pep_models.errors import InputError, MethodError
from pep_models.methods.method import Method
from pep_models.model.question import Question
from pep_models.problems.setting import Setting
from pep_models.process import silenced
from pep_models.tracing.arrays import run_on_arrays
from pep_models.tracing.bounded import why_unbounded, with_gradients_read
from pep_models.tracing.confirm import BITS, FAR_HORIZON, Confirmed, confirmed_table
from pep_models.tracing.record import record
from pep_models.tracing.simplify import drop_unused, merge_repeats

NO_PROX = "The method never calls prox, so it is analysed with g = 0."


@dataclass(frozen=True)
class Trace:
    """A method at one horizon. `setting` has g = 0 if the method has no use for g."""

    question: Question
    setting: Setting
    gradient_calls: int | None  # None if it calls f in another way too
    unbounded: str = ""  # why no finite bound exists
    notes: tuple[str, ...] = ()
    seconds: float = 0.0  # that tracing took, which count towards a time limit


def trace(method: Method, k: int, setting: Setting) -> Trace:
    """Trace a method with its exact coefficients, or raise `MethodError` with the reason."""
    setting, (table, notes) = table_of(method, k, setting)
    traced = _examine(method, table, setting)
    return replace(traced, notes=(*notes, *traced.notes))


def sketch(method: Method, k: int, setting: Setting) -> Trace:
    """Trace a method once with floats: quick, and good for a search but not for a proof."""
    method.check(setting.q)
    return _examine(method, record(method, k, setting, BITS, exactly=False).table, setting)


def table_of(method: Method, k: int, setting: Setting) -> tuple[Setting, Confirmed]:
    """Record a method, and drop a g that nobody has named and that it never calls."""
    method.check(setting.q)
    table, notes = confirmed_table(method, k, setting)
    for name in setting.added:
        if not _uses(name, method, k, setting, table):
            called = ", ".join(dict.fromkeys(call.term for call in table.calls)) or "none"
            raise MethodError(
                f"{method.name} has no term {name}: it never calls it. It calls {called}."
            )
    if setting.g_is_assumed and not _uses("g", method, k, setting, table):
        setting = setting.without_g()
        notes = (NO_PROX, *notes)
    if not setting.terms:
        raise InputError("Every term that the method calls is zero. Give one a class.")
    return setting, Confirmed(table, notes)


def _uses(name: str, method: Method, k: int, setting: Setting, table: StepTable) -> bool:
    if any(call.term == name for call in table.calls):
        return True
    for horizon in (k + 1, max(k + 2, FAR_HORIZON)):
        with suppress(MethodError), silenced():
            if any(call.term == name for call in run_on_arrays(method, horizon, setting).calls):
                return True
    return False


def _examine(method: Method, recorded: StepTable, setting: Setting) -> Trace:
    merged = merge_repeats(recorded, setting.terms)
    table = as_measured(merged, setting)
    question = Question.of(with_gradients_read(table, setting), setting)
    try:
        reason = why_unbounded(question, setting)
    except MethodError as error:
        raise MethodError(f"{method.locate()}: {error}") from None
    calls_of_f = [call.kind for call in recorded.calls if call.term == "f"]
    has_f = any(term.name == "f" for term in setting.terms)
    notes = []
    if idle := len(merged.calls) - len(table.calls):
        notes.append(f"{idle} of its oracle calls do not reach the output, and are left out.")
    if reason and has_f and recorded.calls and not calls_of_f:
        notes.append("It never calls f. If the problem has none, say so with --term f=zero.")
    gradient_calls = None if "prox" in calls_of_f else len(calls_of_f)
    unbounded = f"{method.locate()}: {reason}." if reason else ""
    return Trace(question, setting, gradient_calls, unbounded, tuple(notes))


def as_measured(table: StepTable, setting: Setting) -> StepTable:
    """Keep the outputs that the metric reads, and the steps that they depend on."""
    return drop_unused(replace(table, outputs=_measured(table.outputs, setting)))


def _measured(yielded: tuple[int, ...], setting: Setting) -> tuple[int, ...]:
    """Choose the points that the metric reads, from x₀ and those yielded."""
    metric = setting.metric
    if metric.is_relative:
        if len(yielded) < 2:
            raise MethodError(f"The metric {metric} needs a step, and none was taken. Use k ≥ 1.")
        return yielded if metric.best else yielded[-2:]
    if not metric.best:
        return yielded[-1:]
    counts_x0 = len(yielded) == 1 or all(term.is_smooth for term in setting.terms)
    return tuple(dict.fromkeys(yielded if counts_x0 else yielded[1:]))
