from fractions import Fraction

import sympy
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import pep_models as pm
from pep_models.checker.balls import ball, precision
from pep_models.exact import read_number, round_down, round_up, write_number

FRACTIONS = st.builds(
    lambda top, bottom, power: Fraction(top, bottom) * Fraction(10) ** power,
    st.integers(1, 10**30),
    st.integers(1, 10**30),
    st.integers(-200, 200),
)


@given(FRACTIONS)
def test_rounding_is_outward_both_in_binary_and_as_printed(number):
    with precision(256):
        low, high = round_down(ball(number)), round_up(ball(number))
    assert Fraction(low) <= number <= Fraction(high)
    assert Fraction(repr(low)) <= number <= Fraction(repr(high))
    assert high / low - 1 < 1e-14


@given(FRACTIONS)
def test_a_written_number_is_read_back_exactly(number):
    assert read_number(write_number(number), "it") == number


def test_sqrt_keeps_the_kind_of_its_argument():
    r = sympy.Symbol("r", positive=True)
    assert (pm.sqrt(0.25), pm.sqrt(r**2)) == (0.5, r)
    assert (pm.sqrt(arb(2)) ** 2).contains(2)
