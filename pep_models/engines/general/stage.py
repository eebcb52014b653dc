"""An iterate of a program with dense rows, and the linear algebra of its Newton step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import blas, lapack, qr

from pep_models.engines.general.program import ROWS_AT_ONCE, Margins, Program, triangles
from pep_models.engines.general.reduction import Reduction
from pep_models.engines.general.scaled import to_matrices
from pep_models.engines.interior.iterate import (
    SHIFTS,
    DualWeights,
    Iterate,
    NewtonDirection,
    Solver,
    centred_point,
    corrected,
    diagonal,
)
from pep_models.engines.interior.newton import Newton, RightSide
from pep_models.engines.interior.path import Stage, follow_path
from pep_models.model.evidence import Array, Indices
from pep_models.resources import Deadline

UNIT_ROUNDING = 2.0**-53
_SPARE = 4  # A side counts as feasible with its margin divided by this.
_MOST_STAGES = 150
_PROJECTIONS = 2  # The second removes the rounding errors of the first.
_CENTRE_GAP = 1e-13
_MOST_ENTRIES_FOR_QR = 4e6
_PATIENT_WEIGHT = 1e4  # of the residuals, against the gap


def path(program: Program, margins: Margins, start: float) -> Iterator["ProgramStage"]:
    """Follow the central path, from a start of this size on both sides."""
    point = centred_point(
        (len(program.C), program.side),
        values=len(program.c),
        inequalities=program.inequalities,
        equalities=len(program.b) - program.inequalities,
        primal=start,
        dual=start,
    )
    return follow_path(ProgramStage(point, program, margins), _MOST_STAGES, ProgramStage.stepped)


def centre_of(program: Program, deadline: Deadline) -> "ProgramStage":
    """Return a point in the middle of the feasible set, which row 0 must keep bounded.

    The other inequalities are eased by one more φ, which is minimised. That keeps the multipliers
    bounded where the set has no interior.
    """
    eased = np.zeros(len(program.b))
    eased[1 : program.inequalities] = -1
    aimless = replace(program, C=-triangles(program.padding), c=0 * program.c, offset=0.0)
    for stage in path(aimless.with_value(eased, gain=-1.0), Margins(0.0, 0.0), start=1.0):
        deadline.enforce()
        if not stage.point.gap > _CENTRE_GAP:
            break
    return stage


def slacks_of_rows(reduction: Reduction, program: Program, centre: "ProgramStage") -> Array:
    """Return the slack of each inequality of the model, and each diagonal entry of a matrix.

    The other rows have nan. The centre's program may have more rows in front, and more φ behind.
    """
    point = centre.point
    entries = program.own_entries @ triangles(centre.gram).ravel()
    slacks = np.where(reduction.scaled.is_diagonal & reduction.used, entries, np.nan)
    slacks[reduction.pivots[program.slacks]] = point.phi[: len(program.c)]
    slacks[program.rows[: program.inequalities]] = point.x[len(point.x) - program.inequalities :]
    return slacks


@dataclass(frozen=True)
class ProgramStage(Stage):
    """An iterate of such a program."""

    program: Program
    margins: Margins

    @cached_property
    def gram(self) -> Array:
        """The blocks."""
        return np.asarray(self.point.factor @ self.point.factor.mT)

    @property
    def dual(self) -> float:
        """The dual objective."""
        return float(self.program.b @ self.point.y) + self.program.offset

    @cached_property
    def primal(self) -> float:
        """The primal objective."""
        program = self.program
        of_blocks = np.vdot(program.C, triangles(self.gram))
        return float(of_blocks + program.c @ self.phi) + program.offset

    @property
    def trace(self) -> float:
        """The sum of the blocks' traces and of the φ."""
        return float(np.sum(self.point.factor**2) + self.point.phi.sum())

    @cached_property
    def _lengths(self) -> Array:
        return np.asarray(np.linalg.norm(self.point.factor, axis=-1))

    @cached_property
    def _dual_margin(self) -> DualWeights:
        """Bound the rounding error E of S by the diagonal matrix that costs least at this G."""
        program = self.program
        weights = np.append(1, abs(self.point.y))
        errors = to_matrices(program.summed_sizes(weights), program.side)
        of_diagonal = np.einsum("bij,bj->bi", errors, self._lengths) / self._lengths
        of_values = abs(program.c) + weights[1:] @ abs(program.B)
        share = self.margins.dual * UNIT_ROUNDING
        return DualWeights(share * of_diagonal, share * of_values)

    @cached_property
    def _product_sizes(self) -> Array:
        return triangles(self._lengths[:, :, None] * self._lengths[:, None, :]).ravel()

    @cached_property
    def _row_rounding(self) -> Array:
        program = self.program
        of_blocks = (program.mixes @ (program.term_sizes @ self._product_sizes))[1:]
        return np.asarray(UNIT_ROUNDING * (of_blocks + abs(program.B) @ self.phi + abs(program.b)))

    @cached_property
    def _phi_margin(self) -> Array:
        rounding = UNIT_ROUNDING * (self.program.slack_sizes @ self._product_sizes)
        return np.asarray(self.margins.primal * rounding)

    @property
    def phi(self) -> Array:
        """The pivots' slacks. The iterate holds what they have beyond their margin."""
        return self.point.phi + self._phi_margin

    @cached_property
    def _rows(self) -> "_ScaledRows":
        return _ScaledRows(self.program, self.point)

    @cached_property
    def _right_side(self) -> Array:
        count = self.program.inequalities
        b = self.program.b - self.program.B @ self._phi_margin
        b[:count] -= self.margins.primal * self._row_rounding[:count]
        return np.asarray(b)

    def on_the_rows(self) -> Self:
        """Move the primal as little as meets the rows. Raises `LinAlgError` if none is near."""
        point = self.point
        rows = self._rows
        solver = rows.careful_solver() or rows.solver()
        lam = diagonal(point.lam)
        moved = NewtonDirection(lam, 0 * lam, point.x, point.z, point.equality_multipliers)
        for _ in range(_PROJECTIONS):
            moved = solver.remove(rows.apply(moved.G, moved.x) - self._right_side, moved)
        if not np.all(moved.x > 0):
            raise np.linalg.LinAlgError("a slack is negative")
        R = point.R @ np.linalg.cholesky(moved.G) / np.sqrt(point.lam)[:, None, :]
        return replace(self, point=replace(point, R=R, x=moved.x))

    def stepped(self) -> Self:
        """Take a step. On a patient path, the gap waits until the rows are met."""
        weight = _PATIENT_WEIGHT if self.margins.is_patient else 1.0
        return replace(self, point=self.newton.step(weight * self.residuals))

    def linearise(self) -> Newton:
        """Keep both sides inside their cones by their margins."""
        program = self.program
        C = to_matrices(program.C, program.side)
        right_side = RightSide(self._right_side, abs(self.dual))
        return Newton(self._rows, self.point, C, program.c, self._dual_margin, right_side)

    @property
    def dual_is_feasible(self) -> bool:
        """Whether the multipliers seem feasible, with some of their margin to spare."""
        program = self.program
        R = self.point.R
        S, z = self._rows.adjoint(self.point.y)
        margin = self._dual_margin
        C = to_matrices(program.C, program.side) + diagonal(margin.of_diagonal / _SPARE)
        if not np.all(z[: len(program.c)] > program.c + margin.of_values / _SPARE):
            return False
        try:
            np.linalg.cholesky(S - R.mT @ C @ R)
        except np.linalg.LinAlgError:
            return False
        return bool(np.isfinite(S).all())

    @property
    def primal_is_feasible(self) -> bool:
        """Whether the point seems feasible, or so nearly that its equalities can be put right."""
        program = self.program
        point = self.point
        sides = program.A.reshape(len(program.b), program.C.size) @ triangles(self.gram).ravel()
        slacks, errors = np.split(program.b - sides - program.B @ self.phi, [program.inequalities])
        margin = self.margins.primal * self._row_rounding[: program.inequalities] / _SPARE
        effect = abs(errors) @ abs(point.equality_multipliers)
        allowed = point.gap if self.margins.is_patient else point.mu
        return bool(np.all(slacks > margin) and effect < allowed)


class _Block(NamedTuple):
    """The rows that read one block, and their scaled weights on it."""

    rows: Indices
    A: Array


class _ScaledRows:
    """The rows in the scaling of one iterate, over an orthonormal basis of symmetric matrices."""

    is_single_precision = False

    def __init__(self, program: Program, point: Iterate) -> None:
        self._program = program
        self._values = point.value_count
        self.x_over_z = point.x / point.z
        self._norms = program.norms
        self._of_gram = self._scaled(program.A[:, 0], point.R[0])
        self._of_matrices = [
            _Block(rows, self._scaled(program.A[rows, block], point.R[block]))
            for block, rows in enumerate(program.rows_of_matrices, start=1)
        ]

    def _scaled(self, weights: Array, R: Array) -> Array:
        side = len(R)
        scaled = np.empty(weights.shape)
        for first in range(0, len(weights), ROWS_AT_ONCE):
            some = slice(first, first + ROWS_AT_ONCE)
            matrices = to_matrices(weights[some], side)
            half = (matrices.reshape(-1, side) @ R).reshape(matrices.shape)
            whole = (half.mT.reshape(-1, side) @ R).reshape(matrices.shape)
            scaled[some] = triangles(whole) * self._norms
        return scaled

    def apply(self, G: Array, x: Array) -> Array:
        program = self._program
        gram, *matrices = triangles(G) * self._norms
        sides = self._of_gram @ gram + program.B @ x[: self._values]
        for block, coordinates in zip(self._of_matrices, matrices, strict=True):
            sides[block.rows] += block.A @ coordinates
        sides[: program.inequalities] += x[self._values :]
        return np.asarray(sides)

    def adjoint(self, y: Array) -> tuple[Array, Array]:
        program = self._program
        z = np.concatenate([y @ program.B, y[: program.inequalities]])
        of_matrices = [y[block.rows] @ block.A for block in self._of_matrices]
        return self.matrices(np.array([y @ self._of_gram, *of_matrices])), z

    def matrices(self, coordinates: Array) -> Array:
        """Return the blocks that have these coordinates in the orthonormal basis."""
        weights = coordinates.reshape(self._program.C.shape) * self._norms
        return to_matrices(weights, self._program.side)

    def solver(self) -> Self:
        program = self._program
        if not len(program.b):
            return self
        of_values = program.B * np.sqrt(self.x_over_z[: self._values])
        slacks = np.arange(program.inequalities)
        for shift in SHIFTS:
            M = blas.dsyrk(1.0, self._of_gram.T, trans=True, lower=True)
            for block in self._of_matrices:
                M[np.ix_(block.rows, block.rows)] += block.A @ block.A.T
            if self._values:
                M = blas.dsyrk(1.0, of_values.T, 1.0, M, trans=True, lower=True, overwrite_c=True)
            M[slacks, slacks] += self.x_over_z[self._values :]
            M[np.diag_indices_from(M)] *= 1 + shift
            self._factor, failed = lapack.dpotrf(M, lower=True, overwrite_a=True, clean=False)
            if not failed:
                return self
        raise np.linalg.LinAlgError("the Schur complement is not positive definite")

    def remove(self, error: Array, direction: NewtonDirection) -> NewtonDirection:
        if not len(error):
            return direction
        half = blas.dtrsv(self._factor, error, lower=True)
        return corrected(direction, self, blas.dtrsv(self._factor, half, lower=True, trans=1))

    def careful_solver(self) -> Solver | None:
        program = self._program
        rows = len(program.b)
        if not 0 < rows * (program.C.size + len(self.x_over_z)) <= _MOST_ENTRIES_FOR_QR:
            return None
        scalars = np.hstack([program.B, np.eye(rows, program.inequalities)])
        A = np.zeros(program.A.shape)
        A[:, 0] = self._of_gram
        for index, block in enumerate(self._of_matrices, start=1):
            A[block.rows, index] = block.A
        return _ByQR(self, np.hstack([A.reshape(rows, -1), scalars * np.sqrt(self.x_over_z)]))


class _ByQR:
    """Factorises the rows themselves. It costs more, and does not square their condition."""

    is_single_precision = False

    def __init__(self, rows: _ScaledRows, dense: Array) -> None:
        self._rows = rows
        self._columns = dense.shape[1]
        self._reflectors, self._upper = qr(
            dense.T, overwrite_a=True, mode="raw", check_finite=False
        )

    def remove(self, error: Array, direction: NewtonDirection) -> NewtonDirection:
        half = blas.dtrsv(self._upper, error, trans=1)
        moved = corrected(direction, self._rows, blas.dtrsv(self._upper, half))
        padded = np.pad(half, (0, self._columns - len(half)))
        change = lapack.dormqr("L", "N", *self._reflectors, padded[:, None], 1)[0][:, 0]
        of_blocks, of_scalars = np.split(change, [self._columns - len(direction.x)])
        G = direction.G - self._rows.matrices(of_blocks)
        return moved._replace(G=G, x=direction.x - np.sqrt(self._rows.x_over_z) * of_scalars)
