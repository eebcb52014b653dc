"""From a plain function to the recurrence that it follows, or to the reason why there is none.

The state at a cut is what the run would go on to show if every later answer were 0. A few of those
signals span all the others, and the next state is the same few, one period later.
"""

import math
import random
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from flint import arb, arb_mat

from pep_models.checker.balls import is_nil, precision, stack, unit_rows
from pep_models.checker.table import Step, StepTable
from pep_models.errors import MethodError
from pep_models.methods.method import Method
from pep_models.model.recurrence import OPENING_STEPS, RateQuestion, Recurrence
from pep_models.problems.measures import DISTANCE, read_measure
from pep_models.problems.setting import Setting
from pep_models.tracing.confirm import confirmed_table
from pep_models.tracing.signals import NoRateError, Signals, Steps, first_difference, lively, watch
from pep_models.tracing.trace import NO_PROX, trace

LONGEST_PERIOD, LARGEST_STATE = 32, 10
_FIRST_LOOK = 12  # steps, in which a method that leaves a minimiser shows it


@dataclass(frozen=True)
class RateTrace:
    """A method's recurrence, unless it is `unbounded`."""

    question: RateQuestion | None
    setting: Setting
    unbounded: str = ""
    notes: tuple[str, ...] = ()


def trace_recurrence(method: Method, setting: Setting, history: int | None) -> RateTrace:
    """Find a method's recurrence, or raise `MethodError` with the reason why it has none."""
    first, asked = trace(method, _FIRST_LOOK, _resting(method, setting)), setting
    if first.unbounded:
        return RateTrace(None, first.setting, first.unbounded)
    try:
        setting, steps, notes = watch(method, first.setting)
        with precision(steps.table.bits):
            recurrence = _recurrence(steps)
    except NoRateError as error:
        raise MethodError(
            f"{method.label} has no rate: {error}. Use compare for its worst case at each k."
        ) from None
    notes = (NO_PROX,) * (first.setting.smooth and not asked.smooth) + notes
    return RateTrace(RateQuestion(recurrence, setting.terms, history), setting, "", notes)


def departure(steps: Steps, recurrence: Recurrence) -> int | None:
    """Return the first step at which a run does not follow a recurrence, if there is one."""
    answers: list[Any] = []
    draw, periods = lively(), math.ceil(len(steps.ends) / recurrence.period)

    def noting(call: int, v: Any) -> Any:
        answers.append(draw(call, v))
        return answers[-1]

    table, _, yields = recurrence.unroll(periods, from_x0=True)
    ends = [0, *steps.ends[OPENING_STEPS:]]
    if ends[1] != len(recurrence.opening.calls) or ends[-1] > len(table.calls):
        return 1
    with precision(steps.table.bits):
        ours = list(steps.signals(arb(1), noting))
        ours[:OPENING_STEPS] = [_joined(ours[:OPENING_STEPS])]
        theirs = Steps(replace(table, outputs=(0, *yields)), ends).signals(
            arb(1), lambda call, v: answers[call]
        )
        agreed = first_difference(ours, theirs, rounded=steps.table.rounded)
    return None if agreed is None else agreed + OPENING_STEPS


def _resting(method: Method, setting: Setting) -> Setting:
    """Measure from where the points rest if the method begins with a prox, and else from x*."""
    calls = confirmed_table(method, 2, setting).table.calls
    measure = (
        read_measure("fixed-point", "start") if calls and calls[0].kind == "prox" else DISTANCE
    )
    return replace(setting, start=measure, metric=measure)


def _joined(steps: list[Signals[Any]]) -> Signals[Any]:
    return Signals([c for s in steps for c in s.calls], [v for s in steps for v in s.inputs], None)


def _recurrence(steps: Steps) -> Recurrence:
    period = _period(steps)
    depth = period * math.ceil((LARGEST_STATE + 2) / period)
    cut, draw = OPENING_STEPS + depth, random.Random(0)
    width, count = LARGEST_STATE + 2, steps.ends[cut + period] - steps.ends[cut]
    if not count:
        raise NoRateError("after its first steps it makes no more calls")
    past = [
        arb_mat([[draw.uniform(-1, 1) for _ in range(width)] + [0] * count])
        for _ in range(steps.ends[cut] + 1)
    ]
    future = _responses(steps, [*past, *unit_rows(width + count)[width:]], cut + period + depth)[
        cut:
    ]
    seen = [row for step in future[:depth] for row in _rows(step)]
    chosen = _spanning([_left(row, width) for row in seen], steps.table.rounded)
    if len(chosen) > LARGEST_STATE:
        raise NoRateError(f"its memory has no end, or holds more than {LARGEST_STATE} vectors")
    state = stack([_left(seen[place], width) for place in chosen], width)
    to_state = state.transpose() * (state * state.transpose()).inv()

    def over_state(row: Any) -> list[Any]:
        return [*(_left(row, width) * to_state).entries(), *row.entries()[width:]]

    later = [row for step in future[period:] for row in _rows(step)]
    outputs = [step.output for step in future[:period]] + [later[place] for place in chosen]
    loop = _table(steps.table, _joined(future[:period]), outputs, over_state, len(chosen))
    recurrence = Recurrence(_opening(steps, chosen, depth), loop, period)
    if (step := departure(steps, recurrence)) is not None:
        raise NoRateError(
            f"its memory has no end: at step {step} it reaches beyond all it has held"
        )
    return recurrence


def _opening(steps: Steps, chosen: list[int], depth: int) -> StepTable:
    early = _responses(steps, unit_rows(steps.ends[OPENING_STEPS] + 1), OPENING_STEPS + depth)
    seen = [row for step in early[OPENING_STEPS:] for row in _rows(step)]
    state = [seen[place] for place in chosen]
    return _table(steps.table, _joined(early[:OPENING_STEPS]), state, lambda row: row.entries(), 1)


def _period(steps: Steps) -> int:
    """Find the least shift in time that changes nothing, or say where the method changes."""
    changes = {}
    for period in range(1, LONGEST_PERIOD + 1):
        if (change := _change(steps, OPENING_STEPS, period)) is None:
            return period
        changes[period] = change
    lasting = [
        change for period, change in changes.items() if change > OPENING_STEPS + 2 * period + 2
    ]
    step = max(lasting) if lasting else _change(steps, 0, 1) or changes[1]
    raise NoRateError(f"it is not stationary: its coefficients change at step {step}")


def _change(steps: Steps, skipped: int, shift: int) -> int | None:
    """Give the same answers from two moments on, and return the first step that differs."""
    runs = [
        islice(steps.signals(arb(0), lively(steps.ends[first])), first, None)
        for first in (skipped, skipped + shift)
    ]
    agreed = first_difference(runs[0], runs[1], rounded=steps.table.rounded)
    return None if agreed is None else skipped + shift + agreed + 1


def _responses(steps: Steps, given: list[Any], count: int) -> list[Signals[Any]]:
    """Run on rows, with these for x₀ and the first answers, and with 0 for all later ones."""
    nothing = given[0] * 0
    run = steps.signals(
        given[0], lambda call, v: given[call + 1] if call + 1 < len(given) else nothing
    )
    found = list(islice(run, count))
    if len(found) < count or found[-1].output is None:
        raise NoRateError("its period is too long for a method that yields no points")
    return found


def _rows(step: Signals[Any]) -> list[Any]:
    return [*step.inputs, step.output]


def _left(row: Any, width: int) -> Any:
    return arb_mat([row.entries()[:width]])


def _spanning(rows: list[Any], rounded: bool) -> list[int]:
    """Choose rows that span all, early ones where they are far enough from those chosen."""

    def length(row: Any) -> Any:
        return (row * row.transpose())[0, 0].mid().sqrt().mid()

    negligible = arb(1e-13) if rounded else arb(2) ** -450
    largest = max(map(length, rows))
    rests = [(row / max(length(row), largest * negligible.sqrt())).mid() for row in rows]
    chosen: list[int] = []
    while (
        len(chosen) <= LARGEST_STATE
        and (best := max(lengths := list(map(length, rests)))) > negligible
    ):
        chosen.append(next(place for place, each in enumerate(lengths) if each > best / 30))
        axis = rests[chosen[-1]] / lengths[chosen[-1]]
        rests = [(rest - axis * (rest * axis.transpose())[0, 0]).mid() for rest in rests]
    return sorted(chosen)


def _table(
    like: StepTable, made: Signals[Any], outputs: list[Any], weights_of: Any, starts: int
) -> StepTable:
    """Write calls and outputs as sums over some starts and over the answers so far."""
    steps: list[Step] = []
    points = list(range(starts))

    def place(row: Any) -> int:
        pairs = zip(points, weights_of(row), strict=False)
        weights = {point: weight for point, weight in pairs if not is_nil(weight, 600)} or {
            0: arb(0)
        }
        steps.append(Step("sum", tuple(weights), tuple(weights.values())))
        return starts + len(steps) - 1

    for call, row in zip(made.calls, made.inputs, strict=True):
        steps.append(call._replace(sources=(place(row),)))
        points.append(starts + len(steps) - 1)
    ends = tuple(map(place, outputs))
    return StepTable(tuple(steps), ends, like.bits, like.rounded, starts)
