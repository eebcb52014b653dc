"""Removing from a step table what would leave its SDP without an interior, or only slow it."""

import random
from dataclasses import replace

from flint import arb

from pep_models.exact import Ball, precision
from pep_models.model.table import Step, StepTable, combine

_EQUAL_WITHIN = 2.0**-200


def merge_repeats(table: StepTable) -> StepTable:
    """Make equal points one point, so that a repeated query gets the same answer.

    x₀ and each oracle answer get a random number as a fingerprint. Two combinations of them
    have the same fingerprint only when they are the same combination.
    """
    draw = random.Random(0)
    steps: list[Step] = []
    new_index = [0]
    with precision(table.bits):
        prints = [arb((draw.getrandbits(256), -256))]
        seen: dict[object, tuple[Ball, int]] = {("sum", float(prints[0])): (prints[0], 0)}
        for original in table.steps:
            step = original._replace(sources=tuple(new_index[i] for i in original.sources))
            if step.kind == "sum":
                mark = fingerprint = combine(step, prints)
                key: object = ("sum", float(mark))
            else:
                fingerprint = arb((draw.getrandbits(256), -256))
                mark = step.numbers[0] if step.numbers else arb(1)
                key = (step.kind, step.sources, float(mark))
            if key in seen and abs(seen[key][0] - mark) <= abs(mark) * _EQUAL_WITHIN:
                new_index.append(seen[key][1])
                continue
            steps.append(step)
            prints.append(fingerprint)
            new_index.append(len(steps))
            seen[key] = (mark, len(steps))
            seen.setdefault(("sum", float(fingerprint)), (fingerprint, len(steps)))
    return StepTable(tuple(steps), new_index[table.output], table.bits)


def drop_unused(table: StepTable) -> StepTable:
    """Keep only the steps that the output depends on."""
    used = {0, table.output}
    for index in range(table.output, 0, -1):
        if index in used:
            used.update(table.steps[index - 1].sources)
    new_index = {old: new for new, old in enumerate(sorted(used))}
    kept = (table.steps[old - 1] for old in new_index if old)
    steps = (step._replace(sources=tuple(new_index[i] for i in step.sources)) for step in kept)
    return StepTable(tuple(steps), new_index[table.output], table.bits)


def query_output(table: StepTable) -> StepTable:
    """Add a gradient call at the output."""
    return replace(table, steps=(*table.steps, Step("grad", (table.output,))))
