"""The three ways to give the strong convexity of f: as μ, as q = μ/L, or as κ = L/μ."""

from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias, TypeVar

from pep_models.errors import InputError
from pep_models.exact import Number, read_number
from pep_models.problems.limits import listed

Numbers: TypeAlias = Number | Iterable[Number]
Given = TypeVar("Given")

DEFAULT_Q = Fraction(1, 10)


def to_mu(name: str, value: object, L: object) -> Fraction:
    """Return the μ that a value of "mu", "q" or "kappa" stands for."""
    number = read_number(value, name)
    if name == "mu":
        return number
    if name == "q":
        return number * read_number(L, "L")
    if number <= 1:
        raise InputError(f"kappa = L/mu must be greater than 1, but it is {float(number):g}.")
    return read_number(L, "L") / number


def one_mu(mu: Number | None, q: Number | None, kappa: Number | None, L: Number) -> Fraction:
    """Return the μ that a caller names in one of the three ways."""
    return to_mu(*_the_one_given(mu=mu, q=q, kappa=kappa), L)


def each_mu(mu: Numbers | None, q: Numbers | None, kappa: Numbers | None, L: Number) -> Numbers:
    """Return one μ for one value, and a list for several."""
    name, given = _the_one_given(mu=mu, q=q, kappa=kappa)
    values: list[object] = listed(given, name)
    mus = [to_mu(name, value, L) for value in values]
    return mus[0] if values[0] is given else mus


def _the_one_given(**ways: Given | None) -> tuple[str, Given]:
    given = {name: value for name, value in ways.items() if value is not None}
    if not given:
        raise InputError("The strong convexity is missing. Give mu, q = mu/L or kappa = L/mu.")
    if len(given) > 1:
        raise InputError(f"q is given in two ways, by {' and '.join(given)}. Keep one.")
    return given.popitem()
