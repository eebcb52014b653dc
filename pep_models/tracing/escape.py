"""Looking for a witness that a worst case is infinite. Only one that the checker accepts counts."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product

from pep_models.checker.balls import precision
from pep_models.checker.classes import Term
from pep_models.checker.errors import ProofError
from pep_models.checker.members import ExplicitProblem, Member, Pair
from pep_models.checker.run import Direction, first_moves
from pep_models.checker.unbounded import Family, prove_unbounded
from pep_models.model.question import Question
from pep_models.tracing.simplify import with_gradients

# Of the way from μ to L, for the curvatures that are tried. No method is tuned to these.
_SHARES = (Fraction(37, 100), Fraction(81, 100), Fraction(1, 50))
_WIDTH_IF_NOT_SMOOTH = 9
_MOST_TRIALS = 9


def loose_terms(question: Question) -> list[str]:
    """Name the terms that are asked for a gradient which neither the class nor the start bounds."""
    rough = {term.name for term in question.terms if not term.is_smooth}
    calls = [call for call in question.table.calls if call.kind == "grad" and call.term in rough]
    if question.start.reads("subgradients"):
        calls = [call for call in calls if call.sources != (0,)]
    return list(dict.fromkeys(call.term for call in calls))


def with_every_gradient(question: Question) -> Question:
    """Add the gradients that the metric reads. A witness has them, even of a term that may not."""
    if not question.metric.reads("subgradients"):
        return question
    wanted = [(term.name, point) for term in question.terms for point in question.table.outputs]
    return replace(question, table=with_gradients(question.table, wanted))


def escapes_along(question: Question, direction: Direction) -> bool:
    """Tell whether a shifted or tilted problem has the start 0 and a metric that is not."""
    terms = question.terms
    tilts = {name: Fraction(tilt) for name, tilt in direction.tilts.items()}
    with precision(question.table.bits):
        [at_limit] = first_moves(question.table, direction)
    x0 = at_limit if question.start.reads("limit") else direction.shift
    witnesses = (
        ExplicitProblem(
            _quadratics(terms, map(_curvature, terms, shares)), tilts, Fraction(direction.shift), x0
        )
        for shares in islice(product(_SHARES, repeat=len(terms)), _MOST_TRIALS)
    )
    return _any_is_accepted(question, witnesses)


def escapes_as_steep(question: Question, steep: Collection[str]) -> bool:
    """Tell whether the ratio grows without end as these terms get steep."""
    family = Family(_least_convex(question.terms), frozenset(steep), frozenset(), origin=0)
    return _any_is_accepted(question, [family])


def escapes_as_flat(question: Question) -> bool:
    """Tell whether the ratio grows without end as the sum of the terms gets flat."""
    terms = question.terms
    bases = _least_convex(terms)
    flat = [term.name for term in terms if bases[term.name] < term.greatest_curvature]
    family = Family(bases, frozenset(), frozenset(flat[:1]), origin=-1)
    level = dict.fromkeys(bases, Fraction(0))
    exactly_flat = ExplicitProblem(_quadratics(terms, bases.values()), level, Fraction(0), x0=1)
    return _any_is_accepted(question, [family, exactly_flat])


def _any_is_accepted(question: Question, witnesses: Iterable[ExplicitProblem | Family]) -> bool:
    measurable = with_every_gradient(question)
    for witness in witnesses:
        try:
            prove_unbounded(measurable, witness)
        except ProofError:
            continue
        return True
    return False


def _curvature(term: Term, share: Fraction) -> Fraction:
    low = max(term.least_curvature, Fraction(0))
    width = Fraction(term.greatest_curvature) - low if term.is_smooth else _WIDTH_IF_NOT_SMOOTH
    return low + share * width


def _quadratics(terms: Iterable[Term], curvatures: Iterable[Fraction]) -> dict[str, Member]:
    one = (Fraction(1), Fraction(0))
    pairs: Iterator[Pair] = (Pair(one, (curvature, Fraction(0))) for curvature in curvatures)
    return {term.name: Member(pair) for term, pair in zip(terms, pairs, strict=True)}


def _least_convex(terms: tuple[Term, ...]) -> dict[str, Fraction]:
    """Return the least curvatures, with the negative ones raised until their sum is not."""
    curvatures = {term.name: term.least_curvature for term in terms}
    for term in sorted(terms, key=lambda term: term.least_curvature):
        lacking = max(-sum(curvatures.values()), Fraction(0))
        highest = Fraction(min(term.greatest_curvature, 0))
        curvatures[term.name] += min(lacking, max(highest - term.least_curvature, Fraction(0)))
    return curvatures
