"""The logarithm of a worst case, and its gradient in the method's parameters.

The worst case is the Lagrangian at the optimal vectors and multipliers. Its derivative is the
Lagrangian's with both held fixed, which takes one run for each parameter and no further solve.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pep_models.analysis.tuning.search import Trial
from pep_models.analysis.tuning.space import Space
from pep_models.checker.balls import ball
from pep_models.checker.classes import Term
from pep_models.checker.table import combine
from pep_models.engines.dense import engine
from pep_models.engines.dense.path import WarmStart
from pep_models.errors import InputError
from pep_models.model.evidence import Array, Coordinates, Multipliers, Witness
from pep_models.model.pep import answer_call
from pep_models.model.question import Question
from pep_models.model.scalar import ScalarOracle, run_in_floats
from pep_models.problems.setting import Setting
from pep_models.problems.terms import ZERO
from pep_models.proof.upper import remainder
from pep_models.resources import Deadline
from pep_models.tracing.record import problem_for
from pep_models.tracing.trace import sketch

_NUDGE = 3e-8
_NEARBY = 0.1  # in each parameter, for one solve to start from the middle of another


class _Saddle(NamedTuple):
    """A solved trial point."""

    point: Array
    question: Question
    value: float
    basis: Array
    multipliers: Multipliers


class LogWorstCase:
    """log(worst case at L = 1) as a function of the parameters; None where it is not finite."""

    def __init__(self, space: Space, k: int, setting: Setting, deadline: Deadline) -> None:
        self._space, self._k, self._setting, self._deadline = space, k, setting, deadline
        self._runs_directly: bool | None = None
        self._warm, self._warm_point = WarmStart(), space.start

    def __call__(self, point: Array, ceiling: float = math.inf) -> Trial | None:
        """Solve at a point, unless its value proves to be above the ceiling."""
        question = self._question(point)
        if question is None:
            return None
        if np.abs(point - self._warm_point).max() > _NEARBY:
            self._warm, self._warm_point = WarmStart(), point
        try:
            with np.errstate(all="ignore"):
                solution = engine.solve(question, self._deadline, math.exp(ceiling), self._warm)
        except (InputError, ArithmeticError, ValueError):
            return None
        value, multipliers, witness = solution.value, solution.multipliers, solution.witness
        if not (solution.converged and value and multipliers and witness):
            return None
        saddle = _Saddle(point, question, value, _basis(question, witness), multipliers)
        return Trial(point, math.log(value), lambda: self._gradient(saddle))

    def _gradient(self, saddle: _Saddle) -> Array:
        """Skip tracing, which is most of the cost, if the first gradient came out the same so."""
        directly = partial(self._run_directly, saddle, _Lagrangian(saddle.question, saddle))
        if self._runs_directly:
            return _slopes(saddle, directly)
        slopes = _slopes(saddle, partial(self._run_traced, saddle))
        if self._runs_directly is None:
            error = np.linalg.norm(_slopes(saddle, directly) - slopes)
            self._runs_directly = bool(error < 1e-4 * np.linalg.norm(slopes))
        return slopes

    def _run_traced(self, saddle: _Saddle, point: Array) -> float | None:
        near = self._question(point)
        if near and _shape(near) == _shape(saddle.question):
            return _Lagrangian(near, saddle).at(near.model.gram.on_basis(saddle.basis, floats=True))
        return None

    def _run_directly(
        self, saddle: _Saddle, lagrangian: "_Lagrangian", point: Array
    ) -> float | None:
        model, method = saddle.question.model, self._space.at(point)
        oracle = _Direct(saddle, float(self._setting.L))
        with suppress(Exception):  # The user's code may raise anything at a nudged point.
            problem = problem_for(self._setting, float, oracle)
            *_, output = method.iterates(problem, saddle.basis[0].copy(), self._k)
            for call in model.table.calls[oracle.calls :]:
                oracle.grad(model.by_name[call.term], output)
            return lagrangian.at(oracle.vectors | {model.points[model.table.output]: output})
        return None

    def _question(self, point: Array) -> Question | None:
        try:
            traced = sketch(self._space.at(point), self._k, self._setting)
        except InputError:
            return None
        return None if traced.unbounded else traced.question


class _Lagrangian:
    """The metric and the weighted inequalities, less the terms that no parameter enters."""

    def __init__(self, question: Question, saddle: _Saddle) -> None:
        weights, left, right = zip(
            *remainder(question, saddle.multipliers, ball(saddle.value)).products, strict=True
        )
        self._nodes, places = np.unique([left, right], return_inverse=True)
        self._flow, self._weights = question.model.gram, np.zeros((len(self._nodes),) * 2)
        np.subtract.at(self._weights, tuple(places.reshape(2, -1)), list(map(float, weights)))

    def at(self, vectors: dict[int, Array]) -> float:
        """Evaluate it. A node that is not given is a sum of some that are."""
        V = np.array(
            [
                vectors[n] if n in vectors else combine(self._flow.in_floats[n], vectors)
                for n in self._nodes.tolist()
            ]
        )
        return float(np.vdot(self._weights, V @ V.T))


class _Direct:
    """Answers a method's calls with a saddle's basis vectors, and notes each sample's vectors."""

    def __init__(self, saddle: _Saddle, L: float) -> None:
        self._model, self._basis, self._L, self.calls = saddle.question.model, saddle.basis, L, 0
        self._samples = iter(self._model.samples[1:])
        self.vectors = {self._model.points[0]: saddle.basis[0]}

    def grad(self, term: Term, y: Array) -> Array:
        return 0 * y if term.kind == ZERO else self._L * self._call(term.name, y, 0)[1]

    def prox(self, term: Term, v: Array, step: float) -> Array:
        return v if term.kind == ZERO else self._call(term.name, v, step * self._L)[0].copy()

    def _call(self, name: str, v: Array, gamma: float) -> tuple[Array, Array]:
        self.calls += 1
        sectors = self._model.sectors_in_floats[name]
        x, s, pairs = answer_call(
            _add, lambda *query: self._basis[self.calls], sectors, gamma, v, None, False
        )
        for (p, u), sample in zip(pairs, self._samples, strict=False):
            self.vectors |= {sample.x: x, sample.s or 0: s, sample.p: p, sample.u or 0: u}
        return x, s


def _add(first: tuple[float, Array], second: tuple[float, Any]) -> Any:
    total = first[1] if first[0] == 1 else first[0] * first[1]
    return total + second[0] * second[1] if second[0] and second[1] is not None else total


def _slopes(saddle: _Saddle, lagrangian_at: Callable[[Array], float | None]) -> Array:
    """Take differences. A parameter that breaks the method if it moves alone has the slope zero."""
    point, here = saddle.point, lagrangian_at(saddle.point)
    slopes = np.zeros(len(point))
    for index, unit in enumerate(np.eye(len(point)) if here is not None else ()):
        for nudge in np.array([1, -1]) * _NUDGE * max(1, abs(point[index])):
            if (near := lagrangian_at(point + nudge * unit)) is not None:
                slopes[index] = (near - (here or 0)) / nudge
                break
    return slopes / saddle.value


def _basis(question: Question, witness: Witness) -> Array:
    """Return the basis vectors of a worst case on which the start is 1."""
    if isinstance(witness, Coordinates):
        return witness.coordinates
    model, one = question.model, np.ones(1) + 0 * sum(witness.reflections)
    found = [one] * (model.gram.starts[0] in model.gram.basis)
    oracle = ScalarOracle(model, np.array(witness.reflections), witness.kinks, float)
    [start] = run_in_floats(
        model, oracle, one, [model.start], lambda query, v, new: found.append(new)
    )
    return np.asarray(np.hstack([np.real(found), np.imag(found)]) / np.sqrt(start))


def _shape(question: Question) -> list[tuple[str, str]]:
    return [(sample.family, sample.name) for sample in question.model.samples]
