"""An exact proof, as a user gets it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

import sympy

from pep_models.analysis.cell import Options, read_time_limit
from pep_models.analysis.certificate import Certificate
from pep_models.analysis.exact_kinds import ExactProof, ExactRateProof
from pep_models.analysis.exact_rate import find_lyapunov
from pep_models.analysis.exact_search import find_exact, find_formula
from pep_models.analysis.result import Cell, claim_of
from pep_models.analysis.single import answer
from pep_models.checker.errors import ProofError
from pep_models.checker.field import Field, Number, RationalFunction, SizeError, Surd
from pep_models.errors import InputError
from pep_models.methods.method import Method
from pep_models.process import one_thread
from pep_models.proof.claim import Claim
from pep_models.proof.exact import ExactClaim, ExactRateClaim
from pep_models.proof.rate import RateClaim
from pep_models.report import exact_text
from pep_models.report.notation import factors_of
from pep_models.resources import Deadline

TIME_LIMIT = 120.0  # seconds, unless one is given
_JUST_ABOVE_ZERO = Fraction(1, 1000)  # the q at which a formula is sought, if 0 is given

_Q = sympy.Symbol("q")


class Exact:
    """A theorem in exact numbers, with its proof. Print it to read both."""

    def __init__(self, claim: ExactClaim | ExactRateClaim) -> None:
        self._claim = claim

    @property
    def value(self) -> sympy.Expr:
        """The bound on the worst case, or on the rate per step. A formula is in `Symbol("q")`."""
        claim = self._claim
        if isinstance(claim, ExactRateClaim):
            return sympy.root(to_sympy(claim.value), claim.recurrence.period)
        return to_sympy(claim.value * Field.convert(claim.setting.unit))

    @property
    def tight(self) -> bool:
        """Whether a problem is shown to attain the value."""
        return self._claim.example is not None

    @property
    def interval(self) -> tuple[sympy.Rational, sympy.Rational] | None:
        """A formula holds for every q strictly between these two. None if it is no formula."""
        if isinstance(self._claim, ExactRateClaim) or self._claim.interval is None:
            return None
        low, high = self._claim.interval
        return sympy.Rational(low), sympy.Rational(high)

    @property
    def multipliers(self) -> dict[str, sympy.Expr]:
        """The weight of each inequality, at L = 1, by names such as `f(y_2, y_3)`."""
        return {name: to_sympy(y) for name, y in self._claim.slack.inequalities.items()}

    @property
    def squares(self) -> list[tuple[sympy.Expr, dict[str, sympy.Expr]]]:
        """Each square's weight, and its coefficients on vectors less what they are at x*."""
        return [
            (to_sympy(weight), {name: to_sympy(each) for name, each in coefficients.items()})
            for weight, coefficients in self._claim.slack.squares
        ]

    @property
    def certificate(self) -> Certificate:
        """The proof, to save as JSON or as a page."""
        if isinstance(self._claim, ExactRateClaim):
            return Certificate(ExactRateProof(self._claim))
        return Certificate(ExactProof(self._claim))

    def __repr__(self) -> str:
        if isinstance(self._claim, ExactRateClaim):
            return exact_text.render_rate(self._claim)
        return exact_text.render_worst_case(self._claim)


def exact_worst_case(method: Method, claim: Claim, time_limit: object) -> Exact:
    """Prove a worst case exactly."""
    with _searching("exact proof", time_limit, "a smaller k") as deadline:
        return Exact(find_exact(method, claim, deadline))


def formula(method: Method, claim: Claim, time_limit: object) -> Exact:
    """Prove a worst case as a function of q."""
    with _searching("formula", time_limit, "a smaller k") as deadline:
        if claim.setting.q > 0:
            return Exact(find_formula(method, claim, deadline))
        setting = replace(claim.setting, mu=_JUST_ABOVE_ZERO * claim.setting.L)
        nearby = answer(Cell(method, claim.k, setting), Options(time_limit=deadline.remaining))
        return Exact(find_formula(method, claim_of(nearby), deadline))


def exact_rate(method: Method, claim: RateClaim, time_limit: object) -> Exact:
    """Prove a rate exactly."""
    with _searching("exact proof", time_limit, "a shorter history") as deadline:
        return Exact(find_lyapunov(method, claim, deadline))


@contextmanager
def _searching(what: str, time_limit: object, easier: str) -> Iterator[Deadline]:
    seconds = read_time_limit(time_limit) or TIME_LIMIT
    try:
        with one_thread():
            yield Deadline.after(seconds)
    except TimeoutError:
        raise ProofError(
            f"No {what} was found within the time limit of {seconds:g} s. Raise it, or choose "
            f"{easier}."
        ) from None
    except SizeError as error:
        raise InputError(f"There is no {what} to give: {error}. Choose {easier}.") from None
    except ProofError as error:
        raise ProofError(f"No {what} was found: {error}.") from None


def to_sympy(number: Number) -> sympy.Expr:
    """Convert a number of the checker. A rational function is factored."""
    if isinstance(number, Surd):
        root = sympy.sqrt(to_sympy(number.field.radicands[number.level - 1]))
        return to_sympy(number.a) + to_sympy(number.b) * root
    if not isinstance(number, RationalFunction):
        return sympy.Rational(int(number.p), int(number.q))
    variable = _Q if number.field.variable == "q" else sympy.sqrt(_Q)
    constant, powers = factors_of(number)
    factors = [
        sum(to_sympy(c) * variable**degree for degree, c in enumerate(polynomial.coeffs())) ** power
        for polynomial, power in powers
    ]
    return sympy.Mul(to_sympy(constant), *factors)
