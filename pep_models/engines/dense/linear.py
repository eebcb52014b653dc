"""The linear algebra of a Newton step: the least change that removes an error from the rows."""

import weakref
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import blas, lapack, qr

from pep_models.engines.dense.rows import Rows
from pep_models.engines.interior.iterate import SHIFTS, Iterate, NewtonDirection, corrected
from pep_models.model.evidence import Array

FloatType: TypeAlias = type[np.float32] | type[np.float64]

# Single precision halves the cost of a step. It is tried with many atoms while the gap is wide, and
# given up for good once it has failed for some steps in a row.
_MANY_ATOMS = 500
_WIDE_GAP = 1e-3
_MOST_MISSES = 2
_SINGLE_SHIFTS = (2e-7,)

_MOST_QR_BYTES = 100e6
_PROBES = 6  # random directions, enough to tell a leverage near 0 from one near 1
_STRIP = 128  # columns of the Schur complement that are formed together, within the cache
_SPARE_MEMORY = 1.5  # so that a working set can grow without a new buffer at each step


class Workspace:
    """Memory for the Schur complement: new pages at each step would cost as much as forming it."""

    def __init__(self) -> None:
        self._buffer = np.empty(0)
        self.misses = 0  # steps in a row for which single precision was not enough

    def square(self, side: int, float_type: FloatType) -> Array:
        """Return a matrix that overwrites the last one."""
        if side**2 > len(self._buffer):
            self._buffer = np.empty(0)  # The old one is freed first.
            self._buffer = np.empty(int(_SPARE_MEMORY * side**2))
        matrix: Array = self._buffer.view(np.dtype(float_type))[: side**2].reshape(side, side)
        return matrix


class ScaledAtoms:
    """The working set in the scaling of one iterate, as a linear map of (G, x)."""

    def __init__(self, rows: Rows, point: Iterate, workspace: Workspace) -> None:
        self.rows = rows
        self.workspace = workspace
        self.distinct_a = rows.atoms.distinct_a @ point.R
        self.a_index = rows.atoms.a_index
        self.b = rows.atoms.b @ point.R
        self.x_over_z = point.x / point.z
        self.value_count = point.value_count
        # QR is slow, and helps only the primal. Whoever needs an accurate one sets this.
        self.may_use_qr = False
        self._is_early = len(self.b) > _MANY_ATOMS and point.gap > _WIDE_GAP * point.y[0]
        self._earlier_misses = workspace.misses
        self._solver: ByCholesky | None = None

    def apply(self, G: Array, x: Array) -> Array:
        """Return each row's left side."""
        of_atoms = np.vecdot((self.distinct_a @ G)[self.a_index], self.b)
        phi = x[: self.value_count]
        slacks = x[self.value_count :]
        return np.asarray(self.rows.gather(of_atoms) + self.rows.B @ phi + slacks)

    def adjoint(self, y: Array) -> tuple[Array, Array]:
        """Return the sum of the rows with these weights, as coefficients of G and of x."""
        weighted_b = self.b * self.rows.spread(y)[:, None]
        half = self.distinct_a.T @ (self.rows.half_sum_by_a @ weighted_b)
        return half + half.T, np.concatenate([y @ self.rows.B, y])

    def solver(self) -> "ByCholesky":
        """Factorise the Schur complement; a large one in single precision at first."""
        if self._is_early and self.workspace.misses < _MOST_MISSES:
            try:
                self._solver = ByCholesky(self, np.float32)
            except np.linalg.LinAlgError:
                self._note_miss()
            else:
                self.workspace.misses = 0
                return self._solver
        self._solver = ByCholesky(self, np.float64)
        return self._solver

    def careful_solver(self) -> "ByCholesky | ByQR | None":
        """Go on to double precision; or else to the rows themselves, if they are few enough."""
        if self._solver and self._solver.is_single_precision:
            self._solver = ByCholesky(self, np.float64)
            self._note_miss()
            return self._solver
        count, side = self.b.shape
        needed = self.b.itemsize * count * (count + side**2 / 2)
        return ByQR(self) if self.may_use_qr and needed <= _MOST_QR_BYTES else None

    def _note_miss(self) -> None:
        self.workspace.misses = self._earlier_misses + 1

    def leverage(self) -> Array:
        """Estimate each row's influence on the last step, from 0 to 1, from random directions."""
        assert self._solver
        draw = np.random.default_rng(0)
        side = self.b.shape[1]
        roots = np.sqrt(self.x_over_z)
        squares = np.zeros(len(roots))
        for _ in range(_PROBES):
            G = draw.standard_normal((side, side))
            x = roots * draw.standard_normal(len(roots))
            dy = self._solver.solve(self.apply((G + G.T) / 2, x))
            squares += (x / roots - roots * np.concatenate([dy @ self.rows.B, dy])) ** 2
        return squares[self.value_count :] / _PROBES


class ByCholesky:
    """Factorises the Schur complement, which the rank-two form of the rows makes cheap."""

    def __init__(self, scaled: ScaledAtoms, float_type: FloatType) -> None:
        # The rows keep their solver, and a cycle would hold each step's matrices for long.
        self._scaled = weakref.proxy(scaled)
        self.is_single_precision = float_type is np.float32
        factorise = lapack.spotrf if self.is_single_precision else lapack.dpotrf
        for shift in _SINGLE_SHIFTS if self.is_single_precision else SHIFTS:
            schur = _schur_complement(scaled, float_type)
            _diagonal_view(schur)[:] *= 1 + shift
            # LAPACK reads by columns, so it takes the transpose without a copy.
            self._lower, failed = factorise(schur.T, lower=True, overwrite_a=True, clean=False)
            if not failed:
                return
        raise np.linalg.LinAlgError("the Schur complement is not positive definite")

    def solve(self, error: Array) -> Array:
        """Return the change of the multipliers that removes an error."""
        divide: Callable[..., Array] = blas.strsv if self.is_single_precision else blas.dtrsv
        half = divide(self._lower, error, lower=True)
        return np.asarray(divide(self._lower, half, lower=True, trans=1), dtype=float)

    def remove(self, error: Array, direction: NewtonDirection) -> NewtonDirection:
        """Correct a direction that misses the rows by `error`."""
        return corrected(direction, self._scaled, self.solve(error))


class ByQR:
    """Factorises the rows themselves. It costs far more, and does not square their condition."""

    is_single_precision = False

    def __init__(self, scaled: ScaledAtoms) -> None:
        self._scaled = scaled
        self._roots = np.sqrt(scaled.x_over_z)
        a = scaled.distinct_a[scaled.a_index]
        b = scaled.b
        # A symmetric matrix becomes the vector of its upper triangle, with the same length.
        self._triangle = np.triu_indices(a.shape[1])
        i, j = self._triangle
        self._weights = np.where(i == j, 0.5, 0.5**0.5)
        of_matrix = scaled.rows.gather(a[:, i] * b[:, j] + a[:, j] * b[:, i]) * self._weights
        of_values = scaled.rows.B @ np.diag(self._roots[: scaled.value_count])
        of_slacks = np.diag(self._roots[scaled.value_count :])
        rows = np.hstack([of_matrix, of_values, of_slacks])
        self._unknowns = rows.shape[1]
        self._reflectors, self._upper = qr(rows.T, overwrite_a=True, mode="raw", check_finite=False)

    def remove(self, error: Array, direction: NewtonDirection) -> NewtonDirection:
        """Correct a direction that misses the rows by `error`."""
        half = blas.dtrsv(self._upper, error, trans=1)
        dS, dz = self._scaled.adjoint(blas.dtrsv(self._upper, half))
        padded = np.pad(half, (0, self._unknowns - len(half)))
        change, _, _ = lapack.dormqr("L", "N", *self._reflectors, padded[:, None], lwork=1)
        of_matrix, dx = np.split(change[:, 0], [len(self._weights)])
        dG = np.zeros_like(dS)
        dG[self._triangle] = of_matrix * self._weights
        return direction._replace(
            G=direction.G - dG - dG.T,
            S=direction.S + dS,
            x=direction.x - self._roots * dx,
            z=direction.z + dz,
        )


def _schur_complement(scaled: ScaledAtoms, float_type: FloatType) -> Array:
    """Form the upper triangle of the Schur complement."""
    schur = _sum_atoms(_products_of_atoms(scaled, float_type), scaled.rows)
    scaled.rows.add_values(schur, scaled.x_over_z[: scaled.value_count])
    _diagonal_view(schur)[:] += scaled.x_over_z[scaled.value_count :]
    return schur


def _products_of_atoms(scaled: ScaledAtoms, float_type: FloatType) -> Array:
    """Form the upper triangle of ½[(aaᵀ)∘(bbᵀ) + (abᵀ)∘(baᵀ)], where a and b have a row an atom."""
    a: Array = (scaled.distinct_a * 0.5**0.5).astype(float_type)
    b: Array = scaled.b.astype(float_type, copy=False)
    a_index = scaled.a_index
    aa = (a @ a.T).take(a_index, axis=1)
    ab = a @ b.T
    ba = ab.T.copy()  # so that its rows lie together
    products = scaled.workspace.square(len(b), float_type)
    for first in range(0, len(b), _STRIP):
        strip = slice(first, first + _STRIP)
        onward = slice(first, None)
        straight = b[strip] @ b[onward].T
        straight *= aa[a_index[strip], onward]
        crossed = ab[a_index[strip], onward]
        crossed *= ba[strip].take(a_index[onward], axis=1)
        np.add(straight, crossed, out=products[strip, onward])
    return products


def _sum_atoms(products: Array, rows: Rows) -> Array:
    """Sum the upper triangle of the atoms' products into that of the rows'."""
    head = rows.program.measure_rows
    atoms = head.atom_count
    if atoms == head.row_count:
        return products
    corner = np.triu(products[:atoms, :atoms])
    products[:atoms, :atoms] = corner + np.triu(corner, 1).T
    of_measures = rows.gather(np.add.reduceat(products[:atoms], head.first_atoms).T).T
    extra = atoms - head.row_count
    summed = np.ascontiguousarray(products[extra:, extra:])
    summed[: head.row_count] = of_measures
    return summed


def _diagonal_view(matrix: Array) -> Array:
    return matrix.ravel()[:: len(matrix) + 1]
