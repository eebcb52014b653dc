"""The logarithm of a worst case, and its gradient in the method's parameters.

The worst case is the Lagrangian at the optimal vectors and multipliers. Its derivative is the
Lagrangian's with both held fixed, which takes one run for each parameter and no further solve.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pep_models.engines.structured import engine
from pep_models.engines.structured.path import WarmStart
from pep_models.errors import InputError
from pep_models.methods.problem import Problem
from pep_models.model.centred import CentredOracle, Run, calls_at_output, run_on_vectors
from pep_models.model.evidence import Array, Multipliers, Vectors, Witness
from pep_models.model.line import run_on_line
from pep_models.model.metrics import METRICS
from pep_models.model.resources import Deadline
from pep_models.model.setting import Setting
from pep_models.model.table import Question
from pep_models.model.trace import sketch
from pep_models.study.tuning.search import Trial
from pep_models.study.tuning.space import Space

_NUDGE = 3e-8
_NEARBY = 0.1  # in each parameter, for one solve to start from the middle of another


class _Saddle(NamedTuple):
    """A solved trial point."""

    point: Array
    question: Question
    value: float
    vectors: Array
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
        saddle = _Saddle(point, question, value, _vectors(question, witness), multipliers)
        return Trial(point, math.log(value), lambda: self._gradient(saddle))

    def _gradient(self, saddle: _Saddle) -> Array:
        """Skip tracing, which is most of the cost, if the first gradient came out the same so."""
        if self._runs_directly:
            return _slopes(saddle, self._run_directly)
        slopes = _slopes(saddle, self._run_traced)
        if self._runs_directly is None:
            error = np.linalg.norm(_slopes(saddle, self._run_directly) - slopes)
            self._runs_directly = bool(error < 1e-4 * np.linalg.norm(slopes))
        return slopes

    def _run_traced(self, saddle: _Saddle, point: Array) -> Run | None:
        near = self._question(point)
        if near and _kinds(near) == _kinds(saddle.question):
            return run_on_vectors(near.table, float(near.q), saddle.vectors)
        return None

    def _run_directly(self, saddle: _Saddle, point: Array) -> Run | None:
        setting, vectors, L = self._setting, saddle.vectors.copy(), float(self._setting.L)
        oracle = CentredOracle(float(setting.q), lambda query: vectors[query.number])
        problem = Problem(
            float(setting.mu),
            L,
            grad=lambda y: L * oracle.grad(y),
            prox=lambda v, step: v if setting.smooth else oracle.prox(v, step * L),
        )
        with suppress(Exception):  # The user's code may raise anything at a nudged point.
            *_, output = self._space.at(point).iterates(problem, vectors[0], self._k)
            if METRICS[setting.metric].queries_output:
                oracle.grad(output)
            if len(oracle.calls) + 1 == len(vectors):
                at_output = calls_at_output(saddle.question.table)
                return Run(float(setting.q), oracle.calls, output, at_output)
        return None

    def _question(self, point: Array) -> Question | None:
        try:
            traced = sketch(self._space.at(point), self._k, self._setting)
        except InputError:
            return None
        return None if traced.unbounded else traced.question


def _slopes(saddle: _Saddle, run_at: Callable[[_Saddle, Array], Run | None]) -> Array:
    """Take differences. A parameter that breaks the method if it moves alone has the slope zero."""
    point, question = saddle.point, saddle.question
    here = _lagrangian(saddle, run_on_vectors(question.table, float(question.q), saddle.vectors))
    slopes = np.zeros(len(point))
    for index, unit in enumerate(np.eye(len(point))):
        for nudge in np.array([1, -1]) * _NUDGE * max(1, abs(point[index])):
            if run := run_at(saddle, point + nudge * unit):
                slopes[index] = (_lagrangian(saddle, run) - here) / nudge
                break
    return slopes / saddle.value


def _lagrangian(saddle: _Saddle, run: Run) -> float:
    """Evaluate it up to the terms that no parameter enters."""
    origin = np.zeros(saddle.vectors.shape[1])
    P = np.array([origin, *(call.p for call in run.calls)])
    U = np.array([origin, *(call.u * (1 - run.q * (call.function == "f")) for call in run.calls)])
    i, j = saddle.multipliers.pairs.T
    objective = METRICS[saddle.question.metric].objective(run)
    metric = objective.evaluate(lambda x: x @ x, lambda call: 0.0)
    return float(metric - saddle.multipliers.weights @ np.sum(U[j] * (P[i] - P[j]), axis=1))


def _vectors(question: Question, witness: Witness) -> Array:
    if isinstance(witness, Vectors):
        return witness.coordinates
    run, _ = run_on_line(question, float(question.q), 1.0, witness._asdict())
    return np.array([1.0, *(call.w for call in run.calls)])[:, None]


def _kinds(question: Question) -> list[str]:
    return [call.kind for call in question.table.calls]
