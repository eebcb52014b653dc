"""Starts and metrics as users type and read them. `checker.measures` says what each one is."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from pep_models.checker.measures import QUANTITIES, WeightedQuantities
from pep_models.errors import InputError, unknown
from pep_models.exact import read_number, write_number

_BEST = "best-"
_PLUS = re.compile(r"(?<![\d.][eE])\+")


@dataclass(frozen=True)
class Measure(WeightedQuantities):
    """A start or a metric."""

    def __str__(self) -> str:
        prefix = _BEST if self.best else ""
        return "+".join(f"{_factor(weight, '*')}{prefix}{name}" for weight, name in self.parts)

    def at_unit_L(self, L: Fraction) -> tuple["Measure", Fraction]:
        """Write it as a factor times a measure of the terms over L, whose largest weight is 1."""
        weights = [weight * L ** QUANTITIES[name].power_of_L for weight, name in self.parts]
        unit = max(weights)
        parts = tuple((w / unit, name) for w, (_, name) in zip(weights, self.parts, strict=True))
        return replace(self, parts=parts), unit

    def formula(self, x: str = "x", limit: str = "x̄") -> str:
        """Write it for people."""
        parts = [
            _factor(weight, "·") + QUANTITIES[name].formula.format(x=x, limit=limit)
            for weight, name in self.parts
        ]
        is_plain = len(parts) == 1 and self.parts[0][0] == 1
        total = parts[0] if is_plain else f"({' + '.join(parts)})"
        return f"min {total}" if self.best else total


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
        instead = "fixed-point" if measure.is_relative else name.removeprefix(_BEST)
        raise InputError(f"{text!r} is a metric only: a start is taken at x0. Use {instead}.")
    if measure.reads("the dual solution") and (role == "metric" or len(weights) == 1):
        raise InputError(
            "dual is the size of the dual solution, which no step changes. Use it in a sum as the "
            "start, as in --start distance+dual."
        )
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
        raise unknown(
            role, name, [*QUANTITIES, "best-gradient"] if role == "metric" else QUANTITIES
        )
    return weight, name


def _factor(weight: Fraction, times: str) -> str:
    return "" if weight == 1 else write_number(weight) + times
