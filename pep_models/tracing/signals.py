"""A long run of a method, cut into steps, and comparing such runs."""

import functools
import io
import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from itertools import accumulate
from types import FrameType
from typing import Any, NamedTuple

from flint import arb

from pep_models.checker.balls import Ball, precision
from pep_models.checker.table import Step, StepTable, combine
from pep_models.methods.method import Method
from pep_models.problems.setting import Setting
from pep_models.tracing.arrays import run_on_arrays
from pep_models.tracing.confirm import confirmed_table
from pep_models.tracing.simplify import drop_unused, merge_repeats
from pep_models.tracing.trace import table_of

STEPS_SEEN = 400
_OUTPUTS_SEEN = 100  # of a method that yields nothing, and so is traced anew for each
_OTHER_HORIZONS = (5, 12)
_SPARE = 4  # steps at the end, whose calls may reach no output

Answer = Callable[[int, Any], Any]  # of a call's number, from 0, and of its input


class NoRateError(Exception):
    """A method follows no recurrence. The message says why."""


class Signals(NamedTuple):
    """What one step shows: its calls, their inputs, and the point that it yields, if seen."""

    calls: list[Step]
    inputs: list[Any]
    output: Any


@dataclass(frozen=True)
class Steps:
    """A table with an output for each step seen, and how many calls are made by each step's end."""

    table: StepTable
    ends: list[int]

    @classmethod
    def of(cls, table: StepTable) -> "Steps":
        """End each step with the last call that its output needs."""
        needs, calls = [0], 0
        for step in table.steps:
            calls += step.kind != "sum"
            needs.append(max(needs[i] for i in step.sources) if step.kind == "sum" else calls)
        return cls(table, [0, *accumulate((needs[point] for point in table.outputs), max)])

    def signals(self, x0: Any, answer: Answer) -> Iterator[Signals]:
        """Run the table, and yield each step as soon as it is done."""
        table, points = self.table, _Points(self.table, x0)
        calls = [point for point, step in table.numbered() if step.kind != "sum"]
        for number, (first, last) in enumerate(zip(self.ends, self.ends[1:], strict=False)):
            steps, inputs = list(table.calls[first:last]), []
            for call, step in enumerate(steps, first):
                inputs.append(points.get_ready(step.sources[0]))
                points[calls[call]] = answer(call, inputs[-1])
            is_seen = number < len(table.outputs)
            yield Signals(
                steps, inputs, points.get_ready(table.outputs[number]) if is_seen else None
            )


class _Points(dict[int, Any]):
    """Evaluates sums as they are asked for."""

    def __init__(self, table: StepTable, x0: Any) -> None:
        super().__init__({0: x0})
        self._steps = table.steps

    def get_ready(self, point: int) -> Any:
        waiting = [point]
        while waiting:
            if (top := waiting.pop()) not in self:
                step = self._steps[top - 1]
                if step.kind != "sum":  # an answer that is still to come
                    self[top] = self[0] * 0
                elif missing := [source for source in step.sources if source not in self]:
                    waiting += [top, *missing]
                else:
                    self[top] = combine(step, self)
        return self[point]


def lively(first_call: int = 0) -> Answer:
    """Answer 0 before this call, and from there on unrelated numbers as large as their inputs."""
    draw = random.Random(0)

    def answer(call: int, v: Ball) -> Ball:
        return arb(0) if call < first_call else (abs(v.mid()) + 1).mid() * draw.uniform(-1, 1)

    return answer


def first_difference(
    ours: Iterable[Signals], theirs: Iterable[Signals], rounded: bool
) -> int | None:
    """Count the steps in which two runs agree; None if they do to the end of the shorter."""
    tolerance = arb(1e-11) if rounded else arb(2) ** -400
    for count, (a, b) in enumerate(zip(ours, theirs, strict=False)):
        if [(c.kind, c.term) for c in a.calls] != [(c.kind, c.term) for c in b.calls]:
            return count
        steps = [(arb(c.gamma), arb(d.gamma)) for c, d in zip(a.calls, b.calls, strict=True)]
        points = list(zip(a.inputs, b.inputs, strict=True))
        points += [(a.output, b.output)] * (a.output is not None and b.output is not None)
        size = max((abs(x.mid()) for pair in points for x in pair), default=0)
        if any(abs(x.mid() - y.mid()) > tolerance * size for x, y in points):
            return count
        if any(abs(x.mid() - y.mid()) > tolerance * abs(x.mid()) for x, y in steps):
            return count
    return None


def watch(method: Method, setting: Setting) -> tuple[Setting, Steps, tuple[str, ...]]:
    """Trace a long run. Raises `NoRateError` if a shorter one is not its beginning."""
    setting, (recorded, notes) = table_of(method, STEPS_SEEN, setting)
    long = merge_repeats(recorded, setting.terms)
    yields = long.outputs[1 + (long.outputs[1:2] == (0,) and len(long.outputs) > STEPS_SEEN + 1) :]
    yields_each = len(yields) in (STEPS_SEEN, STEPS_SEEN + 1)
    with precision(long.bits), redirect_stdout(io.StringIO()):
        horizons = _OTHER_HORIZONS if yields_each else range(1, _OUTPUTS_SEEN + 1)
        shorts = {k: _shorter(method, k, setting, long) for k in horizons}
        if not yields_each:
            return setting, _grafted(long, list(shorts.values())), notes
        for k, short in shorts.items():
            if not _ends_on_a_step(short, long):
                raise NoRateError(
                    f"the last point that it gives, at {_last_line(method, k, setting)}, is not "
                    "that of a step. That point is its output, and a rate is about the points "
                    "of its steps. Give one point for each step, and nothing after them"
                )
        table = drop_unused(replace(long, outputs=yields[:STEPS_SEEN]))
        steps = Steps.of(table)
    return setting, replace(steps, ends=steps.ends[:-_SPARE]), notes


def _shorter(method: Method, k: int, setting: Setting, long: StepTable) -> StepTable:
    """Trace a shorter horizon, and see that its calls and yields are those of the long run."""
    short = merge_repeats(confirmed_table(method, k, setting).table, setting.terms)
    seen = min(k, len(short.outputs) - 1) if len(long.outputs) > STEPS_SEEN else 0
    ends = [len(short.calls) * step // k for step in range(k + 1)]
    if seen:
        ends = Steps.of(replace(short, outputs=short.outputs[1 : seen + 1])).ends
    ours, theirs = (
        Steps(replace(table, outputs=table.outputs[1 : seen + 1]), ends).signals(arb(1), lively())
        for table in (short, long)
    )
    agreed = first_difference(ours, theirs, long.rounded)
    if agreed is not None:
        raise NoRateError(
            f"its steps depend on the horizon: at step {agreed + 1}, a run of {k} steps differs "
            "from a longer one"
        )
    return short


def _ends_on_a_step(short: StepTable, long: StepTable) -> bool:
    """Tell whether a run's output is a point that the long run yields there, or just before."""
    last = len(short.outputs) - 1
    output = replace(short, outputs=(short.output,))
    for position in (last, last - 1):
        yielded = replace(long, outputs=(long.outputs[position],))
        ours, theirs = (
            Steps(table, [0, len(short.calls)]).signals(arb(1), lively())
            for table in (output, yielded)
        )
        if first_difference(ours, theirs, long.rounded) is None:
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


def _grafted(long: StepTable, shorts: list[StepTable]) -> Steps:
    """Add each horizon's output to the long run. Later steps are taken to be as long."""
    steps, outputs = list(long.steps), []
    answers = [0, *(point for point, step in long.numbered() if step.kind != "sum")]
    for short in shorts:
        own = [0, *(point for point, step in short.numbered() if step.kind != "sum")]
        place, weights = dict(zip(own, answers, strict=False)), short.expand(short.output)
        steps.append(Step("sum", tuple(map(place.__getitem__, weights)), tuple(weights.values())))
        outputs.append(len(steps))
    table = replace(long, steps=tuple(steps), outputs=tuple(outputs))
    ends = [0, *(len(s.calls) for s in shorts)]
    strides = {b - a for a, b in zip(ends[_SPARE:], ends[_SPARE + 1 :], strict=False)}
    if len(strides) == 1 and (stride := strides.pop()) > 0:
        ends += range(ends[-1] + stride, len(table.calls) - _SPARE * stride, stride)
    return Steps(table, ends)
