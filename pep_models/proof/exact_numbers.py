"""Exact numbers as JSON values. Only integers are ever read from text.

a fraction:            "81/100"
a rational function:   {"top": ["1", "-2", "1"], "bottom": ["1"]}, from the constant term up
a + b·√(radicand n):   {"root": n, "a": …, "b": …}
"""

import re
from fractions import Fraction

from flint import fmpq, fmpq_poly, fmpz

from pep_models.checker.field import (
    MOST_DEGREE,
    MOST_DIGITS,
    Field,
    Number,
    RationalFunction,
    SizeError,
    Surd,
    require_small,
)
from pep_models.problems.limits import read_count
from pep_models.proof.fields import Document

_FRACTION = re.compile(r"(-?\d+)(?:/(\d+))?", re.ASCII)


def write_exact(number: Number) -> str | Document:
    """Lay a number out."""
    if isinstance(number, Surd):
        return {"root": number.level, "a": write_exact(number.a), "b": write_exact(number.b)}
    if isinstance(number, RationalFunction):
        parts = {"top": number.top, "bottom": number.bottom}
        return {key: list(map(str, part.coeffs())) for key, part in parts.items()}
    return str(number)


def read_exact(field: Field, written: object, most_roots: int | None = None) -> Number:
    """Read a number that has none of the field's roots but the first few."""
    if not isinstance(written, dict):
        return _read_fraction(written)
    if "root" in written:
        level = read_count(written["root"], "root", least=1)
        if level > (len(field.radicands) if most_roots is None else most_roots):
            raise ValueError("a number reads a root that is not listed before it")
        a, b = (read_exact(field, written[key], level - 1) for key in "ab")
        return field.surd(level, a, b)
    if field.variable is None:
        raise ValueError("a number is a function of q, but there is no variable")
    top, bottom = (_read_polynomial(field, written[key]) for key in ("top", "bottom"))
    if bottom.is_zero():
        raise ValueError("a number divides by zero")
    return field.ratio(top, bottom)


def read_end(written: object) -> Fraction:
    """Read an end of an interval."""
    number = _read_fraction(written)
    return Fraction(int(number.p), int(number.q))


def _read_polynomial(field: Field, written: object) -> fmpq_poly:
    if not isinstance(written, list):
        raise ValueError("a polynomial is not a list of fractions")
    if len(written) > MOST_DEGREE + 1:
        raise SizeError(f"a formula is past the limit of degree {MOST_DEGREE}")
    polynomial = fmpq_poly(list(map(_read_fraction, written)))
    require_small(field.ratio(polynomial, fmpq_poly([1])))  # over its common denominator
    return polynomial


def _read_fraction(written: object) -> Number:
    match = _FRACTION.fullmatch(written) if isinstance(written, str) else None
    if not match:
        raise ValueError('a number is not a fraction such as "81/100"')
    top, bottom = match.groups("1")
    if max(len(top.removeprefix("-")), len(bottom)) > MOST_DIGITS:
        raise SizeError(f"a number is past the limit of {MOST_DIGITS} digits")
    if fmpz(bottom) == 0:
        raise ValueError("a number divides by zero")
    return fmpq(fmpz(top), fmpz(bottom))
