"""PEPit's CVXPY wrapper, with each row scaled to unit size and all rows sent as one matrix."""

from typing import Any

import cvxpy as cp
import numpy as np
from PEPit import Constraint, Expression
from PEPit.tools.expressions_to_matrices import expression_to_matrices
from PEPit.wrappers import CvxpyWrapper
from scipy import sparse

from pep_models.model.evidence import Array


class ScaledWrapper(CvxpyWrapper):  # type: ignore[misc]
    """Solves for the leaf `objective` in multiples of `unit`, and reports in true units."""

    def __init__(self, objective: Expression, unit: float, verbose: int) -> None:
        super().__init__(verbose=verbose)
        self._position, self._unit = objective.counter, unit
        self._rows: list[Any] = []
        self._constants: list[float] = []
        self._sizes: list[float] = []
        self._equalities: list[bool] = []
        self._matrix_constraints: list[Any] = []

    def send_constraint_to_solver(self, constraint: Constraint) -> None:
        """Store the row, as coefficients of the Gram matrix and then of the function values."""
        gram, values, constant = expression_to_matrices(constraint.expression)
        values[self._position] *= self._unit
        row = np.concatenate([gram.ravel(), values])
        size = float(max(np.abs(row).max(), abs(constant))) or 1.0
        self._list_of_constraints_sent_to_solver.append(constraint)
        self._rows.append(sparse.csr_array(row[None] / size))
        self._constants.append(constant / size)
        self._sizes.append(size)
        self._equalities.append(constraint.equality_or_inequality == "equality")

    def send_lmi_constraint_to_solver(self, psd_matrix: Any) -> None:
        """Send a matrix inequality as PEPit does, and remember where its dual will be."""
        position = len(self._list_of_solver_constraints)
        super().send_lmi_constraint_to_solver(psd_matrix)
        self._matrix_constraints.append(self._list_of_solver_constraints[position])

    def generate_problem(self, objective: Expression) -> cp.Problem:
        """Assemble the problem. An equality is two inequalities, so that there is one matrix."""
        self._matrix = sparse.vstack(self._rows, format="csr")
        variables = cp.hstack([cp.vec(self.G, order="C"), self.F])
        sides = self._matrix @ variables + np.array(self._constants)
        self._below = sides <= 0
        self._list_of_solver_constraints.append(self._below)
        if any(self._equalities):
            self._above = sides[np.flatnonzero(self._equalities)] >= 0
            self._list_of_solver_constraints.append(self._above)
        self.objective = self._unit * self.F[self._position]
        self.prob = cp.Problem(
            cp.Maximize(self.F[self._position]), self._list_of_solver_constraints
        )
        return self.prob

    def solve(self, **options: Any) -> tuple[str, str, float | None]:
        """Solve with the solver that was asked for, never with another in its place."""
        self.prob.solve(**{"verbose": self.verbose > 1, **options})
        self.solver_name = self.prob.solver_stats.solver_name
        if self.F.value is None:
            return self.prob.status, self.solver_name, None
        self.optimal_G, self.optimal_F = self.G.value, self.F.value.copy()
        self.optimal_F[self._position] *= self._unit
        return self.prob.status, self.solver_name, self.optimal_F[self._position]

    def relative_error(self) -> float:
        """Estimate how far off the value is, from the gap and from both sides' infeasibility."""
        G, F, side = self.G.value, self.F.value, len(self.G.value)
        y = np.maximum(self._below.dual_value, 0)
        constants = np.array(self._constants)
        broken = np.maximum(self._matrix @ np.concatenate([G.ravel(), F]) + constants, 0)
        combined = y @ self._matrix
        S, unbalanced = combined[: side**2].reshape(side, side), combined[side**2 :]
        unbalanced[self._position] -= 1
        value = float(F[self._position])
        gap = abs(y @ constants + value)
        too_high = y @ broken + abs(np.vdot(S, _negative_part(G))) + broken.max() * abs(value)
        too_low = np.linalg.norm(_negative_part(S), 2) * max(np.trace(G), side)
        too_low += abs(unbalanced) @ np.maximum(abs(F), 1)
        return float((gap + too_high + too_low) / value) if value > 0 else np.inf

    def _recover_dual_values(self) -> tuple[list[Any], Array]:
        scalars = np.array(self._below.dual_value)
        if any(self._equalities):
            scalars[self._equalities] -= self._above.dual_value
        of_scalars = iter(scalars * self._unit / np.array(self._sizes))
        of_matrices = (matrix.dual_value * self._unit for matrix in self._matrix_constraints)
        residual = self._list_of_solver_constraints[0].dual_value * self._unit
        duals = [
            next(of_scalars if isinstance(sent, Constraint) else of_matrices)
            for sent in self._list_of_constraints_sent_to_solver
        ]
        return [residual, *duals], residual


def _negative_part(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.minimum(values, 0)) @ vectors.T)
