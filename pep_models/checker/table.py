"""The step table: a fixed-step method, unrolled, at L = 1. It is what a proof is about."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol, Self, TypeVar

from flint import arb, fmpq
from numpy.typing import NDArray

from pep_models.checker.balls import Ball, Scalar, ball, is_nil, precision

ONE = arb(1)  # As a coefficient, it costs no multiplication.


class Arithmetic:
    """The numbers that a table and its SDP are written in: balls. A `Field` has exact ones."""

    is_exact = False
    one: Scalar = ONE
    convert = staticmethod(ball)
    is_nil = staticmethod(is_nil)


BALLS = Arithmetic()


class Step(NamedTuple):
    """One row of the table, which defines a point from earlier ones.

    sum:   Σ numbers[i] · points[sources[i]]
    grad:  the gradient, or value, of `term` at points[sources[0]]
    prox:  its prox, or resolvent, there, with the step numbers[0]
    """

    kind: Literal["sum", "grad", "prox"]
    sources: tuple[int, ...]
    numbers: tuple[Ball, ...] = ()
    term: str = ""

    @property
    def gamma(self) -> Ball | Literal[0]:
        """The γ for which a call's input is x + γs, where s is the subgradient at x."""
        return self.numbers[0] if self.kind == "prox" else 0

    def moved(self, new_index: Sequence[int] | Mapping[int, int]) -> "Step":
        """Return it for a table whose points are numbered anew."""
        return Step(self.kind, tuple(new_index[i] for i in self.sources), self.numbers, self.term)


@dataclass(frozen=True)
class StepTable:
    """The steps, with their coefficients as balls of `bits` bits. Point 0 is x₀.

    `outputs` are the points that are measured, and the last is the method's output. `rounded` says
    that floats went into the coefficients. A recurrence begins from several points, its `starts`.
    """

    steps: tuple[Step, ...]
    outputs: tuple[int, ...]
    bits: int
    rounded: bool = False
    starts: int = 1
    arithmetic: Arithmetic = field(default=BALLS, compare=False, repr=False)

    @property
    def output(self) -> int:
        """The method's output."""
        return self.outputs[-1]

    def numbered(self) -> Iterator[tuple[int, Step]]:
        """Yield each step with the point that it defines."""
        return enumerate(self.steps, self.starts)

    def step_of(self, point: int) -> Step:
        """Return the step that defines a point."""
        return self.steps[point - self.starts]

    @cached_property
    def own_calls(self) -> list[int]:
        """The points of the calls that the outputs depend on. Any other call only measures."""
        used = set(self.outputs)
        for point, step in reversed(list(self.numbered())):
            if point in used:
                used.update(step.sources)
        return [point for point, step in self.numbered() if step.kind != "sum" and point in used]

    @cached_property
    def calls(self) -> tuple[Step, ...]:
        """The gradient and prox steps, in order."""
        return tuple(step for step in self.steps if step.kind != "sum")

    @cached_property
    def sampled(self) -> dict[tuple[str, int], int]:
        """For a term and a point, the first call that gives that term's subgradient there."""
        first_calls: dict[tuple[str, int], int] = {}
        for point, step in self.numbered():
            if step.kind == "grad":
                first_calls.setdefault((step.term, step.sources[0]), point)
            elif step.kind == "prox":
                first_calls[step.term, point] = point
        return first_calls

    def expand(self, point: int, kept: Container[int] = ()) -> dict[int, Ball]:
        """Write a point as a combination of the starts, the calls' answers and any `kept` sums."""
        weights = {point: self.arithmetic.convert(1)}
        for index in range(point, self.starts - 1, -1):
            step = self.step_of(index)
            if step.kind == "sum" and index in weights and index not in kept:
                weight = weights.pop(index)
                for source, number in zip(step.sources, step.numbers, strict=True):
                    weights[source] = weights.get(source, 0) + weight * number
        return weights

    def plain(self) -> "PlainTable":
        """Return the table, exactly, in integers alone."""
        steps = tuple(
            (step.kind, step.sources, tuple(map(to_integers, step.numbers)), step.term)
            for step in self.steps
        )
        return steps, self.outputs, self.bits, self.rounded, self.starts

    def __reduce__(self) -> tuple[Callable[["PlainTable"], "StepTable"], tuple["PlainTable"]]:
        # Balls do not pickle, and a table travels to the workers.
        return _from_plain, (self.plain(),)


class Linear(Protocol):
    """Anything that a table can be run on: it can be added, and multiplied by a coefficient."""

    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, number: Ball, /) -> Self: ...


Point = TypeVar("Point", bound=Linear | fmpq | NDArray[Any])


class Sum(Protocol):
    """Σ numbers[i] · points[sources[i]], with at least one term."""

    @property
    def sources(self) -> Sequence[int]: ...
    @property
    def numbers(self) -> Sequence[Scalar]: ...


def combine(step: Sum, points: Sequence[Point] | Mapping[int, Point]) -> Point:
    """Evaluate a sum."""
    total: Any = None  # Each kind of point adds to its own kind, which no bound on a type can say.
    for source, number in zip(step.sources, step.numbers, strict=True):
        point: Any = points[source]
        term = point if number is ONE else point * number
        total = term if total is None else total + term
    point_of_sum: Point = total
    return point_of_sum


def replay(
    table: StepTable, starts: Sequence[Point], call: Callable[[Step, Point], Point]
) -> list[Point]:
    """Run a table, and return every point. `call` answers a call, given its input."""
    points = list(starts)
    for step in table.steps:
        if step.kind == "sum":
            points.append(combine(step, points))
        else:
            points.append(call(step, points[step.sources[0]]))
    return points


PlainBall = tuple[int, int, int, int]
PlainStep = tuple[Literal["sum", "grad", "prox"], tuple[int, ...], tuple[PlainBall, ...], str]
PlainTable = tuple[tuple[PlainStep, ...], tuple[int, ...], int, bool, int]


def to_integers(number: Ball) -> PlainBall:
    """Give a ball's midpoint and radius, each as a mantissa and an exponent."""
    mantissa, exponent = number.mid().man_exp()
    radius_mantissa, radius_exponent = number.rad().man_exp()
    return int(mantissa), int(exponent), int(radius_mantissa), int(radius_exponent)


def _from_plain(plain: PlainTable) -> StepTable:
    plain_steps, outputs, bits, rounded, starts = plain
    with precision(bits):
        steps = tuple(
            Step(kind, sources, tuple(arb(n[:2], n[2:]) for n in numbers), term)
            for kind, sources, numbers, term in plain_steps
        )
    return StepTable(steps, outputs, bits, rounded, starts)
