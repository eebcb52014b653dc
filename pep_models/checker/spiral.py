"""A lower bound on a rate from a spiral: an endless planar run that each period multiplies by z.

Any two of its samples are, up to a common factor, one of the first period and c times another,
where c = zᵐ, or z⁻ᵐ if |z| > 1. Each rule is then  constant + Re(linear·c) + square·|c|² ≥ 0.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from flint import acb, acb_mat, arb, arb_mat

from pep_models.checker.balls import Ball, ball, precision
from pep_models.checker.definite import BITS
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression
from pep_models.checker.rate import Asymptotics, rate_of
from pep_models.checker.run import pair_rule

_MOST_POWERS = 50_000


class SpiralRun(NamedTuple):
    """z, and the subgradient and the value of each call of one period, with x* and each s* at 0."""

    z: acb
    subgradients: Sequence[acb]
    values: Sequence[Ball]


class _Sample(NamedTuple):
    x: acb
    s: acb
    value: Ball

    def times(self, c: acb) -> "_Sample":
        return _Sample(self.x * c, self.s * c, self.value * abs(c) ** 2)


class _Inequality(NamedTuple):
    constant: Ball
    linear: acb
    square: Ball

    def holds_at(self, c: acb) -> bool:
        return self.constant + (self.linear * c).real + self.square * abs(c) ** 2 >= 0

    def holds_within(self, size: Ball) -> bool:
        return self.constant >= (abs(self.linear) + abs(self.square) * size) * size


_SOLUTION = _Sample(acb(0), acb(0), arb(0))


def spiral_rate(question: Asymptotics, spiral: SpiralRun) -> Ball:
    """Return the rate of a spiral that is shown to meet every rule, or raise `ProofError`."""
    if not all(term.is_exact for term in question.terms):
        raise ProofError("a spiral proves nothing where the inequalities are only necessary")
    z = spiral.z
    calls = question.recurrence.loop.calls
    with precision(question.recurrence.loop.bits):
        samples = _first_period(question, spiral)
    if not (z != 0 and abs(z) != 1 and any(sample.x != 0 for sample in samples)):
        raise ProofError("the spiral stands still")
    with precision(2 * BITS):
        across = []
        for term in question.terms:
            own = [
                each for each, call in zip(samples, calls, strict=True) if call.term == term.name
            ]
            rule = pair_rule(term.sectors[0], has_values=term.has_values).collected(ball)
            _require_within_a_period(rule, [_SOLUTION, *own])
            for a, b in product(own, own):
                across += _across_periods(rule, a, b)
        _require_for_every_power(across, z if abs(z) < 1 else 1 / z)
        return rate_of(abs(z), question.recurrence)


def turning_state(next_state: Sequence[arb_mat], z: acb, answers: Sequence[acb]) -> list[acb]:
    """Solve z·ξ = Aξ + B·answers for the state ξ, given the rows of [A, B]."""
    size = len(next_state)
    rows = [row.entries() for row in next_state]
    shifted = -acb_mat([row[:size] for row in rows])
    for i in range(size):
        shifted[i, i] += z
    driven = acb_mat([row[size:] for row in rows]) * acb_mat([[each] for each in answers])
    return list(shifted.solve(driven, nonstop=True).entries())


def _first_period(question: Asymptotics, spiral: SpiralRun) -> list[_Sample]:
    """Return the samples that follow from the state which these subgradients multiply by z."""
    loop = question.recurrence.loop
    matrices = question.recurrence.matrices
    state = turning_state(matrices.next_state, spiral.z, spiral.subgradients)
    everything = acb_mat([[each] for each in (*state, *spiral.subgradients)])
    inputs = [(acb_mat(row) * everything)[0, 0] for row in matrices.inputs]
    per_call = zip(loop.calls, inputs, spiral.subgradients, spiral.values, strict=True)
    return [_Sample(asked - s * call.gamma, s, value) for call, asked, s, value in per_call]


def _slack(rule: Expression, a: _Sample, b: _Sample) -> Ball:
    vectors = (a.x, a.s, b.x, b.s)
    values = (a.value, b.value)
    return ball(
        rule.evaluate(lambda i, j: (vectors[i].conjugate() * vectors[j]).real, values.__getitem__)
    )


def _require_within_a_period(rule: Expression, samples: list[_Sample]) -> None:
    for a, b in product(samples, samples):
        if a is not b and not _slack(rule, a, b) >= 0:
            raise ProofError("the spiral breaks an inequality within one period")


def _across_periods(rule: Expression, a: _Sample, b: _Sample) -> list[_Inequality]:
    """Return the rule between a and c·b, in both orders, from its slack at c = 0, 1, −1 and i."""
    others = [b.times(c) for c in (acb(0), acb(1), acb(-1), acb(0, 1))]
    inequalities = []
    for slacks in ([_slack(rule, a, o) for o in others], [_slack(rule, o, a) for o in others]):
        constant, at_one, at_minus_one, at_i = slacks
        square = (at_one + at_minus_one) / 2 - constant
        linear = acb((at_one - at_minus_one) / 2, constant + square - at_i)
        inequalities.append(_Inequality(constant, linear, square))
    return inequalities


def _require_for_every_power(inequalities: list[_Inequality], shrink: acb) -> None:
    """Check each inequality for m = 1, 2, …, until |c| is too small to break it."""
    for m in range(1, _MOST_POWERS):
        c = shrink**m
        size = abs(c)
        inequalities = [each for each in inequalities if not each.holds_within(size)]
        if not inequalities:
            return
        if not all(each.holds_at(c) for each in inequalities):
            break
    raise ProofError(f"the spiral breaks an inequality between samples {m} periods apart")
