"""The notation of the pages: with numbers rounded, or exact."""

import re

from flint import fmpq

from pep_models.checker.balls import Scalar
from pep_models.checker.classes import Curvature, Term
from pep_models.checker.field import Element, Number
from pep_models.report.notation import Notation, surrounded
from pep_models.report.pages import tex

_LONGEST_FRACTION = 10**6  # A numerator or denominator past this is rounded.
_LONGEST_NUMBER = 34  # visible characters. A longer exact number gets a name.
_DIGITS_IN_A_PIECE = 10  # of a long integer, which may break between two pieces
_ALONE = re.compile(r"^\(([^()]*)\)$")  # brackets that a fraction bar makes needless


class Tex(Notation):
    """LaTeX."""

    minus = "-"
    times = r"\,"
    opening = r"\bigl("
    closing = r"\bigr)"

    def point(self, name: str, index: str | None = None) -> str:
        if name.startswith("state_"):
            return rf"\xi_{{{name.removeprefix('state_')}}}"
        return tex.point(name if index is None else name.rpartition("_")[0], index)

    def term(self, name: str) -> str:
        return tex.symbol(name)

    def subgradient(self, term: Term, at: str) -> str:
        return tex.subgradient(term, at)

    def tilt(self, term: Term) -> str:
        return tex.tilt(term)

    def family(self, term: str, label: str) -> str:
        return tex.family(term, label)

    def resolvent(self, term: Term, scaled: str) -> str:
        scaled = scaled.replace(r"\tfrac", r"\frac") if term.has_values else scaled
        return (
            rf"\operatorname{{prox}}_{{{scaled}}}" if term.has_values else f"(I + {scaled})^{{-1}}"
        )

    def bar(self, point: str) -> str:
        return rf"\bar {point}"

    def formula(self, written: str) -> str:
        return tex.formula(written)

    def inline(self, formula: str) -> str:
        return f"${formula}$"

    def inner(self, left: str, right: str) -> str:
        return rf"\langle {left}, {right} \rangle"

    def norm(self, inside: str) -> str:
        return rf"\|{inside}\|^2"

    def squared(self, terms: list[str]) -> list[str]:
        return surrounded(r"\bigl\|", terms, r"\bigr\|^2")

    def quotient(self, top: list[str], bottom: list[str]) -> str:
        return rf"\tfrac{{{self.product(top)}}}{{{self.product(bottom)}}}"

    def product(self, factors: list[str]) -> str:
        return " ".join(factors) or "1"

    def power(self, base: str, exponent: int) -> str:
        return base if exponent == 1 else f"{base}^{{{exponent}}}"

    def root(self, radicand: str) -> str:
        return rf"\sqrt{{{radicand}}}"

    def typed(self, number: Curvature) -> str:
        return super().typed(number) if isinstance(number, Element) else tex.exact(number)


class RoundedTex(Tex):
    """Numbers to seven digits, but for the short fractions of a rule."""

    def scaled(self, size: Scalar, name: str) -> str:
        if isinstance(size, fmpq) and max(size.p, size.q) < _LONGEST_FRACTION:
            return super().scaled(size, name)
        [term] = tex.signed_terms([float(size)], [name])
        return term


class ExactTex(Tex):
    """A number that is too long for a line gets a name. Use one of these for one page."""

    def __init__(self) -> None:
        self._names: dict[Number, str] = {}

    def quotient(self, top: list[str], bottom: list[str]) -> str:
        if all(factor.isdigit() for factor in top + bottom):
            return super().quotient(top, bottom)
        above, below = (_ALONE.sub(r"\1", self.product(factors)) for factors in (top, bottom))
        return rf"\frac{{{above}}}{{{below}}}"

    def bracketed(self, inside: str) -> str:
        return rf"\Bigl({inside}\Bigr)" if r"\frac" in inside else f"({inside})"

    def short(self, number: Number) -> str:
        written = self.number(number)
        if tex.width(written) <= _LONGEST_NUMBER:
            return written
        return self._names.setdefault(number, rf"\kappa_{{{len(self._names) + 1}}}")

    def long_numbers(self) -> list[str]:
        """Define each name that has been given, as a formula that can break across lines."""
        pieces = rf"(\d{{{_DIGITS_IN_A_PIECE}}})(?=\d)"
        return [
            f"{name} = " + re.sub(pieces, r"\1\\allowbreak ", _RunningTex().number(number))
            for number, name in self._names.items()
        ]


class _RunningTex(Tex):
    """With no fraction bar and no root sign over anything long."""

    times = r" \cdot "

    def quotient(self, top: list[str], bottom: list[str]) -> str:
        below = self.product(bottom)
        return rf"{self.product(top)}/\allowbreak {below if below.isdigit() else f'({below})'}"

    def root(self, radicand: str) -> str:
        return super().root(radicand) if radicand == "q" else f"({radicand})^{{1/2}}"


ROUNDED = RoundedTex()
