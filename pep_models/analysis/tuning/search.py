"""A local search that remembers the best point it has seen."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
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

_ROUGH, _FINE = 1e-3, 1e-8  # a descent ends when its last steps together gain less
_LAST_STEPS = 4  # and one more for each parameter
_NOISE = 1e-10  # a smaller change is below the accuracy of a solve
_HALVINGS = 25
# Of trials times parameters. Polishing takes hundreds of trials, for a gain in the seventh digit.
_CHEAP = 12_000


class Search:
    """Minimises an objective, which is None where it has no value."""

    def __init__(
        self, objective: Objective, deadline: Deadline, report: Callable[[float], None]
    ) -> None:
        self.best: Trial | None = None
        self._trials = 0
        self._objective, self._deadline, self._report = objective, deadline, report

    def run(self, start: Array, restarts: int, seed: int) -> None:
        """Descend from the start, and then from random points around it, while time lasts."""
        draw = np.random.default_rng(seed)
        with suppress(TimeoutError):
            self._descend(start)
            for _ in range(restarts):
                factors = np.exp(draw.normal(0.3, 0.5, len(start)))
                self._descend(np.where(start, start * factors, factors - 1))
            self._polish(draw)

    @property
    def _least(self) -> float:
        return self.best.value if self.best else math.inf

    def _polish(self, draw: np.random.Generator) -> None:
        """Descend again from beside the best point: near a kink, inexact slopes end a descent."""
        before = math.inf
        while self.best and self._least < before - 10 * _FINE:
            before, point = self._least, self.best.point
            if self._trials * len(point) > _CHEAP:
                return
            self._descend(point * draw.normal(1, 1e-5, len(point)), polishing=True)

    def _descend(self, start: Array, polishing: bool = False) -> None:
        """Run BFGS, and give up early on a valley that is no deeper than the best."""
        to_beat, here = math.inf if polishing else self._least, self._try(start)
        if here is None:
            return
        slope, values = here.gradient(), deque([here.value], _LAST_STEPS + len(start))
        inverse = BFGS(min_curvature=0.0, init_scale=1 / max(1.0, float(np.linalg.norm(slope))))
        inverse.initialize(len(start), "inv_hess")
        direction = -slope * inverse.init_scale
        while step := self._line_search(here, slope, direction):
            inverse.update(step[0].point - here.point, step[1] - slope)
            here, slope = step
            direction = -inverse.dot(slope)
            values.append(here.value)
            gain = values[0] - here.value if len(values) == values.maxlen else math.inf
            if gain < _FINE or (gain < _ROUGH and here.value - 3 * gain > to_beat):
                return

    def _line_search(
        self, here: Trial, slope: Array, direction: Array
    ) -> tuple[Trial, Array] | None:
        """Bisect for a step that meets the weak Wolfe conditions.

        A worst case is a maximum, so it has kinks. These conditions step across a kink, and so
        teach BFGS where it is. SciPy's line searches end at one.
        """
        descent = float(slope @ direction)
        too_short, too_long, length = 0.0, math.inf, 1.0
        for _ in range(_HALVINGS):
            if not -length * descent > _NOISE:
                break
            ceiling = here.value + 1e-4 * length * descent
            trial = self._try(here.point + length * direction, ceiling)
            if trial is None or trial.value > ceiling:
                too_long = length
            elif (new_slope := trial.gradient()) @ direction < 0.9 * descent:
                too_short = length
            else:
                return trial, new_slope
            length = min((too_short + too_long) / 2, 2 * length)
        return None

    def _try(self, point: Array, ceiling: float = math.inf) -> Trial | None:
        if self._deadline.passed:
            raise TimeoutError
        trial = self._objective(point, ceiling)
        self._trials += 1
        if trial and trial.value < self._least:
            self.best = trial
        self._report(self._least)
        return trial
