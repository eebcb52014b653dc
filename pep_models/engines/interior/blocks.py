"""An SDP over a stack of small Gram matrices, whose Schur complement is banded."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from pep_models.engines.interior.iterate import (
    MARGIN,
    ROUNDING,
    SHIFTS,
    DualWeights,
    Iterate,
    NewtonDirection,
    centred_point,
    corrected,
    diagonal_of,
)
from pep_models.engines.interior.newton import Newton
from pep_models.engines.interior.path import Stage, follow_path
from pep_models.engines.interior.products import value_products
from pep_models.model.evidence import Array, Indices
from pep_models.resources import require_memory

_ROOM = 1.5  # the dual's margin, in multiples of what rounding may take
_ARRAYS_HELD = 5  # of each of the two largest shapes, at once
_FLOAT_BYTES = 8


class Block(NamedTuple):
    """One Gram matrix: the rows that it enters, its symmetric matrix in each, and its objective."""

    rows: Indices
    matrices: Array
    objective: Array


class BlockProgram:
    """The whole program. B has the rows' weights on φ, and c the objective's.

    The first `inequalities` rows are inequalities, and the rest equalities. `order` lists the rows
    so that those of one block, or of one φ, are close together.
    """

    def __init__(
        self, blocks: list[Block], B: sparse.csr_array, c: Array, inequalities: int, order: Indices
    ) -> None:
        self.count = len(order)
        self.inequalities = inequalities
        self.B = B
        self.c = c
        self.order = order
        self._stack(blocks)
        self._row_sums = abs(self.A).sum(axis=-1)
        self._lay_out_band()

    def _stack(self, blocks: list[Block]) -> None:
        """Pad the blocks to one size, with a row that counts for nothing and entries that cost."""
        side = max(len(block.objective) for block in blocks)
        depth = max(len(block.rows) for block in blocks)
        floats = _ARRAYS_HELD * len(blocks) * depth * (depth + side**2)
        require_memory(_FLOAT_BYTES * floats, "Choose a smaller k.")
        self.rows = np.full((len(blocks), depth), self.count)
        self.A = np.zeros((len(blocks), depth, side, side))
        self.C = np.zeros((len(blocks), side, side))
        self.C -= np.eye(side)
        for index, block in enumerate(blocks):
            used_rows = slice(len(block.rows))
            used = slice(len(block.objective))
            self.rows[index, used_rows] = block.rows
            self.A[index, used_rows, used, used] = block.matrices
            self.C[index, used, used] = block.objective

    def _lay_out_band(self) -> None:
        """Find where each term of the Schur complement goes in LAPACK's banded storage.

        The terms are those of the blocks, then those of the φ, and then those of the slacks.
        """
        position = np.append(np.argsort(self.order), -1)  # The padding has none.
        of_blocks = position[self.rows]
        later, earlier = np.broadcast_arrays(of_blocks[:, :, None], of_blocks[:, None, :])
        is_lower = (later >= earlier) & (earlier >= 0)
        self.lower_triangles = np.flatnonzero(is_lower)
        self.value_products = value_products(self.B)
        i = position[self.value_products.i]
        j = position[self.value_products.j]
        of_slacks = position[: self.inequalities]
        column = np.concatenate([earlier[is_lower], np.minimum(i, j), of_slacks])
        row = np.concatenate([later[is_lower], np.maximum(i, j), of_slacks])
        self.bandwidth = int((row - column).max()) + 1
        require_memory(2 * _FLOAT_BYTES * self.bandwidth * self.count, "Choose a smaller k.")
        self.band_slots = column * self.bandwidth + (row - column)

    def by_block(self, y: Array) -> Array:
        """Return the multipliers of each block's rows, with 0 for the padding."""
        return np.asarray(np.append(y, 0)[self.rows])

    def rounding(self, y: Array) -> DualWeights:
        """Return how far rounding may move each diagonal entry of S, and each φ's weight."""
        sizes = np.einsum("br,bri->bi", abs(self.by_block(y)), self._row_sums)
        return DualWeights(
            of_diagonal=ROUNDING * (sizes + abs(self.C).sum(axis=-1)) / 2,
            of_values=ROUNDING * (abs(self.B).T @ abs(y)),
        )

    def is_feasible(self, y: Array) -> bool:
        """Tell whether multipliers are feasible, with room for rounding."""
        rounding = self.rounding(y)
        if not np.all(self.B.T @ y - self.c > rounding.of_values):
            return False
        S = np.einsum("br,brij->bij", self.by_block(y), self.A) - self.C
        if not np.all(diagonal_of(S) > rounding.of_diagonal):
            return False
        weights = rounding.of_diagonal**-0.5
        try:
            np.linalg.cholesky(S * weights[:, :, None] * weights[:, None, :] - np.eye(S.shape[-1]))
        except np.linalg.LinAlgError:
            return False
        return True

    def path(self, *, primal: float, dual: float, most_stages: int) -> Iterator["BlockStage"]:
        """Follow the central path from a start of these sizes."""
        start = centred_point(
            self.C.shape[:2],
            values=len(self.c),
            inequalities=self.inequalities,
            equalities=self.count - self.inequalities,
            primal=primal,
            dual=dual,
        )
        return follow_path(BlockStage(start, self), most_stages)


@dataclass(frozen=True)
class BlockStage(Stage):
    """An iterate of a program of blocks."""

    program: BlockProgram

    def linearise(self) -> Newton:
        """Ask, as the dual's margin, for a share of the objective and what rounding may take."""
        point, program = self.point, self.program
        share = MARGIN * self.dual / point.lam.size
        rounding = program.rounding(point.y)
        G_diagonal = np.sum(point.factor**2, axis=-1)
        margin = DualWeights(
            of_diagonal=share / np.maximum(G_diagonal, 1) + _ROOM * rounding.of_diagonal,
            of_values=share / np.maximum(point.phi, 1) + _ROOM * rounding.of_values,
        )
        return Newton(_ScaledBlocks(program, point), point, program.C, program.c, margin)

    @property
    def residuals(self) -> float:
        """Only multipliers are read off such a program, so only the dual must become feasible."""
        return self.newton.dual_infeasibility

    @cached_property
    def primal(self) -> float:
        """The primal objective."""
        factor = self.point.factor
        return float(np.vdot(self.program.C @ factor, factor) + self.program.c @ self.point.phi)

    def exceeds(self, value: float, doubt: float) -> bool:
        """Tell whether the primal is above a value by `doubt` times what its residuals explain."""
        return self.primal - doubt * self.newton.infeasibility > value


def least_feasible(
    stages: Iterable[BlockStage],
    is_wanted: Callable[[BlockStage], bool],
    is_done: Callable[[BlockStage, Array | None], bool],
    best: Array | None = None,
) -> Array | None:
    """Return the feasible multipliers with the least bound, among the wanted ones and `best`.

    After each stage, `is_done` is given that stage and the best multipliers so far.
    """
    with np.errstate(all="ignore"):
        for stage in stages:
            is_better = best is None or stage.dual < best[0]
            if is_better and is_wanted(stage) and stage.program.is_feasible(stage.point.y):
                best = stage.point.y
            if is_done(stage, best):
                break
    return best


class _ScaledBlocks:
    """The rows in the scaling of one iterate, and the solver of their Schur complement."""

    is_single_precision = False

    def __init__(self, program: BlockProgram, point: Iterate) -> None:
        self._program = program
        self._value_count = point.value_count
        self.x_over_z = point.x / point.z
        blocks, depth, side, _ = program.A.shape
        AR = (program.A.reshape(blocks, -1, side) @ point.R).reshape(program.A.shape)
        self._A = (AR.mT.reshape(blocks, -1, side) @ point.R).reshape(blocks, depth, -1)

    def apply(self, G: Array, x: Array) -> Array:
        program = self._program
        parts = self._A @ G.reshape(len(G), -1, 1)
        sides = _sum_into(program.rows.ravel(), parts.ravel(), program.count + 1)[:-1]
        sides[: program.inequalities] += x[self._value_count :]
        return np.asarray(sides + program.B @ x[: self._value_count])

    def adjoint(self, y: Array) -> tuple[Array, Array]:
        program = self._program
        S = (program.by_block(y)[:, None, :] @ self._A).reshape(program.C.shape)
        return (S + S.mT) / 2, np.concatenate([program.B.T @ y, y[: program.inequalities]])

    def solver(self) -> Self:
        program = self._program
        of_blocks = (self._A @ self._A.mT).ravel()[program.lower_triangles]
        of_values = program.value_products.matrix @ self.x_over_z[: self._value_count]
        of_slacks = self.x_over_z[self._value_count :]
        terms = np.concatenate([of_blocks, of_values, of_slacks])
        for shift in SHIFTS:
            entries = _sum_into(program.band_slots, terms, program.bandwidth * program.count)
            band = entries.reshape(program.count, program.bandwidth).T
            band[0] *= 1 + shift  # the diagonal
            self._factor, failed = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
            if not failed:
                return self
        raise np.linalg.LinAlgError("the Schur complement is not positive definite")

    def careful_solver(self) -> None:
        return None

    def remove(self, error: Array, direction: NewtonDirection) -> NewtonDirection:
        order = self._program.order
        dy = np.empty_like(error)
        dy[order], _ = lapack.dpbtrs(self._factor, error[order], lower=True)
        return corrected(direction, self, dy)


def _sum_into(slots: Indices, terms: Array, count: int) -> Array:
    return np.asarray(np.bincount(slots, terms, count), dtype=float)


@cache
def symmetric_basis(side: int) -> Array:
    """Return an orthonormal basis of the symmetric matrices."""
    i, j = np.triu_indices(side)
    halves = np.zeros((len(i), side, side))
    halves[np.arange(len(i)), i, j] = np.where(i == j, 0.5, 0.5**0.5)
    basis = halves + halves.mT
    basis.flags.writeable = False
    return basis
