"""Reading the class of each term, as it is typed."""

import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from pep_models.checker.classes import KINDS, Curvature, Term
from pep_models.errors import InputError, unknown
from pep_models.exact import read_number, write_number

TermsLike: TypeAlias = Mapping[str, str] | str | Iterable[str] | None

ZERO = "zero"
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,19}", re.ASCII)
_TAKEN = ("mu", "L", "grad", "prox", "start", "metric")  # by `Problem` and `solves`
_WIDEST_RANGE = 1e100  # of a term's numbers, as a factor on either side of L


class TermClass(NamedTuple):
    """A class as it was typed, with None for what it leaves unset."""

    kind: str
    mu: Fraction | None = None
    L: Curvature | None = None

    def __str__(self) -> str:
        numbers = {"mu": self.mu, "L": self.L}
        given = [
            f"{key}={write_curvature(value)}" for key, value in numbers.items() if value is not None
        ]
        return ":".join([self.kind, *given])

    def term(self, name: str, mu: Fraction, L: Fraction) -> Term:
        """Fill in what is unset, from the options if the term is f, and refuse an empty class."""
        follows_options = name == "f" and self.kind != ZERO
        low = mu if follows_options else Fraction(0)
        high: Curvature = L if follows_options else math.inf
        if self.mu is not None:
            low = self.mu
        if self.L is not None:
            high = self.L
        got = f"but it has mu = {write_number(low)} and L = {write_curvature(high)}"
        if not (low < high and high > 0):
            raise InputError(
                f"The class of the term {name} is empty or trivial: L must be positive and mu "
                f"must be less than L, {got}."
            )
        if low < 0 and not KINDS[self.kind].allows_negative_mu:
            raise InputError(
                f"For the {self.kind} term {name}, mu must not be negative, {got}. "
                "Use the kind sector for an operator that is not monotone."
            )
        typed = [Fraction(each) for each in (self.mu, self.L) if each and each != math.inf]
        if not all(1 / _WIDEST_RANGE <= abs(each) / L <= _WIDEST_RANGE for each in typed):
            raise InputError(f"The term {name} must be within 1e±100 of L, {got}. Rescale it.")
        return Term(name, self.kind, low, high)


def read_terms(terms: TermsLike) -> dict[str, TermClass]:
    """Read {"g": "monotone:mu=0.5"}, or the same as the text "g=monotone:mu=0.5"."""
    classes: dict[str, TermClass] = {}
    assignments = terms.items() if isinstance(terms, Mapping) else _assignments(terms)
    for name, text in assignments:
        if not isinstance(name, str) or not _NAME.fullmatch(name) or name in _TAKEN:
            raise InputError(
                f"{name!r:.40} cannot name a term. Use a short name such as f, g or h, "
                f"and none of {', '.join(_TAKEN)}."
            )
        if name in classes:
            raise InputError(f"The term {name} is given twice. Give it once.")
        classes[name] = _read_class(name, text)
    return classes


def write_curvature(value: Curvature) -> str:
    """Write a number that may be infinite."""
    return "inf" if value == math.inf else write_number(Fraction(value))


def _assignments(terms: object) -> list[tuple[str, str]]:
    """Split one text or several into names and classes. Spaces around = and : are dropped."""
    if isinstance(terms, Iterable) and not isinstance(terms, str):
        text = " ".join(map(str, terms))
    else:
        text = str(terms or "")
    assignments = []
    for word in re.sub(r"\s*([=:])\s*", r"\1", text).split():
        name, equals, its_class = word.partition("=")
        if not equals or ":" in name:
            raise InputError(f"Write a term as NAME=CLASS, as in g=monotone, not as {word!r:.60}.")
        assignments.append((name, its_class))
    return assignments


def _read_class(name: str, text: object) -> TermClass:
    if not isinstance(text, str):
        raise InputError(f'The class of the term {name} must be a text such as "function:L=4".')
    kind, *settings = (part.strip() for part in text.split(":"))
    if kind.lower() not in (*KINDS, ZERO):
        raise unknown("kind of term", kind, [*KINDS, ZERO])
    typed = TermClass(kind.lower())
    for setting in settings:
        typed = _with_setting(typed, name, setting)
    return typed


def _with_setting(typed: TermClass, name: str, setting: str) -> TermClass:
    """Add what a text such as "mu=0.5" sets."""
    key, _, number = (part.strip() for part in setting.partition("="))
    if typed.kind == ZERO:
        raise InputError(f"The kind zero has no parameters, but got {setting!r}. Remove it.")
    if key not in ("mu", "L"):
        raise unknown(f"parameter of the term {name}:", key, ("mu", "L"))
    if getattr(typed, key) is not None:
        raise InputError(f"{key} of the term {name} is given twice. Give it once.")
    if key == "L" and number.lower() in ("inf", "infinity", "∞"):
        return typed._replace(L=math.inf)
    value = read_number(number, f"{key} of the term {name}")
    return typed._replace(mu=value) if key == "mu" else typed._replace(L=value)
