"""The logarithm of a worst case, and its gradient in the method's parameters.

The worst case is the Lagrangian at the optimal vectors and multipliers. Its derivative is the
Lagrangian's with both held fixed, which takes one run for each parameter and no further solve.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from pep_models.analysis.tuning.search import Trial
from pep_models.analysis.tuning.space import Space
from pep_models.checker.balls import ball
from pep_models.checker.classes import Term
from pep_models.engines.dense import engine
from pep_models.engines.dense.path import WarmStart
from pep_models.errors import InputError
from pep_models.model.evidence import Array, Coordinates, Multipliers, Witness
from pep_models.model.gram import ZERO
from pep_models.model.pep import answer_call
from pep_models.model.question import Question
from pep_models.model.scalar_runs import run_on
from pep_models.problems.setting import Setting
from pep_models.problems.terms import ZERO as ZERO_TERM
from pep_models.resources import Deadline
from pep_models.tracing.record import problem_for
from pep_models.tracing.trace import sketch

_NUDGE = 3e-8
_NEARBY = 0.1  # in each parameter, for one solve to start from the middle of another
_AGREEMENT = 1e-4  # of two gradients by differences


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
        self._space = space
        self._k = k
        self._setting = setting
        self._deadline = deadline
        self._runs_directly: bool | None = None  # None until the first gradient has shown it
        self._warm = WarmStart()
        self._warm_point = space.start

    def __call__(self, point: Array, ceiling: float = math.inf) -> Trial | None:
        """Solve at a point, unless its value proves to be above the ceiling."""
        question = self._question(point)
        if question is None:
            return None
        if np.abs(point - self._warm_point).max() > _NEARBY:
            self._warm = WarmStart()
            self._warm_point = point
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
            return _differences(saddle, directly)
        gradient = _differences(saddle, partial(self._run_traced, saddle))
        if self._runs_directly is None:
            error = np.linalg.norm(_differences(saddle, directly) - gradient)
            self._runs_directly = bool(error < _AGREEMENT * np.linalg.norm(gradient))
        return gradient

    def _run_traced(self, saddle: _Saddle, point: Array) -> float | None:
        near = self._question(point)
        if near and _shape(near) == _shape(saddle.question):
            return _Lagrangian(near, saddle).at(near.model.gram.on_basis(saddle.basis, floats=True))
        return None

    def _run_directly(
        self, saddle: _Saddle, lagrangian: "_Lagrangian", point: Array
    ) -> float | None:
        model = saddle.question.model
        method = self._space.at(point)
        answers = _Direct(saddle, float(self._setting.L))
        with suppress(Exception):  # The user's code may raise anything at a nudged point.
            problem = problem_for(self._setting, float, answers)
            *_, output = method.iterates(problem, saddle.basis[0].copy(), self._k)
            for call in model.table.calls[answers.calls :]:
                answers.grad(model.by_name[call.term], output)
            return lagrangian.at(answers.vectors | {model.points[model.table.output]: output})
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
        form = question.model.remainder(saddle.multipliers, ball(saddle.value))
        self._gram = question.model.gram
        self._nodes = sorted(form.nodes)
        position = {node: index for index, node in enumerate(self._nodes)}
        self._weights = np.zeros((len(self._nodes), len(self._nodes)))
        for weight, left, right in form.products:
            self._weights[position[left], position[right]] -= float(weight)

    def at(self, vectors: dict[int, Array]) -> float:
        """Evaluate it. A node that is not given is a sum of some that are."""
        V = np.array([vectors[n] if n in vectors else self._sum(n, vectors) for n in self._nodes])
        return float(np.vdot(self._weights, V @ V.T))

    def _sum(self, index: int, vectors: dict[int, Array]) -> Array:
        node = self._gram.in_floats[index]
        return np.asarray(
            np.dot(np.array(node.numbers), [vectors[source] for source in node.sources])
        )


class _Direct:
    """Answers a method's calls with a saddle's basis vectors, and notes each sample's vectors."""

    def __init__(self, saddle: _Saddle, L: float) -> None:
        self._model = saddle.question.model
        self._basis = saddle.basis
        self._L = L
        self._samples = iter(self._model.samples[1:])
        self.calls = 0
        self.vectors = {self._model.points[0]: saddle.basis[0]}

    def grad(self, term: Term, y: Array) -> Array:
        if term.kind == ZERO_TERM:
            return 0 * y
        _, gradient = self._call(term.name, y, gamma=0)
        return self._L * gradient

    def prox(self, term: Term, v: Array, step: float) -> Array:
        if term.kind == ZERO_TERM:
            return v
        x, _ = self._call(term.name, v, gamma=step * self._L)
        return x.copy()

    def _call(self, name: str, v: Array, gamma: float) -> tuple[Array, Array]:
        self.calls += 1
        answer = self._basis[self.calls]
        sectors = self._model.sectors_in_floats[name]
        x, s, pairs = answer_call(
            _add, lambda *query, **how: answer, sectors, gamma, v, None, by_subgradient=False
        )
        for (p, u), sample in zip(pairs, self._samples, strict=False):
            self.vectors |= {sample.x: x, sample.s or ZERO: s, sample.p: p, sample.u or ZERO: u}
        return x, s


def _add(first: tuple[float, Array], second: tuple[float, Array | None]) -> Array:
    """Add two weighted vectors, with no more arithmetic than is needed. None is the zero vector."""
    weight, vector = first
    total = vector if weight == 1 else weight * vector
    weight, other = second
    return total if weight == 0 or other is None else total + weight * other


def _differences(saddle: _Saddle, lagrangian_at: Callable[[Array], float | None]) -> Array:
    """Return the gradient of the logarithm, with 0 for a parameter that cannot move alone."""
    point = saddle.point
    gradient = np.zeros(len(point))
    here = lagrangian_at(point)
    if here is None:
        return gradient
    for index, axis in enumerate(np.eye(len(point))):
        size = _NUDGE * max(1, abs(point[index]))
        for nudge in (size, -size):
            if (near := lagrangian_at(point + nudge * axis)) is not None:
                gradient[index] = (near - here) / nudge
                break
    return gradient / saddle.value


def _basis(question: Question, witness: Witness) -> Array:
    """Return the basis vectors of a worst case on which the start is 1."""
    if isinstance(witness, Coordinates):
        return witness.coordinates
    found = run_on(question.model, witness)[-len(question.model.gram.basis) :, None]
    return np.hstack([found.real, found.imag])


def _shape(question: Question) -> list[tuple[str, str]]:
    return [(sample.family, sample.name) for sample in question.model.samples]
