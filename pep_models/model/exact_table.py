"""A step table in exact numbers, as linear maps: to compare two, and to find a fixed point."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pep_models.checker.balls import precision
from pep_models.checker.classes import Term
from pep_models.checker.errors import ProofError
from pep_models.checker.field import Field, Number, require_small
from pep_models.checker.identity import Numbers, units
from pep_models.checker.rate import Asymptotics
from pep_models.checker.recurrence import Recurrence
from pep_models.checker.run import Direction, directions
from pep_models.checker.table import BALLS, StepTable, combine
from pep_models.model.elimination import combination


class Maps(NamedTuple):
    """Each call's input, and each output, over the starts and then each call's subgradient."""

    inputs: list[Numbers]
    outputs: list[Numbers]


def maps_of(table: StepTable) -> Maps:
    """Run a table on rows. Raises `SizeError` as soon as a number is past the limit."""
    basis = units(table.starts + len(table.calls))
    points = basis[: table.starts]
    inputs: list[Numbers] = []
    for step in table.steps:
        if step.kind == "sum":
            points.append(combine(step, points))
        else:
            s = basis[table.starts + len(inputs)]
            inputs.append(points[step.sources[0]])
            points.append(s if step.kind == "grad" else inputs[-1] - s * step.gamma)
        for entry in points[-1]:
            require_small(entry)
    return Maps(inputs, [points[point] for point in table.outputs])


def is_same_table(first: StepTable, second: StepTable) -> bool:
    """Tell whether two tables make the same calls and outputs, however they are written."""

    def behaviour(table: StepTable) -> list[object]:
        calls = [(call.kind, call.term, call.gamma) for call in table.calls]
        inputs, outputs = maps_of(table)
        return [calls, [list(row) for row in (*inputs, *outputs)]]

    return behaviour(first) == behaviour(second)


def in_balls(field: Field, table: StepTable) -> StepTable:
    """Return a table at the given q."""
    with precision(table.bits):
        steps = tuple(
            step._replace(numbers=tuple(field.enclose(field.convert(n)) for n in step.numbers))
            for step in table.steps
        )
    return replace(table, steps=steps, arithmetic=BALLS)


def asymptotics_of(recurrence: Recurrence, terms: tuple[Term, ...]) -> Asymptotics:
    """Pose a rate, with the fixed points that the checker needs."""
    fixed_points = [_fixed_point(recurrence, way) for way in directions(terms, terms[-1])]
    return Asymptotics(recurrence, terms, fixed_points)


def _fixed_point(recurrence: Recurrence, direction: Direction) -> Sequence[Number]:
    """Solve ξ = Aξ + Bs, with every call at x*."""
    loop = recurrence.loop
    size = loop.starts
    inputs, outputs = maps_of(loop)
    changes = np.array(outputs[recurrence.period :]) - units(size + len(inputs))[:size]
    rows = np.vstack([changes, *inputs])
    subgradients = [Field.convert(direction.tilts[call.term]) for call in loop.calls]
    wanted = [0] * size + [direction.at_input(call) for call in loop.calls]
    right_side = np.array(list(map(Field.convert, wanted))) - rows[:, size:] @ subgradients
    state = combination(list(rows[:, :size].T), right_side)
    if state is None:
        raise ProofError("its recurrence has no fixed point at a solution")
    return list(state)
