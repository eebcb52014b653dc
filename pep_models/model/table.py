"""The step table: a fixed-step method, unrolled, at L = 1.

Point 0 is x₀, and each step defines the next point from earlier ones. Engines, proofs, the cache
and workers need nothing else of a method.
"""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from flint import arb

from pep_models.exact import Ball, precision


class Step(NamedTuple):
    """One line of the table.

    sum:   Σ numbers[i] · points[sources[i]]
    grad:  the gradient, or value, of `term` at points[sources[0]]
    prox:  its prox, or resolvent, there, with the step numbers[0]
    """

    kind: Literal["sum", "grad", "prox"]
    sources: tuple[int, ...]
    numbers: tuple[Any, ...] = ()
    term: str = ""

    @property
    def gamma(self) -> Any:
        """The γ for which a call's input is x + γs, where (x, s) is the sample that it makes."""
        return self.numbers[0] if self.kind == "prox" else 0

    def moved(self, new_index: Any) -> "Step":
        """Return it for a table whose points are numbered anew."""
        return Step(self.kind, tuple(new_index[i] for i in self.sources), self.numbers, self.term)


@dataclass(frozen=True)
class StepTable:
    """The steps, with their coefficients as balls of `bits` bits.

    `outputs` are the points that are measured, and the last is the method's output. `rounded` says
    that floats went into the coefficients. A recurrence begins from several points, its `starts`.
    """

    steps: tuple[Step, ...]
    outputs: tuple[int, ...]
    bits: int
    rounded: bool = False
    starts: int = 1

    @property
    def output(self) -> int:
        """The method's output."""
        return self.outputs[-1]

    def numbered(self) -> Iterator[tuple[int, Step]]:
        """Yield each step with the point that it defines."""
        return enumerate(self.steps, self.starts)

    @cached_property
    def calls(self) -> tuple[Step, ...]:
        """The gradient and prox steps, in order."""
        return tuple(step for step in self.steps if step.kind != "sum")

    @cached_property
    def rough_bits(self) -> int:
        """A precision that is quicker than `bits`, and far beyond what a sum's terms cancel."""
        sizes = [abs(float(number)) for step in self.steps for number in step.numbers]
        sizes = [min(size, 1e300) for size in (1.0, *sizes) if size]
        return min(self.bits, 192 + 4 * round(math.log2(max(sizes)) - math.log2(min(sizes))))

    @cached_property
    def sampled(self) -> dict[tuple[str, int], int]:
        """For a term and a point, the first call that gives that term's slope there."""
        return {
            (step.term, step.sources[0] if step.kind == "grad" else point): point
            for point, step in reversed(list(self.numbered()))
            if step.kind != "sum"
        }

    def expand(self, point: int, kept: Container[int] = ()) -> dict[int, Ball]:
        """Write a point as a combination of the starts, the calls' answers and any `kept` sums."""
        weights = {point: arb(1)}
        for index in range(point, self.starts - 1, -1):
            step = self.steps[index - self.starts]
            if step.kind == "sum" and index in weights and index not in kept:
                weight = weights.pop(index)
                for source, number in zip(step.sources, step.numbers, strict=True):
                    weights[source] = weights.get(source, 0) + weight * number
        return weights

    def in_floats(self) -> "StepTable":
        """Return it with floats for coefficients."""
        return replace(self, steps=_map_numbers(self.steps, float))

    def plain(self) -> tuple[Any, ...]:
        """Return the table, exactly, in integers alone."""
        steps = _map_numbers(self.steps, to_integers)
        return steps, self.outputs, self.bits, self.rounded, self.starts

    def __reduce__(self) -> tuple[Any, ...]:
        # Balls do not pickle, and a table travels to the workers.
        return _from_plain, self.plain()


def replay(table: StepTable, starts: Sequence[Any], call: Callable[[Step, Any], Any]) -> list[Any]:
    """Run a table on any kind of point, and return every point. `call` answers the calls."""
    points = list(starts)
    for step in table.steps:
        is_sum = step.kind == "sum"
        points.append(combine(step, points) if is_sum else call(step, points[step.sources[0]]))
    return points


def combine(step: Any, points: Any) -> Any:
    """Evaluate a sum, given its `sources` and `numbers`."""
    total = None
    for source, number in zip(step.sources, step.numbers, strict=True):
        term = points[source] if type(number) is int and number == 1 else points[source] * number
        total = term if total is None else total + term
    return total


def same_method(first: StepTable, second: StepTable, tolerance: float) -> bool:
    """Tell whether two tables ask the same questions and give the same outputs, however written."""
    shapes = [
        ([(call.kind, call.term) for call in table.calls], len(table.outputs), table.starts)
        for table in (first, second)
    ]
    if shapes[0] != shapes[1]:
        return False
    with precision(max(first.bits, second.bits)):
        pairs = zip(_queries(first), _queries(second), strict=True)
        return all(abs(a - b) <= tolerance * (1 + abs(a)) for a, b in pairs)


def _queries(table: StepTable) -> list[Ball]:
    """List the arguments of each call and then the outputs, given fixed, unrelated answers."""
    seen: list[Ball] = []

    def answer(step: Step, point: Ball) -> Ball:
        seen.extend([point, *step.numbers])
        return arb(math.cos(len(seen) ** 2))

    points = replay(table, [arb(math.cos(n**2 / 3)) for n in range(table.starts)], answer)
    return [number.mid() for number in (*seen, *(points[index] for index in table.outputs))]


def to_integers(number: Ball) -> tuple[int, ...]:
    """Give a ball's midpoint and radius, each as a mantissa and an exponent."""
    return tuple(map(int, (*number.mid().man_exp(), *number.rad().man_exp())))


def _map_numbers(steps: Iterable[Step], convert: Callable[[Any], Any]) -> tuple[Step, ...]:
    return tuple(Step(kind, at, tuple(map(convert, c)), term) for kind, at, c, term in steps)


def _from_plain(steps: tuple[Step, ...], outputs: Any, bits: int, *rest: Any) -> StepTable:
    with precision(bits):
        return StepTable(_map_numbers(steps, lambda n: arb(n[:2], n[2:])), outputs, bits, *rest)
