"""A step table as a PEPit model, centred and scaled. PEPit writes the inequalities itself."""

import gc
import math
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from PEPit import PEP, Constraint, Expression, Function, Point, PSDMatrix
from PEPit.wrappers import CvxpyWrapper

from pep_models.engines.pepit import registries
from pep_models.engines.pepit.classes import declare
from pep_models.engines.pepit.wrapper import TRUSTED_ERROR, ScaledWrapper
from pep_models.model.forms import Form
from pep_models.model.pep import Centre, Sample
from pep_models.model.question import Question
from pep_models.problems.setting import Setting
from pep_models.resources import Deadline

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
    """A `PEP` with its `terms`, `f` and `g` among them, its `x0`, `x_star`, `output` and `points`.

    It is centred: x* = 0, and each term's slope and value there are 0. `f` or `g` is None where the
    problem has no such term, and `x_star` where the start leaves it out.
    """

    def __init__(
        self, question: Question, setting: Setting | None, deadline: Deadline | None = None
    ) -> None:
        """Build it in the units of a setting, or else at L = 1."""
        super().__init__()
        self._registries, self._deadline = registries.current(), deadline or Deadline()
        model, self._L = question.model, setting.L if setting else 1
        self._model, sizes = model, question.scalar_runs.sizes.tolist()
        # The start is 1 in the user's units, so every vector is this much longer than at L = 1.
        start_unit = float(setting.start.at_unit_L(setting.L)[1]) if setting else 1.0
        basis = [Point() * (size / math.sqrt(start_unit)) for size in sizes]
        self._vectors = model.gram.on_basis(basis, floats=True)
        self._phi = {
            n: self._value_size(model.samples[n], start_unit) * Expression() for n in model.valued
        }
        self.terms = {
            t.name: declare(self, t.divided_by(1 / Fraction(self._L))) for t in model.terms
        }
        self.f, self.g = self.terms.get("f"), self.terms.get("g")
        self.x0, self.output = (self._vectors[model.points[at]] for at in (0, model.table.output))
        self.points = self._register()
        self.x_star = self.points.get("x*")
        self._own_start = start_unit * self._evaluate(model.start) <= 1
        super().set_initial_condition(self._own_start)
        unit = float(setting.unit) if setting else 1.0
        self._metrics = [unit * start_unit * self._evaluate(metric) for metric in model.metrics]
        for metric in self._metrics:
            self.set_performance_metric(metric)
        self._unit, self._prepared_for = unit * question.scalar_runs.attained, list[Any]()

    def current(self) -> AbstractContextManager[None]:
        """Return a context in which to extend or evaluate this model after another was built."""
        return registries.using(self._registries)

    def set_initial_condition(self, condition: Any, name: str | None = None) -> None:
        """Put a condition in place of the model's own. `add_constraint` adds one beside it."""
        self.list_of_constraints[:] = [
            c for c in self.list_of_constraints if c is not self._own_start
        ]
        super().set_initial_condition(condition, name)

    def solve(self, *arguments: Any, **options: Any) -> Any:
        """Solve the model as it is now, whichever was built last, and warn of a doubtful value."""
        with self.current():
            self._prepare_if_changed()
            value = super().solve(*arguments, **options)
            if value is not None:  # PEPit can evaluate a point only while its model is current.
                for point in (self.x0, self.output, *self.points.values()):
                    point.eval()
        if value is not None and not (error := getattr(self.wrapper, "error", 1)) <= TRUSTED_ERROR:
            warnings.warn(
                f"The value {value:.3g} is doubtful: its residuals allow a relative error of "
                f"{error:.0e}. Use the wrapper cvxpy, and keep additions near the model's scale.",
                RuntimeWarning,
                stacklevel=2,
            )
        return value

    def _prepare_if_changed(self) -> None:
        """PEPit writes its constraints once, and keeps each value that it has evaluated."""
        lists = (
            "list_of_constraints",
            "list_of_psd",
            "list_of_points",
            "list_of_performance_metrics",
        )
        owners = (self, *Function.list_of_functions)
        parts = [part for owner in owners for name in lists for part in getattr(owner, name, ())]
        if self.objective is not None:
            _forget_values()
        if list(map(id, parts)) != list(map(id, self._prepared_for)):
            off = {
                c.get_name()
                for c in getattr(self, "_list_of_prepared_constraints", ())
                if not c.activated
            }
            self._prepare_constraints(verbose=0)
            self._prepared_for = parts
            for constraint in self._list_of_prepared_constraints:
                if constraint.get_name() in off - {None}:
                    constraint.deactivate()

    def _solve_with_wrapper(self, wrapper: Any, verbose: int, *rest: Any, **options: Any) -> Any:
        if isinstance(wrapper, CvxpyWrapper):
            wrapper = ScaledWrapper(self.objective, self._expected_value(), verbose, self._deadline)
            self.wrapper, solver = wrapper, str(options.get("solver") or DEFAULT_SOLVER).upper()
            options = {**SOLVER_OPTIONS.get(solver, {}), **options, "solver": solver}
        return super()._solve_with_wrapper(wrapper, verbose, *rest, **options)

    def _expected_value(self) -> float:
        return min(
            self._unit if any(metric is own for own in self._metrics) else _norm(metric)
            for metric in self.list_of_performance_metrics
        )

    def _value_size(self, sample: Sample, start_unit: float) -> float:
        if sample.u is None or self._model.centre is Centre.INFIMUM:
            return 1 / start_unit
        return _norm(self._vectors[sample.p]) * _norm(self._vectors[sample.u])

    def _evaluate(self, form: Form) -> Any:
        def inner(left: int, right: int) -> Any:
            return self._vectors[left] * self._vectors[right]

        form = self._model.in_variables(form)
        return _zero(Expression) + form.evaluate(inner, self._phi.__getitem__, float)

    def _register(self) -> dict[str, Any]:
        model, vectors, L = self._model, self._vectors, float(self._L)
        points = {} if model.centre is Centre.INFIMUM else {model.samples[0].name: _zero(Point)}
        for name, function in self.terms.items():
            for anchor in points.values():
                function.add_point((anchor, L * vectors[model.tilts[name]], _zero(Expression)))
        for number, sample in enumerate(model.samples):
            if number and sample.s is not None and sample.name not in points:
                points[sample.name] = vectors[sample.x]
                triple = vectors[sample.x], L * vectors[sample.s], L * self._value(number)
                self.terms[sample.term.name].add_point(triple)
        # PEPit has no sample without a slope, and no function that is only bounded below.
        by_hand = [(i, j) for i, j in model.pairs() if model.samples[i].u is None]
        is_floating = model.centre is Centre.INFIMUM
        by_hand += [(n, 0) for n in model.valued if is_floating or model.samples[n].u is None]
        for i, j in by_hand:
            self.terms[model.samples[i].term.name].add_constraint(
                self._evaluate(model.inequality(i, j)) >= 0
            )
        for name, point in points.items():
            point.set_name(name)
        return points

    def _value(self, number: int) -> Any:
        sample = self._model.samples[number]
        if not sample.term.has_values:
            return _zero(Expression)
        force = Form([(1, self._model.tilts[sample.term.name], sample.x)], [])
        return self._evaluate(self._model.value_of(number)) + self._evaluate(force)


def _forget_values() -> None:
    """Clear what was evaluated from the current model's last solve, the user's own points too."""
    leaves = set(map(id, [*Point.list_of_leaf_points, *Expression.list_of_leaf_expressions]))
    for each in gc.get_objects():
        kind = type(each)
        if issubclass(kind, Constraint | PSDMatrix | Point | Expression):
            holder = each.expression if issubclass(kind, Constraint) else each
            parts = getattr(holder, "decomposition_dict", ())
            keys = [part[0] if type(part) is tuple else part for part in parts]
            if not keys or not leaves.isdisjoint(map(id, keys)):
                each._value = None


def _zero(kind: Any) -> Any:
    return kind(is_leaf=False, decomposition_dict={})


def _norm(combination: Any) -> float:
    return math.hypot(*combination.decomposition_dict.values())
