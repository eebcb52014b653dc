"""Exact numbers: the rationals, or the rational functions of q or of √q, with some square roots.

Each number has one form, so `==` tells whether two are the same for every q. A sign is read at the
given q, and the field notes where it could change. So whatever was decided in a field holds for
every q up to the nearest zero of one of its `boundaries`.
"""

import numbers
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Literal, SupportsFloat, TypeAlias, cast

from flint import arb, fmpq, fmpq_poly, fmpz

from pep_models.checker.balls import Ball, Scalar, precision
from pep_models.checker.errors import ProofError
from pep_models.checker.table import Arithmetic

# A rational is an `fmpq`. Any other number is an `Element`, which computes as an `fmpq` does, and
# passes for one with a type checker.
Number: TypeAlias = fmpq
Variable: TypeAlias = Literal["q", "sqrt(q)"]

# Past these, one operation takes so long that a check would seem to hang.
MOST_DIGITS = 3000  # of an integer
MOST_DEGREE = 200
MOST_ROOTS = 4

_MOST_BITS = (10**MOST_DIGITS).bit_length()
_SIGN_BITS = (128, 1024, 8192, 65536)
_FLOAT_BITS = 60


class SizeError(ProofError):
    """A number is past one of the limits."""


class Field(Arithmetic):
    """ℚ, or with a `variable` the rational functions of it; and the roots of the `radicands`."""

    is_exact = True

    def __init__(self, q: Fraction, variable: Variable | None = None) -> None:
        self.one = self.convert(1)
        self.given_q = fmpq(q.numerator, q.denominator)
        self.variable = variable
        self.radicands: list[Number] = []
        self.boundaries: dict[str, fmpq_poly] = {}  # irreducible polynomials in the variable
        self._power = 2 if variable == "sqrt(q)" else 1

    @property
    def q(self) -> Number:
        """q itself."""
        if self.variable is None:
            return self.given_q
        return self.ratio(fmpq_poly([0, 1]) ** self._power, fmpq_poly([1]))

    @staticmethod
    def convert(number: SupportsFloat) -> Number:  # type: ignore[override]
        """Accept an exact number, and never a ball or a float."""
        if (found := _as_number(number)) is None:
            raise TypeError(f"a {type(number).__name__} is not an exact number")
        return found

    @staticmethod
    def is_nil(number: Scalar) -> bool:
        """Tell whether a number is 0 for every q."""
        return bool(number == 0)

    def ratio(self, top: fmpq_poly, bottom: fmpq_poly) -> Number:
        """Return a quotient of polynomials in the variable."""
        if bottom.degree() != 0:
            common = top.gcd(bottom)
            top = top // common
            bottom = bottom // common
        leading = bottom[bottom.degree()]
        degree = max(top.degree(), bottom.degree())
        if degree <= 0:
            return top[0] / leading
        if degree > MOST_DEGREE:
            raise SizeError(f"a formula is past the limit of degree {MOST_DEGREE}")
        return cast(Number, RationalFunction(self, top / leading, bottom / leading))

    def surd(self, level: int, a: Number, b: Number) -> Number:
        """Return a + b·√d, for the radicand d of this level, which is counted from 1."""
        return a if b == 0 else cast(Number, Surd(self, level, a, b))

    def adjoin(self, radicand: Number) -> Number:
        """Add the root of a positive number that has none yet, and return it."""
        if len(self.radicands) >= MOST_ROOTS:
            raise SizeError(f"the numbers need more than the limit of {MOST_ROOTS} square roots")
        if self.sign(radicand) <= 0 or self.root(radicand) is not None:
            raise ProofError("a radicand is not positive, or is a square")
        self.radicands.append(radicand)
        return self.surd(len(self.radicands), fmpq(0), fmpq(1))

    def root(self, number: Number) -> Number | None:
        """Return either square root, if the field has one."""
        return self._root(number, len(self.radicands))

    def _root(self, number: Number, level: int) -> Number | None:
        """Find either square root, among the numbers up to a level."""
        if level == 0:
            return self._root_of_ratio(number)
        d = self.radicands[level - 1]
        a, b = parts(number, level)
        if b == 0:
            if (root := self._root(a, level - 1)) is not None:
                return root
            root = self._root(a / d, level - 1)
            return None if root is None else self.surd(level, fmpq(0), root)
        # (u + v√d)² = a + b√d means that 2uv = b and 2u² = a ± √(a² − b²d).
        norm = self._root(a * a - b * b * d, level - 1)
        for twice_square in () if norm is None else (a + norm, a - norm):
            if u := self._root(twice_square / 2, level - 1):
                return self.surd(level, u, b / (2 * u))
        return None

    def _root_of_ratio(self, number: Number) -> Number | None:
        top, bottom = polynomials(number)
        content, factors = (top * bottom).factor_squarefree()
        whole = content.p * content.q
        if whole < 0 or whole.isqrt() ** 2 != whole or any(power % 2 for _, power in factors):
            return None
        root = fmpq_poly([fmpq(whole.isqrt(), content.q)])
        for factor, power in factors:
            root *= factor ** (power // 2)
        return self.ratio(root, bottom)

    def enclose(self, number: Number) -> Ball:
        """Return a ball that holds a number at the given q, at the working precision."""
        if isinstance(number, Surd):
            root = self.enclose(self.radicands[number.level - 1]).sqrt()
            return self.enclose(number.a) + self.enclose(number.b) * root
        if isinstance(number, RationalFunction):
            at = arb(self.given_q).root(self._power)
            return _horner(number.top, at) / _horner(number.bottom, at)
        return arb(number)

    def sign(self, number: Number) -> int:
        """Return −1, 0 or 1 at the given q, and note each q at which that could change."""
        return self._sign(number, may_touch_zero=False)

    def is_nonnegative(self, number: Number) -> bool:
        """Decide between ≥ 0 and ≤ 0 at the given q, and note each q at which that could change."""
        return self._sign(number, may_touch_zero=True) >= 0

    def require_finite(self, number: Number) -> None:
        """Note each q at which a number has a pole."""
        require_small(number)
        for part in ratios_in(number):
            if isinstance(part, RationalFunction):
                self._note(part.bottom, odd_only=False)

    def _sign(self, number: Number, *, may_touch_zero: bool) -> int:
        if number == 0:
            return 0
        if not isinstance(number, Element):
            return 1 if number > 0 else -1
        self.require_finite(number)
        # Where a + b√d is 0, so is its norm a² − b²d.
        norm: Number = number
        while isinstance(norm, Surd):
            norm = norm.norm()
        odd_only = may_touch_zero and not isinstance(number, Surd)
        self._note(polynomials(norm)[0], odd_only=odd_only)
        for bits in _SIGN_BITS:
            with precision(bits):
                found = self.enclose(number)
            if found > 0 or found < 0:
                return 1 if found > 0 else -1
        raise ProofError("the sign of a number cannot be decided at this q")

    def _note(self, polynomial: fmpq_poly, *, odd_only: bool) -> None:
        at_given_q = fmpq_poly([0, 1]) ** self._power - self.given_q
        for factor, power in polynomial.factor()[1]:
            if odd_only and power % 2 == 0:
                continue
            self.boundaries[str(factor)] = factor
            is_negative_root = factor.degree() == 1 and factor[0] * factor[1] > 0
            if (at_given_q % factor).is_zero() and not is_negative_root:
                raise ProofError("a sign changes at this very q, so no interval surrounds it")


class Element(ABC):
    """A number that is not rational. Its `level` is that of the last root in it, or 0."""

    __slots__ = ("field", "level")
    field: Field
    level: int

    @abstractmethod
    def _plus(self, other: Number) -> Number:
        """Add a number of no higher level."""

    @abstractmethod
    def _times(self, other: Number) -> Number:
        """Multiply by a number of no higher level."""

    @abstractmethod
    def inverse(self) -> Number:
        """Return 1 over it."""

    def __add__(self, other: object) -> Number:
        if (number := _as_number(other)) is None:
            return NotImplemented
        if isinstance(number, Element):
            return number + self if number.level > self.level else self._plus(number)
        return self._plus(number) if number else cast(Number, self)

    def __mul__(self, other: object) -> Number:
        if (number := _as_number(other)) is None:
            return NotImplemented
        if isinstance(number, Element):
            return number * self if number.level > self.level else self._times(number)
        return self._times(number) if number else number

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Number:
        return self * -1

    def __sub__(self, other: SupportsFloat) -> Number:
        return self + -Field.convert(other)

    def __rsub__(self, other: SupportsFloat) -> Number:
        return -self + Field.convert(other)

    def __truediv__(self, other: SupportsFloat) -> Number:
        return self * (1 / Field.convert(other))

    def __rtruediv__(self, other: SupportsFloat) -> Number:
        return self.inverse() * Field.convert(other)

    def __pow__(self, exponent: int) -> Number:
        if exponent < 0:
            return self.inverse() ** -exponent
        if exponent == 0:
            return fmpq(1)
        half = self ** (exponent // 2)
        require_small(half)
        return self * half * half if exponent % 2 else half * half

    def _compared_with(self, other: SupportsFloat) -> int:
        if isinstance(other, float) and other == float("inf"):
            return -1
        return self.field.sign(self - other)

    def __lt__(self, other: SupportsFloat) -> bool:
        return self._compared_with(other) < 0

    def __le__(self, other: SupportsFloat) -> bool:
        return self._compared_with(other) <= 0

    def __gt__(self, other: SupportsFloat) -> bool:
        return self._compared_with(other) > 0

    def __ge__(self, other: SupportsFloat) -> bool:
        return self._compared_with(other) >= 0

    def __float__(self) -> float:
        """Return it at the given q, to guide a search. Nothing is noted."""
        for bits in _SIGN_BITS[:-1]:
            with precision(bits):
                found = self.field.enclose(cast(Number, self))
            if found.rel_accuracy_bits() > _FLOAT_BITS:
                break
        return float(found)


class RationalFunction(Element):
    """top/bottom, in lowest terms and with a monic bottom. It is not constant."""

    __slots__ = ("bottom", "top")

    def __init__(self, field: Field, top: fmpq_poly, bottom: fmpq_poly) -> None:
        self.field = field
        self.level = 0
        self.top = top
        self.bottom = bottom

    def _plus(self, other: Number) -> Number:
        top, bottom = polynomials(other)
        if bottom == self.bottom:
            return self.field.ratio(self.top + top, bottom)
        common = bottom.gcd(self.bottom)
        own_factor = bottom // common
        total = self.top * own_factor + top * (self.bottom // common)
        return self.field.ratio(total, self.bottom * own_factor)

    def _times(self, other: Number) -> Number:
        if isinstance(other, RationalFunction):
            return self.field.ratio(self.top * other.top, self.bottom * other.bottom)
        return cast(Number, RationalFunction(self.field, self.top * other, self.bottom))

    def inverse(self) -> Number:
        return self.field.ratio(self.bottom, self.top)

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, RationalFunction)
        return is_alike and polynomials(cast(Number, other)) == (self.top, self.bottom)

    def __hash__(self) -> int:
        return hash((str(self.top), str(self.bottom)))


class Surd(Element):
    """a + b·√d, where b is not 0, and a, b and the radicand d are of lower levels."""

    __slots__ = ("a", "b")

    def __init__(self, field: Field, level: int, a: Number, b: Number) -> None:
        self.field = field
        self.level = level
        self.a = a
        self.b = b

    def _plus(self, other: Number) -> Number:
        a, b = parts(other, self.level)
        return self.field.surd(self.level, self.a + a, self.b + b)

    def _times(self, other: Number) -> Number:
        a, b = parts(other, self.level)
        if b == 0:
            return self.field.surd(self.level, self.a * a, self.b * a)
        d = self.field.radicands[self.level - 1]
        return self.field.surd(self.level, self.a * a + self.b * b * d, self.a * b + self.b * a)

    def norm(self) -> Number:
        """Return (a + b√d)(a − b√d), which is not 0 since d is no square."""
        return self.a * self.a - self.b * self.b * self.field.radicands[self.level - 1]

    def inverse(self) -> Number:
        return self.field.surd(self.level, self.a, -self.b) * (1 / self.norm())

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Surd) and other.level == self.level
        return is_alike and parts(cast(Number, other), self.level) == (self.a, self.b)

    def __hash__(self) -> int:
        return hash((self.level, self.a, self.b))


def parts(number: Number, level: int) -> tuple[Number, Number]:
    """Write a number of at most this level as a + b·√d."""
    if isinstance(number, Surd) and number.level == level:
        return number.a, number.b
    return number, fmpq(0)


def polynomials(number: Number) -> tuple[fmpq_poly, fmpq_poly]:
    """Return the top and the bottom of a number with no root in it."""
    if isinstance(number, RationalFunction):
        return number.top, number.bottom
    return fmpq_poly([number]), fmpq_poly([1])


def ratios_in(number: Number) -> list[Number]:
    """List the coefficients of the roots in a number."""
    if isinstance(number, Surd):
        return ratios_in(number.a) + ratios_in(number.b)
    return [number]


def require_small(number: Number) -> None:
    """Refuse a number with an integer past the limit."""
    for part in ratios_in(number):
        if isinstance(part, RationalFunction):
            bits = max(_height_bits(part.top), _height_bits(part.bottom))
        else:
            bits = part.height_bits()
        if bits > _MOST_BITS:
            raise SizeError(f"a number is past the limit of {MOST_DIGITS} digits")


def _height_bits(polynomial: fmpq_poly) -> int:
    return max(polynomial.numer().height_bits(), polynomial.denom().bit_length())


def _as_number(value: object) -> Number | None:
    if isinstance(value, (fmpq, Element)):
        return cast(Number, value)
    if isinstance(value, (int, fmpz)):
        return fmpq(value)
    if isinstance(value, numbers.Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    return None


def _horner(polynomial: fmpq_poly, at: Ball) -> Ball:
    total = arb(0)
    for coefficient in reversed(polynomial.coeffs()):
        total = total * at + coefficient
    return total
