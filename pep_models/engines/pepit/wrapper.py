"""PEPit's CVXPY wrapper, with its variables and rows scaled, and all rows sent as one matrix."""

import math

import cvxpy as cp
import numpy as np
from PEPit import Constraint, Expression, Point, PSDMatrix
from PEPit.tools.expressions_to_matrices import expression_to_matrices
from PEPit.wrappers import CvxpyWrapper
from scipy import sparse

from pep_models.model.evidence import Array
from pep_models.resources import Deadline

TRUSTED_ERROR = 3e-4
_MOST_ATTEMPTS = 4
_LEAST_RESCALING = 1e-6  # of a variable that the last attempt left near 0
_WELL_SCALED = 1e3  # A start within this factor of 1 is left as it is.
_LEAST_SECONDS = 1e-3  # To SCS, a limit of 0 means none.


def time_limit(solver: str, seconds: float) -> dict[str, object]:
    """Return the options that stop a solver in time."""
    seconds = max(seconds, _LEAST_SECONDS)
    options: dict[str, dict[str, object]] = {
        "CLARABEL": {"time_limit": seconds},
        "SCS": {"time_limit_secs": seconds},
        "MOSEK": {"mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}},
    }
    return options.get(solver, {}) if math.isfinite(seconds) else {}


class ScaledWrapper(CvxpyWrapper):  # type: ignore[misc]
    """Solves for the leaf `objective` in multiples of `unit`, and reports in true units.

    If the residuals allow a large `error`, it solves again, scaled by the sizes that it found.
    """

    def __init__(
        self, objective: Expression, unit: float, verbose: int, deadline: Deadline
    ) -> None:
        super().__init__(verbose=verbose)
        self.error = math.inf
        self._deadline = deadline
        self._position = objective.counter  # among the function values
        self._lengths = np.ones(Point.counter)
        self._scales = np.ones(Expression.counter)
        self._scales[self._position] = unit
        self._rows: list[sparse.csr_array] = []
        self._constants: list[float] = []
        self._equalities: list[bool] = []
        self._is_flattening = False
        self._list_of_constraints_sent_to_solver: list[Constraint | PSDMatrix] = []

    @property
    def _unit(self) -> float:
        return float(self._scales[self._position])

    def send_constraint_to_solver(self, constraint: Constraint) -> None:
        """Store the row, as coefficients of the Gram matrix and then of the function values."""
        self._deadline.enforce()
        gram, values, constant = expression_to_matrices(constraint.expression)
        self._list_of_constraints_sent_to_solver.append(constraint)
        self._rows.append(sparse.csr_array(np.concatenate([gram.ravel(), values])[None]))
        self._constants.append(constant)
        self._equalities.append(constraint.equality_or_inequality == "equality")

    def send_lmi_constraint_to_solver(self, psd_matrix: PSDMatrix) -> None:
        """Store a matrix inequality."""
        self._list_of_constraints_sent_to_solver.append(psd_matrix)

    def generate_problem(self, objective: object = None) -> cp.Problem:
        """Assemble the problem. An equality is two inequalities, so that there is one matrix."""
        self._G = cp.Variable((Point.counter,) * 2, symmetric=True)
        self._F = cp.Variable(Expression.counter)
        gram_scales = np.outer(self._lengths, self._lengths)
        self.G = cp.multiply(gram_scales, self._G)
        self.F = cp.multiply(self._scales, self._F)
        self._list_of_solver_constraints = [self._G >> 0]
        self._send_matrices()
        matrix = sparse.vstack(self._rows, format="csr") @ sparse.diags_array(
            np.append(gram_scales, self._scales)
        )
        self._sizes = np.maximum(abs(matrix).max(axis=1).toarray().ravel(), np.abs(self._constants))
        self._sizes[self._sizes == 0] = 1
        self._matrix = sparse.diags_array(1 / self._sizes) @ matrix
        self._offsets = self._constants / self._sizes
        sides = self._matrix @ cp.hstack([cp.vec(self._G, order="C"), self._F]) + self._offsets
        self._below = sides <= 0
        self._list_of_solver_constraints.append(self._below)
        if any(self._equalities):
            self._above = sides[np.flatnonzero(self._equalities)] >= 0
            self._list_of_solver_constraints.append(self._above)
        self.objective = self.F[self._position]
        self.prob = cp.Problem(
            cp.Maximize(self._F[self._position]), self._list_of_solver_constraints
        )
        return self.prob

    def _send_matrices(self) -> None:
        """Send the matrix inequalities as PEPit does, and remember where their duals will be."""
        sent = list(self._list_of_constraints_sent_to_solver)
        self._matrix_constraints = []
        for matrix in (each for each in sent if not isinstance(each, Constraint)):
            position = len(self._list_of_solver_constraints)
            super().send_lmi_constraint_to_solver(matrix)
            self._matrix_constraints.append(self._list_of_solver_constraints[position])
        self._list_of_constraints_sent_to_solver = sent

    def prepare_heuristic(self, wc_value: float, tol_dimension_reduction: float) -> None:
        """Give up that share of the value, where PEPit would give up that much."""
        least = (wc_value - abs(wc_value) * tol_dimension_reduction) / self._unit
        self._list_of_solver_constraints.append(self._F[self._position] >= least)
        self._is_flattening = True

    def heuristic(self, weight: Array) -> cp.Problem:
        """Minimise ⟨weight, G⟩, scaled."""
        weights = weight * np.outer(self._lengths, self._lengths)
        flatness = cp.sum(cp.multiply(weights / abs(weights).max(), self._G))
        self.prob = cp.Problem(cp.Minimize(flatness), self._list_of_solver_constraints)
        return self.prob

    def solve(self, **options: object) -> tuple[str, str, float | None]:
        """Solve with the solver that was asked for, never with another instead."""
        if self._is_flattening:
            self._solve_once(options)
        else:
            self._solve_and_rescale(options)
        if self._F.value is None:
            return self.prob.status, self.solver_name, None
        self.optimal_G = self.G.value
        self.optimal_F = self.F.value
        return self.prob.status, self.solver_name, self.optimal_F[self._position]

    def _solve_once(self, options: dict[str, object]) -> None:
        limit = time_limit(str(options["solver"]), self._deadline.remaining)
        self.prob.solve(**{"verbose": self.verbose > 1, **options, **limit})
        self.solver_name = self.prob.solver_stats.solver_name

    def _solve_and_rescale(self, options: dict[str, object]) -> None:
        self._scale_to_the_conditions()
        for attempt in range(_MOST_ATTEMPTS):
            if attempt > 0:
                self._lengths *= np.sqrt(np.maximum(np.diag(self._G.value), _LEAST_RESCALING))
                self._scales *= np.maximum(abs(self._F.value), _LEAST_RESCALING)
                self.generate_problem()
            self._solve_once(options)
            if self._F.value is None:
                return
            self.error = self._relative_error()
            sizes = np.abs([np.diag(self._G.value).max(), self._F.value[self._position]])
            is_of_order_one = np.all(abs(np.log10(sizes)) < 1)
            if self.error <= TRUSTED_ERROR or is_of_order_one or self._deadline.passed:
                return

    def _scale_to_the_conditions(self) -> None:
        """A condition such as ‖x₀‖² ≤ 1e12 would look to the solver like none at all."""
        largest = abs(self._matrix).max(axis=1).toarray().ravel()
        is_bound = (self._offsets < 0) & (largest > 0)
        room = min(-self._offsets[is_bound] / largest[is_bound], default=1)
        if not 1 / _WELL_SCALED < room < _WELL_SCALED:
            self._lengths *= room**0.5
            self._scales *= room
            self.generate_problem()

    def _net_of_equalities(self, from_below: Array) -> Array:
        """Return the rows' multipliers, where an equality's is the difference of its two."""
        y = np.array(from_below)
        if any(self._equalities):
            y[self._equalities] -= self._above.dual_value
        return y

    def _relative_error(self) -> float:
        """Estimate how far off the value is, from the gap and from both sides' infeasibility."""
        G, F = self._G.value, self._F.value
        value = float(F[self._position])
        if value == 0:
            return math.inf
        y = self._net_of_equalities(np.maximum(self._below.dual_value, 0))
        violations = np.maximum(self._matrix @ np.concatenate([G.ravel(), F]) + self._offsets, 0)
        error = abs(y) @ violations + violations.max() * abs(value)
        # The duals of matrix inequalities are not in y, so with any, only the primal is judged.
        if not self._matrix_constraints:
            error += abs(y @ self._offsets + value) + self._dual_error(y)
        return float(error / abs(value))

    def _dual_error(self, y: Array) -> float:
        """Return how far the value may be off because G or S is not positive, or F unbalanced."""
        G, F = self._G.value, self._F.value
        combined = y @ self._matrix
        S = combined[: G.size].reshape(G.shape)
        unbalanced = combined[G.size :]
        unbalanced[self._position] -= 1
        of_G = abs(np.vdot(S, _negative_part(G)))
        of_S = np.linalg.norm(_negative_part(S), 2) * max(np.trace(G), len(G))
        return float(of_G + of_S + abs(unbalanced) @ np.maximum(abs(F), 1))

    def _recover_dual_values(self) -> tuple[list[float | Array], Array]:
        of_scalars = iter(
            self._net_of_equalities(self._below.dual_value) * self._unit / self._sizes
        )
        of_matrices = (matrix.dual_value * self._unit for matrix in self._matrix_constraints)
        residual = self._list_of_solver_constraints[0].dual_value * self._unit
        residual = residual / np.outer(self._lengths, self._lengths)
        duals = [
            next(of_scalars if isinstance(sent, Constraint) else of_matrices)
            for sent in self._list_of_constraints_sent_to_solver
        ]
        return [residual, *duals], residual


def _negative_part(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.minimum(values, 0)) @ vectors.T)
