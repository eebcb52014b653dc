"""Numbers without rounding: fractions as typed, and balls that contain the truth."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from flint import arb

from pep_models.checker.balls import Ball, ball, precision
from pep_models.errors import InputError

Number: TypeAlias = float | str | Fraction | Decimal
# A method's coefficient. The same code runs on floats, balls and SymPy's untyped expressions.
Coefficient: TypeAlias = Any

# The exponent is capped because Fraction("1e999999999") would compute that power.
_DECIMAL = r"(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?"
_NUMBER = re.compile(rf"[+-]?{_DECIMAL}(/{_DECIMAL})?", re.ASCII)
_LONGEST_NUMBER = 1000  # characters
_ROUNDING_BITS = 256  # whatever precision the caller has set in FLINT
_SMALLEST = 1e-300
_LARGEST = 1e300  # A float holds 1e±308.

_ROOTS_OF: ContextVar[Callable[[Coefficient], Coefficient] | None] = ContextVar(
    "roots_of", default=None
)


def read_number(value: object, name: str) -> Fraction:
    """Read a number as it was typed: 0.1 and "0.1" are both one tenth, and "1/3" is a third."""
    text = str(value).strip()
    if len(text) > _LONGEST_NUMBER or not _NUMBER.fullmatch(text):
        comma = re.fullmatch(r"\d+,\d+", text)
        hint = f" If that is a decimal comma, write {text.replace(',', '.')}." if comma else ""
        raise InputError(
            f"{name} must be a finite number such as 0.1 or 1/3, not {text[:40]!r}.{hint}"
        )
    top, _, bottom = text.partition("/")
    if Fraction(bottom or 1) == 0:
        raise InputError(f"{name} must be a finite number, but {text} divides by zero.")
    number = Fraction(top) / Fraction(bottom or 1)
    if number and not _SMALLEST < abs(number) < _LARGEST:
        raise InputError(f"{name} = {text} is beyond floating point; keep it within 1e±300.")
    return number


def write_number(number: Fraction) -> str:
    """Write a fraction so that `read_number` returns it exactly; as a decimal if one is short."""
    short = repr(float(number)).removesuffix(".0")
    return short if Fraction(short) == number else str(number)


def round_up(value: Ball) -> float:
    """Return a float that is no less than any point of the ball, as is its shortest decimal."""
    with precision(_ROUNDING_BITS):
        bound = float(value.upper())
        while math.isfinite(bound) and not (
            value <= bound and value <= ball(Fraction(repr(bound)))
        ):
            bound = math.nextafter(bound, math.inf)
    return bound


def round_down(value: Ball) -> float:
    """Return a float that is no more than any point of the ball, as is its shortest decimal."""
    with precision(_ROUNDING_BITS):
        return 0.0 - round_up(-value)  # A plain minus would turn 0.0 into −0.0.


@contextmanager
def exact_roots(enclose: Callable[[Coefficient], Coefficient] = ball) -> Iterator[None]:
    """Make `sqrt` of a plain number a ball, so that the √5 in FISTA is not rounded."""
    token = _ROOTS_OF.set(enclose)
    try:
        yield
    finally:
        _ROOTS_OF.reset(token)


def sqrt(number: Coefficient) -> Coefficient:
    """Square root of a float, a ball or a SymPy expression.

    Use it in a method, and the proof is about the exact coefficients rather than rounded ones.
    """
    if hasattr(number, "free_symbols"):
        import sympy

        return sympy.sqrt(sympy.factor(number))
    if enclose := _ROOTS_OF.get():
        return enclose(number).sqrt()
    return number.sqrt() if isinstance(number, arb) else math.sqrt(number)
