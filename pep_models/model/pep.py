"""A step table as samples of its terms, in centred form, and the inequalities between them.

A call knows v = x + γs, which is a·p + b·u in the pairs of `problems.terms`, with a = 1 + γμ and
b = a/(L − μ) + γ. It gets one new vector w, and the class tilts ‖w‖ ≤ ‖v‖:

    p = (v − w)/(2a)        u = (v + w)/(2b)

Each term is centred on an anchor, which is sample 0, and at which (p, u, φ) = 0.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from pep_models.checker.balls import Ball, ball, precision
from pep_models.checker.classes import Sector, Term
from pep_models.checker.table import Step, StepTable
from pep_models.errors import MethodError
from pep_models.model.forms import Form
from pep_models.model.gram import ZERO, GramBasis, Query


class Centre(Enum):
    """What the terms are centred on. Where nothing bounds x₀ − x*, x* must stay out of the SDP."""

    SOLUTION = "x* = 0, and each term's slope and value there are 0"
    INFIMUM = "each term has the infimum 0, which is approached far away"
    START = "x₀ = 0, and each term's slope there is 0 but for the first, whose slope is given"


class Sample(NamedTuple):
    """A term at a point, as one of its sectors sees it. x, s, p and u are nodes.

    A sample with no `u` has a value and no tangent. With a `mixture`, it is a convex combination of
    other samples, and its φ is at most theirs.
    """

    name: str
    term: Term
    sector: Sector
    x: int
    s: int | None
    p: int
    u: int | None
    time: int
    mixture: tuple[tuple[Ball, int], ...] = ()

    @property
    def family(self) -> str:
        """The name of the inequalities that join it to other samples."""
        return self.term.name + f".{self.sector.label}" * bool(self.sector.label)


_NOBODY = Term("", "function", Fraction(0), Fraction(1))


class Pep:
    """The vectors, samples and inequalities of a table. `points` gives each point's node."""

    def __init__(
        self, table: StepTable, terms: tuple[Term, ...], anchor: Centre = Centre.SOLUTION
    ) -> None:
        self.table, self.terms, self.centre, self.gram = table, terms, anchor, GramBasis()
        name = "x_0" if anchor is Centre.START else "x*"
        self.samples = [Sample(name, _NOBODY, _NOBODY.sectors[0], ZERO, ZERO, ZERO, ZERO, 0)]
        self.sample_of: dict[int, int] = {}  # by the point that a call defines
        self.points = [self.gram.start(anchor is not Centre.INFIMUM) for _ in range(table.starts)]
        self.tilts = {term.name: ZERO for term in terms}  # each term's slope at the anchor
        if anchor is Centre.START:
            self.tilts[terms[0].name], self.points[0] = self.points[0], ZERO
        self.by_name, self._counts = {term.name: term for term in terms}, Counter[str]()
        with precision(table.bits):
            self._numbers = {t.name: [_numbers(s) for s in self.sectors(t)] for t in terms}
            self.curvatures = {term.name: ball(self._bend(term)) for term in terms}
            for point, step in table.numbered():
                self.points.append(self._follow(point, step))

    def sectors(self, term: Term) -> tuple[Sector, ...]:
        """Return the sectors in which a term's samples are written."""
        return (
            (Sector(Fraction(0), term.greatest_curvature),)
            if self.centre is Centre.INFIMUM
            else term.sectors
        )

    @cached_property
    def sectors_in_floats(self) -> dict[str, list[tuple[float, float]]]:
        """Each term's sectors, as μ and 1/(L − μ)."""
        return {
            name: [(float(a), float(b)) for a, b in each] for name, each in self._numbers.items()
        }

    def _bend(self, term: Term) -> Fraction:
        """With no x*, ‖x‖² has no meaning, so μ enters each inequality as a square of its own."""
        if self.centre is not Centre.INFIMUM:
            return Fraction(0)
        return (
            term.least_curvature
            / 2
            * (
                term.greatest_curvature / (term.greatest_curvature - term.least_curvature)
                if term.is_smooth
                else 1
            )
        )

    def _follow(self, point: int, step: Step) -> int:
        if step.kind == "sum":
            sources = map(self.points.__getitem__, step.sources)
            return self.gram.add(*zip(step.numbers, sources, strict=True))
        term, name = self.by_name[step.term], self._next_name(step)
        if self.centre is Centre.START and step.kind == "grad" and step.sources == (0,):
            self.sample_of[point] = 0
            return self.tilts[term.name]
        self.sample_of[point] = len(self.samples)
        x, s = self._call(name, term, step)
        return s if step.kind == "grad" else x

    def _next_name(self, step: Step) -> str:
        """Gradients of f are taken at y_0, y_1, …, and the prox of g gives z_1, z_2, …"""
        letter, usual = ("y", "f") if step.kind == "grad" else ("z", "g")
        stem = letter + step.term * (step.term != usual)
        self._counts[stem] += 1
        return f"{stem}_{self._counts[stem] - (step.kind == 'grad')}"

    def _call(self, name: str, term: Term, step: Step) -> tuple[int, int]:
        """Add a call's samples, and return its x and s."""
        gamma, sectors = step.gamma, self.sectors(term)
        if not (step.kind == "grad" or (gamma > 0 and 1 + gamma * ball(term.least_curvature) > 0)):
            raise MethodError(_too_long(term, gamma))

        def ask(own: int, *query: Any) -> int:
            return self.gram.ask(Query(term, sectors[own], *query))

        v, force = self.points[step.sources[0]], self.tilts[term.name]
        by_slope = self.centre is Centre.INFIMUM
        x, s, pairs = answer_call(
            self.gram.add, ask, self._numbers[term.name], gamma, v, force, by_slope
        )
        for sector, pair in zip(sectors, pairs, strict=True):
            self.samples.append(Sample(name, term, sector, x, s, *pair, len(self.gram.stages) - 1))
        return x, s

    @cached_property
    def families(self) -> dict[str, list[int]]:
        """The samples that inequalities join, in order of time."""
        families: dict[str, list[int]] = {}
        for number, sample in sorted(enumerate(self.samples), key=lambda each: each[1].time):
            if number and not sample.mixture:
                families.setdefault(sample.family, []).append(number)
        return families

    @cached_property
    def valued(self) -> list[int]:
        """The samples whose φ is a variable."""
        has_own = (sample.term.has_values and not sample.mixture for sample in self.samples)
        return [number for number, has in enumerate(has_own) if number and has]

    def joins(self, i: int, j: int) -> bool:
        """Tell whether the class gives an inequality for the value at i and the tangent at j."""
        first, second = self.samples[i], self.samples[j]
        if i == j or first.mixture or second.u is None:
            return False
        if i == 0:
            return self.centre is not Centre.INFIMUM
        return j == 0 or (first.term is second.term and first.sector == second.sector)

    def pairs(self, reach: int | None = None) -> Iterator[tuple[int, int]]:
        """Yield the inequalities with the anchor, and of samples at most `reach` apart.

        Left out are (i, 0) of a function, which says φ ≥ 0, and the mirror image of an operator's.
        """
        for family in self.families.values():
            both_ways = self.samples[family[0]].term.has_values
            for place, j in enumerate(family):
                earlier = family[max(0, place - reach) if reach is not None else 0 : place]
                candidates = [(i, j) for i in (0, *earlier)] + [(j, i) for i in earlier] * both_ways
                yield from (pair for pair in candidates if self.joins(*pair))

    def inequality(self, i: int, j: int) -> Form:
        """Return the form that the class keeps non-negative for this pair."""
        first, second = self.samples[i], self.samples[j]
        term = (first if i else second).term
        products = [(-1, second.u, first.p), (1, second.u, second.p)]
        if not term.has_values:
            products += [(1, first.u, first.p), (-1, first.u, second.p)]
        if i and j and not (bend := self.curvatures[term.name]).is_zero():
            products += [(-bend, sample.p, sample.p) for sample in (first, second)]
            products += [(bend, first.p, second.p)] * 2
        values = [(sign, n) for sign, n in ((1, i), (-1, j)) if n and term.has_values]
        return Form([(w, left, right) for w, left, right in products if left and right], values)

    def value_of(self, number: int) -> Form:
        """Return a function's centred value at a sample: φ + μ/2·‖x‖² + ‖u‖²/(2(L − μ))."""
        sample = self.samples[number]
        squares = (sample.sector.mu, sample.x), (sample.sector.inverse_width, sample.u)
        with precision(self.table.bits):
            return Form([(ball(w / 2), v, v) for w, v in squares if w and v], [(1, number)])

    def pair_name(self, i: int, j: int) -> str:
        """Name an inequality, as in f(y_0, y_1)."""
        first, second = self.samples[i], self.samples[j]
        return f"{(first if i else second).family}({first.name}, {second.name})"

    def time_of(self, form: Form) -> int:
        """Return the time by which all the vectors of a form exist."""
        return max((self.gram.nodes[node].time for node in form.nodes), default=0)


def answer_call(
    add: Callable[..., Any],
    ask: Callable[..., Any],
    sectors: Sequence[tuple[Any, Any]],
    gamma: Any,
    point: Any,
    force: Any,
    by_slope: bool,
) -> tuple[Any, Any, list[tuple[Any, Any]]]:
    """Return a call's x and s, and its pair in each sector, which is given as μ and 1/(L − μ).

    `add` combines vectors and `ask` gives a new one. That is w, or else the slope itself.
    """
    own = 0 if gamma == 0 else max(range(len(sectors)), key=lambda index: float(sectors[index][0]))
    mu, inverse_width = sectors[own]
    v, a = add((1, point), (-gamma, force)), 1 + gamma * mu
    b = a * inverse_width + gamma
    is_slope = by_slope or b == 0
    new, pairs = ask(own, v, a, b, is_slope), {}
    if is_slope:
        x, s = add((1, v), (-gamma, new)), new
    else:
        p, u = pairs[own] = add((0.5 / a, v), (-0.5 / a, new)), add((0.5 / b, v), (0.5 / b, new))
        x = v if gamma == 0 else add((1, p), (inverse_width, u))
        s = add((1, u), (mu, x))
    for index, (mu, inverse_width) in enumerate(sectors):
        if index not in pairs:
            u = add((1, s), (-mu, x))
            pairs[index] = add((1, x), (-inverse_width, u)), u
    return x, add((1, s), (1, force)), [pairs[index] for index in range(len(sectors))]


def _numbers(sector: Sector) -> tuple[Ball, Ball]:
    return ball(sector.mu), ball(sector.inverse_width)


def _too_long(term: Term, gamma: Ball) -> str:
    if not gamma > 0:
        return "a prox step is not positive."
    return (
        f"the prox step {float(gamma):.12g}/L is too long for {term.name}, whose curvature may be "
        f"{float(term.least_curvature):g}·L: its prox then has no unique value. Keep the step below "
        f"{float(-1 / term.least_curvature):.12g}/L."
    )
