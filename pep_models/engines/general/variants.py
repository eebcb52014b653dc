"""Other questions about a model, each asked as a model of its own."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pep_models.checker.errors import ProofError
from pep_models.checker.model import GivenModel, ModelRow
from pep_models.checker.model_proof import (
    ModelMultipliers,
    ModelPoint,
    require_infeasible,
)
from pep_models.engines.general.program import triangles
from pep_models.engines.general.search import Search
from pep_models.model.evidence import Array
from pep_models.resources import Deadline


def find_ray(of_model: Search, deadline: Deadline) -> ModelPoint | None:
    """Return a ray along which the objective grows, if the checker accepts one."""
    checker = of_model.checker
    model = checker.model
    sizes = checker.sizes.of_columns(model)
    trace = np.zeros(len(sizes))
    trace[: model.first_value] = triangles(np.eye(len(model.vectors)))
    objective = np.zeros(len(sizes))
    objective[model.first_value + model.objective] = 1
    limits = [_at_most(1, "\0trace", trace / sizes), _at_most(1, "\0gain", objective / sizes)]
    rays = model.without_constants()
    search = Search(replace(rays, rows=(*rays.rows, *limits)), deadline)
    search.find_lower(vanishing=of_model.fixed)
    if search.lower and search.lower.bound > 0:
        with suppress(ProofError):
            checker.require_ray(search.lower.evidence)
            return search.lower.evidence
    return None


def find_contradiction(model: GivenModel, deadline: Deadline) -> ModelMultipliers | None:
    """Return multipliers that show that no point is feasible, if the checker accepts some."""
    search = Search(model.with_scaled_constants(), deadline)
    search.find_upper()
    if search.upper:
        with suppress(ProofError):
            require_infeasible(model, search.upper.evidence)
            return search.upper.evidence
    return None


def flattened(
    model: GivenModel, least: float, weights: Array, deadline: Deadline
) -> ModelPoint | None:
    """Minimise ⟨weights, G⟩ over the points whose objective is at least this. Nothing is proved."""
    # The new objective takes the column of the constant, which moves up by one.
    rows = [
        row._replace(columns=np.where(row.columns == model.constant, row.columns + 1, row.columns))
        for row in model.rows
    ]
    loss = np.zeros(model.constant + 2)
    loss[model.first_value + model.objective] = -1
    cost = np.zeros(model.constant + 2)
    cost[: model.first_value] = triangles(weights + weights.T - np.diag(np.diag(weights)))
    cost[model.constant] = 1
    rows += [_at_most(-least, "\0least", loss), _at_most(0, "\0cost", cost)]
    other = GivenModel(model.vectors, (*model.values, "cost"), tuple(rows), len(model.values))
    search = Search(other, deadline)
    search.find_estimate()
    if not search.estimate:
        return None
    point = search.estimate.point
    return replace(point, values=point.values[:-1])


def _at_most(bound: float, name: str, weights: Array) -> ModelRow:
    """Return the row for Σ weights·columns ≤ bound. The last column is the constant's."""
    return ModelRow.of(name, np.append(-weights[:-1], bound))
