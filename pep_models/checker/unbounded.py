"""Proving that no bound is finite: problems on which the start stays at most 1, and every metric
grows without end.

Each class is closed under zooming, which multiplies the start and the metric by the same factor.
So it is enough that the start is 0 where the metric is not, or that their ratio has no bound.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from pep_models.checker.balls import Ball, Scalar, ball, is_nil, precision
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression, is_zero
from pep_models.checker.members import ExplicitProblem, measure
from pep_models.checker.run import Call, Centre
from pep_models.checker.vectors import ZERO
from pep_models.checker.worst_case import WorstCase, WorstCaseSdp


class Family(NamedTuple):
    """For each large t, the terms c·(x − x*)²/2 on the line, with x* = `origin` and x₀ = x* + 1.

    A term's curvature c is its base, plus t if it is `steep`, plus 1/t if it is `flat`.
    """

    bases: Mapping[str, Fraction]
    steep: frozenset[str]
    flat: frozenset[str]
    origin: int


def prove_unbounded(question: WorstCase, witness: ExplicitProblem | Family) -> None:
    """Raise `ProofError` unless the witness shows the worst case to be infinite."""
    # A witness has a solution, whether or not every problem of the question has one.
    sdp = WorstCaseSdp(question, Centre.SOLUTION)
    if isinstance(witness, Family):
        _require_growth(sdp, witness)
        return
    start, metrics = measure(sdp, witness)
    if not (is_nil(start) and all(metric > 0 for metric in metrics)):
        raise ProofError("on the example, the start is not 0 or the metric is")


@dataclass(frozen=True)
class _Growth:
    """(coefficient + o(1))·t^power, as t grows. The coefficient may be 0."""

    coefficient: Ball
    power: float

    @classmethod
    def of(cls, number: Scalar | Fraction) -> "_Growth":
        constant = ball(number)
        return cls(constant, -math.inf if constant.is_zero() else 0)

    def __add__(self, other: "_Growth") -> "_Growth":
        if self.power == other.power:
            return _Growth(self.coefficient + other.coefficient, self.power)
        return max(self, other, key=lambda each: each.power)

    def __mul__(self, other: "_Growth | Scalar") -> "_Growth":
        factor = other if isinstance(other, _Growth) else _Growth.of(other)
        return _Growth(self.coefficient * factor.coefficient, self.power + factor.power)

    def inverse(self) -> "_Growth":
        if not abs(self.coefficient) > 0:
            raise ProofError("a prox of the family is not defined")
        return _Growth(1 / self.coefficient, -self.power)


def _require_growth(sdp: WorstCaseSdp, family: Family) -> None:
    with precision(sdp.bits):
        curvatures = _curvatures(sdp, family)
        minus_origin = _Growth.of(-family.origin)

        def answer(call: Call, asked: _Growth) -> tuple[_Growth, _Growth]:
            curvature = curvatures[call.term.name]
            away = (asked + minus_origin) * (curvature * call.gamma + _Growth.of(1)).inverse()
            s = away * curvature
            # Both forms of x are exact. Each is taken where its leading terms do not cancel.
            if is_zero(call.gamma) or curvature.power < 0:
                return asked + s * -call.gamma, s
            return away + _Growth.of(family.origin), s

        found = dict.fromkeys([ZERO, *sdp.s_star.values()], _Growth.of(0))
        found[sdp.x_star] = _Growth.of(family.origin)
        found[sdp.points[0]] = _Growth.of(family.origin + 1)
        sdp.run(found, range(len(sdp.vectors.stages)), answer)

        def growth_of(expression: Expression) -> _Growth:
            total = _Growth.of(0)
            for weight, left, right in expression.products:
                total += found[left] * found[right] * weight
            for weight, index in expression.values:
                term, x = sdp.valued_at[index]
                if x != sdp.x_star:
                    away = found[x] + minus_origin
                    total += curvatures[term.name] * away * away * (ball(weight) / 2)
            return total

        start = growth_of(sdp.start)
        for metric in map(growth_of, sdp.metrics):
            if not (metric.coefficient > 0 and metric.power > start.power):
                raise ProofError("on the family, the metric is not shown to outgrow the start")


def _curvatures(sdp: WorstCaseSdp, family: Family) -> dict[str, _Growth]:
    """Return each term's curvature, having shown it to be in its class for every large t."""
    if sum(family.bases[name] for name in sdp.terms) < 0:
        raise ProofError("the sum of the family is not convex")
    curvatures = {}
    for name, term in sdp.terms.items():
        base = family.bases[name]
        curvatures[name] = _Growth.of(base)
        has_room = base <= term.greatest_curvature
        if name in family.flat:
            curvatures[name] += _Growth(arb(1), -1)
            has_room = base < term.greatest_curvature
        if name in family.steep:
            curvatures[name] += _Growth(arb(1), 1)
            has_room = not term.is_smooth
        if not (term.least_curvature <= base and has_room):
            raise ProofError(f"the {name} of the family is outside its class")
    return curvatures
