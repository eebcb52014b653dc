"""Writing exact numbers and the sums of a proof. This is the terminal's way; a page has its own."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from pep_models.checker.balls import Scalar
from pep_models.checker.classes import Curvature, Term
from pep_models.checker.expressions import is_zero
from pep_models.checker.field import Element, Field, Number, RationalFunction, Surd
from pep_models.problems.terms import write_curvature

_LEAST_DECIMAL_PLACES = 5  # A fraction such as 81/100 is left as it is.
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_ONE_FACTOR = re.compile(r"\d+|\(.*|√q|q[^√]*")


class Factors(NamedTuple):
    """constant·Π polynomial^power, each polynomial in integers and positive at the given q."""

    constant: fmpq
    powers: list[tuple[fmpq_poly, int]]


def factors_of(number: RationalFunction) -> Factors:
    """Factor a rational function."""
    constant = fmpq(1)
    powers = []
    for polynomial, side in ((number.top, 1), (number.bottom, -1)):
        content, factors = polynomial.factor()
        if number.field.variable == "sqrt(q)":
            factors = _with_pair_joined(factors)
        constant *= content**side
        for factor, power in sorted(factors, key=lambda each: each[0].degree()):
            sign = -1 if float(number.field.ratio(factor, fmpq_poly([1]))) < 0 else 1
            constant *= sign**power
            powers.append((factor * sign, side * power))
    return Factors(constant, powers)


def _with_pair_joined(factors: list[tuple[fmpq_poly, int]]) -> list[tuple[fmpq_poly, int]]:
    """Write (1 − √q)(1 + √q) as 1 − q."""
    pair = [fmpq_poly([-1, 1]), fmpq_poly([1, 1])]
    shared = min(sum(power for factor, power in factors if factor == each) for each in pair)
    joined = [(factor, power - shared if factor in pair else power) for factor, power in factors]
    joined.append((pair[0] * pair[1], shared))
    return [(factor, power) for factor, power in joined if power]


class Notation:
    """Plain text."""

    minus = "−"
    times = "·"
    opening = "("  # of brackets that may be on different lines
    closing = ")"

    def point(self, name: str, index: str | None = None) -> str:
        """Write the name of a point; or its stem, with another index."""
        stem = name.rpartition("_")[0]
        if stem == "state":
            return name.replace(stem, "ξ")
        if name.startswith("output"):
            return name.replace("output", "x_out").replace("x_out_", "x_out")
        if index is None:
            return name
        return f"{stem}_{index}" if len(index) == 1 else f"{stem}_{{{index}}}"

    def term(self, name: str) -> str:
        """Write a term's name."""
        return name

    def subgradient(self, term: Term, at: str) -> str:
        """Write a term's subgradient at a point, or an operator's value."""
        return f"∇{term.name}({at})" if term.has_values else f"{term.name}({at})"

    def tilt(self, term: Term) -> str:
        """Write the vector by which a term is tilted to have an infimum."""
        return f"σ_{term.name}"

    def family(self, term: str, label: str) -> str:
        """Write the symbol of a family of inequalities."""
        return f"I_{term}.{label}" if label else f"I_{term}"

    def resolvent(self, term: Term, scaled: str) -> str:
        """Write the prox of a multiple of a term."""
        return f"prox[{scaled}]" if term.has_values else f"(I + {scaled})⁻¹"

    def formula(self, written: str) -> str:
        """Write one of our own formulas."""
        return written

    def inline(self, formula: str) -> str:
        """Set a formula in a sentence."""
        return formula

    def prose(self, sentence: str) -> str:
        """Write one of our own sentences, whose formulas are between dollar signs."""
        return re.sub(r"\$(.*?)\$", lambda found: self.inline(self.formula(found[1])), sentence)

    def bar(self, point: str) -> str:
        """Write the limit of a point."""
        return f"{point[0]}\N{COMBINING MACRON}{point[1:]}"

    def inner(self, left: str, right: str) -> str:
        """Write an inner product."""
        return f"⟨{left}, {right}⟩"

    def norm(self, inside: str) -> str:
        """Write a short squared norm."""
        return f"‖{inside}‖²"

    def bracketed(self, inside: str) -> str:
        """Put brackets around a sum."""
        return f"({inside})"

    def squared(self, terms: list[str]) -> list[str]:
        """Write the squared norm of a sum."""
        return surrounded("‖", terms, "‖²")

    def quotient(self, top: list[str], bottom: list[str]) -> str:
        """Write a quotient of products."""
        below = self.product(bottom)
        is_one_factor = len(bottom) == 1 and _ONE_FACTOR.fullmatch(below)
        return f"{self.product(top)}/{below if is_one_factor else self.bracketed(below)}"

    def product(self, factors: list[str]) -> str:
        """Write factors side by side."""
        return "".join(factors).replace("√q(", "√q·(") or "1"

    def power(self, base: str, exponent: int) -> str:
        """Write a power."""
        return base if exponent == 1 else base + str(exponent).translate(_SUPERSCRIPTS)

    def root(self, radicand: str) -> str:
        """Write a square root."""
        return f"√{radicand}" if radicand.isalnum() else f"√({radicand})"

    def number(self, number: Number) -> str:
        """Write an exact number."""
        return " ".join(self._signed(self._summands(number)))

    def short(self, number: Number) -> str:
        """Write an exact number, or a name for it."""
        return self.number(number)

    def typed(self, number: Curvature) -> str:
        """Write a number of a class, as it was typed."""
        if isinstance(number, Element):
            return self.number(Field.convert(number))
        return write_curvature(number).replace("inf", "∞")

    def sum(self, weights: Iterable[Scalar], names: Iterable[str]) -> list[str]:
        """Write the terms of a weighted sum, each but the first with its sign."""
        terms = []
        for weight, name in zip(weights, names, strict=True):
            if not is_zero(weight):
                is_negative = float(weight) < 0
                size = -weight if is_negative else weight
                terms.append((is_negative, name if size == 1 else self.scaled(size, name)))
        return self._signed(terms)

    def scaled(self, size: Scalar, name: str) -> str:
        """Write a multiple of something."""
        number = Field.convert(size)
        factor = self.short(number)
        is_written_out = factor == self.number(number)
        return f"{self._as_factor(number) if is_written_out else factor}{self.times}{name}"

    def _as_factor(self, number: Number) -> str:
        written = self.number(number)
        return self.bracketed(written) if len(self._summands(number)) > 1 else written

    def _signed(self, terms: list[tuple[bool, str]]) -> list[str]:
        if not terms:
            return ["0"]
        (is_negative, first), *others = terms
        rest = [f"{self.minus if negative else '+'} {term}" for negative, term in others]
        return [self.minus + first if is_negative else first, *rest]

    def _summands(self, number: Number) -> list[tuple[bool, str]]:
        """Split a number into terms, and tell of each whether it is subtracted."""
        if isinstance(number, Surd):
            root = self.root(self.number(number.field.radicands[number.level - 1]))
            is_negative = float(number.b) < 0
            size = -number.b if is_negative else number.b
            multiple = root if size == 1 else f"{self._as_factor(size)}{self.times}{root}"
            return [*self._summands(number.a), (is_negative, multiple)]
        if isinstance(number, RationalFunction):
            return self._function(number)
        return [(number < 0, self._fraction(abs(number)))] if number else []

    def _fraction(self, size: fmpq) -> str:
        if size.q == 1:
            return str(size)
        places = next((n for n in range(size.q.bit_length()) if 10**n % size.q == 0), 0)
        digits = str((size * 10**places).p).zfill(places + 1)
        if places >= _LEAST_DECIMAL_PLACES and len(digits) < len(str(size)) - 1:
            return f"{digits[:-places]}.{digits[-places:]}"
        return self.quotient([str(size.p)], [str(size.q)])

    def _function(self, number: RationalFunction) -> list[tuple[bool, str]]:
        constant, powers = factors_of(number)
        field = number.field
        if abs(constant) == 1 and [power for _, power in powers] == [1]:
            return self._polynomial(field, number.top)
        top = self._factors(field, abs(constant).p, [(p, n) for p, n in powers if n > 0])
        bottom = self._factors(field, constant.q, [(p, -n) for p, n in powers if n < 0])
        return [(constant < 0, self.quotient(top, bottom) if bottom else self.product(top))]

    def _factors(
        self, field: Field, whole: object, powers: list[tuple[fmpq_poly, int]]
    ) -> list[str]:
        written = [] if whole == 1 else [str(whole)]
        for polynomial, power in sorted(powers, key=lambda each: each[0][0] != 0):
            if polynomial[0] == 0:
                written.append(self._monomial(field, power))
            else:
                inside = " ".join(self._signed(self._polynomial(field, polynomial)))
                written.append(self.power(self.bracketed(inside), power))
        return written

    def _polynomial(self, field: Field, polynomial: fmpq_poly) -> list[tuple[bool, str]]:
        terms = []
        for degree, coefficient in enumerate(polynomial.coeffs()):
            if coefficient:
                factors = [] if abs(coefficient) == 1 else [str(abs(coefficient))]
                factors += [self._monomial(field, degree)] if degree else []
                terms.append((coefficient < 0, self.product(factors)))
        return terms

    def _monomial(self, field: Field, degree: int) -> str:
        if field.variable == "q":
            return self.power("q", degree)
        whole, half = divmod(degree, 2)
        factors = [self.power("q", whole)] if whole else []
        return self.product([*factors, self.root("q")] if half else factors)


TEXT = Notation()


def surrounded(opening: str, terms: list[str], closing: str) -> list[str]:
    """Put something before the first of some terms, and something after the last."""
    terms = [opening + terms[0], *terms[1:]]
    return [*terms[:-1], terms[-1] + closing]
