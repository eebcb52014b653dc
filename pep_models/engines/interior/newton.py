"""One predictor-corrector step (Mehrotra 1992), with Nesterov-Todd scaling."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pep_models.engines.interior.eigenvalues import smallest_eigenvalue
from pep_models.engines.interior.iterate import (
    DualWeights,
    Iterate,
    NewtonDirection,
    ScaledRows,
    Solver,
    diagonal,
    diagonal_of,
)
from pep_models.model.evidence import Array

# A direction is refined until its error in the rows can move the objective by less than this share
# of the barrier parameter, for each block.
_REFINED = 1e-3
_MOST_REFINEMENTS = 4
# An error calls for the careful solver once it is above this share of the gap and of the residuals,
# unless it is below a harmless share of the objective.
_TOLERATED = 0.03
_HARMLESS = 1e-9
# A step goes this share of the way to the cone's edge, and further the more of a full step fits.
_LEAST_FRACTION = 0.8
_EXTRA_FRACTION = 0.18
_FLATTEST_DESCENT = 1e-3  # stands for a direction that never reaches the edge
# Mehrotra's exponent is 3. These programs are degenerate, and need a path nearer to the centre.
_CENTRING_EXPONENT = 1.5
_CENTRING_WHEN_BLOCKED = 0.1  # the least share of μ to aim at, if the predictor cannot move at all
# If the gap ran far ahead of the residuals, rounding would stop the path before they are gone. So a
# step aims at a gap of at least this share of them, but never at more than a share of μ.
_LEAST_GAP_OVER_RESIDUALS = 3e-3
_MOST_HELD_BACK = 0.35


class _Target(NamedTuple):
    """The right sides of dG + dS = `matrix` and dx + (x/z)·dz = `scalars`."""

    matrix: Array
    scalars: Array


class _Lengths(NamedTuple):
    primal: float
    dual: float

    @property
    def shorter(self) -> float:
        return min(self.primal, self.dual)

    def cut(self, fraction: float) -> "_Lengths":
        """Take this fraction of each, and at most a full step."""
        return _Lengths(min(1.0, fraction * self.primal), min(1.0, fraction * self.dual))


class RightSide(NamedTuple):
    """The right side of every row, and the size of the objective that goes with it."""

    b: Array
    objective_size: float


class Newton:
    """The linearised optimality conditions at one iterate.

    `margin` is added to the objective's weight on each diagonal entry of G, and on each φ. The dual
    of the true problem then stays that far inside its cone, where balls can prove it feasible.
    With no `right_side`, that of row 0 is 1 and all others are 0.
    """

    def __init__(
        self,
        rows: ScaledRows,
        point: Iterate,
        C: Array,
        c: Array,
        margin: DualWeights,
        right_side: RightSide | None = None,
    ) -> None:
        self._rows = rows
        self._point = point
        self._lam = diagonal(point.lam)  # both G and S, in this scaling
        b, self._objective_size = right_side or (np.eye(1, len(point.y))[0], float(point.y[0]))
        self._primal_residual = b - rows.apply(self._lam, point.x)
        R = point.R
        objective = R.mT @ (C @ R + margin.of_diagonal[..., None] * R)
        S, z = rows.adjoint(point.y)
        self._S_residual = S - (objective + objective.mT) / 2 - self._lam
        self._z_residual = z - point.z
        self._z_residual[: point.value_count] -= c + margin.of_values

    @cached_property
    def dual_infeasibility(self) -> float:
        """How much the dual's residual can move the objective."""
        of_matrix = np.vdot(abs(diagonal_of(self._S_residual)), self._point.lam)
        return float(of_matrix + abs(self._z_residual) @ self._point.x)

    @cached_property
    def infeasibility(self) -> float:
        """How much the residuals can move either objective."""
        return self.dual_infeasibility + self._effect_of(self._primal_residual)

    def step(self, residuals: float) -> Iterate:
        """Return the next iterate. Raises `LinAlgError` when rounding allows none.

        `residuals` is the infeasibility that the gap must not run far ahead of.
        """
        solver = self._rows.solver()
        to_optimum = _Target(-self._lam, -self._point.x)
        predictor, _ = self._solve(solver, to_optimum, refinements=0)
        target = self._corrector(predictor, residuals)
        direction, error = self._solve(solver, target, _MOST_REFINEMENTS)
        if error > self._tolerated_error(solver) and (careful := self._rows.careful_solver()):
            direction, _ = self._solve(careful, target, _MOST_REFINEMENTS)
        longest = self._longest_steps(direction)
        fraction = _LEAST_FRACTION + _EXTRA_FRACTION * min(longest.shorter, 1.0)
        return self._advance(direction, longest.cut(fraction))

    def _effect_of(self, row_errors: Array) -> float:
        """Return how much errors in the rows can move the objective."""
        return float(abs(row_errors) @ abs(self._point.y))

    def _tolerated_error(self, solver: Solver) -> float:
        point = self._point
        tolerated = max(_TOLERATED * point.gap, _HARMLESS * self._objective_size)
        if solver.is_single_precision:
            # New rows swell the infeasibility, so that it would excuse this solver's worst errors.
            return tolerated
        return max(tolerated, _TOLERATED * self.infeasibility)

    def _corrector(self, predictor: NewtonDirection, residuals: float) -> _Target:
        """Aim at the central path, with the predictor's second-order terms taken off."""
        point = self._point
        lam = point.lam
        mu = point.mu * self._centring(predictor, residuals)
        product = predictor.G @ predictor.S
        sums = lam[..., None] + lam[..., None, :]
        return _Target(
            matrix=diagonal(mu / lam - lam) - (product + product.mT) / sums,
            scalars=(mu - predictor.x * predictor.z) / point.z - point.x,
        )

    def _centring(self, predictor: NewtonDirection, residuals: float) -> float:
        """Return the share of μ to aim at: the less, the further the predictor gets."""
        point = self._point
        lengths = self._longest_steps(predictor).cut(1.0)
        G = self._lam + lengths.primal * predictor.G
        S = self._lam + lengths.dual * predictor.S
        x = point.x + lengths.primal * predictor.x
        z = point.z + lengths.dual * predictor.z
        gap = float(np.vdot(G, S)) + float(x @ z)
        share_left = min(1.0, max(gap, 0) / point.gap)
        return max(
            float(share_left**_CENTRING_EXPONENT),
            _CENTRING_WHEN_BLOCKED * (1 - lengths.shorter),
            min(_MOST_HELD_BACK, _LEAST_GAP_OVER_RESIDUALS * residuals / point.gap),
        )

    def _solve(
        self, solver: Solver, target: _Target, refinements: int
    ) -> tuple[NewtonDirection, float]:
        """Find the direction that meets a target and removes both residuals.

        Also return how much the rows' error, when it was last measured, can move the objective.
        """
        point = self._point
        direction = NewtonDirection(
            G=target.matrix - self._S_residual,
            S=self._S_residual,
            x=target.scalars - self._rows.x_over_z * self._z_residual,
            z=self._z_residual,
            equality_multipliers=np.zeros_like(point.equality_multipliers),
        )
        for attempt in range(refinements + 1):
            errors = self._rows.apply(direction.G, direction.x) - self._primal_residual
            effect = self._effect_of(errors)
            if attempt > 0 and effect < _REFINED * point.mu * point.block_count:
                break
            direction = solver.remove(errors, direction)
        return direction, effect

    def _longest_steps(self, direction: NewtonDirection) -> _Lengths:
        """Return how many times each side can go along a direction before it leaves its cone."""
        point = self._point
        inverse_root = point.lam**-0.5
        weights = inverse_root[..., None] * inverse_root[..., None, :]

        def longest(of_matrix: Array, relative_changes: Array) -> float:
            steepest = min(
                smallest_eigenvalue(of_matrix * weights), float(relative_changes.min(initial=0))
            )
            return 1 / max(-steepest, _FLATTEST_DESCENT)

        return _Lengths(
            primal=longest(direction.G, direction.x / point.x),
            dual=longest(direction.S, direction.z / point.z),
        )

    def _advance(self, direction: NewtonDirection, lengths: _Lengths) -> Iterate:
        """Move, and find the scaling in which the new G and S are one diagonal matrix."""
        point = self._point
        root = np.linalg.cholesky(self._lam + lengths.primal * direction.G)
        S = self._lam + lengths.dual * direction.S
        squares, axes = np.linalg.eigh(root.mT @ S @ root)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError("the step left the cone")
        return Iterate(
            R=point.R @ (root @ (axes * squares[..., None, :] ** -0.25)),
            lam=np.sqrt(squares),
            x=point.x + lengths.primal * direction.x,
            z=point.z + lengths.dual * direction.z,
            equality_multipliers=(
                point.equality_multipliers + lengths.dual * direction.equality_multipliers
            ),
            value_count=point.value_count,
        )
