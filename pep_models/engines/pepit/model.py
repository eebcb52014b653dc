"""A step table as a PEPit model, centred and scaled. PEPit writes the inequalities itself."""

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager
from types import MappingProxyType
from typing import Any

from PEPit import PEP, Expression, Point
from PEPit.functions import ConvexFunction, SmoothStronglyConvexFunction
from PEPit.wrappers import CvxpyWrapper

from pep_models.engines.pepit import registries
from pep_models.engines.pepit.wrapper import ScaledWrapper
from pep_models.model.centred import Run, point_names, run_centred
from pep_models.model.evidence import Array
from pep_models.model.metrics import METRICS
from pep_models.model.table import Question

DEFAULT_SOLVER = "CLARABEL"
SOLVER_OPTIONS: Mapping[str, Mapping[str, Any]] = MappingProxyType(
    {
        # The rows are scaled already, and are dependent at the optimum, so steps are cautious.
        "CLARABEL": {
            "max_threads": 1,
            "equilibrate_enable": False,
            "max_step_fraction": 0.9,
            "static_regularization_constant": 1e-7,
        },
        "SCS": {"eps": 1e-8, "max_iters": 100_000},
    }
)


class Model(PEP):  # type: ignore[misc]
    """A `PEP` with its functions `f` and `g`, its `x0`, `x_star` and `output`, and `points`.

    It is centred: x* = 0, ∇f(x*) = 0 and f(x*) = g(x*) = 0. `g` is None where g = 0.
    """

    def __init__(self, question: Question, L: float, sizes: Array, unit: float) -> None:
        """Build it from the size expected of each vector, and of the worst case at L = 1."""
        super().__init__()
        self._registries = registries.current()
        q, metric = float(question.q), METRICS[question.metric]
        self.x0 = self.set_initial_point(name="x_0")
        self.x_star = _zero(Point)
        run = run_centred(question.table, q, self.x0, lambda to: float(sizes[to.number]) * Point())
        phi = [_norm(call.p) * _norm(call.u) * Expression() for call in run.calls]
        self.f = self.declare_function(SmoothStronglyConvexFunction, mu=q * L, L=L, name="f")
        self.g = None
        if any(call.function == "g" for call in run.calls):
            self.g = self.declare_function(ConvexFunction, name="g")
        self.points = self._register(run, phi, point_names(question.table), L)
        self.output = run.output
        self._inputs = [self.x0, *(call.input for call in run.calls)]
        self.set_initial_condition(self.x0**2 <= 1)
        measured = metric.objective(run).evaluate(lambda x: x**2, phi.__getitem__)
        self._metric = measured * L**metric.power_of_L
        self._unit = unit * L**metric.power_of_L
        self.set_performance_metric(self._metric)

    def current(self) -> AbstractContextManager[None]:
        """Return a context in which to extend or evaluate this model after another was built."""
        return registries.using(self._registries)

    def solve(self, *arguments: Any, **options: Any) -> Any:
        """Solve as PEPit does, whichever model was built last."""
        with self.current():
            value = super().solve(*arguments, **options)
            if value is not None:  # PEPit can evaluate a point only while its model is current.
                for point in (self.output, *self._inputs, *self.points.values()):
                    point.eval()
            return value

    def _solve_with_wrapper(self, wrapper: Any, verbose: int, *rest: Any, **options: Any) -> Any:
        if isinstance(wrapper, CvxpyWrapper):
            self.wrapper = wrapper = ScaledWrapper(self.objective, self._expected_value(), verbose)
            solver = str(options.get("solver") or DEFAULT_SOLVER).upper()
            options = {**SOLVER_OPTIONS.get(solver, {}), **options, "solver": solver}
        return super()._solve_with_wrapper(wrapper, verbose, *rest, **options)

    def _expected_value(self) -> float:
        return min(
            self._unit if metric is self._metric else _norm(metric)
            for metric in self.list_of_performance_metrics
        )

    def _register(self, run: Run, phi: list[Any], names: list[str], L: float) -> dict[str, Any]:
        points = {names[0]: self.x_star}
        for function in filter(None, (self.f, self.g)):
            function.add_point((self.x_star, _zero(Point), _zero(Expression)))
        for call, value, name in zip(run.calls, phi, names[1:], strict=True):
            function, points[name] = self.g, call.p
            if call.function == "f":
                function, points[name] = self.f, call.input
                value = run.q / 2 * call.input**2 + (1 - run.q) * (value + call.u**2 / 2)
            function.add_point((points[name], L * run.gradient(call), L * value))
        for name, point in points.items():
            point.set_name(name)
        return points


def _zero(kind: Any) -> Any:
    return kind(is_leaf=False, decomposition_dict={})


def _norm(combination: Any) -> float:
    return math.hypot(*combination.decomposition_dict.values())
