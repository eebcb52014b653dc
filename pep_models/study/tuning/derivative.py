"""The logarithm of a worst case, and its gradient in the method's parameters.

The worst case is the Lagrangian at the optimal vectors and multipliers. Its derivative is the
Lagrangian's with both held fixed, which takes one trace for each parameter and no further solve.
"""

import math

import numpy as np

from pep_models.engines.structured import engine
from pep_models.errors import InputError
from pep_models.methods.method import Method
from pep_models.model.centred import run_on_vectors
from pep_models.model.evidence import Array, Multipliers, Vectors, Witness
from pep_models.model.metrics import METRICS
from pep_models.model.quadratics import run_quadratics
from pep_models.model.resources import Deadline
from pep_models.model.setting import Setting
from pep_models.model.table import Question
from pep_models.model.trace import sketch
from pep_models.study.tuning.space import Space

_NUDGE = 3e-8


def log_worst_case(
    space: Space, vector: Array, k: int, setting: Setting, deadline: Deadline
) -> tuple[float, Array] | None:
    """Return log(worst case at L = 1) and its gradient, or None where there is no finite value."""
    question = _question(space.at(vector), k, setting)
    if question is None:
        return None
    try:
        with np.errstate(all="ignore"):
            solution = engine.solve(question, deadline)
    except (InputError, ArithmeticError, ValueError):
        return None
    if not (solution.converged and solution.value and solution.multipliers and solution.witness):
        return None
    saddle = _as_vectors(question, solution.witness), solution.multipliers
    here = _lagrangian(question, *saddle)
    kinds = [call.kind for call in question.table.calls]
    gradient = np.zeros(len(vector))
    for index, unit in enumerate(np.eye(len(vector))):
        # A parameter that cannot move alone without breaking the method keeps the slope zero.
        for nudge in np.array([1, -1]) * _NUDGE * max(1, abs(vector[index])):
            near = _question(space.at(vector + nudge * unit), k, setting)
            if near and [call.kind for call in near.table.calls] == kinds:
                gradient[index] = (_lagrangian(near, *saddle) - here) / nudge
                break
    return math.log(solution.value), gradient / solution.value


def _question(method: Method, k: int, setting: Setting) -> Question | None:
    try:
        traced = sketch(method, k, setting)
    except InputError:
        return None
    return None if traced.unbounded else traced.question


def _as_vectors(question: Question, witness: Witness) -> Vectors:
    if isinstance(witness, Vectors):
        return witness
    run, _ = run_quadratics(question, float(question.q), 1.0, witness._asdict())
    coordinates = np.array([1.0, *(call.w for call in run.calls)])[:, None]
    return Vectors(coordinates, np.array([call.u * call.p / 2 for call in run.calls]))


def _lagrangian(question: Question, vectors: Vectors, multipliers: Multipliers) -> float:
    """Evaluate it up to the terms that no parameter enters."""
    run = run_on_vectors(question.table, float(question.q), vectors.coordinates)
    origin = np.zeros(vectors.coordinates.shape[1])
    P = np.array([origin, *(call.p for call in run.calls)])
    U = np.array([origin, *(call.u * (1 - run.q * (call.function == "f")) for call in run.calls)])
    i, j = multipliers.pairs.T
    metric = METRICS[question.metric].objective(run).evaluate(lambda x: x @ x, lambda call: 0.0)
    return float(metric - multipliers.weights @ np.sum(U[j] * (P[i] - P[j]), axis=1))
