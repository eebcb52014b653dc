"""One step of the primal-dual interior-point method, with Nesterov-Todd scaling."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from pep_models.engines.interior.iterate import (
    Direction,
    Iterate,
    Scaled,
    Solver,
    diagonal,
    diagonal_of,
)
from pep_models.model.evidence import Array

_REFINEMENTS = 4
_HARMLESS = 1e-9  # of the objective, for an error in the rows


class Newton:
    """The linearised optimality conditions at one iterate.

    `margin` is added to the objective's weight on each diagonal entry of G, and on each φ. The dual
    of the true problem then stays that far inside its cone, where balls can prove it feasible.
    """

    def __init__(
        self, rows: Scaled, point: Iterate, C: Array, c: Array, margin: tuple[Array, Array]
    ) -> None:
        self._rows, self._point, self._lam, R = rows, point, diagonal(point.lam), point.R
        self._primal_residual = -rows.apply(self._lam, point.x)
        self._primal_residual[0] += 1
        objective = R.mT @ (C @ R + margin[0][..., None] * R)
        S, z = rows.adjoint(point.y)
        self._S_residual = S - (objective + objective.mT) / 2 - self._lam
        self._z_residual = z - point.z
        self._z_residual[: point.values] -= c + margin[1]

    @cached_property
    def dual_infeasibility(self) -> float:
        """How much the dual's residual can move the objective."""
        of_matrix = np.vdot(abs(diagonal_of(self._S_residual)), self._point.lam)
        return float(of_matrix + abs(self._z_residual) @ self._point.x)

    @cached_property
    def infeasibility(self) -> float:
        """How much the residuals can move either objective."""
        return self.dual_infeasibility + float(abs(self._primal_residual) @ abs(self._point.y))

    def step(self, primal_matters: bool, lag: float) -> Iterate:
        """Take Mehrotra's predictor-corrector step. Raises `LinAlgError` when rounding stops it.

        The gap is kept from running far ahead of the infeasibility `lag`.
        """
        point, solver = self._point, self._rows.solver()
        affine, _ = self._solve(solver, -self._lam, -point.x, refinements=0)
        centring, linear = self._corrector(affine, lag)
        direction, missed = self._solve(solver, centring, linear, _REFINEMENTS)
        # New rows swell the infeasibility, so that it would excuse a rough solver's worst errors.
        excused = 0 if solver.is_rough else self.infeasibility
        too_far = missed > max(0.03 * point.gap, 0.03 * excused, _HARMLESS * point.y[0])
        if too_far and (careful := self._rows.careful_solver(primal_matters)):
            direction, _ = self._solve(careful, centring, linear, _REFINEMENTS)
        primal, dual = self._longest_steps(direction)
        fraction = 0.8 + 0.18 * min(primal, dual, 1.0)
        return self._advance(direction, min(1.0, fraction * primal), min(1.0, fraction * dual))

    def _corrector(self, affine: Direction, lag: float) -> tuple[Array, Array]:
        """Return the right sides that aim at the central path, as far down as `affine` allows."""
        point, lam = self._point, self._point.lam
        primal, dual = (min(1.0, length) for length in self._longest_steps(affine))
        gap = float(np.vdot(self._lam + primal * affine.G, self._lam + dual * affine.S))
        gap += float((point.x + primal * affine.x) @ (point.z + dual * affine.z))
        progress = min(1.0, max(gap, 0) / point.gap)
        target = point.mu * max(progress**1.5, 0.1 * (1 - min(primal, dual)))
        # If the gap ran far ahead of the residuals, rounding would stop the path before they go.
        target = max(target, point.mu * min(0.35, 3e-3 * lag / point.gap))
        product = affine.G @ affine.S
        sums = lam[..., None] + lam[..., None, :]
        centring = diagonal(target / lam - lam) - (product + product.mT) / sums
        return centring, (target - affine.x * affine.z) / point.z - point.x

    def _solve(
        self, solver: Solver, centring: Array, linear: Array, refinements: int
    ) -> tuple[Direction, float]:
        """Solve dG + dS = centring and dx + (x/z)·dz = linear, with both residuals removed.

        Also return how much the rows' error, when it was last measured, can move the objective.
        """
        S, z, point = self._S_residual, self._z_residual, self._point
        direction = Direction(centring - S, S, linear - self._rows.ratio * z, z, 0 * point.free)
        for attempt in range(refinements + 1):
            error = self._rows.apply(direction.G, direction.x) - self._primal_residual
            missed = float(abs(error) @ abs(point.y))
            if attempt and missed < 1e-3 * point.mu * point.lam[..., 0].size:
                break
            direction = solver.remove(error, direction)
        return direction, missed

    def _longest_steps(self, direction: Direction) -> tuple[float, float]:
        point = self._point
        inverse_root = point.lam**-0.5
        weights = inverse_root[..., None] * inverse_root[..., None, :]
        primal = min(smallest_eigenvalue(direction.G * weights), (direction.x / point.x).min())
        dual = min(smallest_eigenvalue(direction.S * weights), (direction.z / point.z).min())
        return 1 / max(-primal, 1e-3), 1 / max(-dual, 1e-3)

    def _advance(self, direction: Direction, primal: float, dual: float) -> Iterate:
        point = self._point
        root = np.linalg.cholesky(self._lam + primal * direction.G)
        squares, axes = np.linalg.eigh(root.mT @ (self._lam + dual * direction.S) @ root)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError("the step left the cone")
        R = point.R @ (root @ (axes * squares[..., None, :] ** -0.25))
        x, z = point.x + primal * direction.x, point.z + dual * direction.z
        return Iterate(R, np.sqrt(squares), x, z, point.free + dual * direction.free, point.values)


def smallest_eigenvalue(matrix: Array) -> float:
    """Return the smallest eigenvalue of a symmetric matrix, or of a stack of them, to 1e-5."""
    if not np.isfinite(matrix).all():
        raise np.linalg.LinAlgError("the matrix is not finite")
    if matrix.ndim > 2:
        return _smallest_of_stack(matrix)
    values, _, _, _, failed = lapack.dsyevr(
        matrix.T, compute_v=False, range="I", il=1, iu=1, abstol=1e-5
    )
    if failed:
        raise np.linalg.LinAlgError("no eigenvalue was found")
    return float(values[0])


def _smallest_of_stack(stack: Array) -> float:
    """Skip the matrices whose mean and spread of eigenvalues show that they cannot hold it."""
    side = stack.shape[-1]
    mean = diagonal_of(stack).mean(axis=-1)
    spread = np.sqrt(np.maximum(np.einsum("bij,bij->b", stack, stack) / side - mean**2, 0))
    floor = mean - spread * (side - 1) ** 0.5
    likely = np.argsort(floor)[:8]
    least = float(np.linalg.eigvalsh(stack[likely])[:, 0].min())
    floor[likely] = np.inf
    return float(np.linalg.eigvalsh(stack[floor < least])[:, 0].min(initial=least))
