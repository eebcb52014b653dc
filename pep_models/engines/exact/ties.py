"""The slowest of the one-dimensional problems whose gradients are μx, Lx or μx + kink·sign(x)."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from flint import fmpq

from pep_models.checker.classes import Term
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression
from pep_models.checker.field import Field, Number
from pep_models.checker.line import LineMember, LineRun, corner_of, ratio_on
from pep_models.checker.run import Call, RunSdp
from pep_models.checker.vectors import ZERO
from pep_models.checker.worst_case import WorstCaseSdp
from pep_models.resources import Deadline

_NO_KINK = fmpq(0)


class Slowest(NamedTuple):
    """The largest ratio found, each run that has it, and all the runs."""

    ratio: Number
    ties: list[LineRun]
    runs: list[LineRun]


def linear_problems(sdp: RunSdp) -> Iterator[dict[str, LineMember]]:
    """Yield each way to give every term its least or its greatest curvature."""

    def extremes(term: Term) -> list[LineMember]:
        greatest = Field.convert(term.greatest_curvature) if term.is_smooth else None
        return [LineMember(each, _NO_KINK) for each in (_least(term), greatest)]

    for members in product(*map(extremes, sdp.terms.values())):
        yield dict(zip(sdp.terms, members, strict=True))


def slowest(field: Field, sdp: WorstCaseSdp, deadline: Deadline) -> Slowest | None:
    """Run every linear problem, and each with one term kinked."""
    problems = list(linear_problems(sdp))
    for linear, term in product(list(problems), sdp.terms.values()):
        deadline.enforce()
        if linear[term.name].curvature == _least(term):
            with suppress(ProofError):
                kinks = dict.fromkeys(_kinks(sdp, linear, term))
                problems += [linear | {term.name: LineMember(_least(term), t)} for t in kinks]
    runs = []
    for members in problems:
        deadline.enforce()
        with suppress(ProofError):
            run = LineRun(field, sdp, members, [fmpq(1)])
            runs.append((ratio_on(field, sdp, run), run))
    if not runs:
        return None
    best = max((ratio for ratio, _ in runs), key=float)
    return Slowest(best, [run for ratio, run in runs if ratio == best], [run for _, run in runs])


def _least(term: Term) -> Number:
    return Field.convert(term.least_curvature)


def _kinks(sdp: WorstCaseSdp, linear: Mapping[str, LineMember], term: Term) -> Iterator[Number]:
    """Yield the kinks that put a point on the corner, and that at which a metric is greatest.

    While every point is beyond the corner, points are affine in the kink, and metrics quadratic.
    """
    runs = [_Beyond(sdp, linear, term, fmpq(kink)) for kink in (0, 1, -1)]
    plain, kinked, _ = runs
    corner = corner_of(term, LineMember(_least(term), fmpq(1)))
    found = []
    for of, x in [*sdp.valued_at.values(), *((call.term, call.x) for call in sdp.calls.values())]:
        approach = corner + plain.vectors[x] - kinked.vectors[x]
        if of == term and approach != 0:
            found.append(plain.vectors[x] / approach)
    for metric in sdp.metrics:
        at_zero, at_one, at_minus_one = (run.amount(metric) for run in runs)
        if curvature := at_one + at_minus_one - 2 * at_zero:
            found.append((at_minus_one - at_one) / (2 * curvature))
    return (kink for kink in found if float(kink) > 0)


class _Beyond:
    """A run on which one term has the gradient μx + kink everywhere. It only suggests kinks."""

    def __init__(
        self, sdp: RunSdp, linear: Mapping[str, LineMember], term: Term, kink: Number
    ) -> None:
        self._sdp = sdp
        self._members = {**linear, term.name: LineMember(_least(term), kink)}
        self.vectors = dict.fromkeys([ZERO, sdp.x_star, *sdp.s_star.values()], fmpq(0))
        self.vectors[sdp.points[0]] = fmpq(1)
        sdp.run(self.vectors, range(len(sdp.vectors.stages)), self._answer)

    def _answer(self, call: Call, asked: Number) -> tuple[Number, Number]:
        curvature, kink = self._members[call.term.name]
        gamma = Field.convert(call.gamma)
        if curvature is None:
            if gamma == 0:
                raise ProofError("an indicator has no gradient")
            return fmpq(0), asked / gamma
        x = (asked - gamma * kink) / (1 + gamma * curvature)
        return x, curvature * x + kink

    def _value(self, index: int) -> Number:
        if index not in self._sdp.valued_at or self._sdp.valued_at[index][1] == self._sdp.x_star:
            return fmpq(0)
        term, node = self._sdp.valued_at[index]
        member = self._members[term.name]
        x = self.vectors[node]
        linear_part = member.kink * (x - corner_of(term, member) / 2)
        return (member.curvature or fmpq(0)) * x * x / 2 + linear_part

    def amount(self, expression: Expression) -> Number:
        found = expression.evaluate(lambda i, j: self.vectors[i] * self.vectors[j], self._value)
        return Field.convert(found)
