"""An SDP over a stack of small Gram matrices, whose Schur complement is banded."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from pep_models.engines.interior.iterate import (
    MARGIN,
    ROUNDING,
    SHIFTS,
    Direction,
    Iterate,
    centred_point,
    corrected,
    diagonal_of,
)
from pep_models.engines.interior.newton import Newton
from pep_models.engines.interior.products import shared_columns
from pep_models.model.evidence import Array, Indices
from pep_models.resources import require_memory

_MAX_STEPS = 800  # A value far above the one expected takes five steps for each power of ten.


class Block(NamedTuple):
    """One Gram matrix: the rows that it enters, its symmetric matrix in each, and its objective."""

    rows: Indices
    matrices: Array
    objective: Array


class Blocks:
    """The whole program. Rows below `inequalities` are those; `values` has their weights on φ.

    `order` lists the rows so that those of one block, or of one φ, are close together.
    """

    def __init__(
        self, blocks: list[Block], values: Any, c: Array, inequalities: int, order: Indices
    ) -> None:
        self.count, self.inequalities, self.B, self.c = len(order), inequalities, values, c
        self.order, place = order, np.append(np.argsort(order), -1)
        side = max(len(block.objective) for block in blocks)
        most = max(len(block.rows) for block in blocks)
        require_memory(40 * len(blocks) * most * (most + side**2), "Choose a smaller k.")
        # A smaller block is padded with rows that count for nothing, and entries that only cost.
        self.rows = np.full((len(blocks), most), self.count)
        self.A = np.zeros((len(blocks), most, side, side))
        self.C = np.zeros((len(blocks), side, side))
        self.C -= np.eye(side)
        for index, (rows, matrices, objective) in enumerate(blocks):
            own = slice(len(objective))
            self.rows[index, : len(rows)], self.A[index, : len(rows), own, own] = rows, matrices
            self.C[index, own, own] = objective
        self._row_sums = abs(self.A).sum(axis=-1)
        self._lay_out_band(place)

    def _lay_out_band(self, place: Indices) -> None:
        """Find where each entry of a block's products goes in LAPACK's banded storage."""
        high, low = np.broadcast_arrays(place[self.rows][:, :, None], place[self.rows][:, None, :])
        is_lower = (high >= low) & (low >= 0)
        self.lower, low, high = np.flatnonzero(is_lower), low[is_lower], high[is_lower]
        i, j, self.value_products = shared_columns(self.B)
        low = np.concatenate([low, np.minimum(place[i], place[j]), place[: self.inequalities]])
        high = np.concatenate([high, np.maximum(place[i], place[j]), place[: self.inequalities]])
        self.band = int((high - low).max()) + 1
        require_memory(16 * self.band * self.count, "Choose a smaller k.")
        self.slots = low * self.band + (high - low)

    def rounding(self, y: Array) -> tuple[Array, Array]:
        """Return how far rounding may move each diagonal entry of S, and each φ's weight."""
        sizes = np.einsum("br,bri->bi", abs(np.append(y, 0))[self.rows], self._row_sums)
        of_matrix = ROUNDING * (sizes + abs(self.C).sum(axis=-1)) / 2
        return of_matrix, ROUNDING * (abs(self.B).T @ abs(y))

    def is_feasible(self, y: Array) -> bool:
        """Tell whether multipliers are feasible, with room for rounding."""
        of_matrix, of_values = self.rounding(y)
        S = np.einsum("br,brij->bij", np.append(y, 0)[self.rows], self.A) - self.C
        if not (np.all(self.B.T @ y - self.c > of_values) and np.all(diagonal_of(S) > of_matrix)):
            return False
        weights = of_matrix**-0.5
        try:
            np.linalg.cholesky(S * weights[:, :, None] * weights[:, None, :] - np.eye(S.shape[-1]))
        except np.linalg.LinAlgError:
            return False
        return True


class Stage(NamedTuple):
    """An iterate, its primal objective, and how much its residuals can move the objectives."""

    point: Iterate
    primal: float
    infeasibility: float
    dual_infeasibility: float

    @property
    def dual(self) -> float:
        """The dual objective."""
        return float(self.point.y[0])


def follow(program: Blocks, primal: float, dual: float) -> Iterator[Stage]:
    """Yield iterates, from a start of these sizes, until rounding allows no progress."""
    free, values = program.count - program.inequalities, len(program.c)
    point = centred_point(program.C.shape[:2], values, program.inequalities, free, primal, dual)
    for _ in range(_MAX_STEPS):
        share = MARGIN * point.y[0] / point.lam.size
        of_matrix, of_values = program.rounding(point.y)
        of_matrix = share / np.maximum(np.sum(point.factor**2, axis=-1), 1) + 1.5 * of_matrix
        margin = of_matrix, share / np.maximum(point.phi, 1) + 1.5 * of_values
        newton = Newton(_Scaled(program, point), point, program.C, program.c, margin)
        value = np.vdot(program.C @ point.factor, point.factor) + program.c @ point.phi
        yield Stage(point, float(value), newton.infeasibility, newton.dual_infeasibility)
        try:
            point = newton.step(False, lag=newton.dual_infeasibility)
        except np.linalg.LinAlgError:
            return


class _Scaled:
    """The rows in the scaling of one iterate, and the solver of their Schur complement."""

    is_rough = False

    def __init__(self, program: Blocks, point: Iterate) -> None:
        self._program, self.ratio, self._values = program, point.x / point.z, point.values
        count, most, side, _ = program.A.shape
        half = (program.A.reshape(count, -1, side) @ point.R).reshape(program.A.shape)
        self._A = (half.mT.reshape(count, -1, side) @ point.R).reshape(count, most, -1)

    def apply(self, G: Array, x: Array) -> Array:
        program = self._program
        parts = self._A @ G.reshape(len(G), -1, 1)
        rows: Any = np.bincount(program.rows.ravel(), parts.ravel(), program.count + 1)[:-1]
        rows[: program.inequalities] += x[self._values :]
        return np.asarray(rows + program.B @ x[: self._values])

    def adjoint(self, y: Array) -> tuple[Array, Array]:
        program = self._program
        S = (np.append(y, 0)[program.rows][:, None, :] @ self._A).reshape(program.C.shape)
        return (S + S.mT) / 2, np.concatenate([program.B.T @ y, y[: program.inequalities]])

    def solver(self) -> "_Scaled":
        program, (of_values, of_slacks) = self._program, np.split(self.ratio, [self._values])
        products = (self._A @ self._A.mT).ravel()[program.lower]
        entries = np.concatenate([products, program.value_products @ of_values, of_slacks])
        for shift in SHIFTS:
            M: Any = np.bincount(program.slots, entries, program.band * program.count)
            M[:: program.band] *= 1 + shift
            banded = M.reshape(program.count, program.band).T
            self._factor, failed = lapack.dpbtrf(banded, lower=True, overwrite_ab=True)
            if not failed:
                return self
        raise np.linalg.LinAlgError("the Schur complement is not positive definite")

    def careful_solver(self, primal_matters: bool) -> None:
        return None

    def remove(self, error: Array, direction: Direction) -> Direction:
        order, dy = self._program.order, np.empty_like(error)
        dy[order] = lapack.dpbtrs(self._factor, error[order], lower=True)[0]
        return corrected(direction, self, dy)


def value_matrix(entries: list[tuple[int, int, float]], rows: int, values: int) -> Any:
    """Build the rows' weights on φ from triples (row, φ, weight)."""
    i, j, weights = np.array(entries).reshape(-1, 3).T
    return sparse.csr_array((weights, (i.astype(int), j.astype(int))), shape=(rows, values))


def symmetric_basis(side: int) -> Array:
    """Return an orthonormal basis of the symmetric matrices."""
    i, j = np.triu_indices(side)
    basis = np.zeros((len(i), side, side))
    basis[np.arange(len(i)), i, j] = np.where(i == j, 0.5, 0.5**0.5)
    return basis + basis.mT
