"""Ball arithmetic, from Arb. A comparison is true only if it holds for all the balls' points."""

import numbers
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import SupportsFloat, TypeAlias

import numpy as np
from flint import arb, arb_mat, ctx, fmpq
from numpy.typing import NDArray

Ball: TypeAlias = arb
Scalar: TypeAlias = arb | fmpq | int  # a coefficient: a ball, or an exact number

# An exact coefficient such as √5 is known as a ball, so what cancels leaves a ball around 0. One
# below 2^−ZERO_BITS is taken for 0. The smallest point that the limits allow is 2^−465.
TABLE_BITS = 1280
ZERO_BITS = 600
_ZERO = arb(0)
_NIL = arb(0, (1, -ZERO_BITS))

# FLINT keeps one working precision for the whole process.
_PRECISION_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with balls of this many bits. Every precision is sound; a low one proves less."""
    with _PRECISION_LOCK, ctx.workprec(bits):
        yield


def ball(number: SupportsFloat | fmpq) -> Ball:
    """Enclose a real number in a ball at the working precision."""
    if isinstance(number, arb):
        return number
    if isinstance(number, (float, int, fmpq)):
        return arb(number)
    if isinstance(number, numbers.Rational):
        return arb(fmpq(int(number.numerator), int(number.denominator)))
    if isinstance(number, Decimal):
        return ball(Fraction(number))
    return arb(float(number))


def rational(number: Fraction | int) -> fmpq:
    """Return a fraction in the type that can multiply a ball. A function of q stays as it is."""
    if not isinstance(number, (Fraction, int)):
        return number
    return fmpq(number.numerator, number.denominator)


def log2_above(number: Ball) -> int:
    """Return an n with |number| < 2^n, for a ball that is not zero."""
    mantissa, exponent = number.abs_upper().man_exp()
    return int(exponent) + int(mantissa).bit_length()


def is_nil(number: Scalar) -> bool:
    """Tell whether a number is 0, or is a ball that holds 0 and nothing above 2^−ZERO_BITS."""
    if not isinstance(number, arb):
        return bool(number == 0)
    return _NIL.contains(number) and number.contains(_ZERO)


def unit_rows(count: int) -> list[arb_mat]:
    """Return the unit vectors, as rows of balls."""
    rows = [arb_mat(1, count) for _ in range(count)]
    for index, row in enumerate(rows):
        row[0, index] = 1
    return rows


def stack(rows: Sequence[arb_mat], columns: int) -> arb_mat:
    """Stack rows of balls, rounded to the working precision."""
    entries = [entry for row in rows for entry in row.entries()]
    return arb_mat(len(rows), columns, entries) * arb(1)


def midpoints(matrix: arb_mat) -> NDArray[np.float64]:
    """Round a matrix of balls to floats."""
    entries = np.fromiter(map(float, matrix.entries()), float, matrix.nrows() * matrix.ncols())
    return entries.reshape(matrix.nrows(), matrix.ncols())
