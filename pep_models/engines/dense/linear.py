"""The linear algebra of a Newton step: the least change that removes an error from the rows."""

import weakref
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack, qr

from pep_models.engines.dense.rows import Rows
from pep_models.engines.interior.iterate import SHIFTS, Direction, Iterate, corrected
from pep_models.model.evidence import Array

_LARGE, _COARSE_GAP, _MOST_MISSES = 500, 1e-3, 2
_PROBES = 6
_BLOCK = 128  # columns of the Schur complement that are formed together, within the cache


class Workspace:
    """Memory for the Schur complement: new pages at each step would cost as much as forming it."""

    def __init__(self) -> None:
        self._buffer = np.empty(0)
        self.misses = 0  # steps in a row for which single precision was not enough

    def square(self, side: int, kind: Any) -> Any:
        """Return a matrix that takes the place of the last one."""
        if side**2 > len(self._buffer):
            self._buffer = np.empty(0)  # The old one goes first.
            self._buffer = np.empty(int(1.5 * side**2))
        return self._buffer.view(kind)[: side**2].reshape(side, side)


class ScaledRows:
    """The working set in the scaling of one iterate, as a linear map of (G, x)."""

    def __init__(self, rows: Rows, point: Iterate, workspace: Workspace) -> None:
        (a, self.own), (_, b), self.B = rows.tangents, rows.atoms, rows.values
        self.a, self.b, self.ratio = a @ point.R, b @ point.R, point.x / point.z
        self.values, self.rows, self.workspace = point.values, rows, workspace
        self._is_coarse = len(self.b) > _LARGE and point.gap > _COARSE_GAP * point.y[0]
        self._solver: ByCholesky | None = None
        self._misses = workspace.misses + 1  # if this step is one

    def apply(self, G: Array, x: Array) -> Array:
        """Return each row's left side."""
        rows = self.rows.gather(np.vecdot((self.a @ G)[self.own], self.b))
        return np.asarray(rows + self.B @ x[: self.values] + x[self.values :])

    def adjoint(self, y: Array) -> tuple[Array, Array]:
        """Return the sum of the rows with these weights, as coefficients of G and of x."""
        half = self.a.T @ (self.rows.grouping @ (self.b * self.rows.spread(y)[:, None]))
        return half + half.T, np.concatenate([y @ self.B, y])

    def solver(self) -> "ByCholesky":
        """Factorise the Schur complement; a large one in single precision at first."""
        self._solver = None
        if self._is_coarse and self.workspace.misses < _MOST_MISSES:
            with suppress(np.linalg.LinAlgError):
                self._solver = ByCholesky(self, np.float32)
            self.workspace.misses = 0 if self._solver else self._misses
        self._solver = self._solver or ByCholesky(self, np.float64)
        return self._solver

    def careful_solver(self, primal_matters: bool) -> "ByCholesky | ByQR | None":
        """Go on to double precision; or else to the rows themselves, if they take under 100 MB."""
        if self._solver and self._solver.is_rough:
            self._solver, self.workspace.misses = ByCholesky(self, np.float64), self._misses
            return self._solver
        count, side = self.b.shape
        return ByQR(self) if primal_matters and 8 * count * (count + side**2 / 2) <= 100e6 else None

    def leverage(self) -> Array:
        """Estimate each row's say in the last step, from 0 to 1, from random directions."""
        assert self._solver
        draw, side, roots = np.random.default_rng(0), self.a.shape[1], np.sqrt(self.ratio)
        squares = np.zeros(len(roots))
        for _ in range(_PROBES):
            G, x = draw.standard_normal((side, side)), roots * draw.standard_normal(len(roots))
            dy = self._solver.solve(self.apply((G + G.T) / 2, x))
            squares += (x / roots - roots * np.concatenate([dy @ self.B, dy])) ** 2
        return squares[self.values :] / _PROBES


class ByCholesky:
    """Factorises the Schur complement, which the rank-two form of the rows makes cheap."""

    def __init__(self, rows: ScaledRows, kind: Any) -> None:
        # The rows keep their solver, and a cycle would hold each step's matrices for long.
        self._rows, self.is_rough = weakref.proxy(rows), kind is np.float32
        factorise = lapack.spotrf if self.is_rough else lapack.dpotrf
        for shift in (2e-7,) if self.is_rough else SHIFTS:
            M = _schur_complement(rows, kind)
            M.T.ravel()[:: len(M) + 1] *= 1 + shift
            self._lower, failed = factorise(M, lower=True, overwrite_a=True, clean=False)
            if not failed:
                return
        raise np.linalg.LinAlgError("the Schur complement is not positive definite")

    def solve(self, error: Array) -> Array:
        """Return the change of the multipliers that removes an error."""
        divide = blas.strsv if self.is_rough else blas.dtrsv
        half = divide(self._lower, error, lower=True)
        return np.asarray(divide(self._lower, half, lower=True, trans=1), dtype=float)

    def remove(self, error: Array, direction: Direction) -> Direction:
        """Correct a direction that misses the rows by `error`."""
        return corrected(direction, self._rows, self.solve(error))


class ByQR:
    """Factorises the rows themselves. It costs far more, and does not square their condition."""

    is_rough = False

    def __init__(self, rows: ScaledRows) -> None:
        self._rows, self._roots = rows, np.sqrt(rows.ratio)
        a, b, values = rows.a[rows.own], rows.b, rows.values
        i, j = self._triangle = np.triu_indices(a.shape[1])
        self._weights = np.where(i == j, 0.5, 0.5**0.5)
        of_matrix = rows.rows.gather(a[:, i] * b[:, j] + a[:, j] * b[:, i]) * self._weights
        dense = np.hstack(
            [of_matrix, rows.B @ np.diag(self._roots[:values]), np.diag(self._roots[values:])]
        )
        self._reflectors, self._upper = qr(dense.T, True, mode="raw", check_finite=False)

    def remove(self, error: Array, direction: Direction) -> Direction:
        """Correct a direction that misses the rows by `error`."""
        half = blas.dtrsv(self._upper, error, trans=1)
        dS, dz = self._rows.adjoint(blas.dtrsv(self._upper, half))
        padded = np.pad(half, (0, len(self._reflectors[0]) - len(half)))
        change = lapack.dormqr("L", "N", *self._reflectors, padded[:, None], 1)[0][:, 0]
        of_matrix, dx = np.split(change, [len(self._weights)])
        dG = np.zeros_like(dS)
        dG[self._triangle] = of_matrix * self._weights
        G, S, x, z, free = direction
        return Direction(G - dG - dG.T, S + dS, x - self._roots * dx, z + dz, free)


def _schur_complement(rows: ScaledRows, kind: Any) -> Array:
    """Form the lower triangle of ½[(aaᵀ)∘(bbᵀ) + (abᵀ)∘(baᵀ)] plus the linear part."""
    a, b, own = (rows.a * 0.5**0.5).astype(kind), rows.b.astype(kind, copy=False), rows.own
    aa, ab = (a @ a.T).take(own, axis=1), a @ b.T
    ba = ab.T.copy()  # so that its rows lie together
    M = rows.workspace.square(len(b), kind)
    for start in range(0, len(b), _BLOCK):
        block, rest = slice(start, start + _BLOCK), slice(start, None)
        part = b[block] @ b[rest].T
        part *= aa[own[block], rest]
        cross = ab[own[block], rest]
        cross *= ba[block].take(own[rest], axis=1)
        np.add(part, cross, out=M[block, rest])
    M = _of_rows(M, rows.rows)
    rows.rows.add_values(M, rows.ratio[: rows.values])
    M.ravel()[:: len(M) + 1] += rows.ratio[rows.values :]
    return M.T


def _of_rows(M: Array, rows: Rows) -> Array:
    """Sum the upper triangle of the atoms' Schur complement into that of the rows."""
    atoms, sums = len(rows.program.sums.owners), len(rows.program.sums.values)
    if atoms == sums:
        return M
    corner = np.triu(M[:atoms, :atoms])
    M[:atoms, :atoms] = corner + np.triu(corner, 1).T
    strip = rows.gather(np.add.reduceat(M[:atoms], rows.program.sums.firsts).T).T
    M = np.ascontiguousarray(M[atoms - sums :, atoms - sums :])
    M[:sums] = strip
    return M
