"""The interval of q on which every sign that a field has read stays as it is at the given q."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, cast

from flint import acb, arb, fmpq, fmpq_poly

from pep_models.checker.balls import Ball, precision
from pep_models.checker.errors import ProofError
from pep_models.checker.field import Field

_BITS = 256
_LONGEST_DENOMINATOR = 10**7  # An end with a longer one is rounded inward, as an irrational one is.
_DIGITS = (7, 14, 28, 56, 112, 224)  # the fewest that leave the given q inside


class Interval(NamedTuple):
    """low < q < high."""

    low: Fraction
    high: Fraction

    def __str__(self) -> str:
        return f"{self.low} < q < {self.high}"

    def holds(self, other: "Interval") -> bool:
        """Tell whether another interval lies within this one."""
        return self.low <= other.low and other.high <= self.high

    def meet(self, other: "Interval") -> "Interval":
        """Return what two intervals share."""
        return Interval(max(self.low, other.low), min(self.high, other.high))


EVERY_Q = Interval(Fraction(0), Fraction(1))


def interval_of(field: Field) -> Interval:
    """Return an interval around the given q, within (0, 1), where no boundary is 0."""
    given = _fraction(field.given_q)
    if not EVERY_Q.low < given < EVERY_Q.high:
        raise ProofError("a formula needs 0 < q < 1")
    ends = list(EVERY_Q)
    with precision(_BITS):
        for polynomial in field.boundaries.values():
            ends += (_toward(zero, given) for zero in _zeros(polynomial, field))
    return Interval(max(e for e in ends if e < given), min(e for e in ends if e > given))


def _zeros(polynomial: fmpq_poly, field: Field) -> Iterator[fmpq | Ball]:
    """Yield each q > 0 at which an irreducible polynomial in the variable is 0."""
    power = 2 if field.variable == "sqrt(q)" else 1
    if polynomial.degree() == 1:
        if (root := -polynomial[0] / polynomial[1]) > 0:
            yield root**power
    elif polynomial.degree() == power and polynomial[1] == 0:
        if (square := -polynomial[0] / polynomial[2]) > 0:
            yield square
    else:
        roots = cast(list[tuple[acb, int]], polynomial.complex_roots())
        for enclosure, _ in roots:
            if enclosure.imag.contains(0) and not enclosure.real < 0:
                yield enclosure.real**power


def _toward(zero: fmpq | Ball, given: Fraction) -> Fraction:
    """Return a zero, or a short decimal that lies between it and the given q."""
    if isinstance(zero, arb):
        middle = _fraction(zero.mid().fmpq())
        radius = _fraction(zero.rad().fmpq())
    else:
        middle = _fraction(zero)
        radius = Fraction(0)
        if middle.denominator <= _LONGEST_DENOMINATOR and middle != given:
            return middle
    for digits in _DIGITS:
        unit = Fraction(1, 10**digits)
        above = -(-(middle + radius) // unit) * unit
        below = (middle - radius) // unit * unit
        if above < given:
            return above
        if below > given:
            return below
    raise ProofError("a sign changes too near this q")


def _fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))
