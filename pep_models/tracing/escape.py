"""Questions whose ratio grows without end as a term's curvature tends to 0 or to infinity."""

from fractions import Fraction

from pep_models.checker.balls import Ball, ball, precision
from pep_models.checker.classes import Term
from pep_models.model.measured import Model
from pep_models.model.pep import Centre
from pep_models.model.question import Question
from pep_models.model.scalar import run_in_balls, slope_for
from pep_models.tracing.simplify import with_gradients

# On linear terms the ratio is a rational function of the curvature, so it ends as a power of it.
_EXTREMES = (Fraction(10**60), Fraction(10**90))
_GROWTH = 10**20


def loose_terms(question: Question) -> list[str]:
    """Name the terms that are asked for a slope which neither the class nor the start bounds."""
    rough = {term.name for term in question.terms if not term.is_smooth}
    bounded = (0,) if question.start.reads("slopes") else None
    calls = (call for call in question.table.calls if call.kind == "grad")
    return list({c.term: None for c in calls if c.term in rough and c.sources != bounded})


def escapes(question: Question, steep: list[str]) -> bool:
    """Tell whether the ratio grows as these terms get steep or, with none, as the sum gets flat."""
    points = (0, *question.table.outputs)
    wanted = [(term.name, point) for term in question.terms for point in points]
    table = with_gradients(question.table, wanted)
    model = Model(table, question.terms, Centre.SOLUTION, question.start, question.metric)
    first, second = (_ratio(model, steep, extreme) for extreme in _EXTREMES)
    return bool(second > first * _GROWTH)


def _ratio(model: Model, steep: list[str], extreme: Fraction) -> Ball:
    lacking = max(-sum(term.least_curvature for term in model.terms), Fraction(0)) + 1 / extreme

    def curvature(term: Term) -> Fraction:
        nonlocal lacking
        added = min(lacking, term.greatest_curvature - term.least_curvature)
        lacking -= added
        return Fraction(term.least_curvature + added + extreme * (term.name in steep))

    with precision(model.table.bits):
        slopes = [ball(slope_for(term, curvature(term))) for term in model.terms]
        start, *metrics = run_in_balls(
            model, slopes, [0] * len(slopes), [model.start, *model.metrics]
        )
        return min((metric / start).mid() for metric in metrics)
