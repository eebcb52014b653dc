"""A rate's Lyapunov function: to read, and to evaluate along a run on data."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pep_models.analysis.minimize import Data, input_shape, read_start
from pep_models.checker.table import Step, StepTable, replay
from pep_models.errors import InputError
from pep_models.model.recurrence import OPENING_STEPS
from pep_models.model.table import in_floats
from pep_models.problems.limits import read_count
from pep_models.proof.named import Named, read_lyapunov
from pep_models.proof.rate import RateClaim
from pep_models.report.lyapunov import render_lyapunov

_MOST_PERIODS = 200_000  # that are run to find the solution


class _Period(NamedTuple):
    """Each call's point and slope over L, and each point yielded."""

    point: list[Any]
    slope: list[Any]
    output: list[Any]


class LyapunovFunction:
    """A function of the last few steps that falls by a rate's `upper` with each. Print it."""

    def __init__(self, claim: RateClaim) -> None:
        self._claim, self._reading = claim, read_lyapunov(claim)

    def along(
        self,
        *,
        grad: Any = None,
        prox: Any = None,
        terms: Mapping[str, Any] | None = None,
        values: Mapping[str, Callable[[Any], float]] | None = None,
        x0: ArrayLike,
        k: int,
    ) -> dict[int, float]:
        """Run the method as `minimize` does, and return V at each step that ends a period.

        `values` gives each function's value, unless calling its term does. x* is found by running
        on until the method rests, so the rate must be below 1.
        """
        x, recurrence = read_start(x0), self._claim.recurrence
        if self._claim.upper >= 1:
            raise InputError("The method is not proved to converge, so a run does not give x*.")
        data = Data(grad, prox, terms, x.shape)
        count = max(read_count(k, "k") - OPENING_STEPS, 0) // recurrence.period
        run = self._periods(data, x)
        seen = list(islice(run, count))
        to_rest = math.log(1e-36) / math.log(self._claim.upper) / recurrence.period
        rest = next(islice(run, min(math.ceil(to_rest), _MOST_PERIODS), None))
        evaluators = self._evaluators({**(terms or {}), **(values or {})}, x.shape)
        span = self._reading.periods
        return {
            OPENING_STEPS + last * recurrence.period: self._value(
                seen[last - span : last], rest, evaluators
            )
            for last in range(span, count + 1)
        }

    def _periods(self, data: Data, x0: Any) -> Iterator[_Period]:
        recurrence = self._claim.recurrence
        setting = self._claim.setting
        L = float(self._claim.setting.L)

        def go_through(table: StepTable, state: list[Any]) -> _Period:
            made = _Period([], [], [])

            def answer(call: Step, v: Any) -> Any:
                term = setting.declared[call.term]
                x = v if call.kind == "grad" else data.prox(term, v, call.gamma / L)
                made.point.append(x)
                made.slope.append(
                    data.grad(term, v) / L if call.kind == "grad" else (v - x) / call.gamma
                )
                return made.slope[-1] if call.kind == "grad" else x

            points = replay(table, state, answer)
            made.output.extend(points[point] for point in table.outputs)
            return made

        loop = in_floats(recurrence.loop)
        state = go_through(in_floats(recurrence.opening), [x0]).output
        while True:
            made = go_through(loop, state)
            state = made.output[recurrence.period :]
            yield made._replace(output=made.output[: recurrence.period])

    def _evaluators(
        self, given: Mapping[str, Any], shape: Any
    ) -> dict[str, Callable[[Any], float]]:
        def evaluator(function: Any) -> Callable[[Any], float]:
            def value(x: Any) -> float:
                found = function(np.array(x).reshape(input_shape(function, shape)))
                return 0.0 if isinstance(found, bool | np.bool_) else float(found)  # an indicator

            return value

        needed = dict.fromkeys(name.term for name in self._reading.values)
        if missing := [name for name in needed if not callable(given.get(name))]:
            raise InputError(
                f"V reads the values of {missing[0]}. Give a function for it in values."
            )
        return {name: evaluator(given[name]) for name in needed}

    def _value(self, window: list[_Period], rest: _Period, evaluators: Mapping[str, Any]) -> float:
        def both(name: Named, kind: str) -> tuple[Any, Any]:
            period, place = divmod(name.place, len(getattr(rest, kind)))
            return getattr(window[period], kind)[place].ravel(), getattr(rest, kind)[place].ravel()

        def phi(name: Named) -> float:
            (x, x_star), (s, s_star) = both(name, "point"), both(name, "slope")
            [sector] = next(t for t in self._claim.setting.terms if t.name == name.term).sectors
            rise = (evaluators[name.term](x) - evaluators[name.term](x_star)) / float(
                self._claim.setting.L
            )
            x, u = x - x_star, s - s_star - float(sector.mu) * (x - x_star)
            return float(
                rise
                - s_star @ x
                - float(sector.mu) / 2 * (x @ x)
                - float(sector.inverse_width) / 2 * (u @ u)
            )

        _, names, matrix, values, weights = self._reading
        vectors = np.array([np.subtract(*both(name, name.kind)) for name in names])
        return float(np.vdot(matrix, vectors @ vectors.T) + weights @ list(map(phi, values)))

    def __repr__(self) -> str:
        return render_lyapunov(self._claim, self._reading)
