"""A local search that remembers the best point it has seen."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np
from scipy import optimize

from pep_models.model.evidence import Array
from pep_models.model.resources import Deadline

Objective: TypeAlias = Callable[[Array], tuple[float, Array] | None]

_WORTH_ANOTHER_ROUND = 1e-8
_ROUNDS = 20
_MODE = ["BFGS"]


class Search:
    """Minimises an objective that gives its gradient, or None where it has no value."""

    def __init__(
        self, objective: Objective, deadline: Deadline, report: Callable[[float], None]
    ) -> None:
        self.best: tuple[float, Array | None] = math.inf, None
        self._objective, self._deadline, self._report = objective, deadline, report
        self._local = self.best

    def run(self, start: Array, restarts: int, seed: int) -> None:
        """Descend from the start, and then from random points around it, while time lasts."""
        draw = np.random.default_rng(seed)
        with suppress(TimeoutError):
            self._descend(start)
            for _ in range(restarts):
                factors = np.exp(draw.normal(0.3, 0.5, len(start)))
                self._descend(np.where(start, start * factors, factors - 1))

    def _descend(self, start: Array) -> None:
        """Repeat the quasi-Newton method: a worst case has kinks, at which its line search quits."""
        self._local = math.inf, start
        for _ in range(_ROUNDS):
            before, point = self._local
            o = {"gtol": 1e-7} if _MODE[0] == "BFGS" else {"ftol": 1e-10, "maxiter": 1000}
            optimize.minimize(self._evaluate, point, jac=True, method=_MODE[0], options=o)
            if not self._local[0] < before - _WORTH_ANOTHER_ROUND:
                return

    def _evaluate(self, point: Array) -> tuple[float, Array]:
        if self._deadline.passed:
            raise TimeoutError
        found = self._objective(point) if np.isfinite(point).all() else None
        if found and found[0] < self._local[0]:
            self._local = found[0], point.copy()
            self.best = min(self.best, self._local, key=lambda entry: entry[0])
        self._report(self.best[0])
        # Where there is no value, a high plateau turns the line search back.
        return found or (min(self._local[0], 700) + 10, np.zeros(len(point)))
