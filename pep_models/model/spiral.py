"""The inequalities of a spiral, in floating point, for the search. `checker.spiral` proves them.

Between a sample of the first period and c times another, each is
constant + Re(linear·c) + square·|c|² ≥ 0.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pep_models.model.evidence import Array, Numbers
from pep_models.model.pep import CENTRE
from pep_models.model.recurrence import Window


class SpiralInequality(NamedTuple):
    """An inequality for every power of z; or just one, if it has no `linear` part."""

    constant: Array
    linear: Numbers | None
    square: Array


def spiral_inequalities(
    two: Window, vectors: Mapping[int, Numbers], phi: Mapping[int, Array]
) -> list[SpiralInequality]:
    """List the inequalities, given the pairs and the φ of the first of two periods."""
    each = (len(two.samples) - 1) // 2
    twins: dict[int | None, int] = {}  # for each p and u of the second period, that of the first
    for earlier, later in zip(two.samples[1 : each + 1], two.samples[each + 1 :], strict=True):
        twins |= {later.p: earlier.p, later.u: earlier.u or 0}
    zero = np.zeros_like(next(iter(vectors.values())))
    inequalities = []
    for i, j in [*two.pairs(), *((sample, CENTRE) for sample in two.valued)]:
        if all(number > each for number in (i, j) if number != CENTRE):
            continue
        form = two.inequality(i, j)
        by_power = [zero, zero, zero]  # of c
        for weight, *nodes in form.products:
            first, second = sorted(nodes, key=twins.__contains__)
            term = vectors[twins.get(first, first)].conjugate() * vectors[twins.get(second, second)]
            power = len([node for node in nodes if node in twins])
            by_power[power] = by_power[power] + term * float(weight)
        for weight, sample in form.values:
            if sample > each:
                by_power[2] = by_power[2] + phi[sample - each] * float(weight)
            else:
                by_power[0] = by_power[0] + phi[sample] * float(weight)
        constant, linear, square = by_power
        is_single = max(i, j) <= each
        inequalities.append(
            SpiralInequality(constant.real, None if is_single else linear, square.real)
        )
    return inequalities
