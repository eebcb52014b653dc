"""Searching for the linear terms on which a recurrence is slowest."""

import numpy as np
from numpy.typing import NDArray

from pep_models.model.evidence import Array, ScalarProblem
from pep_models.model.recurrence import RateQuestion
from pep_models.model.reflections import climb, reflection_grid, scalar_problem_of
from pep_models.model.scalar import ScalarOracle

# At a double root, rounding alone moves the radius in its eighth digit.
_TRUE_GAIN = 1e-7


def slowest_linear(question: RateQuestion) -> ScalarProblem:
    """Return the linear terms with the largest spectral radius that a search finds."""
    window = question.window(1)

    def radii(reflections: NDArray[np.inexact]) -> Array:
        matrices = np.nan_to_num(transfer_matrices(question, reflections), posinf=0, neginf=0)
        return np.asarray(abs(np.linalg.eigvals(matrices)).max(axis=1))

    grid = reflection_grid(window)
    with np.errstate(all="ignore"):
        on_grid = radii(grid)
        found, radius = climb(window, grid, on_grid, radii)
    if radius > on_grid.max() * (1 + _TRUE_GAIN):
        return scalar_problem_of(found)
    return scalar_problem_of(grid[:, on_grid.argmax()])


def linear_oracle(question: RateQuestion, reflections: NDArray[np.inexact]) -> ScalarOracle:
    """Answer calls on many linear problems: `reflections` has a column for each, a row a term."""
    return ScalarOracle(question.window(1), reflections)


def transfer_matrices(
    question: RateQuestion, reflections: NDArray[np.inexact]
) -> NDArray[np.inexact]:
    """Return, for each linear problem, the matrix that takes a state to the next."""
    size = question.recurrence.loop.starts
    units = np.eye(size)[:, :, None] * np.ones_like(reflections[0])
    oracle = linear_oracle(question, reflections)
    return np.asarray(np.moveaxis(question.window(1).transfer(oracle, units), -1, 0))
