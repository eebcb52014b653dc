"""Starts and metrics. A worst case is the metric at the output over the start at x₀."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from types import MappingProxyType
from typing import Generic, Literal, NamedTuple, Protocol, TypeVar

Amount_co = TypeVar("Amount_co", covariant=True)
Amount = TypeVar("Amount")


class Position(Protocol, Generic[Amount_co]):
    """A point x at which something is measured: in an SDP, or on a run."""

    def distance(self) -> Amount_co:
        """‖x − x*‖²."""

    def distance_from_limit(self) -> Amount_co:
        """‖x − x̄‖², where x̄ is what the point would be if every call were made at x*."""

    def move(self) -> Amount_co:
        """The squared distance from the point that was yielded before it."""

    def gap(self) -> Amount_co:
        """The sum of the terms' values, less its infimum."""

    def gradient(self) -> Amount_co:
        """The squared norm of the sum of the terms' subgradients."""

    def dual(self) -> Amount_co:
        """The sum over the terms of the squared norm of the subgradient at x*."""


class Measuring(Protocol):
    """Reads a quantity off a position."""

    def __call__(self, at: Position[Amount], /) -> Amount: ...


Reads = Literal["x*", "limit", "the point before", "values", "subgradients", "the dual solution"]


class Quantity(NamedTuple):
    """Something to measure at a point, and what that reads besides the point."""

    formula: str  # for people, with {x} for the point
    power_of_L: int
    amount: Measuring
    reads: Reads


QUANTITIES: Mapping[str, Quantity] = MappingProxyType(
    {
        "distance": Quantity("‖{x} − x*‖²", 0, lambda at: at.distance(), "x*"),
        "gap": Quantity("(F({x}) − F*)", 1, lambda at: at.gap(), "values"),
        "gradient": Quantity("‖∇F({x})‖²", 2, lambda at: at.gradient(), "subgradients"),
        "fixed-point": Quantity(
            "‖{x} − {limit}‖²", 0, lambda at: at.distance_from_limit(), "limit"
        ),
        "move": Quantity("‖{x} − x⁻‖²", 0, lambda at: at.move(), "the point before"),
        "dual": Quantity("Σ‖s*‖²", 2, lambda at: at.dual(), "the dual solution"),
    }
)


@dataclass(frozen=True)
class WeightedQuantities:
    """A sum of quantities with positive weights; if `best`, its least over the points yielded."""

    parts: tuple[tuple[Fraction, str], ...]
    best: bool = False

    @property
    def quantities(self) -> list[Quantity]:
        """Its quantities, in order."""
        return [QUANTITIES[name] for _, name in self.parts]

    def reads(self, what: Reads) -> bool:
        """Tell whether any of its quantities reads this."""
        return any(quantity.reads == what for quantity in self.quantities)

    @property
    def locates(self) -> bool:
        """Whether it tells how far the point is from the solution."""
        return self.reads("x*") or self.reads("limit")

    @property
    def is_relative(self) -> bool:
        """Whether it compares two of the method's points."""
        return self.reads("the point before")

    def amounts(self, at: Position[Amount]) -> list[tuple[Fraction, Amount]]:
        """Return each weight, with its quantity at a position."""
        return [(weight, QUANTITIES[name].amount(at)) for weight, name in self.parts]
