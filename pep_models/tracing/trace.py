"""From a method to the question that the engines answer, or to the reason why there is none."""

from contextlib import suppress
from dataclasses import dataclass, replace

from pep_models.checker.table import StepTable
from pep_models.errors import InputError, MethodError
from pep_models.methods.method import Method
from pep_models.model.question import Question
from pep_models.model.rest import demands_of, find_stray
from pep_models.problems.setting import Setting
from pep_models.process import silenced
from pep_models.tracing.arrays import run_on_arrays
from pep_models.tracing.confirm import BITS, FAR_HORIZON, Confirmed, confirmed_table
from pep_models.tracing.drift import explain, moves_metric
from pep_models.tracing.escape import escapes, loose_terms
from pep_models.tracing.record import record
from pep_models.tracing.simplify import drop_unused, merge_repeats, with_gradients

NO_PROX = "The method never calls prox, so it is analysed with g = 0."


@dataclass(frozen=True)
class Trace:
    """A method at one horizon. `setting` has g = 0 if the method has no use for g."""

    question: Question
    setting: Setting
    gradient_calls: int | None  # None if it calls f in another way too
    unbounded: str = ""  # why no finite bound exists
    notes: tuple[str, ...] = ()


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
    table = drop_unused(replace(merged, outputs=_measured(merged.outputs, setting)))
    question = Question.of(with_gradients(table, _slopes_read(table, setting)), setting)
    try:
        unbounded = _why_unbounded(question, table)
    except MethodError as error:
        raise MethodError(f"{method.locate()}: {error}") from None
    of_f = [call.kind for call in recorded.calls if call.term == "f"]
    notes = []
    if idle := len(merged.calls) - len(table.calls):
        notes.append(f"{idle} of its oracle calls do not reach the output, and are left out.")
    if unbounded and not of_f and recorded.calls and any(t.name == "f" for t in setting.terms):
        notes.append("It never calls f. If the problem has none, say so with --term f=zero.")
    reason = unbounded and f"{method.locate()}: {unbounded}."
    return Trace(question, setting, None if "prox" in of_f else len(of_f), reason, tuple(notes))


def _measured(yielded: tuple[int, ...], setting: Setting) -> tuple[int, ...]:
    """Choose the points that the metric reads, from x₀ and those yielded."""
    metric = setting.metric
    if metric.is_relative and len(yielded) < 2:
        raise MethodError(f"The metric {metric} needs a step, and none was taken. Use k ≥ 1.")
    if not metric.best:
        return yielded[-1 - metric.is_relative :]
    if metric.is_relative:
        return yielded
    with_x0 = all(term.is_smooth for term in setting.terms)
    return tuple(dict.fromkeys(yielded[not with_x0 :] or yielded))


def _slopes_read(table: StepTable, setting: Setting) -> list[tuple[str, int]]:
    """List the samples that the start and the metric need, and that a gradient call can give."""
    start, metric = setting.start, setting.metric
    points = [0] * (start.reads("values") or start.reads("slopes"))
    points += table.outputs if metric.reads("values") or metric.reads("slopes") else ()
    return [
        (term.name, point)
        for point in points
        for term in setting.terms
        if term.is_smooth or (point == 0 and start.reads("slopes"))
    ]


def _why_unbounded(question: Question, own: StepTable) -> str:
    """Give the reason why no bound is finite, if none is. `own` holds the method's calls alone."""
    bare = replace(question, table=own)
    if stray := find_stray(own, question.terms, demands_of(bare)):
        reason = explain(stray, own)
        if not stray.coarse and moves_metric(bare, stray.direction):
            return f"the method moves away from a minimiser: {reason}"
        if stray.call and not stray.coarse:
            raise MethodError(
                "started on a minimiser, the method queries other points, which cannot be "
                f"analysed: {reason}."
            )
        raise MethodError(f"{reason}.")
    if loose := loose_terms(question):
        reason = (
            f"the method takes a gradient of {loose[0]}, which can be arbitrarily steep. "
            f"Use its prox, or give it a finite L, as in --term {loose[0]}=function:L=10"
        )
        return _if_it_escapes(question, loose, reason)
    if question.obstacle:
        cure = "Give mu > 0, or ask with another start or metric, such as gap and gradient"
        return _if_it_escapes(question, [], f"{question.obstacle}. {cure}")
    if steep := _unmeasured_at_x0(question):
        return (
            f"the output is x0, not a prox point, so {steep} and its slope can be arbitrarily "
            "large. Take a step, or ask with the metric as the start"
        )
    _ = question.model  # Building it refuses a metric that the table cannot give.
    return ""


def _if_it_escapes(question: Question, steep: list[str], reason: str) -> str:
    if not escapes(question, steep):
        raise MethodError(f"this question cannot be analysed: {reason}.")
    return reason


def _unmeasured_at_x0(question: Question) -> str:
    """Name a term that is not smooth, if the metric reads it at x₀ and the start does not."""
    start, metric = question.start, question.metric
    lacks_slope = metric.reads("slopes") and not start.reads("slopes")
    lacks_value = metric.reads("values") and not (start.reads("values") or start.reads("slopes"))
    if {point for point, _ in question.places} != {0} or not (lacks_slope or lacks_value):
        return ""
    return next((term.name for term in question.terms if not term.is_smooth), "")
