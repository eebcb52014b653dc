"""The step table: a fixed-step method at one horizon, unrolled, at L = 1.

Point 0 is x₀, and each step defines the next point from earlier ones. Engines, proofs, the cache
and workers need nothing else of a method.
"""

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, Literal, NamedTuple

from flint import arb

from pep_models.exact import Ball, precision


class Step(NamedTuple):
    """One line of the table.

    sum:   Σ numbers[i] · points[sources[i]]
    grad:  ∇f(points[sources[0]])
    prox:  the prox of points[sources[0]], with the step numbers[0]
    """

    kind: Literal["sum", "grad", "prox"]
    sources: tuple[int, ...]
    numbers: tuple[Any, ...] = ()


@dataclass(frozen=True)
class StepTable:
    """The steps with their coefficients as balls of `bits` bits, and which point is the output."""

    steps: tuple[Step, ...]
    output: int
    bits: int

    @cached_property
    def rounded(self) -> tuple[Step, ...]:
        """The steps with floats for coefficients."""
        return _map_numbers(self.steps, float)

    @cached_property
    def calls(self) -> tuple[Step, ...]:
        """The gradient and prox steps, in order."""
        return tuple(step for step in self.steps if step.kind != "sum")

    def plain(self) -> tuple[tuple[Step, ...], int, int]:
        """Return the table, exactly, in integers alone."""
        return _map_numbers(self.steps, _integers), self.output, self.bits

    def __reduce__(self) -> tuple[Any, ...]:
        # Balls do not pickle, and a table travels to the workers.
        return _from_plain, self.plain()


@dataclass(frozen=True)
class Question:
    """All that a worst case at L = 1 depends on."""

    table: StepTable
    q: Fraction
    metric: str


def replay(
    steps: Iterable[Step], x0: Any, grad: Callable[[Any], Any], prox: Callable[[Any, Any], Any]
) -> list[Any]:
    """Run the steps on any kind of point, and return every point."""
    points = [x0]
    for step in steps:
        if step.kind == "sum":
            points.append(combine(step, points))
        elif step.kind == "grad":
            points.append(grad(points[step.sources[0]]))
        else:
            points.append(prox(points[step.sources[0]], step.numbers[0]))
    return points


def combine(step: Step, points: list[Any]) -> Any:
    """Evaluate a `sum` step."""
    terms = map(operator.mul, map(points.__getitem__, step.sources), step.numbers)
    return reduce(operator.add, terms)


def same_method(first: StepTable, second: StepTable, tolerance: float) -> bool:
    """Tell whether two tables ask the same questions and give the same output, however written."""
    if [call.kind for call in first.calls] != [call.kind for call in second.calls]:
        return False
    with precision(max(first.bits, second.bits)):
        ours, theirs = _queries(first), _queries(second)
        allowed = tolerance * max(map(abs, ours))
        return all(abs(a - b) <= allowed for a, b in zip(ours, theirs, strict=True))


def _queries(table: StepTable) -> list[Ball]:
    """List the arguments of each call and then the output, given fixed, unrelated answers."""
    seen: list[Ball] = []

    def answer(*query: Ball) -> Ball:
        seen.extend(query)
        return arb(math.cos(len(seen) ** 2))

    output = replay(table.steps, arb(1), answer, answer)[table.output]
    return [number.mid() for number in (*seen, output)]


def _map_numbers(steps: Iterable[Step], convert: Callable[[Any], Any]) -> tuple[Step, ...]:
    return tuple(Step(kind, at, tuple(map(convert, numbers))) for kind, at, numbers in steps)


def _integers(number: Ball) -> tuple[int, ...]:
    return tuple(map(int, (*number.mid().man_exp(), *number.rad().man_exp())))


def _from_plain(steps: tuple[Step, ...], output: int, bits: int) -> StepTable:
    with precision(bits):
        return StepTable(_map_numbers(steps, lambda n: arb(n[:2], n[2:])), output, bits)
