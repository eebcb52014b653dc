"""What is done with a step table outside a proof: rounding it, and comparing two."""

import math
from dataclasses import replace
from typing import cast

from flint import arb

from pep_models.checker.balls import Ball, precision
from pep_models.checker.table import Step, StepTable, replay

_LEAST_ROUGH_BITS = 192
_BITS_PER_OCTAVE = 4  # Coefficients are multiplied in pairs, and those products again.
_LARGEST_FLOAT = 1e300
_SAME = 1e-30  # Tables are computed, and written, with far more digits than this.


def rough_bits(table: StepTable) -> int:
    """Return a precision that is quicker than the table's, and far beyond what its sums cancel."""
    return min(table.bits, _LEAST_ROUGH_BITS + span_bits(table))


def span_bits(table: StepTable) -> int:
    """Return the bits that its sums may cancel, judged by the range of its coefficients."""
    sizes = [abs(float(number)) for step in table.steps for number in step.numbers]
    sizes = [min(size, _LARGEST_FLOAT) for size in (1.0, *sizes) if size]
    return _BITS_PER_OCTAVE * round(math.log2(max(sizes)) - math.log2(min(sizes)))


def in_floats(table: StepTable) -> StepTable:
    """Return the table with floats in the place of its balls, to run on arrays."""
    steps = tuple(
        step._replace(numbers=cast(tuple[Ball, ...], tuple(map(float, step.numbers))))
        for step in table.steps
    )
    return replace(table, steps=steps)


def same_method(first: StepTable, second: StepTable, tolerance: float = _SAME) -> bool:
    """Tell whether two tables ask the same questions and give the same outputs, however written."""
    if _shape(first) != _shape(second):
        return False
    with precision(max(first.bits, second.bits)):
        pairs = zip(_queries(first), _queries(second), strict=True)
        return all(abs(a - b) <= tolerance * (1 + abs(a)) for a, b in pairs)


def _shape(table: StepTable) -> tuple[list[tuple[str, str]], int, int]:
    return [(call.kind, call.term) for call in table.calls], len(table.outputs), table.starts


def _queries(table: StepTable) -> list[Ball]:
    """List the arguments of each call and then the outputs, given fixed, unrelated answers."""
    seen: list[Ball] = []

    def answer(step: Step, point: Ball) -> Ball:
        seen.extend([point, *step.numbers])
        return arb(math.cos(len(seen) ** 2))

    starts = [arb(math.cos(n**2 / 3)) for n in range(table.starts)]
    points = replay(table, starts, answer)
    outputs = [points[index] for index in table.outputs]
    return [number.mid() for number in (*seen, *outputs)]
