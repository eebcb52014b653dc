"""What a certificate of a rate claims, and its evidence as the checker takes it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from flint import acb, arb, arb_mat

from pep_models.checker import rate as checked
from pep_models.checker.balls import Ball, ball, precision, stack, unit_rows
from pep_models.checker.definite import BITS
from pep_models.checker.errors import ProofError
from pep_models.checker.rate import LyapunovForm
from pep_models.checker.recurrence import Recurrence
from pep_models.checker.spiral import SpiralRun, spiral_rate, turning_state
from pep_models.checker.upper import UpperProof, identity_of
from pep_models.exact import write_number
from pep_models.model.evidence import Lyapunov, Multipliers, ScalarProblem, Spiral
from pep_models.model.recurrence import RateQuestion, Window
from pep_models.model.table import span_bits
from pep_models.problems.setting import Setting
from pep_models.proof.claim import Statement
from pep_models.proof.lower import member_of
from pep_models.proof.upper import against_the_centre, named_weights, replacements

RateWitness = ScalarProblem | Spiral | None
_SPARE_BITS = 64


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
    witness: RateWitness

    @cached_property
    def question(self) -> RateQuestion:
        """The question at L = 1."""
        return RateQuestion(self.recurrence, self.setting.terms)

    @property
    def rounded(self) -> bool:
        """Whether floats went into its coefficients."""
        return self.recurrence.loop.rounded

    def statement(self) -> Statement:
        """Give the question, and the bounds."""
        bounds = f"{write_number(self.lower)} ≤ rate per step ≤ {write_number(self.upper)}"
        return Statement(self.setting.describe(), bounds)

    def multipliers(self) -> dict[str, float]:
        """Name the weights of the inequalities that show the Lyapunov function to fall."""
        question = self.question
        form = lyapunov_form(question, self.lyapunov)
        sdp, _ = checked.lyapunov_sdps(question.asymptotics, form, self.upper)
        proof = _upper_proof(question, form.history + 1, self.lyapunov.falls)
        identity = identity_of(sdp, proof)
        return {name: float(weight) for name, weight in identity.multipliers.items()}

    def check(self) -> None:
        """Prove both bounds, or raise `ProofError`."""
        prove_falls(self.question, self.lyapunov, self.upper)
        with precision(2 * BITS):
            if not prove_slow(self.question, self.witness) >= ball(self.lower):
                raise ProofError("the example does not reach the lower bound")


def prove_falls(question: RateQuestion, function: Lyapunov, rate: Fraction) -> None:
    """Prove that V⁺ ≤ rate^period·V, and that V exceeds the squared error of the last output."""
    falls = _upper_proof(question, function.history + 1, function.falls)
    positive = _upper_proof(question, function.history, function.positive)
    form = lyapunov_form(question, function)
    checked.prove_falls(question.asymptotics, form, rate, (falls, positive))


def _upper_proof(question: RateQuestion, periods: int, multipliers: Multipliers) -> UpperProof:
    sdp = question.asymptotics.sdp(periods)
    window = question.window(periods)
    return UpperProof(
        named_weights(window, multipliers),
        against_the_centre(window),
        sdp.centring(),
        replacements(sdp, window),
        _SPARE_BITS + span_bits(question.recurrence.loop),
    )


def lyapunov_form(question: RateQuestion, function: Lyapunov) -> LyapunovForm:
    """Write V over the state and the subgradients. An engine gives it over the state and the w."""
    window = question.window(function.history)
    side = len(window.gram.basis)
    with precision(window.table.bits):
        rows = window.gram.on_basis(unit_rows(side))
        named = stack([rows[node] for node in (*window.gram.starts, *_subgradients(window))], side)
        to_w = named.inv(nonstop=True)
        matrix = to_w.transpose() * arb_mat(function.matrix.tolist()) * to_w
    return LyapunovForm(function.history, matrix, list(map(arb, function.values.tolist())))


def _subgradients(window: Window) -> list[int]:
    return [window.samples[number].s or 0 for number in window.sample_of.values()]


def prove_slow(question: RateQuestion, witness: RateWitness) -> Ball:
    """Return a lower bound on the rate, from a run that is proved to be in the class."""
    if witness is None:
        return checked.flat_rate(question.asymptotics)
    if isinstance(witness, Spiral):
        return spiral_rate(question.asymptotics, _spiral_run(question, witness))
    per_term = zip(question.terms, witness.reflections, witness.kinks, strict=True)
    members = {term.name: member_of(term, reflection, kink) for term, reflection, kink in per_term}
    return checked.linear_rate(question.asymptotics, members)


def _spiral_run(question: RateQuestion, spiral: Spiral) -> SpiralRun:
    """Find the subgradients and the values that a period's w and φ stand for."""
    one = question.window(1)
    size = question.recurrence.loop.starts
    z, *w = (acb(*parts) for parts in spiral.numbers.tolist())
    with precision(one.table.bits):
        rows = one.gram.on_basis(unit_rows(size + one.calls))
        state = turning_state([rows[node] for node in one.states[1]], z, w)
        vectors = one.gram.on_basis([*state, *w])
        phi = dict(zip(one.valued, map(arb, spiral.phi.tolist()), strict=True))

        def inner(left: int, right: int) -> Ball:
            return (vectors[left].conjugate() * vectors[right]).real

        values = [
            ball(one.value_of(number).evaluate(inner, phi.__getitem__)) if number in phi else arb(0)
            for number in one.sample_of.values()
        ]
    return SpiralRun(z, [vectors[node] for node in _subgradients(one)], values)
