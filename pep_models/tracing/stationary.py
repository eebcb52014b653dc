"""From a long run of a method to the recurrence that it follows.

The state at a cut is what the run would go on to show if every later answer were 0. A few of those
signals span all the others, and the next state is the same few, one period later.
"""

import math
import random
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import TypeVar

from flint import arb, arb_mat

from pep_models.checker.balls import Ball, is_nil, precision, stack, unit_rows
from pep_models.checker.identity import Numbers
from pep_models.checker.recurrence import Recurrence
from pep_models.checker.table import Step, StepTable
from pep_models.model.recurrence import OPENING_STEPS
from pep_models.tracing.signals import NoRateError, Signals, Steps, first_difference, lively

Signal = TypeVar("Signal", arb, arb_mat, Numbers)
Row = TypeVar("Row", arb_mat, Numbers)  # of balls, or of exact numbers

LONGEST_PERIOD = 32
LARGEST_STATE = 10
_PROBES = LARGEST_STATE + 2  # random pasts, which are enough to see that a state is too large
_LONGEST_PERIOD_SEEN = 130  # A longer one does not repeat within the steps that are traced.

# A unit row this close to the span of others adds nothing to it.
_NEGLIGIBLE_IF_ROUNDED = arb(1e-13)
_NEGLIGIBLE_IF_EXACT = arb(2) ** -450
_EARLY_ADVANTAGE = 30  # An early signal joins the state unless a later one is this much better.


def departure(steps: Steps, recurrence: Recurrence) -> int | None:
    """Return the first step at which a run does not follow a recurrence, if there is one."""
    answers: list[Ball] = []
    draw = lively()

    def noting(call: int, v: Ball) -> Ball:
        answers.append(draw(call, v))
        return answers[-1]

    periods = math.ceil(len(steps.ends) / recurrence.period)
    table, _, yields = recurrence.unroll(periods, from_x0=True)
    ends = [0, *steps.ends[OPENING_STEPS:]]
    if ends[1] != len(recurrence.opening.calls) or ends[-1] > len(table.calls):
        return 1
    with precision(steps.table.bits):
        ours = list(steps.signals(arb(1), noting))
        ours[:OPENING_STEPS] = [_joined(ours[:OPENING_STEPS])]
        unrolled = Steps(replace(table, outputs=(0, *yields)), ends)
        theirs = unrolled.signals(arb(1), lambda call, v: answers[call])
        agreed = first_difference(ours, theirs, rounded=steps.table.rounded)
    return None if agreed is None else agreed + OPENING_STEPS


def recurrence_of(steps: Steps) -> Recurrence:
    """Find the recurrence that a run follows, or raise `NoRateError`."""
    period = _period(steps)
    depth = depth_of(period)
    future = _future(steps, period, depth)
    seen = shown(future[:depth])
    chosen = _spanning(list(map(_of_the_past, seen)), rounded=steps.table.rounded)
    if len(chosen) > LARGEST_STATE:
        raise NoRateError(f"its memory has no end, or holds more than {LARGEST_STATE} vectors")
    state = stack([_of_the_past(seen[index]) for index in chosen], _PROBES)
    to_state = state.transpose() * (state * state.transpose()).inv()

    def over_state(row: arb_mat) -> list[Ball]:
        return [*(_of_the_past(row) * to_state).entries(), *row.entries()[_PROBES:]]

    loop = loop_of(steps.table, future, period, chosen, over_state)
    opening = opening_of(steps, chosen, depth, unit_rows, arb_mat.entries)
    recurrence = Recurrence(opening, loop, period)
    if (step := departure(steps, recurrence)) is not None:
        raise NoRateError(
            f"its memory has no end: at step {step} it reaches beyond all it has held"
        )
    return recurrence


def depth_of(period: int) -> int:
    """Count the steps in which the whole state shows."""
    return period * math.ceil(_PROBES / period)


def _joined(steps: list[Signals[Signal]]) -> Signals[Signal]:
    calls = [call for step in steps for call in step.calls]
    return Signals(calls, [v for step in steps for v in step.inputs], None)


def _future(steps: Steps, period: int, depth: int) -> list[Signals[arb_mat]]:
    """Return the steps after a cut, as rows over some random pasts and one period's answers."""
    cut = OPENING_STEPS + depth
    calls = steps.ends[cut + period] - steps.ends[cut]
    if not calls:
        raise NoRateError("after its first steps it makes no more calls")
    draw = random.Random(0)
    past = [
        arb_mat([[draw.uniform(-1, 1) for _ in range(_PROBES)] + [0] * calls])
        for _ in range(steps.ends[cut] + 1)
    ]
    answers = unit_rows(_PROBES + calls)[_PROBES:]
    return responses(steps, [*past, *answers], cut + period + depth)[cut:]


def loop_of(
    like: StepTable,
    future: list[Signals[Row]],
    period: int,
    chosen: list[int],
    over_state: Callable[[Row], Iterable[Ball]],
) -> StepTable:
    """Write the period after a cut as a table. The state is the `chosen` of what is shown."""
    outputs = shown([step._replace(inputs=[]) for step in future[:period]])
    outputs += map(shown(future[period:]).__getitem__, chosen)
    return _table(like, _joined(future[:period]), outputs, over_state, len(chosen))


def opening_of(
    steps: Steps,
    chosen: list[int],
    depth: int,
    units: Callable[[int], list[Row]],
    entries: Callable[[Row], Iterable[Ball]],
) -> StepTable:
    """Write the steps from x₀ to the first state as a table."""
    early = responses(steps, units(steps.ends[OPENING_STEPS] + 1), OPENING_STEPS + depth)
    seen = shown(early[OPENING_STEPS:])
    state = [seen[index] for index in chosen]
    return _table(steps.table, _joined(early[:OPENING_STEPS]), state, entries, 1)


def _period(steps: Steps) -> int:
    """Find the least shift in time that changes nothing, or say where the method changes."""
    changes = {}
    for period in range(1, _LONGEST_PERIOD_SEEN + 1):
        change = _change(steps, OPENING_STEPS, period)
        if change is None and period <= LONGEST_PERIOD:
            return period
        if change is None and len(steps.ends) > 3 * period:
            raise NoRateError(
                f"its period of {period} steps is above the limit of {LONGEST_PERIOD}"
            )
        if change is not None and period <= LONGEST_PERIOD:
            changes[period] = change
            if change > OPENING_STEPS + 2 * _LONGEST_PERIOD_SEEN:
                break  # A shift that held for so long leaves room for no other period.
    # A shift that held for two rounds was the period until then.
    lasting = [step for period, step in changes.items() if step > OPENING_STEPS + 2 * period + 2]
    step = max(lasting) if lasting else _change(steps, 0, 1) or changes[1]
    raise NoRateError(f"it is not stationary: its coefficients change at step {step}")


def _change(steps: Steps, skipped: int, shift: int) -> int | None:
    """Give the same answers from two moments on, and return the first step that differs."""
    if skipped + shift >= len(steps.ends):
        return skipped + shift
    early, late = (
        islice(steps.signals(arb(0), lively(steps.ends[first])), first, None)
        for first in (skipped, skipped + shift)
    )
    agreed = first_difference(early, late, rounded=steps.table.rounded)
    return None if agreed is None else skipped + shift + agreed + 1


def responses(steps: Steps, given: list[Row], count: int) -> list[Signals[Row]]:
    """Run on rows, with these for x₀ and the first answers, and with 0 for all later ones."""

    def answer(call: int, asked: Row) -> Row:
        return given[call + 1] if call + 1 < len(given) else asked * 0

    run = steps.signals(given[0], answer)
    found = list(islice(run, count))
    if len(found) < count or found[-1].output is None:
        raise NoRateError("its period is too long for a method that yields no points")
    return found


def shown(steps: list[Signals[Row]]) -> list[Row]:
    """List all that these steps show: each one's inputs, and then its output."""
    rows: list[Row] = []
    for step in steps:
        rows += step.inputs
        if step.output is not None:
            rows.append(step.output)
    return rows


def _of_the_past(row: arb_mat) -> arb_mat:
    return arb_mat([row.entries()[:_PROBES]])


def _length(row: arb_mat) -> Ball:
    return (row * row.transpose())[0, 0].mid().sqrt().mid()


def _spanning(rows: list[arb_mat], *, rounded: bool) -> list[int]:
    """Choose rows that span all, early ones where they are far enough from those chosen."""
    negligible = _NEGLIGIBLE_IF_ROUNDED if rounded else _NEGLIGIBLE_IF_EXACT
    least = max(map(_length, rows)) * negligible.sqrt()
    rests = [(row / max(_length(row), least)).mid() for row in rows]
    chosen: list[int] = []
    while len(chosen) <= LARGEST_STATE:
        lengths = list(map(_length, rests))
        best = max(lengths)
        if not best > negligible:
            break
        index = next(i for i, length in enumerate(lengths) if length > best / _EARLY_ADVANTAGE)
        chosen.append(index)
        axis = rests[index] / lengths[index]
        rests = [(rest - axis * (rest * axis.transpose())[0, 0]).mid() for rest in rests]
    return sorted(chosen)


def _table(
    like: StepTable,
    made: Signals[Row],
    outputs: list[Row],
    weights_of: Callable[[Row], Iterable[Ball]],
    starts: int,
) -> StepTable:
    """Write calls and outputs as sums over some starts and over the answers so far."""
    steps: list[Step] = []
    points = list(range(starts))
    nothing = {0: like.arithmetic.convert(0)}

    def add(step: Step) -> int:
        steps.append(step)
        return starts + len(steps) - 1

    def add_sum(row: Row) -> int:
        pairs = zip(points, weights_of(row), strict=False)
        weights = {point: weight for point, weight in pairs if not is_nil(weight)} or nothing
        return add(Step("sum", tuple(weights), tuple(weights.values())))

    for call, row in zip(made.calls, made.inputs, strict=True):
        points.append(add(call._replace(sources=(add_sum(row),))))
    ends = tuple(map(add_sum, outputs))
    return replace(like, steps=tuple(steps), outputs=ends, starts=starts)
