"""The engines' picture of a step table: centred, and in a basis in which nothing cancels.

It is not trusted. What an engine finds in it is turned into hints for the checker's own SDP.

In a sector [μ, L], a sample (x, s) is written as u = s − μx and p = x − u/(L − μ). The rule of the
class is then that of a convex function, or of a monotone operator, on the pairs (p, u).

A call knows v = x + γs, which is a·p + b·u with a = 1 + γμ and b = a/(L − μ) + γ. It gets one new
vector w, and the class forces ‖w‖ ≤ ‖v‖:

    p = (v − w)/(2a)        u = (v + w)/(2b)

Each term is centred on sample 0, at which (p, u, φ) = 0.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Generic, NamedTuple, TypeVar

from pep_models.checker.balls import TABLE_BITS, Ball, Scalar, ball, precision
from pep_models.checker.classes import Sector, Term
from pep_models.checker.expressions import Expression
from pep_models.checker.run import SOLUTION, Centre, family_name, pair_rule, sample_names
from pep_models.checker.table import Step, StepTable
from pep_models.model.gram import ZERO, GramBasis, Query

CENTRE = 0  # the number of the sample on which every term is centred


class SectorSample(NamedTuple):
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
        return family_name(self.term, self.sector)


_NO_TERM = Term("", "function", Fraction(0), Fraction(1))


class Pep:
    """The vectors, samples and inequalities of a table. `points` gives each point's node.

    `tilts` are the terms' subgradients at the centre. They are 0, unless they are `free_tilts`, or
    the centre is x₀: the first term then has the subgradient of the sum.
    """

    def __init__(
        self,
        table: StepTable,
        terms: tuple[Term, ...],
        centre: Centre = Centre.SOLUTION,
        *,
        free_tilts: bool = False,
    ) -> None:
        self.table = table
        self.terms = terms
        self.centre = centre
        self.by_name = {term.name: term for term in terms}
        self.gram = GramBasis()
        name = "x_0" if centre is Centre.START else SOLUTION
        [sector] = _NO_TERM.sectors
        self.samples = [SectorSample(name, _NO_TERM, sector, ZERO, ZERO, ZERO, ZERO, 0)]
        self.sample_of: dict[int, int] = {}  # by the point that a call defines
        in_basis = centre is not Centre.INFIMUM
        self.points = [self.gram.start(in_basis=in_basis) for _ in range(table.starts)]
        self.tilts = dict.fromkeys(self.by_name, ZERO)
        if centre is Centre.START:
            self.tilts[terms[0].name] = self.points[0]
            self.points[0] = ZERO
        elif free_tilts:
            free = {term.name: self.gram.start() for term in terms[:-1]}
            self.tilts = free | {terms[-1].name: self.gram.add(*((-1, s) for s in free.values()))}
        self._names = sample_names(table, centre)
        with precision(table.bits):
            self._numbers = {
                term.name: [(ball(s.mu), ball(s.inverse_width)) for s in self.sectors(term)]
                for term in terms
            }
            self.curvatures = {term.name: ball(self._curvature(term)) for term in terms}
            for point, step in table.numbered():
                self.points.append(self._follow(point, step))
        self._rules = {
            term.name: _convex_rule(2 * self._curvature(term), has_values=term.has_values)
            for term in terms
        }

    def sectors(self, term: Term) -> tuple[Sector, ...]:
        """Return the sectors in which a term's samples are written."""
        if self.centre is Centre.INFIMUM:
            return (Sector(Fraction(0), term.greatest_curvature),)
        return term.sectors

    @cached_property
    def sectors_in_floats(self) -> dict[str, list[tuple[float, float]]]:
        """Each term's sectors, as μ and 1/(L − μ)."""
        return {
            name: [(float(mu), float(inverse_width)) for mu, inverse_width in sectors]
            for name, sectors in self._numbers.items()
        }

    def _curvature(self, term: Term) -> Fraction:
        """With no x*, ‖x‖² has no meaning, so μ enters as this weight on ‖p_i − p_j‖²."""
        if self.centre is not Centre.INFIMUM:
            return Fraction(0)
        mu = term.least_curvature
        if not term.is_smooth:
            return mu / 2
        return mu / 2 / (1 - mu / Fraction(term.greatest_curvature))

    def _follow(self, point: int, step: Step) -> int:
        if step.kind == "sum":
            sources = map(self.points.__getitem__, step.sources)
            return self.gram.add(*zip(step.numbers, sources, strict=True))
        term = self.by_name[step.term]
        name = self._names[point]
        if name == self.samples[CENTRE].name:
            self.sample_of[point] = CENTRE
            return self.tilts[term.name]
        self.sample_of[point] = len(self.samples)
        sectors = self.sectors(term)

        def ask(own: int, v: int, a: Ball, b: Ball, *, is_subgradient: bool) -> int:
            return self.gram.ask(Query(term, sectors[own], v, a, b, is_subgradient))

        x, s, pairs = answer_call(
            self.gram.add,
            ask,
            self._numbers[term.name],
            step.gamma,
            self.points[step.sources[0]],
            self.tilts[term.name],
            by_subgradient=self.centre is Centre.INFIMUM,
        )
        time = len(self.gram.stages) - 1
        for sector, (p, u) in zip(sectors, pairs, strict=True):
            self.samples.append(SectorSample(name, term, sector, x, s, p, u, time))
        return s if step.kind == "grad" else x

    @cached_property
    def families(self) -> dict[str, list[int]]:
        """The samples that inequalities join, in order of time."""
        families: dict[str, list[int]] = {}
        for number, sample in sorted(enumerate(self.samples), key=lambda each: each[1].time):
            if number != CENTRE and not sample.mixture:
                families.setdefault(sample.family, []).append(number)
        return families

    @cached_property
    def valued(self) -> list[int]:
        """The samples whose φ is a variable."""
        return [
            number
            for number, sample in enumerate(self.samples)
            if number != CENTRE and sample.term.has_values and not sample.mixture
        ]

    def joins(self, i: int, j: int) -> bool:
        """Tell whether the class gives an inequality for the value at i and the tangent at j."""
        first = self.samples[i]
        second = self.samples[j]
        if i == j or first.mixture or second.u is None:
            return False
        if i == CENTRE:
            return self.centre is not Centre.INFIMUM
        return j == CENTRE or (first.term is second.term and first.sector == second.sector)

    def pairs(self, reach: int | None = None) -> Iterator[tuple[int, int]]:
        """Yield the inequalities with the centre, and of samples at most `reach` apart.

        Left out are (i, 0) of a function, which says φ ≥ 0, and the mirror image of an operator's.
        """
        for family in self.families.values():
            is_function = self.samples[family[0]].term.has_values
            for position, j in enumerate(family):
                first = 0 if reach is None else max(0, position - reach)
                earlier = family[first:position]
                candidates = [(i, j) for i in (CENTRE, *earlier)]
                if is_function:
                    candidates += [(j, i) for i in earlier]
                yield from (pair for pair in candidates if self.joins(*pair))

    def inequality(self, i: int, j: int) -> Expression:
        """Return the expression that the class keeps from being negative for this pair."""
        first = self.samples[i]
        second = self.samples[j]
        if j == CENTRE and first.term.has_values:
            return Expression(values=[(1, i)])
        rule = self._rules[(second if i == CENTRE else first).term.name]
        nodes = (first.p, first.u or ZERO, second.p, second.u or ZERO)
        numbers = (i, j)
        products = [(w, nodes[a], nodes[b]) for w, a, b in rule.products if nodes[a] and nodes[b]]
        return Expression(products, [(w, numbers[n]) for w, n in rule.values if numbers[n]])

    def value_of(self, number: int) -> Expression:
        """Return a function's centred value at a sample: φ + μ/2·‖x‖² + ‖u‖²/(2(L − μ))."""
        sample = self.samples[number]
        squares = [(sample.sector.mu, sample.x), (sample.sector.inverse_width, sample.u)]
        with precision(self.table.bits):
            return Expression([(ball(w / 2), v, v) for w, v in squares if w and v], [(1, number)])

    def pair_name(self, i: int, j: int) -> str:
        """Name an inequality as the checker does, as in f(y_0, y_1)."""
        first = self.samples[i]
        second = self.samples[j]
        return f"{(second if i == CENTRE else first).family}({first.name}, {second.name})"

    def time_of(self, form: Expression) -> int:
        """Return the time by which all the vectors of an expression exist."""
        return max((self.gram.nodes[node].time for node in form.nodes), default=0)


@lru_cache(maxsize=64)
def _convex_rule(mu: Fraction, *, has_values: bool) -> Expression:
    """Return the checker's rule for the sector [μ, ∞), with whole weights as integers."""

    def plain(weight: Scalar) -> Scalar:
        whole = round(float(weight))
        return whole if weight == whole else ball(weight)

    with precision(TABLE_BITS):
        return pair_rule(Sector(mu, math.inf), has_values=has_values).collected(plain)


AnyVector = TypeVar("AnyVector")
Number = TypeVar("Number", Ball, float)


class Answer(NamedTuple, Generic[AnyVector]):
    """A call's point and subgradient, and its pair (p, u) in each sector."""

    x: AnyVector
    s: AnyVector
    pairs: list[tuple[AnyVector, AnyVector]]


def answer_call(
    add: Callable[..., AnyVector],
    ask: Callable[..., AnyVector],
    sectors: Sequence[tuple[Number, Number]],
    gamma: Number | int,
    point: AnyVector,
    tilt: AnyVector | None,
    *,
    by_subgradient: bool,
) -> Answer[AnyVector]:
    """Answer a call of a term whose sectors are given as μ and 1/(L − μ).

    `add` combines vectors and `ask` gives a new one. That is w, or else the subgradient itself.
    """
    # The bounded sector serves a gradient, and the most monotone one a prox.
    own = 0 if gamma == 0 else max(range(len(sectors)), key=lambda index: float(sectors[index][0]))
    mu, inverse_width = sectors[own]
    v = add((1, point), (-gamma, tilt))
    a = 1 + gamma * mu
    b = a * inverse_width + gamma
    is_subgradient = by_subgradient or b == 0
    new = ask(own, v, a, b, is_subgradient=is_subgradient)
    pairs = {}
    if is_subgradient:
        x = add((1, v), (-gamma, new))
        s = new
    else:
        p = add((0.5 / a, v), (-0.5 / a, new))
        u = add((0.5 / b, v), (0.5 / b, new))
        pairs[own] = (p, u)
        x = v if gamma == 0 else add((1, p), (inverse_width, u))
        s = add((1, u), (mu, x))
    for index, (mu, inverse_width) in enumerate(sectors):
        if index not in pairs:
            u = add((1, s), (-mu, x))
            pairs[index] = (add((1, x), (-inverse_width, u)), u)
    return Answer(x, add((1, s), (1, tilt)), [pairs[index] for index in range(len(sectors))])
