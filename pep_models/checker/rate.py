"""The rate of a recurrence: the least ρ such that its squared errors fall as C·ρᵏ.

An upper bound is a Lyapunov function, and two small SDPs. A lower bound is a slow run: on linear
terms, or along a spiral.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

from flint import acb_mat, arb, arb_mat

from pep_models.checker.balls import Ball, Scalar, ball, precision, unit_rows
from pep_models.checker.classes import Term
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression, vector, weighted_sum
from pep_models.checker.members import Member, require_members
from pep_models.checker.recurrence import PeriodsSdp, Recurrence
from pep_models.checker.run import SOLUTION, Centre, Departure, RunSdp, earliest, first_moves
from pep_models.checker.table import Step, replay
from pep_models.checker.upper import UpperProof, prove_upper

_SQUARINGS = 56  # The bound on a spectral radius is then short by a share of about 2^−56.


class LyapunovForm(NamedTuple):
    """V = Σ matrix[i, j]·⟨v_i, v_j⟩ + Σ weights[i]·f(a_i, x*), over `history` periods.

    The v are the state less its fixed point, and then each call's subgradient less that at x*. The
    a are the calls of functions, and f(a, x*) is the rule of the class between a and x*.
    """

    history: int
    matrix: arb_mat
    weights: Sequence[Scalar]


@dataclass(frozen=True)
class Asymptotics:
    """All that a rate at L = 1 depends on, with the fixed points that are proposed for it."""

    recurrence: Recurrence
    terms: tuple[Term, ...]
    fixed_points: Sequence[Sequence[Scalar]]

    def sdp(self, periods: int) -> PeriodsSdp:
        """Return the SDP of this many periods."""
        if periods not in self._sdps:
            self._sdps[periods] = PeriodsSdp(
                self.recurrence, self.terms, self.fixed_points, periods
            )
        return self._sdps[periods]

    @cached_property
    def _sdps(self) -> dict[int, PeriodsSdp]:
        return {}

    @property
    def departure(self) -> Departure | None:
        """Where the fixed points fail, if they do."""
        return earliest(self.sdp(1).departures)

    @property
    def depends_on_its_start(self) -> bool:
        """Whether it conserves a quantity, and its opening reaches no fixed point."""
        if self.recurrence.conserves_nothing:
            return False
        table, (before, after), _ = self.recurrence.unroll(1, from_x0=True)
        from_x0 = RunSdp(table, self.terms, Centre.SOLUTION, partial(first_moves, table))
        with precision(from_x0.bits):
            for old, new in zip(before, after, strict=True):
                change = [(1, from_x0.points[new]), (-1, from_x0.points[old])]
                from_x0.invariant(change, "state", new)
        return bool(from_x0.departures)

    def require_a_rate(self) -> None:
        """Raise `ProofError` unless the limit that a rate would speak of is a solution."""
        if self.departure:
            raise ProofError("its recurrence has no fixed point at a solution")
        if self.depends_on_its_start:
            raise ProofError("its recurrence conserves a quantity, so it ends at a wrong point")
        for call in self.sdp(1).calls.values():
            if call.gamma == 0 and not call.term.is_smooth:
                raise ProofError(
                    f"its recurrence takes a gradient of {call.term.name}, which has no finite L"
                )


def lyapunov_value(sdp: PeriodsSdp, form: LyapunovForm, first: int) -> Expression:
    """Return V, taken from the state before the period `first` on."""
    span = slice(first * sdp.calls_in_a_period, (first + form.history) * sdp.calls_in_a_period)
    nodes = sdp.state_errors[first] + sdp.subgradient_errors[span]
    products: list[tuple[Scalar, int, int]] = [
        (weight, left, right)
        for left, row in zip(nodes, form.matrix.tolist(), strict=True)
        for right, weight in zip(nodes, row, strict=True)
    ]
    calls = [call for call in list(sdp.calls.values())[span] if call.term.has_values]
    rules = [sdp.constraint(f"{c.term.name}({c.name}, {SOLUTION})").expression for c in calls]
    return Expression(products) + weighted_sum(zip(form.weights, rules, strict=True))


def lyapunov_sdps(
    question: Asymptotics, form: LyapunovForm, rate: Fraction
) -> tuple[PeriodsSdp, PeriodsSdp]:
    """Return the SDPs of V⁺ − rate^period·V, and of the last output's squared error less V."""
    own = question.sdp(form.history)
    longer = question.sdp(form.history + 1)
    with precision(own.bits):
        factor = ball(rate) ** question.recurrence.period
        rise = lyapunov_value(longer, form, 1) - lyapunov_value(longer, form, 0) * factor
        shortfall = lyapunov_value(own, form, 0) * -1
        for node in own.output_errors[-1:]:
            shortfall += vector(node) @ vector(node)
    return longer.maximising(rise), own.maximising(shortfall)


def prove_falls(
    question: Asymptotics,
    form: LyapunovForm,
    rate: Fraction,
    proofs: tuple[UpperProof, UpperProof],
) -> None:
    """Prove that neither of those is ever positive, or raise `ProofError`.

    The second remainder is definite, so V bounds the error of the whole state, and falls with it.
    """
    question.require_a_rate()
    if not rate > 0:
        raise ProofError("the upper bound is not positive")
    for sdp, proof in zip(lyapunov_sdps(question, form, rate), proofs, strict=True):
        fixes_the_centre = proof.centring.translations.keys() <= {*sdp.tilts, sdp.x_star}
        if not (fixes_the_centre and prove_upper(sdp, proof) <= 0):
            raise ProofError("the Lyapunov function is not shown to fall")


def flat_rate(question: Asymptotics) -> Ball:
    """Return 1, if linear terms can sum to zero: every point is then a solution, and stays put."""
    question.require_a_rate()
    if sum(term.least_curvature for term in question.terms) > 0:
        raise ProofError("the sum of the terms is strongly monotone, and cannot vanish")
    return arb(1)


def linear_rate(question: Asymptotics, members: Mapping[str, Member]) -> Ball:
    """Return a lower bound on the rate, from the spectral radius on linear terms."""
    require_members({term.name: term for term in question.terms}, members)
    if any(member.corner for member in members.values()):
        raise ProofError("the terms of the lower bound are not linear")
    recurrence = question.recurrence
    size = recurrence.loop.starts

    def answer(call: Step, asked: acb_mat) -> acb_mat:
        x, s = members[call.term].ray.as_balls()
        return asked * ((s if call.kind == "grad" else x) / (x + s * call.gamma))

    with precision(recurrence.loop.bits):
        units = [acb_mat(row) for row in unit_rows(size)]
        points = replay(recurrence.loop, units, answer)
        power = acb_mat([points[p].entries() for p in recurrence.loop.outputs[recurrence.period :]])
        radius = arb(0)
        # The spectral radius of A is at least (|trace Aᵐ|/size)^(1/m), for every m.
        for squarings in range(1, _SQUARINGS):
            power *= power
            least = power.trace().abs_lower() / size
            if least > 0:
                radius = max(radius, (least.log() / 2**squarings).exp().lower())
        return rate_of(radius, recurrence)


def rate_of(factor: Ball, recurrence: Recurrence) -> Ball:
    """Return the rate of a run whose errors are multiplied by this factor in each period."""
    if not factor > 0:
        return arb(0)
    return (factor ** ball(Fraction(2, recurrence.period))).lower()
