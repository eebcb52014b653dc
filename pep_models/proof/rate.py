"""What a certificate of a rate claims, and the check that it is so."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb

from pep_models.checker.balls import Ball, ball, precision, unit_rows
from pep_models.checker.errors import ProofError
from pep_models.errors import InputError
from pep_models.exact import write_number
from pep_models.methods.resolve import built_in
from pep_models.model.evidence import Lyapunov, ScalarProblem, Spiral
from pep_models.model.forms import square, weighted_sum
from pep_models.model.recurrence import RateQuestion, Recurrence
from pep_models.model.rest import Demand, find_stray
from pep_models.model.scalar import ScalarOracle, exact_slopes, free_terms, is_in_class
from pep_models.model.spiral import Row, spiral_rows
from pep_models.problems.setting import Setting
from pep_models.proof.definite import BITS
from pep_models.proof.upper import inequalities, prove_not_negative
from pep_models.tracing.signals import NoRateError, watch
from pep_models.tracing.stationary import departure

_SQUARINGS = 56
_MOST_POWERS = 50_000


@dataclass(frozen=True)
class RateClaim:
    """The rate of this recurrence lies between `lower` and `upper`.

    With no `witness`, the lower bound is 1, since every point may be a solution.
    """

    method: str
    setting: Setting
    recurrence: Recurrence
    lower: Fraction
    upper: Fraction
    lyapunov: Lyapunov
    witness: ScalarProblem | Spiral | None

    @cached_property
    def question(self) -> RateQuestion:
        """The question at L = 1."""
        return RateQuestion(self.recurrence, self.setting.terms)

    def statement(self) -> tuple[str, str]:
        """Give the question, and the bounds."""
        bounds = f"{write_number(self.lower)} ≤ rate per step ≤ {write_number(self.upper)}"
        return self.setting.describe(), bounds

    def multipliers(self) -> dict[str, float]:
        """Name the weights of the inequalities that show the Lyapunov function to fall."""
        window = self.question.window(self.lyapunov.history + 1)
        (_, pairs, weights, _) = self.lyapunov.falls
        return {
            window.pair_name(*pair): w
            for pair, w in zip(pairs.tolist(), weights.tolist(), strict=True)
        }


def check(claim: RateClaim) -> tuple[bool, bool]:
    """Prove a claim or raise `ProofError`.

    Return whether its method is one of the catalogue, and whether its coefficients were rounded.
    """
    in_catalogue, rounded = _check_catalogue(claim), prove_rest(claim.question)
    prove_falls(claim.question, claim.lyapunov, claim.upper)
    with precision(2 * BITS):
        if not prove_slow(claim.question, claim.witness) >= ball(claim.lower):
            raise ProofError("the example does not reach the lower bound")
    return in_catalogue, rounded


def prove_rest(question: RateQuestion) -> bool:
    """Show that the state rests, with every call at x*. Tell whether floats play a part."""
    table, (before, after), yields = question.recurrence.unroll(1, from_x0=True)
    demands = [Demand("output", point, anywhere=True) for point in yields]
    demands += [Demand("state", new, beside=old) for old, new in zip(before, after, strict=True)]
    if find_stray(table, question.terms, demands):
        raise ProofError("its recurrence leaves a minimiser")
    if loose := free_terms(question.window(1)):
        raise ProofError(f"its recurrence takes a gradient of {loose.pop()}, which has no finite L")
    return table.rounded


def prove_falls(question: RateQuestion, function: Lyapunov, rate: Fraction) -> None:
    """Prove that V⁺ ≤ rate^period·V, and that V exceeds the squared distance of the last output.

    Both remainders are definite, so V also bounds the whole state.
    """
    own, longer = (question.window(function.history + more) for more in (0, 1))
    with precision(2 * BITS):
        factor = ball(rate) ** question.recurrence.period
        now, later = (longer.lyapunov_form(function, first) for first in (0, 1))
        falls = weighted_sum(
            [(factor, now), (arb(-1), later), *inequalities(longer, *function.falls[1:3])]
        )
        parts = [
            (arb(1), own.lyapunov_form(function, 0)),
            *((arb(-1), square(n)) for n in own.yields[-1:]),
        ]
        positive = weighted_sum([*parts, *inequalities(own, *function.positive[1:3])])
    if not rate > 0:
        raise ProofError("the upper bound is not positive")
    prove_not_negative(longer, falls)
    prove_not_negative(own, positive)


def prove_slow(question: RateQuestion, witness: ScalarProblem | Spiral | None) -> Ball:
    """Return a lower bound on the rate, from a run that is proved to be in the class."""
    if witness is None:
        if not question.may_be_flat:
            raise ProofError("the sum of the terms is strongly monotone, and cannot vanish")
        return arb(1)
    with precision(question.recurrence.loop.bits):
        is_linear = isinstance(witness, ScalarProblem)
        factor = (_spectral_radius if is_linear else _spiral_factor)(question, witness)  # type: ignore[arg-type]
        return (
            (factor ** ball(Fraction(2, question.recurrence.period))).lower()
            if factor > 0
            else arb(0)
        )


def _spectral_radius(question: RateQuestion, line: ScalarProblem) -> Ball:
    """Bound it from below by (|trace Aᵐ|/n)^(1/m), for m a large power of two."""
    window, size = question.window(1), question.recurrence.loop.starts
    if not is_in_class(window, line) or any(line.kinks):
        raise ProofError("the terms of the lower bound are outside the class, or not linear")
    oracle = ScalarOracle(window, exact_slopes(line), [0] * len(line.kinks), ball)
    units = np.array([row.entries() for row in unit_rows(size)])
    power, best = acb_mat(window.transfer(oracle, units, floats=False).tolist()), arb(0)
    for squarings in range(1, _SQUARINGS):
        power *= power
        if (least := power.trace().abs_lower() / size) > 0:
            best = max(best, (least.log() / 2**squarings).exp().lower())
    return best


def _spiral_factor(question: RateQuestion, spiral: Spiral) -> Ball:
    if not question.is_exact:
        raise ProofError("a spiral proves nothing where the inequalities are only necessary")
    one, two, size = question.window(1), question.window(2), question.recurrence.loop.starts
    z, *w = (acb(*parts) for parts in spiral.numbers.tolist())
    if not (z != 0 and abs(z) != 1 and any(each != 0 for each in w)):
        raise ProofError("the spiral stands still")
    rows = one.gram.on_basis(unit_rows(size + one.calls))
    step = [rows[node].entries() for node in one.states[1]]
    shifted = acb_mat([[z * (i == j) - row[j] for j in range(size)] for i, row in enumerate(step)])
    state = shifted.solve(
        acb_mat([row[size:] for row in step]) * acb_mat(len(w), 1, w), nonstop=True
    )
    vectors = two.gram.on_basis([*state.entries(), *w, *(z * each for each in w)])
    phi = dict(zip(one.valued, map(arb, spiral.phi.tolist()), strict=True))
    with precision(2 * BITS):
        _check_spiral(spiral_rows(two, vectors, phi, arb), z if abs(z) < 1 else 1 / z)
    return abs(z)


def _check_spiral(rows: list[Row], shrink: Any) -> None:
    """Check each inequality for m = 1, 2, …, until |c| is too small to break it."""
    if not all(row.constant >= 0 for row in rows if row.linear is None):
        raise ProofError("the spiral breaks an inequality within one period")
    rows = [row for row in rows if row.linear is not None]
    for m in range(1, _MOST_POWERS):
        c = shrink**m
        size = abs(c)
        rows = [r for r in rows if not r.constant >= (abs(r.linear) + abs(r.square) * size) * size]
        if not rows:
            return
        if not all(r.constant + (r.linear * c).real + r.square * size**2 >= 0 for r in rows):
            break
    raise ProofError(f"the spiral breaks an inequality between samples {m} periods apart")


def _check_catalogue(claim: RateClaim) -> bool:
    """See that a method of the catalogue follows the recurrence."""
    try:
        if (method := built_in(claim.method)) is None:
            return False
        _, steps, _ = watch(method, replace(claim.setting, g_is_assumed=False))
    except (InputError, NoRateError) as error:
        raise ProofError(f"its method cannot be traced: {error}") from None
    if claim.recurrence.loop.rounded or departure(steps, claim.recurrence) is not None:
        raise ProofError(f"its recurrence is not that of {claim.method}")
    return True
