"""A long run of a method, cut into steps, and comparing such runs."""

import functools
import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from types import FrameType
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from flint import arb, arb_mat

from pep_models.checker.balls import Ball, precision
from pep_models.checker.identity import Numbers
from pep_models.checker.table import Step, StepTable, combine
from pep_models.errors import MethodError
from pep_models.methods.method import Method
from pep_models.problems.setting import Setting
from pep_models.process import silenced
from pep_models.tracing.arrays import run_on_arrays
from pep_models.tracing.confirm import Confirmed, confirmed_table
from pep_models.tracing.counts import largest_count
from pep_models.tracing.simplify import drop_unused, merge_repeats
from pep_models.tracing.trace import table_of

STEPS_SEEN = 400
_PAST_A_COUNT = 50  # steps, in which a change at that count shows, whatever the period
_OUTPUTS_SEEN = 100  # of a method that yields nothing, and so is traced anew for each
_OTHER_HORIZONS = (5, 12)  # at which a method that yields must begin as the long run does
SPARE_STEPS = 4  # steps at the end, whose calls may reach no output
# Two signals are equal within this share of their size: far above what floats or balls lose.
_ROUNDED_TOLERANCE = 1e-11
_EXACT_TOLERANCE = 2.0**-400

Vector = TypeVar("Vector", arb, arb_mat, Numbers)  # A table is run on numbers, or on rows.
Answer: TypeAlias = Callable[[int, Vector], Vector]  # of a call's number, from 0, and of its input


class NoRateError(Exception):
    """A method follows no recurrence. The message says why."""


class Signals(NamedTuple, Generic[Vector]):
    """What one step shows: its calls, their inputs, and the point that it yields, if seen."""

    calls: list[Step]
    inputs: list[Vector]
    output: Vector | None


@dataclass(frozen=True)
class Steps:
    """A table with an output for each step seen, and how many calls are made by each step's end."""

    table: StepTable
    ends: list[int]

    @classmethod
    def of(cls, table: StepTable) -> "Steps":
        """End each step with the last call that its output needs."""
        needs = [0]  # for each point, how many calls come before it can be formed
        calls = 0
        for step in table.steps:
            if step.kind == "sum":
                needs.append(max(needs[source] for source in step.sources))
            else:
                calls += 1
                needs.append(calls)
        return cls(table, [0, *accumulate((needs[point] for point in table.outputs), max)])

    def signals(self, x0: Vector, answer: Answer[Vector]) -> Iterator[Signals[Vector]]:
        """Run the table, and yield each step as soon as it is done."""
        table = self.table
        points = {0: x0}
        answers = _answer_points(table)
        for number, (first, end) in enumerate(pairwise(self.ends)):
            calls = list(table.calls[first:end])
            inputs = []
            for call, step in enumerate(calls, first):
                inputs.append(_evaluate(table, points, step.sources[0]))
                points[answers[call]] = answer(call, inputs[-1])
            output = None
            if number < len(table.outputs):
                output = _evaluate(table, points, table.outputs[number])
            yield Signals(calls, inputs, output)


def _answer_points(table: StepTable) -> list[int]:
    return [point for point, step in table.numbered() if step.kind != "sum"]


def _evaluate(table: StepTable, points: dict[int, Vector], wanted: int) -> Vector:
    """Add a point to those known, with the sums that it needs. An answer still to come is 0."""
    waiting = [wanted]
    while waiting:
        point = waiting.pop()
        if point in points:
            continue
        step: Step = table.steps[point - 1]
        if step.kind != "sum":
            points[point] = points[0] * 0
        elif all(source in points for source in step.sources):
            points[point] = combine(step, points)
        else:
            waiting += [point, *step.sources]
    return points[wanted]


def lively(first_call: int = 0) -> Answer[arb]:
    """Answer 0 before this call, and from there on unrelated numbers as large as their inputs."""
    draw = random.Random(0)

    def answer(call: int, v: Ball) -> Ball:
        return arb(0) if call < first_call else (abs(v.mid()) + 1).mid() * draw.uniform(-1, 1)

    return answer


def first_difference(
    ours: Iterable[Signals[arb]], theirs: Iterable[Signals[arb]], *, rounded: bool
) -> int | None:
    """Count the steps in which two runs agree; None if they do to the end of the shorter."""
    tolerance = arb(_ROUNDED_TOLERANCE if rounded else _EXACT_TOLERANCE)
    for agreed, (our_step, their_step) in enumerate(zip(ours, theirs, strict=False)):
        if not _same_calls(our_step.calls, their_step.calls, tolerance):
            return agreed
        pairs = list(zip(our_step.inputs, their_step.inputs, strict=True))
        if our_step.output is not None and their_step.output is not None:
            pairs.append((our_step.output, their_step.output))
        size = max((abs(x.mid()) for pair in pairs for x in pair), default=arb(0))
        if any(abs(x.mid() - y.mid()) > tolerance * size for x, y in pairs):
            return agreed
    return None


def _same_calls(ours: list[Step], theirs: list[Step], tolerance: Ball) -> bool:
    if [(call.kind, call.term) for call in ours] != [(call.kind, call.term) for call in theirs]:
        return False
    for our_call, their_call in zip(ours, theirs, strict=True):
        gamma = arb(our_call.gamma).mid()
        if abs(gamma - arb(their_call.gamma).mid()) > tolerance * abs(gamma):
            return False
    return True


def watch(method: Method, setting: Setting) -> tuple[Setting, Steps, tuple[str, ...]]:
    """Trace a long run. Raises `NoRateError` if a shorter one is not its beginning."""
    horizon, setting, confirmed = _long_run(method, setting)
    long = merge_repeats(confirmed.table, setting.terms)
    with precision(long.bits), silenced():
        if steps := yielded_steps(long, horizon):
            _check_short_runs(method, setting, long, horizon)
        else:
            horizons = range(1, _OUTPUTS_SEEN + 1)
            shorts = [_shorter(method, k, setting, long, horizon) for k in horizons]
            steps = with_outputs_of(long, shorts)
    return setting, steps, confirmed.notes


def _long_run(method: Method, setting: Setting) -> tuple[int, Setting, Confirmed]:
    """Trace past each step that the method names, as in a restart every 500 steps."""
    horizon = largest_count(method) + _PAST_A_COUNT
    if horizon > STEPS_SEEN:
        with suppress(MethodError):  # The count may be the most steps that it can take.
            return horizon, *table_of(method, horizon, setting)
    return STEPS_SEEN, *table_of(method, STEPS_SEEN, setting)


def yielded_steps(long: StepTable, horizon: int) -> Steps | None:
    """Cut a run into steps, if it yields a point for each."""
    yields = long.outputs[1:]
    if len(yields) > horizon and yields[0] == 0:  # It yields x₀ before its first step.
        yields = yields[1:]
    if len(yields) not in (horizon, horizon + 1):
        return None
    steps = Steps.of(drop_unused(replace(long, outputs=yields[:horizon])))
    return replace(steps, ends=steps.ends[:-SPARE_STEPS])


def _check_short_runs(method: Method, setting: Setting, long: StepTable, horizon: int) -> None:
    """See that short runs of a method that yields begin as the long one, and end on a step."""
    for k in _OTHER_HORIZONS:
        if not _ends_on_a_step(_shorter(method, k, setting, long, horizon), long):
            raise NoRateError(
                f"the last point that it gives, at {_last_line(method, k, setting)}, is not that "
                "of a step. That point is its output, and a rate is about the points of its "
                "steps. Give one point for each step, and nothing after them"
            )


def _shorter(method: Method, k: int, setting: Setting, long: StepTable, horizon: int) -> StepTable:
    """Trace a shorter horizon, and see that its calls and yields are those of the long run."""
    short = merge_repeats(confirmed_table(method, k, setting).table, setting.terms)
    yields_each_step = len(long.outputs) > horizon
    compared = min(k, len(short.outputs) - 1) if yields_each_step else 0
    ours = replace(short, outputs=short.outputs[1 : compared + 1])
    theirs = replace(long, outputs=long.outputs[1 : compared + 1])
    evenly = [len(short.calls) * step // k for step in range(k + 1)]
    agreed = _first_difference_of(ours, theirs, Steps.of(ours).ends if compared else evenly)
    if agreed is not None:
        raise NoRateError(
            f"its steps depend on the horizon: at step {agreed + 1}, a run of {k} steps differs "
            "from a longer one"
        )
    return short


def _first_difference_of(short: StepTable, long: StepTable, ends: list[int]) -> int | None:
    ours = Steps(short, ends).signals(arb(1), lively())
    theirs = Steps(long, ends).signals(arb(1), lively())
    return first_difference(ours, theirs, rounded=long.rounded)


def _ends_on_a_step(short: StepTable, long: StepTable) -> bool:
    """Tell whether a run's output is a point that the long run yields there, or just before."""
    last = len(short.outputs) - 1
    output = replace(short, outputs=(short.output,))
    for position in (last, last - 1):
        yielded = replace(long, outputs=(long.outputs[position],))
        if _first_difference_of(output, yielded, [0, len(short.calls)]) is None:
            return True
    return False


def _last_line(method: Method, k: int, setting: Setting) -> str:
    """Name the file and the line on which a generator ends."""
    frames: list[FrameType] = []

    @functools.wraps(method.function)
    def watched(*arguments: object, **parameters: object) -> object:
        points = method.function(*arguments, **parameters)
        if frame := getattr(points, "gi_frame", None):
            frames.append(frame)
        return points

    run_on_arrays(replace(method, function=watched), k, setting)
    if not frames:
        return method.locate()
    return f"{frames[0].f_code.co_filename}, line {frames[0].f_lineno}"


def with_outputs_of(long: StepTable, shorts: list[StepTable]) -> Steps:
    """Add each horizon's output to the long run. Later steps are taken to be as long."""
    steps = list(long.steps)
    outputs = []
    long_points = [0, *_answer_points(long)]
    for short in shorts:
        in_long = dict(zip([0, *_answer_points(short)], long_points, strict=False))
        weights = short.expand(short.output)
        sources = tuple(in_long[point] for point in weights)
        steps.append(Step("sum", sources, tuple(weights.values())))
        outputs.append(len(steps))
    table = replace(long, steps=tuple(steps), outputs=tuple(outputs))
    ends = [0, *(len(short.calls) for short in shorts)]
    strides = {end - start for start, end in pairwise(ends[SPARE_STEPS:])}
    if len(strides) == 1 and (stride := strides.pop()) > 0:
        ends += range(ends[-1] + stride, len(table.calls) - SPARE_STEPS * stride, stride)
    return Steps(table, ends)
