"""The search in floats: multipliers that leave a remainder as far inside the cone as can be."""

from typing import NamedTuple

import clarabel
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pep_models.model.evidence import Array
from pep_models.resources import Deadline

_RANK = 1e-11  # A smaller share of the largest singular value is what rounding leaves of 0.
_INCONSISTENT = 1e-9
_ACCURACY = 1e-11
# The data are scaled to 1. These keep the program bounded.
_LARGEST_MARGIN = 1.0
_LARGEST_MEAN = 1e3


class Centred(NamedTuple):
    """Multipliers y, and the least of them and of the eigenvalues of their remainder."""

    y: Array
    margin: float


def widest_margin(
    equations: Array, matrices: Array, signed: NDArray[np.bool_], deadline: Deadline
) -> Centred | None:
    """Maximise m subject to E·(y, −1) = 0, y ≥ m where `signed`, and M[−1] − Σ y_i·M[i] ⪰ m·I.

    Return None if the equations have no solution.
    """
    E = equations[:, :-1]
    right_side = equations[:, -1]
    left, singular, right = np.linalg.svd(E)
    rank = int(np.sum(singular > _RANK * singular.max(initial=0)))
    y = right[:rank].T @ (left[:, :rank].T @ right_side / singular[:rank])
    if np.abs(E @ y - right_side).max(initial=0) > _INCONSISTENT * (1 + np.linalg.norm(y)):
        return None
    free = right[rank:].T
    if free.size:
        y = y + free @ _best_move(y, free, matrices, signed, deadline)
    eigenvalues = np.linalg.eigvalsh(remainder(y, matrices))
    return Centred(y, float(np.min([*y[signed], *eigenvalues, _LARGEST_MARGIN])))


def remainder(y: Array, matrices: Array) -> Array:
    """Return M[−1] − Σ y_i·M[i]."""
    return np.asarray(matrices[-1] - np.tensordot(y, matrices[:-1], 1))


def _best_move(
    y: Array, free: Array, matrices: Array, signed: NDArray[np.bool_], deadline: Deadline
) -> Array:
    count, width = free[signed].shape
    side = matrices.shape[1]
    rows, columns = np.tril_indices(side)
    scale = np.where(rows == columns, 1.0, np.sqrt(2))
    packed = matrices[:, rows, columns] * scale
    A = np.block(
        [
            [-free[signed], np.ones((count, 1))],
            [np.zeros((1, width)), np.ones((1, 1))],
            [free.mean(axis=0, keepdims=True) / _LARGEST_MEAN, np.zeros((1, 1))],
            [packed[:-1].T @ free, np.eye(side)[rows, columns][:, None]],
        ]
    )
    limits = [_LARGEST_MARGIN, 1 - y.mean() / _LARGEST_MEAN]
    b = np.concatenate([y[signed], limits, packed[-1] - y @ packed[:-1]])
    cones = [clarabel.NonnegativeConeT(count + len(limits))]
    if side:
        cones.append(clarabel.PSDTriangleConeT(side))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _ACCURACY
    settings.max_threads = 1
    settings.time_limit = deadline.remaining
    cost = np.append(np.zeros(width), -1.0)
    no_quadratic = sparse.csc_matrix((width + 1, width + 1))
    solver = clarabel.DefaultSolver(no_quadratic, cost, sparse.csc_matrix(A), b, cones, settings)
    solution = solver.solve()
    if solution.status == clarabel.SolverStatus.MaxTime:
        raise TimeoutError
    return np.asarray(np.nan_to_num(solution.x[:-1]))
