"""The local search for the parameters with the least rate."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pep_models.analysis.rate import RateCell, pose_rate
from pep_models.analysis.tuning.realisation import Realisation
from pep_models.analysis.tuning.search import random_start
from pep_models.analysis.tuning.space import Space
from pep_models.engines.rate.descent import Reached, descend
from pep_models.errors import InputError
from pep_models.model.evidence import Array
from pep_models.model.recurrence import RateQuestion
from pep_models.problems.setting import Setting
from pep_models.resources import Deadline

Mask: TypeAlias = NDArray[np.bool_]

# A start such as gradient descent has a smaller state than the methods around it, which a search
# from there would never see. So each parameter is first moved by about this much of its size.
_NUDGE = 0.02
_SIZE_OF_ZERO = 1.0
_LONGEST_HISTORY = 2
_MOST_VECTORS = 12  # in a Lyapunov function, beyond which a longer history is too slow to search
_MOST_DESCENTS = 5  # with one history, each in fresh coordinates
_WORTH_A_DESCENT = 1e-6  # a relative gain
_FIRST_GUESS = 1.05  # over the factor that is known nearby, or over 1


class RateSearch:
    """Remembers the best parameters that it has seen, and the rate that the solver finds there."""

    def __init__(
        self, space: Space, setting: Setting, deadline: Deadline, report: Callable[[float], None]
    ) -> None:
        self.best: Array | None = None
        self._rate = math.inf
        self._space = space
        self._setting = setting
        self._deadline = deadline
        self._report = report

    def run(self, restarts: int, seed: int) -> None:
        """Descend from beside the start, and then from random points.

        Raises `TimeoutError` when time is up, and `best` is then the best so far.
        """
        draw = np.random.default_rng(seed)
        start = self._space.start
        sizes = np.where(start != 0, abs(start), _SIZE_OF_ZERO)
        nudges = _NUDGE * sizes * draw.uniform(0.5, 1.5, len(start))
        movable, like = self._movable(nudges)
        if like is None:
            return
        self._search_from(np.where(movable, start + nudges, start), movable, like)
        for _ in range(restarts):
            self._search_from(np.where(movable, random_start(start, draw), start), movable, like)

    def _movable(self, nudges: Array) -> tuple[Mask, RateQuestion | None]:
        """Find the parameters that can move without leaving the method with no rate."""
        start = self._space.start
        if like := self._question(start + nudges):
            return np.ones(len(start), dtype=bool), like
        movable = np.array([self._question(start + one) is not None for one in np.diag(nudges)])
        if not movable.any():
            return movable, None
        return movable, self._question(np.where(movable, start + nudges, start))

    def _question(self, parameters: Array) -> RateQuestion | None:
        self._deadline.enforce()
        try:
            return pose_rate(
                RateCell(self._space.rounded(parameters), None, self._setting)
            ).question
        except InputError:
            return None

    def _search_from(self, start: Array, movable: Mask, like: RateQuestion) -> None:
        """Descend again in fresh coordinates, and then with a longer history, while that gains."""
        realisation = Realisation(self._space, self._setting, like)
        loop = like.recurrence.loop
        fitting = (_MOST_VECTORS - loop.starts) // len(loop.calls)
        here = Reached(start, math.inf, np.empty(0))
        for history in range(1, min(fitting, _LONGEST_HISTORY) + 1) or [0]:
            for _ in range(_MOST_DESCENTS):
                before = here.factor
                here = self._descend(realisation, here, movable, history, like.recurrence.period)
                if not here.factor < before * (1 - _WORTH_A_DESCENT):
                    break

    def _descend(
        self, realisation: Realisation, start: Reached, movable: Mask, history: int, period: int
    ) -> Reached:
        def filled(moved: Array) -> Array:
            parameters = start.parameters.copy()
            parameters[movable] = moved
            return parameters

        if not realisation.centre_on(start.parameters):
            return start
        best = start
        guess = _FIRST_GUESS * min(start.factor, 1)
        for reached in descend(
            lambda moved: realisation.conditions(filled(moved), history),
            start.parameters[movable],
            guess,
            self._deadline,
        ):
            if reached.factor < best.factor:
                best = reached._replace(parameters=filled(reached.parameters))
            if (rate := best.factor ** (1 / period)) < self._rate:
                self._rate = rate
                self.best = best.parameters
            self._report(self._rate)
        return best
