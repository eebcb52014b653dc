"""Lower bounds from real problems: members of the classes on a line or in a plane.

The plane is that of the complex numbers. The step table is run on the members, in balls, and the
start and the metric are read off that run.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from flint import acb, acb_mat, arb

from pep_models.checker.balls import Ball, Scalar, ball, precision, rational
from pep_models.checker.classes import Term
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import is_zero
from pep_models.checker.run import Call, Centre, pair_rule
from pep_models.checker.vectors import ZERO
from pep_models.checker.worst_case import WorstCaseSdp

_TIMES_BETWEEN_LOOKS = 32
_MOST_TRACKED = 64  # vectors. With more, plain balls are as sound and far cheaper.


class Pair(NamedTuple):
    """A point x and a subgradient s there, each as its real and imaginary parts."""

    x: tuple[Fraction, Fraction]
    s: tuple[Fraction, Fraction]

    @property
    def is_real(self) -> bool:
        """Whether it lies on the line."""
        return not (self.x[1] or self.s[1])

    def as_balls(self) -> tuple[acb, acb]:
        """Return x and s."""
        return acb(*map(ball, self.x)), acb(*map(ball, self.s))


class Member(NamedTuple):
    """An odd graph of pairs (x, s). It goes straight from 0 to `corner`, and on along `ray`.

    With no corner it is linear, and a complex ray makes it a scaled rotation. With one, it is the
    derivative of a function such as |x| or Huber's.
    """

    ray: Pair
    corner: Pair | None = None


class ExplicitProblem(NamedTuple):
    """A problem, and x₀. Each term is its member moved to `origin`, plus tilt·(x − origin)."""

    members: Mapping[str, Member]
    tilts: Mapping[str, Fraction]
    origin: Fraction
    x0: Scalar


def prove_ratio(sdp: WorstCaseSdp, example: ExplicitProblem) -> Ball:
    """Return the metric over the start on an example, or raise `ProofError`."""
    start, metrics = measure(sdp, example)
    if not start > 0:
        raise ProofError("the example of the lower bound starts at the solution")
    with precision(sdp.bits):
        return reduce(arb.min, metrics) / start


def require_members(terms: Mapping[str, Term], members: Mapping[str, Member]) -> None:
    """Decide, in exact numbers, that each member is in its term's class."""
    is_planar = not all(member.ray.is_real for member in members.values())
    for name, term in terms.items():
        ray, corner = members[name]
        is_valid = _is_in_every_sector(term, ray) and any(ray.x + ray.s)
        if term.has_values:
            is_valid = is_valid and ray.is_real
        if corner:
            pieces = _rises(corner) and _rises(ray) and _is_in_every_sector(term, corner)
            is_valid = is_valid and pieces and not is_planar
        if not is_valid:
            raise ProofError(f"the {name} of the lower bound is outside the class")


def _is_in_every_sector(term: Term, pair: Pair) -> bool:
    """Evaluate the rule of a linear operator between a pair and the origin."""
    points = [pair.x, pair.s, (Fraction(0), Fraction(0)), (Fraction(0), Fraction(0))]

    def inner(left: int, right: int) -> Scalar:
        return rational(sum(a * b for a, b in zip(points[left], points[right], strict=True)))

    slacks = (
        pair_rule(sector, has_values=False).evaluate(inner, lambda index: 0)
        for sector in term.sectors
    )
    return all(slack >= 0 for slack in slacks)


def _rises(pair: Pair) -> bool:
    """Tell whether a piece of a graph on the line goes to the right, or straight up."""
    return pair.is_real and (pair.x[0] > 0 or (pair.x[0] == 0 and pair.s[0] > 0))


def measure(sdp: WorstCaseSdp, example: ExplicitProblem) -> tuple[Ball, list[Ball]]:
    """Run on an example that is shown to fit the question. Return the start and each metric."""
    require_members(sdp.terms, example.members)
    if sdp.centre is not Centre.START and sum(example.tilts.values()) != 0:
        raise ProofError("the origin of the example is no solution")
    if sdp.start.values or any(metric.values for metric in sdp.metrics):
        _require_least_at_origin(sdp, example)
    with precision(sdp.bits):
        found = _Run(sdp, example).vectors()

        def inner(left: int, right: int) -> Ball:
            return (found[left].conjugate() * found[right]).real

        def value(index: int) -> Ball:
            if index not in sdp.valued_at:  # It is the infimum of a term less its tilt.
                [name] = [name for name, least in sdp.least_values.items() if least == index]
                return ball(-example.tilts[name] * example.origin)
            term, x = sdp.valued_at[index]
            away = found[x].real - ball(example.origin)
            return _value(example.members[term.name], away) + away * ball(example.tilts[term.name])

        start, *metrics = (ball(e.evaluate(inner, value)) for e in (sdp.start, *sdp.metrics))
    return start, metrics


def _require_least_at_origin(sdp: WorstCaseSdp, example: ExplicitProblem) -> None:
    """A gap is measured from the origin, so that must be a minimiser."""
    is_convex = sum(term.least_curvature for term in sdp.terms.values()) >= 0
    if is_convex and sdp.centre is Centre.SOLUTION:
        return
    pieces = [piece for member in example.members.values() for piece in member if piece]
    if any(piece.x[0] * piece.s[0] < 0 for piece in pieces):
        raise ProofError("the example of the lower bound is not convex")


def _value(member: Member, x: Ball) -> Ball:
    """Integrate a graph on the line from 0 to x."""
    total = arb(0)
    beyond = abs(x)
    if member.corner:
        corner_x, corner_s = (part.real for part in member.corner.as_balls())
        within = beyond.min(corner_x)
        beyond = (beyond - corner_x).max(arb(0))
        total = beyond * corner_s
        if not corner_x.is_zero():
            total += within * within * corner_s / corner_x / 2
    if beyond.is_zero():
        return total
    ray_x, ray_s = (part.real for part in member.ray.as_balls())
    return total + beyond * beyond * ray_s / ray_x / 2


class _Run:
    """The method on an example.

    Plain balls would widen by some bits with each step, since they forget that errors cancel. So a
    number is a row: a centre, and then its sensitivity to each of some errors of size at most 1.
    """

    def __init__(self, sdp: WorstCaseSdp, example: ExplicitProblem) -> None:
        self._sdp = sdp
        self._origin = ball(example.origin)
        self._tilts = {name: ball(tilt) for name, tilt in example.tilts.items()}
        self._rays = {name: each.ray.as_balls() for name, each in example.members.items()}
        self._corners = {n: m.corner.as_balls() for n, m in example.members.items() if m.corner}
        self._one = acb_mat([[1]])
        given = {node: self._tilts[name] for name, node in sdp.s_star.items()}
        given |= {sdp.x_star: self._origin, sdp.points[0]: ball(example.x0), ZERO: arb(0)}
        self._live = {node: self._one * number for node, number in given.items()}

    def vectors(self) -> dict[int, acb]:
        """Return the vectors that the start and the metrics read."""
        sdp = self._sdp
        measures = [sdp.start, *sdp.metrics]
        read = (sdp.valued_at.get(index) for each in measures for _, index in each.values)
        wanted = {at[1] for at in read if at}.union(*(each.nodes for each in measures))
        nodes = sdp.vectors.nodes
        last = sdp.vectors.last_reads((c.input, nodes[c.s].time) for c in sdp.calls.values())
        end = len(sdp.vectors.stages)
        found: dict[int, acb] = {}
        for first in range(0, end, _TIMES_BETWEEN_LOOKS):
            stop = min(first + _TIMES_BETWEEN_LOOKS, end)
            sdp.run(self._live, range(first, stop), self._answer)
            for node in (wanted & self._live.keys()) - found.keys():
                found[node] = _hull(self._live[node])
            self._live = {n: row for n, row in self._live.items() if n == ZERO or last[n] >= stop}
            self._recentre()
        return found

    def _answer(self, call: Call, asked: acb_mat) -> tuple[acb_mat, acb_mat]:
        """Find the pair of the graph with x + γs = asked: up to the corner, and then beyond."""
        name = call.term.name
        x = self._one * self._origin
        s = self._one * self._tilts[name]
        rest = asked - x - s * call.gamma
        shares = []
        if corner := self._corners.get(name):
            within, rest = self._split(rest, (corner[0] + corner[1] * call.gamma).real)
            shares.append((within, corner))
        for share, (piece_x, piece_s) in [*shares, (rest, self._rays[name])]:
            reach = piece_x + piece_s * call.gamma
            x += share * (piece_x / reach)
            s += share * (piece_s / reach)
        return asked if is_zero(call.gamma) else x, s

    def _split(self, number: acb_mat, limit: Ball) -> tuple[acb_mat, acb_mat]:
        """Return the part of a real number between −limit and limit, and the rest."""
        hull = _hull(number).real
        if abs(hull) <= limit:
            return number, number * 0
        within = self._one * hull.max(-limit).min(limit)
        return within, number - within

    def _recentre(self) -> None:
        """Once the centres have lost half their digits, make their radii the new errors."""
        centres = [row[0, 0] for row in self._live.values()]
        size = max(abs(centre).mid() for centre in centres)
        is_sharp = all(c.rad() <= size * arb((1, -self._sdp.bits // 2)) for c in centres)
        if is_sharp or len(centres) > _MOST_TRACKED:
            return
        self._one = acb_mat([[1] + [0] * len(centres)])
        for place, (node, row) in enumerate(self._live.items(), 1):
            hull = _hull(row)
            self._live[node] = self._one * hull.mid()
            self._live[node][0, place] = hull.rad()


def _hull(row: acb_mat) -> acb:
    """Return a ball that holds a number, whatever the errors are."""
    centre, *sensitivities = row.entries()
    any_error = acb(arb(0, 1), arb(0, 1))
    return sum((entry * any_error for entry in sensitivities), centre)
