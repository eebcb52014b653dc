"""A problem built from a witness, and the method's run on it."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pep_models.checker.classes import Term
from pep_models.checker.run import Centre
from pep_models.checker.table import Step, replay
from pep_models.instances.functions import Graph, Quadratic
from pep_models.instances.interpolation import interpolate
from pep_models.instances.members import InstanceTerm
from pep_models.model.evidence import Array, Coordinates, ScalarProblem, Witness
from pep_models.model.forms import evaluate_in_floats
from pep_models.model.measured import Model
from pep_models.model.scalar_runs import run_on
from pep_models.model.table import in_floats
from pep_models.problems.measures import Measure
from pep_models.problems.terms import ZERO
from pep_models.proof.claim import Claim


class OracleCall(NamedTuple):
    """A point at which the method called the term `function`, with its gradient and value there."""

    name: str
    function: str
    point: Array
    gradient: Array
    value: float | None


class _Problem(NamedTuple):
    """The vectors that are there before the first call, by their nodes, and each term's graph."""

    vectors: dict[int, Array]
    graphs: dict[str, Graph]


class Example:
    """Members of the classes, an x0 at which the start is 1, and the method's run on them."""

    def __init__(self, claim: Claim, witness: Witness) -> None:
        self.claim = claim
        setting = claim.setting
        model = claim.question.model
        self.L = float(setting.L)
        # Every length at L = 1 is multiplied by this, for the start to be 1 in the user's units.
        _, start_unit = setting.start.at_unit_L(setting.L)
        zoom = float(start_unit) ** -0.5
        if isinstance(witness, ScalarProblem):
            vectors, self.graphs = _from_scalar_problem(model, witness, zoom)
        else:
            vectors, self.graphs = _from_coordinates(model, witness, zoom)
        self.x0 = vectors[model.points[0]]
        self.tilts = {name: vectors[node] for name, node in model.tilts.items()}
        self.terms = {
            term.name: InstanceTerm(term, self.graphs[term.name], self.L, self.tilts[term.name])
            for term in model.terms
        }
        for name, term in setting.declared.items():
            if term.kind == ZERO:
                self.graphs[name] = Quadratic(-1.0, 0.0)
                convex = Term(name, "function", Fraction(0), np.inf)
                self.terms[name] = InstanceTerm(convex, self.graphs[name], 1)
        is_centred_on_0 = isinstance(witness, ScalarProblem) and self.x0.any()
        has_solution = model.centre is Centre.SOLUTION or is_centred_on_0
        self.x_star = np.zeros_like(self.x0) if has_solution else None
        self.call_at: dict[int, OracleCall] = {}  # by the point of the table that each defines
        self.points = self._run(model)
        self.calls = tuple(self.call_at.values())
        self.output = np.asarray(self.points[model.table.output])
        metric = min(self._measure(setting.metric, *at) for at in claim.question.measured)
        self.value = metric / self._measure(setting.start, 0, 0)

    def _run(self, model: Model) -> list[Array]:
        traced = iter(model.sdp.calls.items())

        def answer(step: Step, v: Array) -> Array:
            point, call = next(traced)
            term = self.terms[step.term]
            gamma = float(step.gamma) / self.L
            x = v if step.kind == "grad" else term.prox(v, gamma)
            gradient = term.grad(v) if step.kind == "grad" else (v - x) / gamma
            value = term(x) if call.term.has_values else None
            self.call_at[point] = OracleCall(call.name, step.term, x, gradient, value)
            return gradient / self.L if step.kind == "grad" else x

        return replay(in_floats(model.table), [self.x0], answer)

    def _measure(self, measure: Measure, point: int, before: int) -> float:
        amounts = measure.amounts(_Position(self, point, before))
        return sum(float(weight) * amount for weight, amount in amounts)


class _Position(NamedTuple):
    """A point of the run, for a start or a metric to measure."""

    run: Example
    point: int
    before: int

    def distance(self) -> float:
        return _squared(self.run.points[self.point])

    def distance_from_limit(self) -> float:
        limit = self.run.claim.question.sdp.limit(self.point)
        tilts = [float(weight) * self.run.tilts[name] for name, weight in limit.items()]
        return _squared(self.run.points[self.point] - np.sum(tilts, axis=0))

    def move(self) -> float:
        return _squared(self.run.points[self.point] - self.run.points[self.before])

    def gap(self) -> float:
        x = self.run.points[self.point]
        return sum(self.run.terms[name](x) for name in self.run.tilts)

    def gradient(self) -> float:
        sampled = self.run.claim.table.sampled
        calls = [self.run.call_at[sampled[name, self.point]] for name in self.run.tilts]
        return _squared(np.sum([call.gradient for call in calls], axis=0))

    def dual(self) -> float:
        return sum(_squared(self.run.L * tilt) for tilt in self.run.tilts.values())


def _squared(vector: Array) -> float:
    return float(vector @ vector)


def _from_scalar_problem(model: Model, problem: ScalarProblem, zoom: float) -> _Problem:
    gram = model.gram
    starts = zoom * run_on(model, problem)[: len(gram.starts)].real
    is_planar = any(reflection.imag for reflection in problem.reflections)
    axis = np.array([1.0, 0.0] if is_planar else [1.0])
    vectors = {0: 0 * axis} | {n: size * axis for n, size in zip(gram.starts, starts, strict=True)}
    gram.run(vectors, [0], vectors.__getitem__, floats=True)
    per_term = zip(model.terms, problem.reflections, problem.kinks, strict=True)
    graphs: dict[str, Graph] = {
        term.name: Quadratic(reflection, kink * float(starts[0]))
        for term, reflection, kink in per_term
    }
    return _Problem(vectors, graphs)


def _from_coordinates(model: Model, witness: Coordinates, zoom: float) -> _Problem:
    units = [float(model.samples[number].sector.unit) for number in model.valued]
    phi = dict(zip(model.valued, witness.phi * units, strict=True))
    found: dict[int, Array] = model.gram.on_basis(witness.coordinates, floats=True)

    def inner(left: int, right: int) -> float:
        return float(found[left] @ found[right])

    start = evaluate_in_floats(model.start, inner, phi.__getitem__, 0.0)
    size = zoom / start**0.5
    vectors = {node: size * vector for node, vector in found.items()}
    phi = {number: size**2 * value for number, value in phi.items()}
    return _Problem(vectors, {t.name: interpolate(model, t, vectors, phi) for t in model.terms})
