"""Giving PEPit a solution that was found elsewhere, so that `eval` and `eval_dual` work."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from PEPit import PEP, Constraint, Point, PSDMatrix, Wrapper

from pep_models.checker.model import GivenModel
from pep_models.checker.model_proof import ModelPoint
from pep_models.engines.general.scaled import to_matrices
from pep_models.engines.general.variants import flattened
from pep_models.model.evidence import Array
from pep_models.resources import Deadline

_NAME = "pep_models"
# PEPit lets dimension reduction lose an absolute amount, which can be all of a small value.
_MOST_LOST = 1e-2
_PASSED_ON = (
    "return_primal_or_dual",
    "dimension_reduction_heuristic",
    "eig_regularization",
    "tol_dimension_reduction",
)


class AnsweredWrapper(Wrapper):  # type: ignore[misc]
    """A wrapper that has its answer already. `names` are those of the parts that it is sent."""

    def __init__(
        self,
        model: GivenModel,
        names: Sequence[str],
        point: ModelPoint,
        multipliers: Mapping[str, float] | None,
        deadline: Deadline,
    ) -> None:
        super().__init__(verbose=0)
        self.solver_name = _NAME
        self._model = model
        self._names = names
        self._point = point
        self._multipliers = multipliers
        self._deadline = deadline
        self._least = -math.inf

    def answer(self, problem: PEP, options: Mapping[str, object]) -> float:
        """Go through PEPit's own steps after a solve, and return the objective at the point."""
        problem.wrapper = self
        problem.wrapper_name = _NAME
        # That check takes longer than the proof, and the checker has done it with no rounding.
        problem.check_feasibility = lambda value, verbose: value
        passed_on = {name: options[name] for name in _PASSED_ON}
        try:
            value = problem._solve_with_wrapper(self, verbose=0, **passed_on)
        finally:
            del problem.check_feasibility
        self._set_coordinates()
        return float(value)

    def _set_coordinates(self) -> None:
        """Factorise the point itself. PEPit factorises its Gram matrix, with half the digits."""
        side = len(self._model.vectors)
        coordinates = np.zeros((side, side))
        upper = np.linalg.qr(self._point.vectors.T, mode="r")
        coordinates[: len(upper)] = upper
        for point, column in zip(Point.list_of_leaf_points, coordinates.T, strict=True):
            point._value = column

    def check_license(self) -> bool:
        """None is needed."""
        return True

    def set_main_variables(self) -> None:
        """The model has them."""

    def send_constraint_to_solver(self, constraint: Constraint | PSDMatrix) -> None:
        """Note the order in which the duals are wanted."""
        self._list_of_constraints_sent_to_solver.append(constraint)

    send_lmi_constraint_to_solver = send_constraint_to_solver

    def generate_problem(self, objective: object) -> None:
        """The model is the problem."""

    def solve(self, **options: object) -> tuple[str, str, float]:
        """Return a status, the solver's name and the objective, as PEPit expects."""
        vectors = self._point.vectors
        self.optimal_G = vectors @ vectors.T
        self.optimal_F = self._point.values
        return "optimal", _NAME, float(self.optimal_F[self._model.objective])

    def prepare_heuristic(self, wc_value: float, tol_dimension_reduction: float) -> None:
        """Fix how much of the value a worst case of low rank must keep."""
        lost = tol_dimension_reduction
        if wc_value != 0:
            lost = min(lost, _MOST_LOST * abs(wc_value))
        self._least = wc_value - lost

    def heuristic(self, weight: Array) -> None:
        """Move to the worst case with the least ⟨weight, G⟩, if one is found in time."""
        with suppress(TimeoutError):
            self._point = flattened(self._model, self._least, weight, self._deadline) or self._point

    def _recover_dual_values(self) -> tuple[list[float | Array], Array]:
        model = self._model
        sent = zip(self._names, self._list_of_constraints_sent_to_solver, strict=True)
        duals: dict[str, float | Array] = {}
        matrices: dict[str, Array] = {}
        for name, part in sent:
            if isinstance(part, PSDMatrix):
                duals[name] = matrices[name] = np.zeros(part.shape)
            else:
                duals[name] = self._multiplier(name)
        remainder = np.zeros(model.constant + 1)
        for row in model.rows:
            multiplier = self._multiplier(row.name)
            remainder[row.columns] -= multiplier * row.weights
            if entry := row.entry:
                matrices[entry.matrix][entry.row, entry.column] += multiplier / 2
                matrices[entry.matrix][entry.column, entry.row] += multiplier / 2
        residual = to_matrices(remainder[: model.first_value], len(model.vectors))
        return [residual, *duals.values()], residual

    def _multiplier(self, name: str) -> float:
        return math.nan if self._multipliers is None else self._multipliers.get(name, 0.0)
