"""The checker: from a step table and evidence to bounds that are proved in ball arithmetic.

Floating point only suggests. Each decision is a comparison of balls, which is true only if it
holds for every number in them.
"""

from typing import Any

import numpy as np
from flint import arb, arb_mat

from pep_models.errors import ProofError
from pep_models.exact import Ball, ball, precision
from pep_models.model.balls import midpoints, run_in_balls
from pep_models.model.centred import Run, members, pair_name, point_names
from pep_models.model.evidence import Line, Multipliers, Vectors, Witness
from pep_models.model.line import run_on_line
from pep_models.model.metrics import METRICS
from pep_models.model.table import Question

# Balls widen along a table, which therefore has its own precision, but not in a matrix product.
_BITS = 128


def prove_upper(question: Question, multipliers: Multipliers, bound: Ball) -> None:
    """Prove that metric ≤ bound·‖x₀‖², or raise `ProofError`.

    The expression  bound·‖x₀‖² − metric − Σ λ_ij·inequality_ij  is ⟨S, G⟩ + Σ net_i·φ_i.
    If λ ≥ 0, net ≥ 0 and S ⪰ 0, it and each λ_ij·inequality_ij are non-negative.
    """
    if not np.all(multipliers.weights >= 0):
        raise ProofError("a multiplier is negative")
    run = run_in_balls(question)
    objective = METRICS[question.metric].objective(run)
    side = len(run.calls) + 1
    with precision(_BITS):
        # Σ λ_ij·inequality_ij = Σ_i flow[i]·φ_i + Σ_ij mix[j, i]·⟨u_j, p_i⟩
        flow, mix = _sum_inequalities(run, multipliers)
        for weight, call in objective.values:
            flow[call + 1] += weight
        for name, coefficient in zip(point_names(question.table)[1:], flow[1:], strict=True):
            if not coefficient <= 0:
                raise ProofError(f"the function value at {name} is left with a negative weight")
        U, P = _stack([c.u for c in run.calls], side), _stack([c.p for c in run.calls], side)
        half = U.transpose() * (mix * P)
        S = (half + half.transpose()) * -0.5
        for weight, row in objective.squares:
            S -= row.transpose() * (row * weight)
        S[0, 0] += bound
        if not _is_positive_definite(S):
            raise ProofError("the multipliers do not give that bound: the remainder is indefinite")


def prove_lower(question: Question, witness: Witness) -> Ball:
    """Return the ratio on a problem that is proved to be in the class, or raise `ProofError`."""
    if isinstance(witness, Line):
        return _ratio_on_line(question, witness)
    return _ratio_on_vectors(question, witness)


def _sum_inequalities(run: Run, multipliers: Multipliers) -> tuple[list[Ball], Any]:
    side = len(run.calls) + 1
    functions = [None, *(call.function for call in run.calls)]
    flow, mix = [arb(0)] * side, arb_mat(side, side)
    for (i, j), weight in zip(
        multipliers.pairs.tolist(), multipliers.weights.tolist(), strict=True
    ):
        involved = {functions[i], functions[j]} - {None}
        if len(involved) != 1:
            raise ProofError("a multiplier joins points of different functions")
        # The usual inequality of f is (1 − q) times the centred one.
        weight = arb(weight) * (1 - run.q if involved == {"f"} else 1)
        flow[i] += weight
        flow[j] -= weight
        mix[j, i] -= weight
        mix[j, j] += weight
    return flow, mix


def _is_positive_definite(S: Any) -> bool:
    """Show that T·S·Tᵀ is diagonally dominant for some T, so that it and S are definite."""
    rounded = midpoints(S)
    with np.errstate(all="ignore"):
        scales = np.diag(rounded) ** -0.5
        try:
            guess = np.linalg.inv(np.linalg.cholesky(rounded * scales * scales[:, None]))
        except np.linalg.LinAlgError:
            return False
    T = arb_mat((np.tril(guess) * scales).tolist())
    rows = (T * S * T.transpose()).tolist()
    return all(2 * row[i] > sum(map(abs, row)) for i, row in enumerate(rows))


def _ratio_on_line(question: Question, line: Line) -> Ball:
    if not (abs(line.f) <= 1 and abs(line.g) <= 1 and line.f_kink >= 0 and line.g_kink >= 0):
        raise ProofError("the functions of the lower bound are outside the class")
    with precision(question.table.bits):
        exact = {name: arb(number) for name, number in line._asdict().items()}
        return run_on_line(question, ball(question.q), arb(1), exact)[1]


def _ratio_on_vectors(question: Question, witness: Vectors) -> Ball:
    run = run_in_balls(question, witness.coordinates)
    phi = [arb(value) for value in witness.phi.tolist()]
    names = point_names(question.table)
    with precision(_BITS):
        for function in "fg":
            calls = members(question.table, function)
            dimension = witness.coordinates.shape[1]
            U = _stack([run.calls[call].u for call in calls], dimension)
            P = _stack([run.calls[call].p for call in calls], dimension)
            values = [arb(0), *(phi[call] for call in calls)]
            points = [0, *(call + 1 for call in calls)]
            for j, products in enumerate((U * P.transpose()).tolist()):
                intercept = values[j] - products[j]
                for i, product in enumerate(products):
                    if i != j and not values[i] - product >= intercept:
                        pair = pair_name(names[points[i]], names[points[j]])
                        raise ProofError(f"the example of the lower bound breaks {pair}")
        objective = METRICS[question.metric].objective(run)
        value = objective.evaluate(_square, phi.__getitem__)
        return value / _square(arb_mat([witness.coordinates[0].tolist()]))


def _square(row: Any) -> Ball:
    return (row * row.transpose())[0, 0]


def _stack(rows: list[Any], columns: int) -> Any:
    """Stack a zero row for x* and then these rows, rounded to the working precision."""
    entries = [0] * columns + [entry for row in rows for entry in (row * 1.0).entries()]
    return arb_mat(len(rows) + 1, columns, entries)
