"""Starts and metrics. A worst case is the metric at the output over the start at x₀."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Protocol

from pep_models.errors import InputError, unknown
from pep_models.exact import read_number, write_number


class Place(Protocol):
    """A point at which something is measured. Each method returns a quadratic form."""

    def distance(self) -> Any:
        """‖x − x̄‖², where x̄ is the point's own position at rest."""

    def move(self) -> Any:
        """The squared distance from the point that was yielded before it."""

    def value(self) -> Any:
        """The sum of the terms' values, less its least."""

    def slope(self) -> Any:
        """The squared norm of the sum of the terms' slopes."""


class Quantity(NamedTuple):
    """Something to measure at a point, and what that takes."""

    formula: str  # for people, with {} for the point
    power_of_L: int
    form: Callable[[Place], Any]
    rests: Literal["at x*", "anywhere", "with the point before"] = "at x*"
    reads: Literal["points", "values", "slopes"] = "points"

    @property
    def is_relative(self) -> bool:
        """Whether it compares two of the method's points, so that it cannot be a start."""
        return self.rests == "with the point before"

    @property
    def locates(self) -> bool:
        """Whether it tells how far the point is from the solution."""
        return self.reads == "points" and not self.is_relative


# fmt: off
QUANTITIES: Mapping[str, Quantity] = MappingProxyType({
    "distance": Quantity("‖{x} − x*‖²", 0, lambda at: at.distance()),
    "gap": Quantity("(F({x}) − F*)", 1, lambda at: at.value(), reads="values"),
    "gradient": Quantity("‖∇F({x})‖²", 2, lambda at: at.slope(), reads="slopes"),
    "fixed-point": Quantity("‖{x} − {rest}‖²", 0, lambda at: at.distance(), rests="anywhere"),
    "move": Quantity("‖{x} − x⁻‖²", 0, lambda at: at.move(), rests="with the point before"),
})
# fmt: on

_BEST = "best-"
_PLUS = re.compile(r"(?<![\d.][eE])\+")


@dataclass(frozen=True)
class Measure:
    """A sum of quantities with positive weights; if `best`, its least over the points yielded."""

    parts: tuple[tuple[Fraction, str], ...]
    best: bool = False

    def __str__(self) -> str:
        return "+".join(f"{_factor(w, '*')}{_BEST * self.best}{name}" for w, name in self.parts)

    @property
    def quantities(self) -> list[Quantity]:
        """Its quantities, in order."""
        return [QUANTITIES[name] for _, name in self.parts]

    def reads(self, what: str) -> bool:
        """Tell whether it needs the terms' "values", or their "slopes"."""
        return any(quantity.reads == what for quantity in self.quantities)

    @property
    def locates(self) -> bool:
        """Whether it holds a distance to the solution."""
        return any(quantity.locates for quantity in self.quantities)

    @property
    def is_relative(self) -> bool:
        """Whether it reads the point before."""
        return any(quantity.is_relative for quantity in self.quantities)

    def at_unit_L(self, L: Fraction) -> tuple["Measure", Fraction]:
        """Write it as a factor times a measure of the terms over L, whose largest weight is 1."""
        weights = [weight * L ** QUANTITIES[name].power_of_L for weight, name in self.parts]
        unit = max(weights)
        parts = tuple((w / unit, name) for w, (_, name) in zip(weights, self.parts, strict=True))
        return replace(self, parts=parts), unit

    def formula(self, x: str = "x", rest: str = "x̄") -> str:
        """Write it for people."""
        parts = [
            _factor(weight, "·") + QUANTITIES[name].formula.format(x=x, rest=rest)
            for weight, name in self.parts
        ]
        is_plain = len(parts) == 1 and self.parts[0][0] == 1
        return "min " * self.best + (parts[0] if is_plain else f"({' + '.join(parts)})")


DISTANCE = Measure(((Fraction(1), "distance"),))


def ratio_formula(start: Measure, metric: Measure) -> str:
    """Write what is reported."""
    return f"{metric.formula()}/{start.formula('x₀', 'x̄₀')}"


def read_measure(text: object, role: Literal["start", "metric"]) -> Measure:
    """Read `gap`, `gap+0.05*distance` or `best-gradient`."""
    if not isinstance(text, str):
        raise unknown(role, text, QUANTITIES)
    weights: dict[str, Fraction] = {}
    for part in _PLUS.split(text.lower().replace("_", "-")):
        weight, name = _read_part(part, role)
        weights[name] = weights.get(name, Fraction(0)) + weight
    best = any(name.startswith(_BEST) for name in weights)
    measure = Measure(tuple((w, name.removeprefix(_BEST)) for name, w in weights.items()), best)
    if best and len(weights) > 1:
        raise InputError(f"{text!r} has a best-… in a sum, which is ambiguous. Give it alone.")
    if role == "start" and (best or measure.is_relative):
        raise InputError(f"{text!r} is a metric only: a start is taken at x0. Use fixed-point.")
    return measure


def _read_part(part: str, role: str) -> tuple[Fraction, str]:
    factor, _, name = (piece.strip() for piece in part.rpartition("*"))
    if factor.removeprefix(_BEST) in QUANTITIES:
        factor, name = name, factor
    if "-" in name and name.partition("-")[0].strip() in ("", *QUANTITIES):
        factor = "-1"
    weight = read_number(factor or 1, f"A weight in the {role}")
    if weight <= 0:
        raise InputError(f"Each weight in the {role} must be positive, unlike that in {part!r}.")
    if name.removeprefix(_BEST) not in QUANTITIES:
        raise unknown(role, name, [*QUANTITIES, *(["best-gradient"] * (role == "metric"))])
    return weight, name


def _factor(weight: Fraction, times: str) -> str:
    return "" if weight == 1 else write_number(weight) + times
