"""A stationary method's recurrence as a smooth function of its parameters, found cheaply.

A short run is cut in the middle. What it goes on to ask and yield depends on all before the cut
through a matrix, whose rank is the size of the state. The state is that matrix's principal
components at one reference point. They stay fixed as the parameters move, so nothing jumps.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import arb

from pep_models.analysis.tuning.space import Space
from pep_models.checker.table import Step, StepTable
from pep_models.engines.rate.conditions import Conditions
from pep_models.errors import InputError
from pep_models.model.evidence import Array
from pep_models.model.recurrence import OPENING_STEPS, RateQuestion
from pep_models.problems.setting import Setting
from pep_models.tracing.record import record
from pep_models.tracing.simplify import merge_repeats

_BITS = 384  # enough to tell which calls are repeated
_SPARE_PERIODS = 2  # at the end of the run, whose calls may differ from those of a longer one
_DEPENDENT = 1e-9  # a singular value, over the largest


class _Signals(NamedTuple):
    """Rows over x₀ and all answers: the calls' inputs, and the points yielded."""

    calls: tuple[Step, ...]
    inputs: Array
    yields: Array


class Realisation:
    """`like` is the question of some generic member of the family, and gives its shape."""

    def __init__(self, space: Space, setting: Setting, like: RateQuestion) -> None:
        self._space = space
        self._setting = setting
        self._like = like
        recurrence = like.recurrence
        self._period = recurrence.period
        self._calls = len(recurrence.loop.calls)
        # A state of n vectors is reached within n periods, and shows within n more.
        self._depth = recurrence.loop.starts
        self._cut_step = OPENING_STEPS + self._depth * self._period
        self._cut_call = len(recurrence.opening.calls) + self._depth * self._calls
        self._horizon = self._cut_step + (self._depth + 1 + _SPARE_PERIODS) * self._period
        self._components = np.empty((0, 0))
        self._kinds: list[tuple[str, str]] = []

    def centre_on(self, parameters: Array) -> bool:
        """Take the state's coordinates from these parameters. Tell whether there are any."""
        signals = self._signals(parameters)
        if signals is None:
            return False
        axes, sizes, _ = np.linalg.svd(self._future(signals, 0)[:, : self._cut_call + 1])
        rank = min(int(np.count_nonzero(sizes > _DEPENDENT * sizes[0])), self._depth)
        self._components = axes[:, :rank].T
        self._kinds = _kinds(signals)
        return rank > 0

    def conditions(self, parameters: Array, history: int) -> Conditions | None:
        """Return the conditions on a Lyapunov function, unless the method has another shape."""
        signals = self._signals(parameters)
        if signals is None or _kinds(signals) != self._kinds:
            return None
        recurrence = replace(self._like.recurrence, loop=self._loop(signals))
        try:
            with np.errstate(all="raise", under="ignore"):
                return Conditions(replace(self._like, recurrence=recurrence), history)
        except (InputError, ArithmeticError):
            return None

    def _signals(self, parameters: Array) -> _Signals | None:
        method = self._space.at(parameters)
        try:
            method.check(self._setting.q)
            recorded = record(method, self._horizon, self._setting, _BITS, exactly=False).table
        except InputError:
            return None
        table = merge_repeats(recorded, self._setting.terms)
        if len(table.calls) < self._cut_call + (self._depth + 1) * self._calls:
            return None
        units = iter(np.eye(len(table.calls) + 1))
        points = [next(units)]
        for step in table.steps:
            if step.kind == "sum":
                weights = [float(number) for number in step.numbers]
                points.append(np.dot(weights, [points[source] for source in step.sources]))
            else:
                points.append(next(units))
        rows = np.array(points)
        if not np.isfinite(rows).all():
            return None
        yields_each_step = len(table.outputs) > self._horizon
        yields = list(table.outputs[-self._horizon :]) if yields_each_step else []
        return _Signals(table.calls, rows[[call.sources[0] for call in table.calls]], rows[yields])

    def _future(self, signals: _Signals, periods_later: int) -> Array:
        """Stack the signals of some periods, from the cut or from a period after it."""
        first_call = self._cut_call + periods_later * self._calls
        first_step = self._cut_step + periods_later * self._period
        inputs = signals.inputs[first_call:][: self._depth * self._calls]
        yields = signals.yields[first_step:][: self._depth * self._period]
        return np.vstack([inputs, yields])

    def _loop(self, signals: _Signals) -> StepTable:
        """Write one period over the state and its own answers. The points yielded play no part."""
        past = slice(self._cut_call + 1)
        new = slice(past.stop, past.stop + self._calls)
        to_state = np.linalg.pinv(self._components @ self._future(signals, 0)[:, past])
        size = len(self._components)
        sources = list(range(size))
        steps: list[Step] = []

        def write(row: Array) -> int:
            weights = np.append(row[past] @ to_state, row[new])[: len(sources)]
            steps.append(Step("sum", tuple(sources), tuple(map(arb, weights.tolist()))))
            return size + len(steps) - 1

        for call in range(self._cut_call, self._cut_call + self._calls):
            steps.append(signals.calls[call]._replace(sources=(write(signals.inputs[call]),)))
            sources.append(size + len(steps) - 1)
        state = [write(row) for row in self._components @ self._future(signals, 1)]
        outputs = (*state[:1] * self._period, *state)
        return StepTable(tuple(steps), outputs, _BITS, rounded=True, starts=size)


def _kinds(signals: _Signals) -> list[tuple[str, str]]:
    return [(call.kind, call.term) for call in signals.calls]
