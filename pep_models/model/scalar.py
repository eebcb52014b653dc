"""A model on problems in one real or complex dimension, in balls or on arrays of floats."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb

from pep_models.checker.balls import Ball, ball, precision
from pep_models.checker.classes import Sector, Term
from pep_models.model.evidence import ScalarProblem
from pep_models.model.forms import Form
from pep_models.model.gram import ZERO, Query
from pep_models.model.pep import Centre, Pep

_STAGES_BETWEEN_LOOKS, _MOST_SENSITIVITIES = 32, 64


def least_slope(pep: Pep, term: Term) -> Fraction:
    """Return the least real part that a term's slope may have."""
    return slope_for(
        term,
        max(term.least_curvature, Fraction(0))
        if pep.centre is Centre.INFIMUM
        else term.least_curvature,
    )


def slope_for(term: Term, curvature: Fraction) -> Fraction:
    """Return the slope at which a term is x ↦ curvature·x."""
    sector = term.sectors[0]
    excess = (curvature - sector.mu) / sector.unit
    return 2 * excess - 1 if sector.inverse_width else (excess - 1) / (excess + 1)


def free_terms(pep: Pep) -> set[str]:
    """Name the terms that are asked for a slope with no bound on it."""
    queries = (pep.gram.nodes[node].query for node in pep.gram.basis)
    return {query.term.name for query in queries if query and query.b.is_zero()}


def kinkable(pep: Pep) -> list[bool]:
    """Tell for each term whether the formulas here allow it a kink."""
    free = free_terms(pep)
    return [pep.sectors(t) == t.sectors[:1] and t.name not in free for t in pep.terms]


def is_in_class(pep: Pep, line: ScalarProblem) -> bool:
    """Decide, in exact numbers, whether a line is a problem of the class."""
    is_real = not any(slope.imag for slope in line.reflections)
    for term, slope, kink, may_kink in zip(pep.terms, *line, kinkable(pep), strict=True):
        real, imaginary = Fraction(slope.real), Fraction(slope.imag)
        if real**2 + imaginary**2 > 1 or real < least_slope(pep, term):
            return False
        if not all(_lies_in(sector, term, real, imaginary) for sector in term.sectors):
            return False
        if (imaginary and term.has_values) or kink < 0 or (kink and not (may_kink and is_real)):
            return False
    return True


def _lies_in(sector: Sector, term: Term, real: Fraction, imaginary: Fraction) -> bool:
    """Evaluate a sector's inequality between the origin and one point of a linear term's graph."""
    own = term.sectors[0]
    p, u = np.array([1 - real, -imaginary]), np.array([1 + real, imaginary]) * own.unit
    x = p + u * own.inverse_width
    excess = u + x * (own.mu - sector.mu)
    return bool(excess @ (x - excess * sector.inverse_width) >= 0)


class ScalarOracle:
    """Answers queries for these slopes and kinks, each a ball or an array of floats."""

    def __init__(
        self, pep: Pep, slopes: Iterable[Any], kinks: Iterable[Any], number: Callable[[Any], Any]
    ) -> None:
        names = [term.name for term in pep.terms]
        self.slopes, self._number = dict(zip(names, slopes, strict=True)), number
        self.kinks = {n: kink for n, kink in zip(names, kinks, strict=True) if np.any(kink != 0)}
        self._rays = {
            (term.name, sector.label): self._ray(term, sector)
            for term in pep.terms
            for sector in pep.sectors(term)
        }

    def _ray(self, term: Term, sector: Sector) -> tuple[Any, ...]:
        """Return p, u and s at one point of the term's graph, and s and u at the kink's end."""
        number, slope, own = self._number, self.slopes[term.name], term.sectors[0]
        p, u = 1 - slope, (1 + slope) * number(own.unit)
        x = p + u * number(own.inverse_width)
        s = u + x * number(own.mu)
        if sector != own:
            u = s - x * number(sector.mu)
            p = x - u * number(sector.inverse_width)
        return p, u, s, number(1 + own.mu * own.inverse_width), number(own.unit)

    def gain(self, query: Query) -> Any:
        """Return the basis vector over the query's input, where there is no kink."""
        p, u, s, _, _ = self._rays[query.term.name, query.sector.label]
        fall, rise = p * self._number(query.a), u * self._number(query.b)
        return (s if query.is_slope else rise - fall) / (rise + fall)

    def answer(self, query: Query, v: Any, clip: Callable[[Any, Any], Any]) -> Any:
        """Return the basis vector. Within the kink p = 0, and all of the input is b·u."""
        if query.term.name not in self.kinks:
            return v * self.gain(query)
        *_, s_over_u, unit = self._rays[query.term.name, query.sector.label]
        b = self._number(query.b)
        absorbed = clip(v, self.kinks[query.term.name] * unit * b)
        return absorbed * (s_over_u / b if query.is_slope else 1) + (v - absorbed) * self.gain(
            query
        )

    def measure(self, pep: Pep, form: Form, vectors: dict[int, Any]) -> Any:
        """Evaluate a form on a run."""

        def inner(left: int, right: int) -> Any:
            a, b = vectors[left], vectors[right]
            is_complex = isinstance(a, acb) or np.iscomplexobj(a)
            return a.real * b.real + a.imag * b.imag if is_complex else a * b

        def phi(number: int) -> Any:
            sample = pep.samples[number]
            unit = self._number(sample.sector.unit)
            kinked = abs(vectors[sample.p]) * self.kinks.get(sample.term.name, 0) * unit
            if sample.u is None:
                p, u, *_ = self._rays[sample.term.name, sample.sector.label]
                return inner(sample.p, sample.p) * (u / p).real / 2 + kinked
            return (inner(sample.u, sample.p) + kinked) / 2

        return form.evaluate(inner, phi, self._number)


def run_in_floats(
    pep: Pep,
    oracle: ScalarOracle,
    start: Any,
    forms: list[Form],
    watch: Callable[[Query, Any, Any], None] | None = None,
) -> list[Any]:
    """Evaluate forms on many problems at once. `watch` sees each query, its input and answer."""

    def answer(query: Query, v: Any) -> Any:
        new = oracle.answer(query, v, lambda v, limit: np.minimum(np.maximum(v, -limit), limit))
        if watch:
            watch(query, v, new)
        return new

    kept = _stream(pep, forms, start, answer, to_the_end=watch is not None)
    return [oracle.measure(pep, form, kept) + 0 * start.real for form in forms]


def run_in_balls(pep: Pep, slopes: Sequence[Any], kinks: Sequence[Any], forms: list[Form]) -> Any:
    """Evaluate forms on one problem.

    Plain balls would widen by some bits with each step, since they forget that errors cancel. So a
    vector is held as a centre, and its sensitivity to each vector that crossed the last cut.
    """
    with precision(pep.table.bits):
        oracle = ScalarOracle(pep, slopes, kinks, ball)
        one = np.array([acb(1) if any(isinstance(s, acb) for s in slopes) else arb(1)])
        kept = _stream(pep, forms, one, lambda query, v: oracle.answer(query, v, _clip), _recentre)
        hulls = {node: _hull(vector) for node, vector in kept.items()}
        return [oracle.measure(pep, form, hulls) + arb(0) for form in forms]


def exact_slopes(line: ScalarProblem) -> list[Any]:
    """Return a line's slopes as balls; as complex ones if any is complex."""
    is_real = not any(slope.imag for slope in line.reflections)
    return [
        arb(slope.real) if is_real else acb(slope.real, slope.imag) for slope in line.reflections
    ]


def _stream(
    pep: Pep,
    forms: list[Form],
    start: Any,
    answer: Callable[[Query, Any], Any],
    recentre: Callable[[dict[int, Any], int], None] | None = None,
    to_the_end: bool = False,
) -> dict[int, Any]:
    """Run the flow in constant memory, in balls if they can be recentred; keep what forms read."""
    gram, last = pep.gram, pep.gram.last_uses()
    samples = [pep.samples[number] for form in forms for _, number in form.values]
    wanted = {node for sample in samples for node in (sample.p, sample.u or ZERO)}
    wanted.update(*(form.nodes for form in forms))
    end = len(gram.stages) if to_the_end else max(gram.nodes[n].time for n in {ZERO, *wanted}) + 1
    live, kept = {ZERO: start * 0, gram.starts[0]: start}, dict[int, Any]()

    def ask(node: int) -> Any:
        query: Any = gram.nodes[node].query
        return answer(query, live[query.input])

    for first in range(0, end, _STAGES_BETWEEN_LOOKS):
        times = range(first, min(first + _STAGES_BETWEEN_LOOKS, end))
        gram.run(live, times, ask, floats=recentre is None)
        kept |= {node: live[node] for node in wanted.intersection(live) if node not in kept}
        for node in [node for node in live if node != ZERO and last[node] < times.stop]:
            del live[node]
        if recentre:
            recentre(live, pep.table.bits)
    return kept


def _recentre(live: dict[int, Any], bits: int) -> None:
    """Once the centres have lost half their digits, make their radii the new sensitivities."""
    if len(live) > _MOST_SENSITIVITIES:  # Plain balls are as sound, and far cheaper.
        return
    size = max(abs(vector[0]).mid() for vector in live.values())
    if max(vector[0].rad() for vector in live.values()) <= size * arb((1, -bits // 2)):
        return
    for place, (node, vector) in enumerate(live.items(), 1):
        hull = _hull(vector)
        live[node] = np.full(len(live) + 1, hull.mid() * 0)
        live[node][0], live[node][place] = hull.mid(), hull.rad()


def _hull(vector: Any) -> Any:
    anywhere = arb(0, 1)
    noise = acb(anywhere, anywhere) if isinstance(vector[0], acb) else anywhere
    return sum((entry * noise for entry in vector[1:]), vector[0])


def _clip(vector: Any, limit: Ball) -> Any:
    hull = _hull(vector)
    if abs(hull) <= limit:
        return vector
    clipped = vector * 0
    clipped[0] = hull.max(-limit).min(limit)
    return clipped
