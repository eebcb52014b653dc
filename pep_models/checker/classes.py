"""The classes that a term of the problem may belong to. Each is one sector, or several."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

Curvature: TypeAlias = Fraction | float  # The only float is math.inf.


@dataclass(frozen=True)
class Sector:
    """The operators A with ⟨ΔA − mu·Δx, L·Δx − ΔA⟩ ≥ 0 between any two points.

    Strongly monotone is [μ, ∞), cocoercive is [0, L], and Lipschitz is [−L, L]. The gradients of
    the functions with curvature between μ and L lie in [μ, L]. `label` tells the sectors of one
    class apart.
    """

    mu: Fraction
    L: Curvature
    label: str = ""

    @cached_property
    def inverse_width(self) -> Fraction:
        """1/(L − μ)."""
        if math.inf == self.L:
            return Fraction(0)
        return 1 / (Fraction(self.L) - self.mu)

    @cached_property
    def unit(self) -> Fraction:
        """L − μ, or 1 if that is infinite."""
        if math.inf == self.L:
            return Fraction(1)
        return Fraction(self.L) - self.mu


class Kind(NamedTuple):
    """A kind of term: the functions, or the operators, that lie in all of its sectors."""

    meaning: str
    has_values: bool
    sectors: Callable[[Fraction, Curvature], tuple[Sector, ...]]
    allows_negative_mu: bool = True


def _one_sector(mu: Fraction, L: Curvature) -> tuple[Sector, ...]:
    return (Sector(mu, L),)


def _monotone(mu: Fraction, L: Curvature) -> tuple[Sector, ...]:
    if math.inf == L:
        return _one_sector(mu, L)
    return Sector(-Fraction(L), L, "lipschitz"), Sector(mu, math.inf, "monotone")


def _cocoercive(mu: Fraction, L: Curvature) -> tuple[Sector, ...]:
    if math.inf == L or mu == 0:
        return _one_sector(mu, L)
    return Sector(Fraction(0), L, "cocoercive"), Sector(mu, math.inf, "monotone")


KINDS: Mapping[str, Kind] = MappingProxyType(
    {
        "function": Kind(
            "a closed function with curvature between {mu} and {L}",
            has_values=True,
            sectors=_one_sector,
        ),
        "monotone": Kind(
            "a {mu}-strongly monotone, {L}-Lipschitz operator",
            has_values=False,
            sectors=_monotone,
            allows_negative_mu=False,
        ),
        "cocoercive": Kind(
            "a {mu}-strongly monotone, 1/{L}-cocoercive operator",
            has_values=False,
            sectors=_cocoercive,
            allows_negative_mu=False,
        ),
        "sector": Kind(
            "an operator in the sector from {mu} to {L}",
            has_values=False,
            sectors=_one_sector,
        ),
    }
)


@dataclass(frozen=True)
class Term:
    """A named term. `mu` and `L` are the numbers that its kind is given, and that a method sees.

    What they mean is up to the kind, so a proof reads only the sectors.
    """

    name: str
    kind: str
    mu: Fraction
    L: Curvature

    @cached_property
    def sectors(self) -> tuple[Sector, ...]:
        """The sectors that it lies in, by rising L. If there are several, each has a label."""
        sectors = sorted(KINDS[self.kind].sectors(self.mu, self.L), key=lambda sector: sector.L)
        if self.has_values or len(sectors) == 1:
            # A function's curvature lies in every interval, and so in their intersection.
            return (Sector(max(sector.mu for sector in sectors), sectors[0].L),)
        labels = {sector.label for sector in sectors if sector.label}
        if len(labels) == len(sectors):
            return tuple(sectors)
        return tuple(replace(sector, label=f"sector{n}") for n, sector in enumerate(sectors, 1))

    @cached_property
    def least_curvature(self) -> Fraction:
        """The least c for which x ↦ c·x is in the class. Every member is c-strongly monotone."""
        return max(sector.mu for sector in self.sectors)

    @property
    def greatest_curvature(self) -> Curvature:
        """The greatest such c."""
        return self.sectors[0].L

    @property
    def has_values(self) -> bool:
        """Whether it is a function."""
        return KINDS[self.kind].has_values

    @cached_property
    def is_smooth(self) -> bool:
        """Whether its gradient, or the operator itself, is Lipschitz."""
        return math.inf != self.greatest_curvature

    @property
    def is_exact(self) -> bool:
        """Whether samples that satisfy its inequalities always come from one of its members.

        With two sectors they need not (Ryu, Taylor, Bergeling and Giselsson 2020).
        """
        return len(self.sectors) == 1

    def divided_by(self, scale: Fraction) -> "Term":
        """Return the class of this term's members over a number."""
        return Term(self.name, self.kind, self.mu / scale, self.L / scale)
