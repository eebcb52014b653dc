"""A rate's Lyapunov function: to read, and to evaluate along a run on data."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pep_models.analysis.minimize import Data, input_shape, read_start
from pep_models.checker.run import pair_rule
from pep_models.checker.table import Step, StepTable, replay
from pep_models.errors import InputError
from pep_models.model.evidence import Array
from pep_models.model.forms import evaluate_in_floats
from pep_models.model.recurrence import OPENING_STEPS
from pep_models.model.table import in_floats
from pep_models.problems.limits import read_count
from pep_models.proof.exact import ExactRateClaim
from pep_models.proof.exact_document import rate_from_document, rate_to_document
from pep_models.proof.named import Named, read_lyapunov, read_short_lyapunov
from pep_models.proof.rate import RateClaim
from pep_models.report.exact_text import render_function
from pep_models.report.lyapunov import render_lyapunov

_MOST_PERIODS = 200_000  # that are run to find the solution
_AT_REST = 1e-36  # the factor by which squared errors must have fallen, for a point to be x*

_Evaluator = Callable[[Array], float]


class _Period(NamedTuple):
    """Each call's point and subgradient over L, and each point yielded."""

    points: list[Array]
    subgradients: list[Array]
    outputs: list[Array]

    def vectors(self, kind: str) -> list[Array]:
        """Return those of one kind."""
        return {"point": self.points, "subgradient": self.subgradients, "output": self.outputs}[
            kind
        ]


class LyapunovFunction:
    """A function of the last few steps that falls by a rate's `upper` with each. Print it."""

    def __init__(self, claim: RateClaim, short: ExactRateClaim | None = None) -> None:
        self._claim = claim
        self._short = short and rate_to_document(short)  # Exact numbers do not pickle.
        self._named = read_short_lyapunov(short) if short else read_lyapunov(claim)

    def along(
        self,
        *,
        grad: object = None,
        prox: object = None,
        terms: Mapping[str, object] | None = None,
        values: Mapping[str, _Evaluator] | None = None,
        x0: ArrayLike,
        k: int,
    ) -> dict[int, float]:
        """Run the method as `minimize` does, and return V at each step that ends a period.

        `values` gives each function's value, unless calling its term does. x* is found by running
        on until the method rests, so the rate must be below 1.
        """
        x = read_start(x0)
        period = self._claim.recurrence.period
        if self._claim.upper >= 1:
            raise InputError("The method is not proved to converge, so a run does not give x*.")
        count = max(read_count(k, "k") - OPENING_STEPS, 0) // period
        run = self._periods(Data(grad, prox, terms, x.shape), x)
        seen = list(islice(run, count))
        to_rest = math.log(_AT_REST) / math.log(self._claim.upper) / period
        limit = next(islice(run, min(math.ceil(to_rest), _MOST_PERIODS), None))
        evaluators = self._evaluators({**(terms or {}), **(values or {})}, x.shape)
        span = self._named.periods
        return {
            OPENING_STEPS + last * period: self._value(seen[last - span : last], limit, evaluators)
            for last in range(span, count + 1)
        }

    def _periods(self, data: Data, x0: Array) -> Iterator[_Period]:
        recurrence = self._claim.recurrence
        loop = in_floats(recurrence.loop)
        state = self._go_through(in_floats(recurrence.opening), [x0], data).outputs
        while True:
            made = self._go_through(loop, state, data)
            state = made.outputs[recurrence.period :]
            yield made._replace(outputs=made.outputs[: recurrence.period])

    def _go_through(self, table: StepTable, state: list[Array], data: Data) -> _Period:
        setting = self._claim.setting
        L = float(setting.L)
        made = _Period([], [], [])

        def answer(call: Step, v: Array) -> Array:
            term = setting.declared[call.term]
            gamma = float(call.gamma)
            x = v if call.kind == "grad" else data.prox(term, v, gamma / L)
            s = data.grad(term, v) / L if call.kind == "grad" else (v - x) / gamma
            made.points.append(x)
            made.subgradients.append(s)
            return s if call.kind == "grad" else x

        points = replay(table, state, answer)
        made.outputs.extend(points[point] for point in table.outputs)
        return made

    def _evaluators(
        self, given: Mapping[str, object], shape: tuple[int, ...]
    ) -> dict[str, _Evaluator]:
        def evaluator(name: str) -> _Evaluator:
            function = given.get(name)
            if not callable(function):
                raise InputError(f"V reads the values of {name}. Give a function for it in values.")

            def value(x: Array) -> float:
                found = function(np.array(x).reshape(input_shape(function, shape)))
                return 0.0 if isinstance(found, bool | np.bool_) else float(found)  # an indicator

            return value

        declared = self._claim.setting.declared
        read = {name.term for name in self._named.values}
        return {name: evaluator(name) for name in sorted(read) if declared[name].has_values}

    def _value(
        self, window: list[_Period], limit: _Period, evaluators: Mapping[str, _Evaluator]
    ) -> float:
        setting = self._claim.setting
        terms = {term.name: term for term in setting.terms}

        def with_limit(name: Named, kind: str) -> tuple[Array, Array]:
            period, position = divmod(name.position, len(limit.vectors(kind)))
            own = window[period].vectors(kind)[position]
            return own.ravel(), limit.vectors(kind)[position].ravel()

        def slack(name: Named) -> float:
            """Return the rule of the class between a point and x*."""
            x, x_star = with_limit(name, "point")
            s, s_star = with_limit(name, "subgradient")
            term = terms[name.term]
            vectors = [x - x_star, s, 0 * x, s_star]
            values = []
            if term.has_values:
                values = [evaluators[name.term](at) / float(setting.L) for at in (x, x_star)]
            if name.kind == "tangent":
                vectors = vectors[2:] + vectors[:2]
                values.reverse()
            rule = pair_rule(term.sectors[name.sector], has_values=term.has_values)
            return evaluate_in_floats(
                rule, lambda i, j: float(vectors[i] @ vectors[j]), values.__getitem__, 0.0
            )

        function = self._named
        errors = np.array([np.subtract(*with_limit(name, name.kind)) for name in function.vectors])
        quadratic = np.vdot(function.matrix, errors @ errors.T)
        return float(quadratic + function.weights @ list(map(slack, function.values)))

    def __repr__(self) -> str:
        if self._short:
            return render_function(rate_from_document(self._short))
        return render_lyapunov(self._claim, self._named)
