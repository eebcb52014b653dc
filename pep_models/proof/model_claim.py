"""What a certificate of a given model claims, and the check that it is so."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pep_models.checker.errors import ProofError
from pep_models.checker.model import Floats, GivenModel
from pep_models.checker.model_proof import (
    ModelChecker,
    ModelMultipliers,
    ModelPoint,
    require_infeasible,
)
from pep_models.exact import round_down, round_up
from pep_models.proof.claim import Statement

_NEGLIGIBLE = 1e-5  # of the bound: the most that a constraint can add to it, and be left unlisted


@dataclass(frozen=True)
class ModelClaim:
    """The supremum of this model lies between `lower` and `upper`.

    An infinite bound that says nothing has no evidence. lower = ∞ needs a `point` and a `ray`.
    upper = −∞ says that no point is feasible, and its `multipliers` show a contradiction.
    """

    label: str
    model: GivenModel
    lower: float = -math.inf
    upper: float = math.inf
    point: ModelPoint | None = None
    multipliers: ModelMultipliers | None = None
    ray: ModelPoint | None = None

    @cached_property
    def _checker(self) -> ModelChecker:
        return ModelChecker(self.model)

    @property
    def row_sizes(self) -> Floats:
        """The size to expect of each row's largest term."""
        sizes = self._checker.sizes.of_columns(self.model)
        return np.array([row.largest_term(sizes) for row in self.model.rows])

    def check(self) -> None:
        """Prove both bounds, or raise `ProofError`."""
        if not self.lower <= self.upper:
            raise ProofError("its lower bound is above its upper bound")
        if self.lower == -math.inf and self.upper == math.inf:
            raise ProofError("it claims nothing")
        if self.lower > -math.inf:
            self._check_lower()
        if self.upper < math.inf:
            self._check_upper()

    def _check_lower(self) -> None:
        if self.point is None:
            raise ProofError("it has no point for its lower bound")
        attained = round_down(self._checker.lower(self.point))
        if self.lower == math.inf:
            if self.ray is None:
                raise ProofError("it has no ray along which the objective grows")
            self._checker.require_ray(self.ray)
        elif not self.lower <= attained:
            raise ProofError(f"its point attains only {attained!r}")

    def _check_upper(self) -> None:
        if self.multipliers is None:
            raise ProofError("it has no multipliers for its upper bound")
        if self.upper == -math.inf:
            require_infeasible(self.model, self.multipliers)
        elif not (proved := round_up(self._checker.upper(self.multipliers))) <= self.upper:
            raise ProofError(f"its multipliers prove only {proved!r}")

    def statement(self) -> Statement:
        """Give the model's size, and the bounds."""
        model = self.model
        question = f"a PEPit model with {len(model.vectors)} vectors and {len(model.rows)} rows"
        if self.lower == math.inf:
            return Statement(question, "its value is unbounded")
        if self.upper == -math.inf:
            return Statement(question, "no point meets its constraints")
        below = f"{self.lower!r} ≤ " if math.isfinite(self.lower) else ""
        above = f" ≤ {self.upper!r}" if math.isfinite(self.upper) else ""
        return Statement(question, f"{below}its value{above}")

    def named_multipliers(self) -> dict[str, float]:
        """Give the multipliers that matter, in the order of the model's rows."""
        if self.multipliers is None:
            return {}
        given = self.multipliers.multipliers
        effects = {
            row.name: abs(given[row.name]) * size
            for row, size in zip(self.model.rows, self.row_sizes, strict=True)
            if row.name in given
        }
        scale = max(effects.values(), default=0)
        if self.upper != 0:
            scale = min(scale, abs(self.upper))
        least = _NEGLIGIBLE * scale
        return {name: given[name] for name, effect in effects.items() if effect > least}
