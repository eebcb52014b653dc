"""The inequalities of a spiral: an endless run in a plane, which each period multiplies by z.

Any two of its samples are, up to a common factor, one of the first period and c times another,
where c = z^m, or z^−m if |z| > 1. So each inequality is  constant + Re(linear·c) + square·|c|² ≥ 0.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pep_models.model.recurrence import Window


class Row(NamedTuple):
    """An inequality for every m ≥ 1; or just one, if it has no `linear` part."""

    constant: Any
    linear: Any
    square: Any


def spiral_rows(
    two: Window, vectors: Mapping[int, Any], phi: Mapping[int, Any], number: Callable[[Any], Any]
) -> list[Row]:
    """List the inequalities, given the pairs and the φ of the first of two periods."""
    each = (len(two.samples) - 1) // 2
    twins = {
        getattr(later, part): getattr(two.samples[place], part)
        for place, later in enumerate(two.samples[each + 1 :], 1)
        for part in "pu"
    }
    rows = []
    for i, j in [*two.pairs(), *((sample, 0) for sample in two.valued)]:
        if min(i or j, j or i) > each:
            continue
        products, values = two.inequality(i, j)
        parts: list[Any] = [0, 0, 0]  # by the power of c
        for weight, *nodes in products:
            first, second = sorted(nodes, key=twins.__contains__)
            term = vectors[twins.get(first, first)].conjugate() * vectors[twins.get(second, second)]
            parts[(first in twins) + (second in twins)] += term * number(weight)
        for weight, sample in values:
            parts[2 * (sample > each)] += phi[sample - each * (sample > each)] * number(weight)
        is_single = max(i, j) <= each
        rows.append(Row(parts[0].real, None if is_single else parts[1], parts[2].real))
    return rows
