"""A local search that remembers the best point it has seen."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import BFGS

from pep_models.model.evidence import Array
from pep_models.resources import Deadline


class Trial(NamedTuple):
    """The objective at a point. A line search needs only some gradients, so each waits."""

    point: Array
    value: float
    gradient: Callable[[], Array]


# Of a point, and of a ceiling above which the value is of no interest.
Objective: TypeAlias = Callable[[Array, float], Trial | None]

# A descent ends when its last steps together gain less than the fine amount. It is given up when
# they gain less than the rough one, and a few times as much would still not beat the best.
_FINE_GAIN = 1e-8
_ROUGH_GAIN = 1e-3
_GAINS_TO_COME = 3
_LAST_STEPS = 4  # and one more for each parameter

# The weak Wolfe conditions, with their usual constants.
_SUFFICIENT_DECREASE = 1e-4
_CURVATURE = 0.9
_MOST_BISECTIONS = 25
_NOISE = 1e-10  # a smaller change is below the accuracy of a solve

# A restart multiplies each parameter by a log-normal factor. Good steps are mostly longer ones.
_RESTART_MEAN = 0.3
_RESTART_SPREAD = 0.5

# Polishing takes hundreds of trials, for a gain in the seventh digit. So it is done only while the
# trials so far, times the parameters, are few.
_CHEAP = 12_000
_POLISH_SPREAD = 1e-5
_WORTH_ANOTHER_POLISH = 10 * _FINE_GAIN


class _Visited(NamedTuple):
    trial: Trial
    gradient: Array


class BfgsSearch:
    """Minimises an objective, which is None where it has no value."""

    def __init__(
        self, objective: Objective, deadline: Deadline, report: Callable[[float], None]
    ) -> None:
        self.best: Trial | None = None
        self._objective = objective
        self._deadline = deadline
        self._report = report
        self._trials = 0

    def run(self, start: Array, restarts: int, seed: int) -> None:
        """Descend from the start, and then from random points around it.

        Raises `TimeoutError` when time is up, and `best` is then the best so far.
        """
        draw = np.random.default_rng(seed)
        self._descend(start, self._least)
        for _ in range(restarts):
            self._descend(random_start(start, draw), self._least)
        self._polish(draw)

    @property
    def _least(self) -> float:
        return self.best.value if self.best else math.inf

    def _polish(self, draw: np.random.Generator) -> None:
        """Descend again from beside the best point: at a kink, inexact gradients end a descent."""
        before = math.inf
        while self.best and self._least < before - _WORTH_ANOTHER_POLISH:
            before = self._least
            point = self.best.point
            if self._trials * len(point) > _CHEAP:
                return
            self._descend(point * draw.normal(1, _POLISH_SPREAD, len(point)), to_beat=math.inf)

    def _descend(self, start: Array, to_beat: float) -> None:
        """Run BFGS, and give up early on a valley that is no deeper than `to_beat`."""
        first = self._try(start)
        if first is None:
            return
        here = _Visited(first, first.gradient())
        values = deque([first.value], maxlen=_LAST_STEPS + len(start))
        first_length = 1 / max(1.0, float(np.linalg.norm(here.gradient)))
        inverse_hessian = BFGS(min_curvature=0.0, init_scale=first_length)
        inverse_hessian.initialize(len(start), "inv_hess")
        direction = -here.gradient * first_length
        while there := self._line_search(here, direction):
            move = there.trial.point - here.trial.point
            inverse_hessian.update(move, there.gradient - here.gradient)
            here = there
            direction = -inverse_hessian.dot(here.gradient)
            values.append(here.trial.value)
            if len(values) == values.maxlen and _has_ended(values, to_beat):
                return

    def _line_search(self, here: _Visited, direction: Array) -> _Visited | None:
        """Bisect for a step that meets the weak Wolfe conditions.

        A worst case is a maximum, so it has kinks. These conditions step across a kink, and so
        teach BFGS where it is. SciPy's line searches end at one.
        """
        derivative = float(here.gradient @ direction)
        too_short, too_long = 0.0, math.inf
        length = 1.0
        for _ in range(_MOST_BISECTIONS):
            if not -length * derivative > _NOISE:
                break
            ceiling = here.trial.value + _SUFFICIENT_DECREASE * length * derivative
            trial = self._try(here.trial.point + length * direction, ceiling)
            if trial is None or trial.value > ceiling:
                too_long = length
            elif (gradient := trial.gradient()) @ direction < _CURVATURE * derivative:
                too_short = length
            else:
                return _Visited(trial, gradient)
            length = min((too_short + too_long) / 2, 2 * length)
        return None

    def _try(self, point: Array, ceiling: float = math.inf) -> Trial | None:
        self._deadline.enforce()
        trial = self._objective(point, ceiling)
        self._trials += 1
        if trial and trial.value < self._least:
            self.best = trial
        self._report(self._least)
        return trial


def random_start(start: Array, draw: np.random.Generator) -> Array:
    """Multiply each parameter by a random factor, or move it by one if it is 0."""
    factors = np.exp(draw.normal(_RESTART_MEAN, _RESTART_SPREAD, len(start)))
    return np.where(start != 0, start * factors, factors - 1)


def _has_ended(last_values: deque[float], to_beat: float) -> bool:
    gain = last_values[0] - last_values[-1]
    is_hopeless = gain < _ROUGH_GAIN and last_values[-1] - _GAINS_TO_COME * gain > to_beat
    return gain < _FINE_GAIN or is_hopeless
