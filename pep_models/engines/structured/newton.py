"""One step of the primal-dual interior-point method, with Nesterov-Todd scaling.

The iterate is held scaled: G = R·diag(λ)·Rᵀ and S = R⁻ᵀ·diag(λ)·R⁻¹. Updating R and λ, never G
and S, keeps their small eigenvalues accurate.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from pep_models.engines.structured.program import Rows
from pep_models.model.evidence import Array

_BLOCK = 128  # columns of the Schur complement that are formed together, within the cache
_REFINEMENTS = 4


@dataclass(frozen=True)
class Iterate:
    """A primal-dual point. `x` is φ and then the rows' slacks; `z` is their duals."""

    R: Array
    lam: Array
    x: Array
    z: Array

    @property
    def phi(self) -> Array:
        """The scaled function values."""
        return self.x[: len(self.lam) - 1]

    @property
    def y(self) -> Array:
        """The rows' multipliers. The first is the dual objective."""
        return self.z[len(self.lam) - 1 :]

    @cached_property
    def factor(self) -> Array:
        """A matrix whose product with its transpose is G."""
        return np.asarray(self.R * np.sqrt(self.lam))

    @cached_property
    def gap(self) -> float:
        """The duality gap, if both sides are feasible."""
        return float(self.lam @ self.lam + self.x @ self.z)

    @property
    def mu(self) -> float:
        """The barrier parameter."""
        return self.gap / (len(self.lam) + len(self.x))


class _Direction(NamedTuple):
    G: Array
    S: Array
    x: Array
    z: Array


def starting_point(rows: Rows) -> Iterate:
    """Return a centred point, with both sides safely larger than the size expected."""
    side = len(rows.program.sizes)
    count = side + len(rows.chosen)
    return Iterate(0.7 * np.eye(side), np.full(side, 10.0), np.ones(count), np.full(count, 100.0))


class Newton:
    """The linearised optimality conditions at one iterate, factorised once.

    `margin` is added to the objective's weight on each diagonal entry of G, and then on each φ. The
    dual of the true problem then stays that far inside its cone, where balls can prove it feasible.
    """

    def __init__(self, rows: Rows, point: Iterate, margin: Array) -> None:
        program, R = rows.program, point.R
        (a, self._own), (_, b, self._B) = rows.tangents, rows.factors
        self._a, self._b, self._point, self._grouping = a @ R, b @ R, point, rows.grouping
        self._values = len(point.phi)
        self._ratio = point.x / point.z
        self._primal_residual = -self._apply(np.diag(point.lam), point.x)
        self._primal_residual[0] += 1
        objective = R.T @ (program.C @ R + margin[: len(R), None] * R)
        S, z = self._adjoint(point.y)
        self._S_residual = S - (objective + objective.T) / 2 - np.diag(point.lam)
        self._z_residual = z - point.z
        self._z_residual[: self._values] -= program.c + margin[len(R) :]

    @property
    def infeasibility(self) -> float:
        """How much the residuals can move either objective."""
        point = self._point
        dual = abs(np.diag(self._S_residual)) @ point.lam + abs(self._z_residual) @ point.x
        return float(dual + abs(self._primal_residual) @ point.y)

    def step(self) -> Iterate:
        """Take Mehrotra's predictor-corrector step. Raises `LinAlgError` when rounding stops it."""
        point, lam = self._point, self._point.lam
        self._cholesky = self._factorise()
        affine = self._solve(np.diag(-lam), -point.x, refinements=0)
        primal, dual = (min(1.0, length) for length in self._longest_steps(affine))
        gap = float(np.vdot(np.diag(lam) + primal * affine.G, np.diag(lam) + dual * affine.S))
        gap += float((point.x + primal * affine.x) @ (point.z + dual * affine.z))
        progress = min(1.0, max(gap, 0) / point.gap)
        target = point.mu * max(progress**1.5, 0.1 * (1 - min(primal, dual)))
        # If the gap ran far ahead of the residuals, rounding would stop the path before they go.
        target = max(target, point.mu * min(0.7, 3e-3 * self.infeasibility / point.gap))
        product = affine.G @ affine.S
        centring = np.diag(target / lam - lam) - (product + product.T) / np.add.outer(lam, lam)
        linear = (target - affine.x * affine.z) / point.z - point.x
        direction = self._solve(centring, linear, refinements=_REFINEMENTS)
        primal, dual = self._longest_steps(direction)
        fraction = 0.8 + 0.18 * min(primal, dual, 1.0)
        return self._advance(direction, min(1.0, fraction * primal), min(1.0, fraction * dual))

    def _apply(self, G: Array, x: Array) -> Array:
        rows = np.einsum("ij,ij->i", (self._a @ G)[self._own], self._b)
        return np.asarray(rows + self._B @ x[: self._values] + x[self._values :])

    def _adjoint(self, y: Array) -> tuple[Array, Array]:
        half = self._a.T @ (self._grouping @ (self._b * (y / 2)[:, None]))
        return half + half.T, np.concatenate([y @ self._B, y])

    def _schur_complement(self) -> Array:
        """Form the lower triangle of ½[(aaᵀ)∘(bbᵀ) + (abᵀ)∘(baᵀ)] plus the linear part."""
        a, b, own = self._a * 0.5**0.5, self._b, self._own
        aa, ab = (a @ a.T).take(own, axis=1), a @ b.T
        ba = np.ascontiguousarray(ab.T)
        B = self._B * np.sqrt(self._ratio[: self._values])
        M = np.empty((len(b), len(b)))
        for start in range(0, len(b), _BLOCK):
            block, rest = slice(start, start + _BLOCK), slice(start, None)
            part = b[block] @ b[rest].T
            part *= aa[own[block], rest]
            cross = ab[own[block], rest]
            cross *= ba[block].take(own[rest], axis=1)
            part += cross
            np.add(part, B[block] @ B[rest].T, out=M[block, rest])
        M.ravel()[:: len(b) + 1] += self._ratio[self._values :]
        return M.T

    def _factorise(self) -> Array:
        # Near the optimum the rows become dependent; refinement removes the shift's effect.
        for shift in (1e-15, 1e-13, 1e-11, 1e-8):
            M = self._schur_complement()
            M.T.ravel()[:: len(M) + 1] *= 1 + shift
            factor, failed = lapack.dpotrf(M, lower=True, overwrite_a=True, clean=False)
            if not failed:
                return np.asarray(factor)
        raise np.linalg.LinAlgError("the Schur complement is not positive definite")

    def _solve(self, centring: Array, linear: Array, refinements: int) -> _Direction:
        """Solve dG + dS = centring and dx + (x/z)·dz = linear, with both residuals removed."""
        S, z = self._S_residual, self._z_residual
        G, x = centring - S, linear - self._ratio * z
        for attempt in range(refinements + 1):
            error = self._apply(G, x) - self._primal_residual
            if attempt and abs(error) @ self._point.y < 1e-3 * self._point.mu:
                break
            half = blas.dtrsv(self._cholesky, error, lower=True)
            dS, dz = self._adjoint(blas.dtrsv(self._cholesky, half, lower=True, trans=1))
            G, S, x, z = G - dS, S + dS, x - self._ratio * dz, z + dz
        return _Direction(G, S, x, z)

    def _longest_steps(self, direction: _Direction) -> tuple[float, float]:
        point = self._point
        inverse_root = point.lam**-0.5
        weights = np.outer(inverse_root, inverse_root)
        primal = min(smallest_eigenvalue(direction.G * weights), np.min(direction.x / point.x))
        dual = min(smallest_eigenvalue(direction.S * weights), np.min(direction.z / point.z))
        return 1 / max(-primal, 1e-3), 1 / max(-dual, 1e-3)

    def _advance(self, direction: _Direction, primal: float, dual: float) -> Iterate:
        point = self._point
        root = np.linalg.cholesky(np.diag(point.lam) + primal * direction.G)
        squares, axes = np.linalg.eigh(root.T @ (np.diag(point.lam) + dual * direction.S) @ root)
        if not squares[0] > 0:
            raise np.linalg.LinAlgError("the step left the cone")
        R = point.R @ (root @ (axes * squares**-0.25))
        x, z = point.x + primal * direction.x, point.z + dual * direction.z
        return Iterate(R, np.sqrt(squares), x, z)


def smallest_eigenvalue(matrix: Array) -> float:
    """Return the smallest eigenvalue of a symmetric matrix."""
    values, _, _, _, failed = lapack.dsyevr(matrix.T, compute_v=False, range="I", il=1, iu=1)
    if failed or not np.isfinite(values[0]):
        raise np.linalg.LinAlgError("no eigenvalue was found")
    return float(values[0])
