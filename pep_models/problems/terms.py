"""Reading the class of each term, as it is typed."""

import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from pep_models.checker.classes import KINDS, Curvature, Term
from pep_models.errors import InputError, unknown
from pep_models.exact import read_number, write_number

TermsLike: TypeAlias = Mapping[str, str] | str | Iterable[str] | None

ZERO = "zero"
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,19}", re.ASCII)
_TAKEN = ("mu", "L", "grad", "prox", "start", "metric")


class TermClass(NamedTuple):
    """A class as it was typed, with None for what it leaves unset."""

    kind: str
    mu: Fraction | None = None
    L: Curvature | None = None

    def __str__(self) -> str:
        given = {"mu": self.mu, "L": self.L}.items()
        return self.kind + "".join(f":{k}={write_curvature(v)}" for k, v in given if v is not None)

    def term(self, name: str, mu: Fraction, L: Fraction) -> Term:
        """Fill in what is unset, from the options if the term is f, and refuse an empty class."""
        low, high = (mu, L) if name == "f" and self.kind != ZERO else (Fraction(0), math.inf)
        low, high = low if self.mu is None else self.mu, high if self.L is None else self.L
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
        typed = [abs(x) / L for x in (self.mu, self.L) if x and x != math.inf]
        if not all(1e-100 <= x <= 1e100 for x in typed):
            raise InputError(f"The term {name} must be within 1e±100 of L, {got}. Rescale it.")
        return Term(name, self.kind, low, high)


def read_terms(terms: TermsLike) -> dict[str, TermClass]:
    """Read {"g": "monotone:mu=0.5"}, or the same as the text "g=monotone:mu=0.5"."""
    classes: dict[str, TermClass] = {}
    for name, text in terms.items() if isinstance(terms, Mapping) else _assignments(terms):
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
    return "inf" if value == math.inf else write_number(value)


def _assignments(terms: Any) -> list[tuple[str, str]]:
    texts = terms if isinstance(terms, Iterable) and not isinstance(terms, str) else [terms or ""]
    words = [word for text in texts for word in re.sub(r"\s*([=:])\s*", r"\1", str(text)).split()]
    for word in words:
        if "=" not in word.partition(":")[0]:
            raise InputError(f"Write a term as NAME=CLASS, as in g=monotone, not as {word!r:.60}.")
    return [(word.partition("=")[0], word.partition("=")[2]) for word in words]


def _read_class(name: str, text: object) -> TermClass:
    if not isinstance(text, str):
        raise InputError(f'The class of the term {name} must be a text such as "function:L=4".')
    kind, *settings = (part.strip() for part in text.split(":"))
    if kind.lower() not in (*KINDS, ZERO):
        raise unknown("kind of term", kind, [*KINDS, ZERO])
    values: dict[str, Curvature] = {}
    for setting in settings:
        key, _, number = (part.strip() for part in setting.partition("="))
        if kind.lower() == ZERO:
            raise InputError(f"The kind zero has no parameters, but got {setting!r}. Remove it.")
        if key not in ("mu", "L"):
            raise unknown(f"parameter of the term {name}:", key, ("mu", "L"))
        if key in values:
            raise InputError(f"{key} of the term {name} is given twice. Give it once.")
        is_infinite = key == "L" and number.lower() in ("inf", "infinity", "∞")
        values[key] = math.inf if is_infinite else read_number(number, f"{key} of the term {name}")
    return TermClass(kind.lower(), **values)
