"""A problem built from a witness, and the method's run on it."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pep_models.checker.classes import Term
from pep_models.checker.table import Step, replay
from pep_models.instances.functions import Graph, Kirszbraun, MaxAffine, Quadratic
from pep_models.instances.members import Member
from pep_models.model.evidence import Array, Coordinates, ScalarProblem, Witness
from pep_models.model.measured import Model
from pep_models.model.pep import Centre
from pep_models.model.scalar import ScalarOracle, run_in_floats
from pep_models.model.table import in_floats
from pep_models.problems.measures import Measure
from pep_models.problems.terms import ZERO
from pep_models.proof.claim import Claim


class OracleCall(NamedTuple):
    """A point at which the method called the term `function`, with its slope and value there."""

    name: str
    function: str
    point: Array
    gradient: Array
    value: float | None


class Example:
    """Members of the classes, an x0 at which the start is 1, and the method's run on them."""

    def __init__(self, claim: Claim, witness: Witness) -> None:
        self.claim, setting, model = claim, claim.setting, claim.question.model
        self.L = float(setting.L)
        # Every length at L = 1 is multiplied by this, for the start to be 1 in the user's units.
        self._zoom = float(setting.start.at_unit_L(setting.L)[1]) ** -0.5
        read = self._from_line if isinstance(witness, ScalarProblem) else self._from_vectors
        first, self.graphs = read(model, witness)  # type: ignore[arg-type]
        self.x0 = 0 * first if model.centre is Centre.START else first
        self.tilts = {term.name: first * bool(model.tilts[term.name]) for term in model.terms}
        self.terms = {
            t.name: Member(t, self.graphs[t.name], self.L, self.tilts[t.name]) for t in model.terms
        }
        for name in (name for name, term in setting.declared.items() if term.kind == ZERO):
            self.graphs[name] = Quadratic(-1.0, 0.0)
            self.terms[name] = Member(
                Term(name, "function", Fraction(0), np.inf), self.graphs[name], 1
            )
        has_solution = model.centre is Centre.SOLUTION or (
            isinstance(witness, ScalarProblem) and self.x0.any()
        )
        self.x_star = np.zeros_like(self.x0) if has_solution else None
        self._run(model)

    def _from_line(self, model: Model, line: ScalarProblem) -> tuple[Array, dict[str, Graph]]:
        oracle = ScalarOracle(model, np.array(line.reflections), line.kinks, float)
        [start] = run_in_floats(
            model, oracle, np.ones(()) + 0 * sum(line.reflections), [model.start]
        )
        size, is_real = self._zoom / float(start) ** 0.5, not any(s.imag for s in line.reflections)
        graphs: dict[str, Graph] = {
            term.name: Quadratic(slope, kink * size)
            for term, slope, kink in zip(model.terms, *line, strict=True)
        }
        return size * np.eye(1 if is_real else 2)[0], graphs

    def _from_vectors(self, model: Model, witness: Coordinates) -> tuple[Array, dict[str, Graph]]:
        units = [float(model.samples[number].sector.unit) for number in model.valued]
        phi = dict(zip(model.valued, witness.phi * units, strict=True))
        vectors = model.gram.on_basis(witness.coordinates, floats=True)
        start = model.start.evaluate(lambda a, b: vectors[a] @ vectors[b], phi.__getitem__, float)
        size = self._zoom / start**0.5
        vectors = {node: size * vector for node, vector in vectors.items()}
        phi = {number: size**2 * value for number, value in phi.items()}
        graphs = {term.name: _interpolate(model, term, vectors, phi) for term in model.terms}
        return vectors[model.gram.starts[0]], graphs

    def _run(self, model: Model) -> None:
        names = {sample.time: sample.name for sample in model.samples if sample.u is not None}
        calls: list[OracleCall] = []

        def answer(step: Step, v: Array) -> Array:
            term = self.terms[step.term]
            x = v if step.kind == "grad" else term.prox(v, step.gamma / self.L)
            slope = term.grad(v) if step.kind == "grad" else (v - x) * (self.L / step.gamma)
            value = term(x) if model.by_name[step.term].has_values else None
            calls.append(OracleCall("", step.term, x, slope, value))
            return slope / self.L if step.kind == "grad" else x

        self._points = replay(in_floats(model.table), [self.x0], answer)
        times = (model.samples[number].time for number in model.sample_of.values())
        self.calls = tuple(
            call._replace(name=names[time]) for call, time in zip(calls, times, strict=True)
        )
        self._call_at = dict(zip(model.sample_of, self.calls, strict=True))
        self.output = np.asarray(self._points[model.table.output])
        setting, places = self.claim.setting, self.claim.question.places
        metric = min(self._measure(setting.metric, *place) for place in places)
        self.value = metric / self._measure(setting.start, 0, 0)

    def _measure(self, measure: Measure, point: int, before: int) -> float:
        model, x = self.claim.question.model, self._points[point]
        calls = [
            self._call_at.get(model.table.sampled.get((t.name, point), -1)) for t in model.terms
        ]
        place = _Place(x, self._points[before], [self.terms[t.name] for t in model.terms], calls)
        parts = zip(measure.parts, measure.quantities, strict=True)
        return float(sum(float(weight) * quantity.form(place) for (weight, _), quantity in parts))


class _Place(NamedTuple):
    """A point of the run, for `problems.measures` to measure."""

    x: Array
    before: Array
    terms: list[Member]
    calls: list[Any]

    def distance(self) -> Any:
        return self.x @ self.x

    def move(self) -> Any:
        return np.sum((self.x - self.before) ** 2)

    def value(self) -> Any:
        return sum(term(self.x) for term in self.terms)

    def slope(self) -> Any:
        return np.sum(sum(call.gradient for call in self.calls) ** 2)


def _interpolate(
    model: Model, term: Term, vectors: dict[int, Array], phi: dict[int, float]
) -> Graph:
    """Return a graph through a term's samples."""
    numbers = [n for n in model.families.get(term.name, ()) if model.samples[n].u is not None]
    samples, sector = [model.samples[n] for n in numbers], term.sectors[0]
    shape, unit = (len(samples), len(vectors[0])), float(sector.unit)
    P, U = (np.reshape([vectors[getattr(s, part)] for s in samples], shape) for part in "pu")
    if not term.has_values:
        queries = (model.gram.nodes[model.gram.stages[s.time][0]].query for s in samples)
        steps = [float(query.b / query.a) * unit for query in queries if query and query.b > 0]
        return Kirszbraun(P, U / unit, float(np.median(steps or [1.0])))
    values = np.array([phi[n] for n in numbers])
    if sector != model.sectors(term)[0]:  # It is not convex, and was written as if it were.
        X = np.reshape([vectors[s.x] for s in samples], shape)
        smoothing = float(samples[0].sector.inverse_width)
        values += smoothing / 2 * np.sum(U**2, axis=1) - float(sector.mu) / 2 * np.sum(X**2, axis=1)
        U = U - float(sector.mu) * X
        P = X - float(sector.inverse_width) * U
        values = values - float(sector.inverse_width) / 2 * np.sum(U**2, axis=1)
        return MaxAffine.through(P, U / unit, values / unit)
    if any(sample.mixture and sample.term == term for sample in model.samples):
        P, U, values = _with_tangent_at_averages(P, U, values)
    return MaxAffine.through(P, U / unit, values / unit).with_floor(
        model.centre is not Centre.INFIMUM
    )


def _with_tangent_at_averages(P: Array, U: Array, phi: Array) -> tuple[Array, Array, Array]:
    """Add the plane through all the samples, a little lower: at an average it has their average."""
    slope = np.linalg.lstsq(P, phi)[0]
    height = min(np.min(phi - P @ slope), 0) - 1e-9 * phi.max()
    return np.pad(P, ((0, 1), (0, 0))), np.vstack([U, slope]), np.append(phi, height)
