"""What can grow for ever at no cost. While anything can, the dual has no interior.

A row whose slack can grow has the multiplier 0. A vector that can grow has no part in the
remainder, so its inner products must cancel exactly, like values.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pep_models.engines.general.program import Program, triangles
from pep_models.engines.general.reduction import NOISE, Reduction, echelon, without_noise
from pep_models.engines.general.scaled import to_matrices
from pep_models.engines.general.stage import centre_of, slacks_of_rows
from pep_models.model.evidence import Array
from pep_models.resources import Deadline

_RAY_ERROR = 1e-9  # of the terms of a row
_ENDLESS = 1e-5  # a share of the unit trace; a direction with less is fading
_MOST_TO_POLISH = 600  # coordinates; the cost grows with their cube
_POLISHING_STEPS = 4  # Each doubles the digits.
_SINGULAR = 1e-8  # A smaller singular value of the polishing step's matrix counts as 0.


def without_endless_vectors(reduction: Reduction, deadline: Deadline) -> Reduction:
    """Drop the rows and relax the basis vectors that can grow, until none can."""
    while reduction.has_objective:
        deadline.enforce()
        smaller = _after_one_search(reduction)
        if smaller is None:
            break
        reduction = smaller
    return reduction


def _after_one_search(reduction: Reduction) -> Reduction | None:
    """Solve one LP, over rays whose Gram matrix and whose other matrices are diagonal."""
    scaled = reduction.scaled
    rows = np.flatnonzero(reduction.used)
    left, right = scaled.model.pairs
    squares = np.flatnonzero(left == right)[reduction.vectors]
    free = reduction.free_columns[reduction.movable.independent]
    slacks = np.flatnonzero((scaled.is_inequality | scaled.is_diagonal)[rows])
    W = scaled.W[rows][:, np.concatenate([squares, free])]
    W.data[abs(W.data) < NOISE] = 0
    identity = sparse.eye_array(len(rows), format="csc")
    growing = sparse.hstack([W[:, : len(squares)], -identity[:, slacks]])
    # Each amount is a part up to 1, which counts, and a part that does not. So all that can be
    # positive reach 1 at once.
    count = growing.shape[1]
    A = sparse.hstack([growing, growing, W[:, len(squares) :]])
    solution = linprog(
        c=np.concatenate([-np.ones(count), np.zeros(count + len(free))]),
        A_eq=A,
        b_eq=np.zeros(len(rows)),
        bounds=[(0, 1)] * count + [(0, None)] * count + [(None, None)] * len(free),
    )
    if solution.x is None or not (grows := solution.x[:count] > 1 / 2).any():
        return None
    # HiGHS ignores tiny coefficients, which a model of many steps may rest on.
    if np.any(abs(A @ solution.x) > _RAY_ERROR * (abs(A) @ abs(solution.x)) + NOISE):
        return None
    relaxed = reduction.relaxed.copy()
    relaxed[reduction.vectors[grows[: len(squares)]]] = True
    return replace(reduction.without_rows(rows[slacks[grows[len(squares) :]]]), relaxed=relaxed)


def without_endless_directions(reduction: Reduction, deadline: Deadline) -> Reduction | None:
    """Take one more step where what grows is no single vector. Return None if nothing grows."""
    program = Program.of(reduction)
    padding = triangles(program.padding)
    loses_nothing = program.rays().with_row(-program.C - padding, -program.c, 0.0)
    stage = centre_of(loses_nothing.with_trace(1.0), deadline)
    growing = np.flatnonzero(slacks_of_rows(reduction, program, stage) > _ENDLESS)
    if len(growing):
        return reduction.without_rows(growing)
    count = len(reduction.vectors)
    eigenvalues, axes = np.linalg.eigh(np.nan_to_num(stage.gram[0, :count, :count]))
    is_endless = eigenvalues > _ENDLESS
    if not is_endless.any():
        return None
    factor = axes[:, is_endless] * np.sqrt(eigenvalues[is_endless])
    if factor.size > _MOST_TO_POLISH:
        return None
    rows = to_matrices(stage.program.A[1:, 0], program.side)[:, :count, :count]
    pivots, directions = echelon(_polished(factor, rows, stage.point.y[1:]), share=1.0)
    change = np.eye(reduction.scaled.side)
    change[np.ix_(reduction.vectors, reduction.vectors[pivots])] = without_noise(directions)
    relaxed = reduction.relaxed.copy()
    relaxed[reduction.vectors[pivots]] = True
    return replace(reduction, scaled=reduction.scaled.in_basis(change), relaxed=relaxed)


def _polished(V: Array, rows: Array, y: Array) -> Array:
    """Solve ⟨A_i, VVᵀ⟩ = 0 and (Σ y_i·A_i)·V = 0 by Gauss-Newton steps.

    The first equations alone, like the interior-point loop, would give only half the digits.
    """
    for _ in range(_POLISHING_STEPS):
        AV = (rows @ V).reshape(len(rows), V.size)
        S = np.tensordot(y, rows, 1)
        # Only the span of these columns matters, so there are no more unknowns y than entries of V.
        left, singular, span = np.linalg.svd(AV, full_matrices=False)
        errors = np.concatenate([left.T @ (AV @ V.ravel()) / 2, (S @ V).ravel()])
        half = singular[:, None] * span
        jacobian = np.block(
            [[half, np.zeros((len(half),) * 2)], [np.kron(S, np.eye(V.shape[1])), half.T]]
        )
        if not np.isfinite(jacobian).all():
            break
        step = np.linalg.lstsq(jacobian, errors, rcond=_SINGULAR)[0]
        V = V - step[: V.size].reshape(V.shape)
        y = y - left @ step[V.size :]
    return V
