"""Whether a question has a finite answer; if not, why, and which question would have one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from pep_models.checker.errors import HypothesisError
from pep_models.checker.run import Centre, Departure
from pep_models.checker.table import StepTable
from pep_models.checker.worst_case import WorstCaseSdp
from pep_models.errors import MethodError
from pep_models.model.question import Question
from pep_models.problems.measures import DISTANCE, Measure, read_measure
from pep_models.problems.setting import Setting
from pep_models.tracing.drift import explain
from pep_models.tracing.escape import (
    escapes_along,
    escapes_as_flat,
    escapes_as_steep,
    loose_terms,
    with_every_gradient,
)
from pep_models.tracing.simplify import drop_unused, with_gradients


def why_unbounded(question: Question, setting: Setting) -> str:
    """Give the reason why no bound is finite, if the checker accepts a witness of that.

    Return "" if the question can be solved. If neither is so, raise `MethodError`.
    """
    try:
        return _why_unbounded(question, setting)
    except HypothesisError as error:
        raise MethodError(f"{error}.") from None


def _why_unbounded(question: Question, setting: Setting) -> str:
    if reason := _why_it_departs(question, setting):
        return reason
    if loose := loose_terms(question):
        reason = f"the method {takes_a_steep_gradient(loose[0], setting)}"
        return reason if escapes_as_steep(question, loose) else _refuse(reason)
    if question.obstacle:
        where = "" if setting.depends_on_mu else " in the class of a --term"
        cure = f"Give mu > 0{where}, enough to make the sum strongly convex"
        if options := _first_posed(question, _settings_without_strong_convexity(setting)):
            cure += f", or ask with {options}"
        reason = f"{question.obstacle}. {cure}"
        return reason if escapes_as_flat(question) else _refuse(reason)
    if steep := _unmeasured_at_x0(question):
        reason = (
            f"the output is x0, not a prox point, so {steep} and its subgradient can be "
            "arbitrarily large. Take a step, or ask with the metric as the start"
        )
        return reason if escapes_as_steep(question, [steep]) else _refuse(reason)
    _ = question.model  # Building it refuses a metric that the table cannot give.
    return ""


def takes_a_steep_gradient(name: str, setting: Setting) -> str:
    """Say that a term is not smooth, and give its own class with a finite L."""
    L = 10 * max(setting.L, setting.declared[name].mu)
    smooth = dict(setting.classes)[name]._replace(L=L)
    return (
        f"takes a gradient of {name}, which can be arbitrarily steep. "
        f"Use its prox, or give it a finite L, as in --term {name}={smooth}"
    )


def _refuse(reason: str) -> str:
    raise MethodError(f"this question cannot be analysed: {reason}.")


def _why_it_departs(question: Question, setting: Setting) -> str:
    sdp = _some_sdp(question)
    departure = sdp.first_departure()
    if departure is None:
        return ""
    cause, repair, at_a_call = explain(departure, sdp.table)
    reason = ". ".join([cause, *_advice(question, setting, departure, repair)])
    if departure.drift.is_coarse:
        raise MethodError(f"{reason}.")
    if escapes_along(question, departure.direction):
        return f"the method moves away from a minimiser: {reason}"
    if at_a_call:
        raise MethodError(
            "started on a minimiser, the method queries other points, which cannot be analysed: "
            f"{reason}."
        )
    raise MethodError(f"{reason}.")


def _some_sdp(question: Question) -> WorstCaseSdp:
    """Return the question's SDP; or, if it has none, one that shows whether the method departs."""
    with suppress(HypothesisError):
        return question.sdp
    return WorstCaseSdp(with_every_gradient(question), Centre.SOLUTION)


def _advice(question: Question, setting: Setting, departure: Departure, repair: str) -> list[str]:
    """Offer a repair of the method, and the first other question that is seen to be finite."""
    options = ""
    if not (departure.direction.shift or departure.drift.is_coarse):
        options = _first_posed(question, _other_settings(setting))
    if not options:
        return [repair[0].upper() + repair[1:]] if repair else []
    sentences = [f"If that is a slip, {repair}"] if repair else []
    if options.endswith("dual"):
        sentences.append(
            "If it is meant, as in a primal–dual method whose dual variable starts at 0, add the "
            f"size of the dual solution to the start: ask with {options}"
        )
    else:
        sentences.append(f"To measure from where its points rest, ask with {options}")
    return sentences


def _other_settings(setting: Setting) -> Iterator[tuple[str, Setting]]:
    """Yield options that may make a question finite, each with the setting that it gives."""
    fixed_point = read_measure("fixed-point", "start")
    yield "--metric fixed-point", replace(setting, metric=fixed_point)
    yield "--start fixed-point", replace(setting, start=fixed_point)
    both = replace(setting, start=fixed_point, metric=fixed_point)
    yield "--start fixed-point --metric fixed-point", both
    if not setting.start.reads("the dual solution"):
        with_dual = Measure((*setting.start.parts, (Fraction(1), "dual")))
        yield f"--start {with_dual}", replace(setting, start=with_dual)
    usual = replace(setting, start=read_measure("distance+dual", "start"))
    yield "--start distance+dual", usual
    yield "--metric distance --start distance+dual", replace(usual, metric=DISTANCE)


def _settings_without_strong_convexity(setting: Setting) -> Iterator[tuple[str, Setting]]:
    """Yield options that may need no strong convexity, each with the setting that it gives."""
    yield "--start distance", replace(setting, start=DISTANCE)
    if all(term.has_values for term in setting.terms):
        gap = read_measure("gap", "start")
        gradient = read_measure("gradient", "metric")
        yield "--start gap --metric gradient", replace(setting, start=gap, metric=gradient)
    yield "--start distance --metric distance", replace(setting, start=DISTANCE, metric=DISTANCE)


def _first_posed(question: Question, others: Iterator[tuple[str, Setting]]) -> str:
    return next((options for options, other in others if _is_posed(question, other)), "")


def _is_posed(question: Question, setting: Setting) -> bool:
    """Tell whether the method stays with the solution as far as another setting needs."""
    table = question.table
    if not (setting.metric.best or setting.metric.is_relative):
        table = replace(table, outputs=(table.output,))
    other = Question.of(with_gradients_read(drop_unused(table), setting), setting)
    try:
        return not (other.sdp.first_departure() or loose_terms(other)) and bool(other.model)
    except (HypothesisError, MethodError):
        return False


def with_gradients_read(table: StepTable, setting: Setting) -> StepTable:
    """Add the gradient calls that the start and the metric need, and that the class allows."""
    points = []
    if setting.start.reads("values") or setting.start.reads("subgradients"):
        points.append(0)
    if setting.metric.reads("values") or setting.metric.reads("subgradients"):
        points += table.outputs
    wanted = [
        (term.name, point)
        for point in points
        for term in setting.terms
        if term.is_smooth or (point == 0 and setting.start.reads("subgradients"))
    ]
    return with_gradients(table, wanted)


def _unmeasured_at_x0(question: Question) -> str:
    """Name a term that is not smooth, if the metric reads it at x₀ and the start does not."""
    start = question.start
    metric = question.metric
    if start.reads("subgradients") or any(each.point != 0 for each in question.measured):
        return ""
    if metric.reads("subgradients") or (metric.reads("values") and not start.reads("values")):
        return next((term.name for term in question.terms if not term.is_smooth), "")
    return ""
