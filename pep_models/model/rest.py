"""Does a method rest at a solution? Only then may its problem be centred.

At rest, every call is made at x*, where the terms have slopes s*_i that sum to 0. Each point is
then a combination of x* and of those slopes. Its weights are followed through the table in balls,
one direction at a time, and each query is judged by the terms of its own sum.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb

from pep_models.checker.balls import Ball, is_nil, precision
from pep_models.checker.classes import Term
from pep_models.checker.table import Step, StepTable, combine
from pep_models.model.question import Question

# What one sum may be off by, of the size of its terms, if floats went into its coefficients.
_ROUNDING = arb(2) ** -49
# Huge terms would explain any drift. Past this share of a position, it is another method.
_COARSEST = arb(2) ** -30
_EXACT_BITS = 600


class Direction(NamedTuple):
    """A solution x*, and each term's slope there. All others are combinations of a few."""

    x_star: int
    slopes: dict[str, int]

    def input(self, call: Step) -> Ball:
        """Return what a call is asked at rest."""
        return arb(self.x_star) + call.gamma * self.slopes[call.term]

    def answer(self, call: Step) -> Ball:
        """Return what it answers."""
        return arb(self.slopes[call.term] if call.kind == "grad" else self.x_star)


class Demand(NamedTuple):
    """A point must rest at x*, or with the point `beside`, or only have its weights sum to 1."""

    role: str
    point: int
    beside: int | None = None
    anywhere: bool = False


class Stray(NamedTuple):
    """A point that is not where it must be. If `coarse`, rounding could explain that."""

    role: str
    point: int
    call: Step | None
    direction: Direction
    found: Ball
    wanted: Ball
    coarse: bool


def directions(terms: Sequence[Term]) -> Iterator[Direction]:
    """Yield a shift of x*, and then a tilt of each term against the last."""
    level = dict.fromkeys((term.name for term in terms), 0)
    yield Direction(1, level)
    for term in terms[:-1]:
        yield Direction(0, level | {term.name: 1, terms[-1].name: -1})


def first_position(table: StepTable, direction: Direction) -> Ball:
    """Return where x₀ must be for the first call to be made at x*."""
    return direction.input(table.calls[0]) if table.calls else arb(direction.x_star)


def demands_of(question: Question) -> list[Demand]:
    """List where the start and the metric need their points to rest."""
    demands = []
    places = [(question.start, "start", 0, 0)]
    places += [(question.metric, "output", *place) for place in question.places]
    for measure, role, point, before in places:
        for quantity in measure.quantities:
            demands.append(Demand(role, point, anywhere=quantity.rests != "at x*"))
            if quantity.is_relative:
                demands.append(Demand(role, point, beside=before))
    return demands


def find_stray(table: StepTable, terms: Sequence[Term], demands: Sequence[Demand]) -> Stray | None:
    """Judge every query and every demand, and return the first point that is out of place."""
    with precision(table.bits):
        strays = (_Walk(table, direction).stray(demands) for direction in directions(terms))
        return next(filter(None, strays), None)


class _Walk:
    """Each point's position in one direction, and the error that rounding would explain in it."""

    def __init__(self, table: StepTable, direction: Direction) -> None:
        self._table, self._direction = table, direction
        self.positions, self._slack = [first_position(table, direction)], [arb(0)]
        steps = [abs(call.gamma).mid() for call in table.calls if call.kind == "prox"]
        self._unit = 1 if direction.x_star else max(steps, default=1)  # of a position

    def stray(self, demands: Sequence[Demand]) -> Stray | None:
        """Follow the table up to the first point that is out of place."""
        due: dict[int, list[Demand]] = {}
        for demand in demands:
            due.setdefault(max(demand.point, demand.beside or 0), []).append(demand)
        for point in range(1 + len(self._table.steps)):
            stray = self._define(point) if point else None
            for demand in due.get(point, ()):
                stray = stray or self._meet(demand)
            if stray:
                return stray
        return None

    def _define(self, point: int) -> Stray | None:
        step, positions = self._table.steps[point - 1], self.positions
        if step.kind == "sum":
            positions.append(combine(step, positions))
            self._slack.append(self._rounding_of(step) if self._table.rounded else arb(0))
            return None
        [source], wanted = step.sources, self._direction.input(step)
        stray = self._judge("call", point, source, wanted, abs(wanted) * _ROUNDING, step)
        # The next sums start afresh, so that no momentum amplifies what was allowed here.
        positions[source], self._slack[source] = wanted, arb(0)
        positions.append(self._direction.answer(step))
        self._slack.append(arb(0))
        return stray

    def _rounding_of(self, step: Step) -> Ball:
        errors = (self._slack[i] + abs(self.positions[i]) * _ROUNDING for i in step.sources)
        return sum(abs(number) * error for number, error in zip(step.numbers, errors, strict=True))

    def _meet(self, demand: Demand) -> Stray | None:
        role, point, beside, anywhere = demand
        if beside is not None:
            return self._judge("move", point, point, self.positions[beside], self._slack[beside])
        if anywhere and not self._direction.x_star:
            return None
        return self._judge(role, point, point, arb(self._direction.x_star), arb(0))

    def _judge(
        self, role: str, place: int, point: int, wanted: Ball, slack: Ball, call: Step | None = None
    ) -> Stray | None:
        found = self.positions[point]
        if is_nil(found - wanted, _EXACT_BITS):
            return None
        drift = abs(found - wanted).upper()
        explained = self._table.rounded and drift <= (self._slack[point] + slack).upper()
        if explained and drift <= _COARSEST * (self._unit if wanted == 0 else abs(wanted)):
            return None
        coarse = explained or (found - wanted).contains(0)
        return Stray(role, place, call, self._direction, found, wanted, coarse)
