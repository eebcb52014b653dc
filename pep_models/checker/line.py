"""Exact runs on one-dimensional problems, with x* = 0. They show that a bound is attained."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from pep_models.checker.classes import Term
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression
from pep_models.checker.field import Field, Number, require_small
from pep_models.checker.recurrence import PeriodsSdp
from pep_models.checker.run import Call, Centre, RunSdp
from pep_models.checker.vectors import ZERO
from pep_models.checker.worst_case import WorstCaseSdp


class LineMember(NamedTuple):
    """An even function on the line, or as an operator its derivative.

    Away from 0 the derivative is curvature·x + kink·sign(x). Near 0 it is as steep as the class
    allows: a kink gives Huber's function if L is finite, and a multiple of |x| if not. With no
    curvature it is the indicator of the point 0.
    """

    curvature: Number | None
    kink: Number


def corner_of(term: Term, member: LineMember) -> Number:
    """Return the x ≥ 0 at which the steep piece ends."""
    if member.kink == 0 or member.curvature is None or not term.is_smooth:
        return fmpq(0)
    return member.kink / (Field.convert(term.greatest_curvature) - member.curvature)


class LineRun:
    """The run of a table from these starts. Every sign that it depends on is noted in the field."""

    def __init__(
        self, field: Field, sdp: RunSdp, members: Mapping[str, LineMember], starts: Sequence[Number]
    ) -> None:
        self._field = field
        self._sdp = sdp
        self.members = members
        for name, term in sdp.terms.items():
            self._require_member(term, members[name])
        self.vectors = dict.fromkeys([ZERO, sdp.x_star, *sdp.s_star.values()], fmpq(0))
        self.vectors.update(zip(sdp.points[: sdp.table.starts], starts, strict=True))
        for start in starts:
            field.require_finite(start)
        sdp.run(self.vectors, range(len(sdp.vectors.stages)), self._answer)

    def amount(self, expression: Expression) -> Number:
        """Evaluate an expression on this run."""
        found = expression.evaluate(lambda i, j: self.vectors[i] * self.vectors[j], self._value)
        return Field.convert(found)

    def _require_member(self, term: Term, member: LineMember) -> None:
        field = self._field
        curvature = member.curvature
        if curvature is None:
            is_member = not term.is_smooth and member.kink == 0
        else:
            margins = [member.kink, curvature - field.convert(term.least_curvature)]
            is_member = all(map(field.is_nonnegative, margins))
            if term.is_smooth:
                room = field.convert(term.greatest_curvature) - curvature
                fits = field.is_nonnegative(room) if member.kink == 0 else field.sign(room) > 0
                is_member = is_member and fits
        if not is_member:
            raise ProofError(f"the {term.name} of the example is outside the class")

    def _answer(self, call: Call, asked: Number) -> tuple[Number, Number]:
        """Find x and s on the graph with x + γs = asked. The rules keep 1 + γ·curvature > 0."""
        require_small(asked)
        term = call.term
        member = self.members[term.name]
        gamma = Field.convert(call.gamma)
        if gamma == 0 and not term.is_smooth and (member.curvature is None or member.kink != 0):
            self._require_differentiable(member, asked)
        if member.curvature is None:
            return fmpq(0), asked / gamma
        corner = corner_of(term, member)
        reach = corner + gamma * (member.curvature * corner + member.kink)
        for side in (1, -1):
            if member.kink == 0 or self._field.is_nonnegative(asked * side - reach):
                x = (asked - gamma * member.kink * side) / (1 + gamma * member.curvature)
                return x, member.curvature * x + member.kink * side
        if not term.is_smooth:
            return fmpq(0), asked / gamma
        steepest = Field.convert(term.greatest_curvature)
        x = asked / (1 + gamma * steepest)
        return x, steepest * x

    def _require_differentiable(self, member: LineMember, x: Number) -> None:
        if member.curvature is None or self._field.sign(x) == 0:
            raise ProofError("the example has no gradient where one is taken")

    def _value(self, index: int) -> Number:
        """Integrate a member's derivative from 0. An infimum is 0."""
        if index not in self._sdp.valued_at:
            return fmpq(0)
        term, node = self._sdp.valued_at[index]
        member = self.members[term.name]
        x = self.vectors[node]
        if x == 0:
            return x
        if member.curvature is None:
            raise ProofError("the example is infinite where a value is read")
        corner = corner_of(term, member)
        for side in (1, -1):
            if member.kink == 0 or self._field.is_nonnegative(x * side - corner):
                return member.curvature * x * x / 2 + member.kink * (x * side - corner / 2)
        return Field.convert(term.greatest_curvature) * x * x / 2


def ratio_on(field: Field, sdp: WorstCaseSdp, run: LineRun) -> Number:
    """Return the metric over the start on a run, or raise `ProofError`."""
    if sdp.centre is Centre.INFIMUM:  # The infimum is taken to be the value at 0.
        curvatures = (member.curvature or fmpq(0) for member in run.members.values())
        if not all(map(field.is_nonnegative, curvatures)):
            raise ProofError("the example is not convex")
    start = run.amount(sdp.start)
    if field.sign(start) <= 0:
        raise ProofError("the example starts at the solution")
    least, *others = map(run.amount, sdp.metrics)
    for metric in others:
        if field.is_nonnegative(least - metric):
            least = metric
    return least / start


def factor_on(field: Field, sdp: PeriodsSdp, run: LineRun) -> Number:
    """Return the factor by which squared errors fall in every period of a run on linear terms."""
    if any(member.kink != 0 for member in run.members.values()):
        raise ProofError("the terms of the example are not linear")
    before, after = ([run.vectors[node] for node in state] for state in sdp.state_errors[:2])
    output = run.vectors[sdp.output_errors[sdp.period - 1]]
    if field.sign(output) == 0:
        raise ProofError("the output of the example is the solution")
    z = run.vectors[sdp.output_errors[2 * sdp.period - 1]] / output
    if after != [z * entry for entry in before]:
        raise ProofError("a period does not multiply the state of the example by one number")
    return z * z
