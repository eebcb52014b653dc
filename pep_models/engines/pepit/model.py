"""A step table as a PEPit model, centred and scaled. PEPit writes the inequalities itself."""

import math
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from fractions import Fraction
from types import MappingProxyType

from PEPit import PEP, Constraint, Expression, Point, Wrapper
from PEPit.wrappers import CvxpyWrapper

from pep_models.checker.expressions import Expression as Form
from pep_models.checker.run import Centre
from pep_models.engines.pepit import hook, registries
from pep_models.engines.pepit.classes import declare
from pep_models.engines.pepit.preparing import prepare
from pep_models.engines.pepit.wrapper import TRUSTED_ERROR, ScaledWrapper
from pep_models.engines.scaling import value_size
from pep_models.model.forms import evaluate_in_floats
from pep_models.model.gram import ZERO
from pep_models.model.pep import SectorSample
from pep_models.model.question import Question
from pep_models.problems.setting import Setting
from pep_models.resources import Deadline

_CANCELLED = 1e-13  # of the weight of the value
DEFAULT_SOLVER = "CLARABEL"
SOLVER_OPTIONS: Mapping[str, Mapping[str, object]] = MappingProxyType(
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


class PepitModel(PEP):  # type: ignore[misc]
    """A `PEP` with its `terms`, `f` and `g` among them, its `x0`, `x_star`, `output` and `points`.

    It is centred: x* = 0, and each term's subgradient and value there are 0. `f` or `g` is None
    where the problem has no such term, and `x_star` where the start leaves it out.
    """

    def __init__(
        self, question: Question, setting: Setting | None, deadline: Deadline | None = None
    ) -> None:
        """Build it in the units of a setting, or else at L = 1."""
        super().__init__()
        self._registries = registries.current()
        self._deadline = deadline or Deadline()
        self._model = model = question.model
        self._L = Fraction(setting.L if setting else 1)
        unit = float(setting.unit) if setting else 1.0
        self._expected = unit * question.scalar_runs.attained

        # The start is 1 in the user's units, so every vector is this much longer than at L = 1.
        start_unit = float(setting.start.at_unit_L(setting.L)[1]) if setting else 1.0
        sizes = question.scalar_runs.sizes.tolist()
        basis = [Point() * (size / math.sqrt(start_unit)) for size in sizes]
        self._vectors = model.gram.on_basis(basis, floats=True)
        self._phi = {
            n: self._value_size(model.samples[n], start_unit) * Expression() for n in model.valued
        }

        self.terms = {
            term.name: declare(self, term.divided_by(1 / self._L)) for term in model.terms
        }
        self.f = self.terms.get("f")
        self.g = self.terms.get("g")
        self.x0 = self._vectors[model.points[0]]
        self.output = self._vectors[model.points[model.table.output]]
        self.points = self._register_samples()
        self._add_what_classes_lack()
        self.x_star = self.points.get("x*")

        self._own_start = start_unit * self._evaluate(model.start) <= 1
        super().set_initial_condition(self._own_start)
        self._metrics = [unit * start_unit * self._evaluate(metric) for metric in model.metrics]
        for metric in self._metrics:
            self.set_performance_metric(metric)

    def current(self) -> AbstractContextManager[None]:
        """Return a context in which to extend or evaluate this model after another was built."""
        return registries.using(self._registries)

    def set_initial_condition(self, condition: Constraint, name: str | None = None) -> None:
        """Put a condition in place of the model's own. `add_constraint` adds one beside it."""
        self.list_of_constraints[:] = [
            c for c in self.list_of_constraints if c is not self._own_start
        ]
        super().set_initial_condition(condition, name)

    def solve(self, *arguments: object, **options: object) -> float | None:
        """Solve the model as it is now, whichever was built last, and warn of a doubtful value."""
        with self.current():
            if not hook.is_replaced():
                prepare(self, self._deadline)
            value: float | None = super().solve(*arguments, **options)
            if value is not None:  # PEPit can evaluate a point only while its model is current.
                for point in (self.x0, self.output, *self.points.values()):
                    point.eval()
        error = getattr(self.wrapper, "error", 1)
        if value is not None and not hook.is_replaced() and not error <= TRUSTED_ERROR:
            warnings.warn(
                f"The value {value:.3g} is doubtful: its residuals allow a relative error of "
                f"{error:.0e}. Use the wrapper cvxpy, and keep additions near the model's scale.",
                RuntimeWarning,
                stacklevel=2,
            )
        return value

    def _prepare_constraints(self, *arguments: object, **options: object) -> None:
        super()._prepare_constraints(*arguments, **options)
        for function in self.terms.values():
            for constraint in function.list_of_class_constraints:
                _drop_cancelled_products(constraint.expression)

    def _solve_with_wrapper(
        self, wrapper: Wrapper, verbose: int, *rest: object, **options: object
    ) -> object:
        if isinstance(wrapper, CvxpyWrapper):
            wrapper = ScaledWrapper(self.objective, self._expected_value(), verbose, self._deadline)
            self.wrapper = wrapper
            solver = str(options.get("solver") or DEFAULT_SOLVER).upper()
            options = {**SOLVER_OPTIONS.get(solver, {}), **options, "solver": solver}
        return super()._solve_with_wrapper(wrapper, verbose, *rest, **options)

    def _expected_value(self) -> float:
        return min(
            self._expected if any(metric is own for own in self._metrics) else _norm(metric)
            for metric in self.list_of_performance_metrics
        )

    def _value_size(self, sample: SectorSample, start_unit: float) -> float:
        p_length = _norm(self._vectors[sample.p])
        u_length = _norm(self._vectors[sample.u or ZERO])
        has_solution = self._model.centre is not Centre.INFIMUM
        return value_size(p_length, u_length, 1 / start_unit, has_solution=has_solution)

    def _evaluate(self, form: Form) -> Expression:
        def inner(left: int, right: int) -> Expression:
            return self._vectors[left] * self._vectors[right]

        form = self._model.in_variables(form)
        return evaluate_in_floats(form, inner, self._phi.__getitem__, _zero(Expression))

    def _register_samples(self) -> dict[str, Point]:
        """Give each term its samples that have a subgradient, and return their points by name."""
        model, vectors = self._model, self._vectors
        L = float(self._L)
        points = {}
        if model.centre is not Centre.INFIMUM:
            origin = points[model.samples[0].name] = _zero(Point)
            for name, function in self.terms.items():
                function.add_point((origin, L * vectors[model.tilts[name]], _zero(Expression)))
        for number, sample in enumerate(model.samples[1:], 1):
            if sample.s is not None and sample.name not in points:
                points[sample.name] = vectors[sample.x]
                triple = vectors[sample.x], L * vectors[sample.s], L * self._value(number)
                self.terms[sample.term.name].add_point(triple)
        for name, point in points.items():
            point.set_name(name)
        return points

    def _add_what_classes_lack(self) -> None:
        """PEPit has no sample without a subgradient, and no function that is only bounded below."""
        model = self._model
        has_solution = model.centre is not Centre.INFIMUM
        pairs = [(i, j) for i, j in model.pairs() if model.samples[i].u is None]
        pairs += [(n, 0) for n in model.valued if not has_solution or model.samples[n].u is None]
        for i, j in pairs:
            function = self.terms[model.samples[i].term.name]
            function.add_constraint(self._evaluate(model.inequality(i, j)) >= 0)

    def _value(self, number: int) -> Expression:
        sample = self._model.samples[number]
        if not sample.term.has_values:
            return _zero(Expression)
        linear_part = Form([(1, self._model.tilts[sample.term.name], sample.x)], [])
        return self._evaluate(self._model.value_of(number)) + self._evaluate(linear_part)


def _drop_cancelled_products(expression: Expression) -> None:
    """Mend an inequality that is exactly φ ≥ 0, but in which PEPit's sums left rounding errors.

    In any other, some inner product weighs about as much as the values, since both are scaled.
    """
    terms = expression.decomposition_dict
    others = {key: weight for key, weight in terms.items() if not isinstance(key, tuple)}
    largest_product = max((abs(terms[key]) for key in terms.keys() - others.keys()), default=0)
    if len(others) == 1 and largest_product < _CANCELLED * max(map(abs, others.values())):
        expression.decomposition_dict = others


def _zero(kind: type) -> Point | Expression:
    return kind(is_leaf=False, decomposition_dict={})


def _norm(combination: Point | Expression) -> float:
    return math.hypot(*combination.decomposition_dict.values())
