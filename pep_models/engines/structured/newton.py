"""One step of the primal-dual interior-point method, with Nesterov-Todd scaling."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from pep_models.engines.structured.iterate import Direction, Iterate
from pep_models.engines.structured.linear import ByCholesky, ByQR, ScaledRows
from pep_models.engines.structured.program import Rows
from pep_models.model.evidence import Array

_REFINEMENTS = 4
_HARMLESS = 1e-9  # of the objective, for an error in the rows


class Newton:
    """The linearised optimality conditions at one iterate.

    `margin` is added to the objective's weight on each diagonal entry of G, and then on each φ. The
    dual of the true problem then stays that far inside its cone, where balls can prove it feasible.
    """

    def __init__(self, rows: Rows, point: Iterate, margin: Array) -> None:
        program, R = rows.program, point.R
        self._rows, self._point = ScaledRows(rows, point), point
        self._primal_residual = -self._rows.apply(np.diag(point.lam), point.x)
        self._primal_residual[0] += 1
        objective = R.T @ (program.C @ R + margin[: len(R), None] * R)
        S, z = self._rows.adjoint(point.y)
        self._S_residual = S - (objective + objective.T) / 2 - np.diag(point.lam)
        self._z_residual = z - point.z
        self._z_residual[: len(point.phi)] -= program.c + margin[len(R) :]

    @cached_property
    def infeasibility(self) -> float:
        """How much the residuals can move either objective."""
        point = self._point
        dual = abs(np.diag(self._S_residual)) @ point.lam + abs(self._z_residual) @ point.x
        return float(dual + abs(self._primal_residual) @ point.y)

    def step(self, primal_matters: bool) -> Iterate:
        """Take Mehrotra's predictor-corrector step. Raises `LinAlgError` when rounding stops it."""
        point = self._point
        solver = ByCholesky(self._rows)
        affine, _ = self._solve(solver, np.diag(-point.lam), -point.x, refinements=0)
        centring, linear = self._corrector(affine)
        direction, missed = self._solve(solver, centring, linear, _REFINEMENTS)
        too_far = missed > max(0.03 * point.gap, 0.03 * self.infeasibility, _HARMLESS * point.y[0])
        if primal_matters and too_far and ByQR.is_affordable(self._rows):
            direction, _ = self._solve(ByQR(self._rows), centring, linear, _REFINEMENTS)
        primal, dual = self._longest_steps(direction)
        fraction = 0.8 + 0.18 * min(primal, dual, 1.0)
        return self._advance(direction, min(1.0, fraction * primal), min(1.0, fraction * dual))

    def _corrector(self, affine: Direction) -> tuple[Array, Array]:
        """Return the right sides that aim at the central path, as far down as `affine` allows."""
        point, lam = self._point, self._point.lam
        primal, dual = (min(1.0, length) for length in self._longest_steps(affine))
        gap = float(np.vdot(np.diag(lam) + primal * affine.G, np.diag(lam) + dual * affine.S))
        gap += float((point.x + primal * affine.x) @ (point.z + dual * affine.z))
        progress = min(1.0, max(gap, 0) / point.gap)
        target = point.mu * max(progress**1.5, 0.1 * (1 - min(primal, dual)))
        # If the gap ran far ahead of the residuals, rounding would stop the path before they go.
        target = max(target, point.mu * min(0.7, 3e-3 * self.infeasibility / point.gap))
        product = affine.G @ affine.S
        centring = np.diag(target / lam - lam) - (product + product.T) / np.add.outer(lam, lam)
        return centring, (target - affine.x * affine.z) / point.z - point.x

    def _solve(
        self, solver: ByCholesky | ByQR, centring: Array, linear: Array, refinements: int
    ) -> tuple[Direction, float]:
        """Solve dG + dS = centring and dx + (x/z)·dz = linear, with both residuals removed.

        Also return how much the rows' error, when it was last measured, can move the objective.
        """
        S, z = self._S_residual, self._z_residual
        direction = Direction(centring - S, S, linear - self._rows.ratio * z, z)
        for attempt in range(refinements + 1):
            error = self._rows.apply(direction.G, direction.x) - self._primal_residual
            missed = float(abs(error) @ self._point.y)
            if attempt and missed < 1e-3 * self._point.mu:
                break
            direction = solver.remove(error, direction)
        return direction, missed

    def _longest_steps(self, direction: Direction) -> tuple[float, float]:
        point = self._point
        inverse_root = point.lam**-0.5
        weights = np.outer(inverse_root, inverse_root)
        primal = min(smallest_eigenvalue(direction.G * weights), np.min(direction.x / point.x))
        dual = min(smallest_eigenvalue(direction.S * weights), np.min(direction.z / point.z))
        return 1 / max(-primal, 1e-3), 1 / max(-dual, 1e-3)

    def _advance(self, direction: Direction, primal: float, dual: float) -> Iterate:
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
