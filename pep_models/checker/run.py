"""A step table as an explicit SDP: its samples, the rules between them, and its symmetries.

Each call gets a new basis vector, the subgradient s that it finds. A gradient call at x answers s,
and a prox with the step γ answers x = v − γs. Nothing is centred: x* is a vector like any other.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping, Sequence
from enum import Enum
from fractions import Fraction
from functools import partial
from itertools import combinations, permutations
from typing import NamedTuple

from flint import arb_mat

from pep_models.checker import rules
from pep_models.checker.balls import TABLE_BITS, Scalar, ball, precision, rational
from pep_models.checker.centring import COARSEST, Centring, Drift, Translation, ValueMove
from pep_models.checker.classes import Sector, Term
from pep_models.checker.errors import HypothesisError, ProofError
from pep_models.checker.expressions import Expression, value, vector
from pep_models.checker.sdp import Constraint, Sdp
from pep_models.checker.table import Arithmetic, Point, Step, StepTable
from pep_models.checker.vectors import ZERO, Vectors

SOLUTION = "x*"
PAIR_NAME = re.compile(r"(\S+)\((\S+), (\S+)\)")  # such as f(y_0, x*)


class Centre(Enum):
    """What a problem is known to have, and so what it can be centred on."""

    SOLUTION = "a point x*, at which the terms have subgradients s* that sum to 0"
    INFIMUM = "a finite infimum, which need not be attained"
    START = "only x₀"


class Sampled(NamedTuple):
    """A term at a point, by numbers: the vectors x and s, and the value. Either may be missing."""

    name: str
    x: int
    s: int | None
    value: int | None

    @property
    def for_rules(self) -> rules.Sample:
        """The same, to compute with."""
        own_value = Expression() if self.value is None else value(self.value)
        return rules.Sample(vector(self.x), vector(self.s or ZERO), own_value)


class Call(NamedTuple):
    """A call of a term, which finds x and s with x + γs = input."""

    term: Term
    gamma: Scalar
    input: int
    x: int
    s: int
    name: str


class Direction(NamedTuple):
    """A way to move a problem: x* by `shift`·e, and each term's subgradients by `tilts[term]`·e."""

    shift: int
    tilts: Mapping[str, int]

    @property
    def tilted(self) -> str:
        """The term that a tilt adds to."""
        return max(self.tilts, key=self.tilts.__getitem__)

    def at_input(self, call: Step) -> Scalar:
        """Return how the input of a call must move, for the call to stay the same."""
        tilt = self.tilts[call.term]
        if call.kind == "prox" and tilt:
            return call.gamma * tilt + self.shift
        return self.shift


class Departure(NamedTuple):
    """A point of the table that does not move with the problem. `role` says what needs it to."""

    role: str
    point: int
    direction: Direction
    drift: Drift


class _ExactTranslation(Translation):
    """In exact numbers, a vector moves as it should only if it does so exactly, for every q."""

    def _drift(self, moved: Scalar, target: Scalar, error: Scalar) -> Drift | None:
        return None if moved == target else Drift(ball(moved), ball(target), is_coarse=False)


class Motion(NamedTuple):
    """A direction, and the translation that it makes of the SDP."""

    direction: Direction
    translation: Translation


def directions(terms: Sequence[Term], against: Term) -> list[Direction]:
    """List a tilt of each term against one of them, and then a shift."""
    level = dict.fromkeys((term.name for term in terms), 0)
    tilted = [level | {term.name: 1, against.name: -1} for term in terms if term != against]
    return [*(Direction(0, tilts) for tilts in tilted), Direction(1, level)]


def sample_names(table: StepTable, centre: Centre) -> dict[int, str]:
    """Name each call's point. Gradients of f are taken at y_0, y_1, …, and g's prox gives z_1, …"""
    names = {}
    counts = Counter[str]()
    for point, step in table.numbered():
        if step.kind == "sum":
            continue
        letter, usual_term, first = ("y", "f", 0) if step.kind == "grad" else ("z", "g", 1)
        stem = letter if step.term == usual_term else letter + step.term
        names[point] = f"{stem}_{first + counts[stem]}"
        counts[stem] += 1
        if centre is Centre.START and table.sampled.get((step.term, 0)) == point:
            names[point] = "x_0"
    return names


def first_moves(table: StepTable, direction: Direction) -> Sequence[Scalar]:
    """Propose that x₀ moves as the input of the method's own first call must."""
    if not table.own_calls:
        return [direction.shift]
    return [direction.at_input(table.step_of(table.own_calls[0]))]


def earliest(departures: Iterable[Departure]) -> Departure | None:
    """Return the first of some departures: under the shift if there is one, and else a tilt."""
    return min(departures, key=lambda each: (-each.direction.shift, each.point), default=None)


def pair_rule(sector: Sector, *, has_values: bool) -> Expression:
    """Return a sector's rule, exactly, in the vectors (x_a, s_a, x_b, s_b) and values (a, b)."""
    rule = rules.function_interpolation if has_values else rules.operator_interpolation
    a = rules.Sample(vector(0), vector(1), value(0))
    b = rules.Sample(vector(2), vector(3), value(1))
    return rule(a, b, rational(sector.mu), rational(sector.inverse_width))


def family_name(term: Term, sector: Sector) -> str:
    """Name the inequalities of one sector of a term: `f`, or `f.monotone` if it has several."""
    return f"{term.name}.{sector.label}" if sector.label else term.name


class RunSdp(Sdp):
    """The samples of a table, each under its term and its name. `points` are the table's vectors.

    `start_moves` tells how the table's starts move in a direction. It is checked, and not trusted.
    """

    def __init__(
        self,
        table: StepTable,
        terms: Sequence[Term],
        centre: Centre,
        start_moves: Callable[[Direction], Sequence[Scalar]],
    ) -> None:
        super().__init__(max(table.bits, TABLE_BITS), COARSEST if table.rounded else 0.0)
        self.table = table
        self.arithmetic = table.arithmetic
        self.vectors = Vectors(self.arithmetic.one)
        self.terms = {term.name: term for term in terms}
        self.centre = centre
        self.samples: dict[str, dict[str, Sampled]] = {name: {} for name in self.terms}
        self.calls: dict[int, Call] = {}  # by the point of the table that each defines
        self.valued_at: dict[int, tuple[Term, int]] = {}  # each value's function and point
        self.departures: list[Departure] = []
        self.named: dict[str, Constraint] = {}  # the constraints that are of no pair
        self._call_of: dict[int, Call] = {}  # by its subgradient
        self._names = sample_names(table, centre)
        with precision(self.bits):
            self._rules = {
                family_name(term, sector): (
                    term,
                    pair_rule(sector, has_values=term.has_values).collected(
                        self.arithmetic.convert
                    ),
                )
                for term in terms
                for sector in term.sectors
            }
            against = terms[0] if centre is Centre.START else terms[-1]
            self.motions = [self._motion(direction) for direction in directions(terms, against)]
            self._add_centre(terms)
            self.points = self._add_starts(start_moves)
            for point, step in table.numbered():
                self.points.append(self._add_step(point, step))

    def _motion(self, direction: Direction) -> Motion:
        if self.arithmetic.is_exact:
            return Motion(direction, _ExactTranslation(self.vectors))
        unit: Scalar = 1
        if not direction.shift:  # A tilt moves the input of a prox by its step.
            steps = (abs(ball(call.gamma)).mid() for call in self.table.calls)
            unit = max((step for step in steps if step > 0), default=1)
        return Motion(direction, Translation(self.vectors, rounded=self.table.rounded, unit=unit))

    def _add_centre(self, terms: Sequence[Term]) -> None:
        """Add what the problem is known to have: x*, each s*, and each least value."""
        self.x_star = ZERO
        self.s_star: dict[str, int] = {}
        self.least_values: dict[str, int] = {}
        if self.centre is Centre.START:
            return
        for term in terms[:-1]:
            self.s_star[term.name] = self._new_subgradient(term, SOLUTION)
        self.s_star[terms[-1].name] = self.vectors.sum((-1, s) for s in self.s_star.values())
        if self.centre is Centre.SOLUTION:
            self.x_star = self.vectors.new(SOLUTION)
            for direction, translation in self.motions:
                translation.moves[self.x_star] = direction.shift
        for term in terms:
            s_star = self.s_star[term.name]
            self.pin(s_star, partial(_tilt_of, term), "solution", 0)
            if self.centre is Centre.SOLUTION:
                least = self.add_sample(term, SOLUTION, self.x_star, s_star).value
            else:
                least = self.new_value(f"inf {term.name}")
                self.shift.value_moves[least] = ValueMove([(-1, s_star)])
            if least is not None:
                self.least_values[term.name] = least

    def _add_starts(self, start_moves: Callable[[Direction], Sequence[Scalar]]) -> list[int]:
        count = self.table.starts
        names = ["x_0"] if count == 1 else [f"state_{n}" for n in range(1, count + 1)]
        starts = list(map(self.vectors.new, names))
        for direction, translation in self.motions:
            translation.moves.update(zip(starts, start_moves(direction), strict=True))
        return starts

    def _add_step(self, point: int, step: Step) -> int:
        inputs = [self.points[source] for source in step.sources]
        if step.kind == "sum":
            return self.vectors.sum(zip(step.numbers, inputs, strict=True))
        term = self.terms[step.term]
        [asked] = inputs
        self.pin(asked, lambda direction: direction.at_input(step), "call", point)
        name = self._names[point]
        s = self._new_subgradient(term, name)
        x = asked
        if step.kind == "prox":
            _require_prox(term, step.gamma, self.arithmetic)
            x = self.vectors.sum([(self.arithmetic.one, asked), (-step.gamma, s)])
            self.pin(x, lambda direction: direction.shift, "call", point)
            # Even after a drift, a limit is what a point would be if this call answered x*.
            for direction, translation in self.motions:
                translation.restart(x, direction.shift)
        self.add_sample(term, name, x, s)
        self.calls[point] = self._call_of[s] = Call(term, step.gamma, asked, x, s, name)
        return x if step.kind == "prox" else s

    def _new_subgradient(self, term: Term, at: str) -> int:
        s = self.vectors.new(f"∇{term.name}({at})")
        for direction, translation in self.motions:
            translation.moves[s] = direction.tilts[term.name]
        return s

    def add_sample(self, term: Term, name: str, x: int, s: int | None) -> Sampled:
        """Add a sample, with a new value if the term is a function."""
        sample = Sampled(name, x, s, self.new_value_at(term, name, x) if term.has_values else None)
        self.samples[term.name][name] = sample
        return sample

    def new_value_at(self, term: Term, name: str, x: int) -> int:
        """Add a function's value at a point. A tilt adds ⟨e, x⟩ to it."""
        index = self.new_value(f"{term.name}({name})")
        self.valued_at[index] = (term, x)
        for direction, translation in self.motions:
            if tilt := direction.tilts[term.name]:
                translation.value_moves[index] = ValueMove([(tilt, x)])
        return index

    def pin(self, node: int, wanted: Callable[[Direction], Scalar], role: str, point: int) -> None:
        """Check how a vector moves in each direction, and note where it does not."""
        for direction, translation in self.motions:
            if drift := translation.pin(node, wanted(direction)):
                self.departures.append(Departure(role, point, direction, drift))

    def invariant(self, terms: Iterable[tuple[Scalar, int]], role: str, point: int) -> int:
        """Add a sum that should not move with the problem, such as x − x*."""
        node = self.vectors.sum(terms)
        self.pin(node, lambda direction: 0, role, point)
        return node

    def less_limit(self, point: int, role: str) -> int:
        """Add x − x̄, where x̄ is what a point x would be if every call were made at x*.

        x̄ is x* plus multiples of the s*. A dual point has the multiples alone.
        """
        terms: list[tuple[Scalar, int]] = [(1, self.points[point])]
        if not self.is_dual(point):
            terms.append((-1, self.x_star))
        terms += [(-weight, self.s_star[name]) for name, weight in self.limit(point).items()]
        return self.invariant(terms, role, point)

    def limit(self, point: int) -> dict[str, Scalar]:
        """Return the multiple of each term's s* in the limit x̄ of a point."""
        node = self.points[point]
        return {
            direction.tilted: translation.displacements()[node]
            for direction, translation in self.motions[:-1]
        }

    def is_dual(self, point: int) -> bool:
        """Tell whether a point of the table stays where it is when the problem is shifted."""
        return abs(ball(self.shift.displacements()[self.points[point]])) < COARSEST

    @property
    def shift(self) -> Translation:
        """The shift of every point."""
        return self.motions[-1].translation

    @property
    def tilts(self) -> dict[int, Translation]:
        """Each tilt, under the subgradient that it can take to 0."""
        tilts = {}
        for direction, translation in self.motions[:-1]:
            name = direction.tilted
            pivot = self.s_star[name] if self.s_star else self.samples[name]["x_0"].s
            tilts[pivot or ZERO] = translation
        return tilts

    def centring(self, *, with_tilts: bool = True) -> Centring:
        """Propose to fix a point, a subgradient of each term but one, and a value of each."""
        translations = self.tilts if with_tilts else {}
        translations[self.x_star or self.points[0]] = self.shift
        offsets: dict[int, Mapping[int, Scalar]] = {}
        for name, term in self.terms.items():
            if term.has_values:
                own = [index for index, (of, _) in self.valued_at.items() if of is term]
                pivot = self.least_values[name] if self.least_values else own[0]
                offsets[pivot] = dict.fromkeys([pivot, *own], 1)
        return Centring(translations, offsets)

    def constraint(self, name: str) -> Constraint:
        """Return a constraint. f(a, b) is the rule of f between the samples a and b."""
        if name in self.named:
            return self.named[name]
        match = PAIR_NAME.fullmatch(name)
        if match and match[1] in self._rules and match[2] != match[3]:
            term, rule = self._rules[match[1]]
            a = self.samples[term.name].get(match[2])
            b = self.samples[term.name].get(match[3])
            if a and b and b.s is not None:
                return Constraint(
                    rule.renumbered((a.x, a.s or ZERO, b.x, b.s), (a.value or 0, b.value or 0))
                )
            if a and match[3] == SOLUTION and self.centre is Centre.INFIMUM:
                return Constraint(self._above_infimum(term, a))
        raise ProofError(f"the multiplier {name[:40]!r} is no inequality of the step table")

    def _above_infimum(self, term: Term, sample: Sampled) -> Expression:
        inverse_L = 1 / Fraction(term.greatest_curvature) if term.is_smooth else Fraction(0)
        tilt = vector(self.s_star[term.name])
        infimum = value(self.least_values[term.name])
        rule = rules.above_infimum(sample.for_rules, tilt, infimum, rational(inverse_L))
        with precision(self.bits):
            return rule.collected(self.arithmetic.convert)

    def constraint_names(self) -> Iterator[str]:
        """Yield every constraint. An operator's rule is symmetric, so one order is enough."""
        yield from self.named
        for family, (term, _) in self._rules.items():
            samples = self.samples[term.name].values()
            for a, b in (permutations if term.has_values else combinations)(samples, 2):
                if b.s is not None:
                    yield f"{family}({a.name}, {b.name})"
            if self.centre is Centre.INFIMUM:
                yield from (f"{family}({a.name}, {SOLUTION})" for a in samples)

    def equality_names(self) -> list[str]:
        """No rule is an equality."""
        return []

    def read_vectors(self) -> list[int]:
        """List the vectors that some constraint reads."""
        nodes = {ZERO, *self.s_star.values()}
        for samples in self.samples.values():
            nodes.update(node for each in samples.values() for node in (each.x, each.s or ZERO))
        return sorted(nodes.union(*(each.expression.nodes for each in self.named.values())))

    def require_sufficient(self, vectors: Mapping[int, arb_mat]) -> None:
        """Refuse a class whose rules are only necessary."""
        if not all(term.is_exact for term in self.terms.values()):
            raise ProofError(
                "vectors prove no lower bound where the inequalities are only necessary"
            )

    def run(
        self,
        known: MutableMapping[int, Point],
        times: Iterable[int],
        answer: Callable[[Call, Point], tuple[Point, Point]],
    ) -> None:
        """Add the vectors of these times to `known`. `answer` gives a call's x and s."""

        def subgradient(node: int) -> Point:
            call = self._call_of[node]
            known[call.x], s = answer(call, known[call.input])
            return s

        self.vectors.run(known, times, subgradient)


def _tilt_of(term: Term, direction: Direction) -> int:
    return direction.tilts[term.name]


def _require_prox(term: Term, gamma: Scalar, arithmetic: Arithmetic) -> None:
    """A prox has one value, which its subgradient defines, only if γ > 0 and 1 + γμ > 0."""
    if not gamma > 0:
        raise HypothesisError("a prox step is not positive")
    mu = term.least_curvature
    if mu < 0 and not 1 + gamma * arithmetic.convert(mu) > 0:
        raise HypothesisError(
            f"the prox step {float(gamma):.12g}/L is too long for {term.name}, whose curvature may "
            f"be {float(mu):g}·L: its prox then has no unique value. Keep the step below "
            f"{float(-1 / mu):.12g}/L"
        )
