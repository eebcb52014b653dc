"""The method on a few hundred problems in one dimension at once.

They give the size to expect of each vector, and the slowest of them is a lower bound.
"""

from dataclasses import dataclass

import numpy as np

from pep_models.model.evidence import Array, Numbers, ScalarProblem
from pep_models.model.gram import Query
from pep_models.model.measured import Model
from pep_models.model.reflections import climb, into_class, reflection_grid, scalar_problem_of
from pep_models.model.scalar import ScalarOracle, kinkable, run_in_floats

SMALLEST_SIZE = 1e-150
_MOST_KEPT = 3000  # basis vectors; a longer run is never solved densely
_TIE = 1e-13  # Ratios this close are equal.
_WORTH_A_KINK = 1e-10  # the share by which a searched problem must beat those of the grid

_KINKS_TRIED = 200  # in each zoom, which so narrows the range of a kink's logarithm 100 times
_ZOOMS = 6
_LEAST_KINK = 1e-6  # of the smallest vector
_GREATEST_KINK = 1e3


@dataclass(frozen=True)
class ScalarRuns:
    """Runs on which the start is 1, one for each column."""

    reflections: Numbers  # a row for each term
    starts: Numbers  # a row for x₀, and for each tilt that is free
    origin: Numbers  # x₀, where it is no member of the basis; or else 0
    vectors: Numbers  # a row for each member of the basis; none for a long run
    sizes: Array  # the largest that each member of the basis could have been
    values: Array

    @property
    def attained(self) -> float:
        """The largest ratio."""
        return float(self.values.max())

    @property
    def best(self) -> ScalarProblem:
        """The problem on which the method is slowest; among equals, the first and simplest."""
        column = np.argmax(self.values >= self.attained * (1 - _TIE))
        x0, *tilts = self.starts[:, column].real.tolist()
        relative = tuple(tilt / x0 for tilt in tilts)
        return scalar_problem_of(self.reflections[:, column])._replace(tilts=relative)


def sample(model: Model) -> ScalarRuns:
    """Run on a grid that is finest near the edges of the class, where the slowest problems are."""
    gram = model.gram
    reflections = reflection_grid(model)
    oracle = ScalarOracle(model, reflections)
    vectors = []
    sizes = []

    def note(vector: Numbers, at_least_as_long: Numbers) -> None:
        sizes.append(np.abs(at_least_as_long).max())
        if len(gram.basis) <= _MOST_KEPT:
            vectors.append(vector)

    def watch(query: Query, v: Numbers, new: Numbers) -> None:
        note(new, new if query.is_subgradient else v)

    with np.errstate(all="ignore"):
        starts = _directions(len(gram.starts), reflections)
        [start] = run_in_floats(model, oracle, starts, [model.start])
        starts = starts * np.where(start > 0, start, np.inf) ** -0.5
        has_x0 = gram.starts[0] in gram.basis
        for row in starts if has_x0 else ():
            note(row, row)
        values = np.min(run_in_floats(model, oracle, starts, model.metrics, watch), axis=0)
    largest = np.maximum(np.nan_to_num(sizes, nan=np.inf), SMALLEST_SIZE)
    values = np.where(np.isnan(values), np.inf, values)
    origin = np.zeros_like(starts[0]) if has_x0 else starts[0]
    return ScalarRuns(reflections, starts, origin, np.array(vectors), largest, values)


def _directions(count: int, reflections: Numbers) -> Numbers:
    """Return x₀ = 1 for each column, and any free tilts at random, both small and large."""
    starts = np.ones((count, reflections.shape[1]), reflections.dtype)
    starts[1:] = np.random.default_rng(0).standard_cauchy(starts[1:].shape)
    return starts


def run_on(model: Model, problem: ScalarProblem) -> Numbers:
    """Return the starts and then each call's basis vector, on a problem where the start is 1."""
    oracle = ScalarOracle(model, np.array(problem.reflections), problem.kinks)
    starts = np.array([1, *problem.tilts], dtype=np.result_type(float, *problem.reflections))
    found = list(starts)
    [start] = run_in_floats(model, oracle, starts, [model.start], lambda _, v, w: found.append(w))
    return np.asarray(found / np.sqrt(start))


def slowest_scalar_problem(model: Model, runs: ScalarRuns) -> tuple[ScalarProblem, float]:
    """Return the slowest one-dimensional problem found, and its ratio.

    In gap and gradient, the worst case is often a Huber function, or t·|x|. The SDP is then
    degenerate, and would need thousands of inequalities to find what a search over t finds.
    """
    searched = []
    if len(runs.starts) == 1:  # The searches do not move the tilts.
        with np.errstate(all="ignore"):
            if model.reads_terms and any(kinkable(model)):
                searched.append(_slowest_kink(model, least=_LEAST_KINK * runs.sizes.min()))
            if not all(term.is_exact for term in model.terms):  # Vectors then prove nothing.
                searched.append(_slowest_nearby(model, runs))
    better = [each for each in searched if each[1] > runs.attained * (1 + _WORTH_A_KINK)]
    return max(better, key=lambda each: each[1], default=(runs.best, runs.attained))


def _ratios(model: Model, reflections: Numbers, kinks: Array) -> Array:
    oracle = ScalarOracle(model, reflections, kinks)
    x0 = np.ones_like(reflections[0] + kinks[0])
    start, *metrics = run_in_floats(model, oracle, [x0], [model.start, *model.metrics])
    return np.asarray(np.nan_to_num(np.min(metrics, axis=0) / start, posinf=0))


def _slowest_nearby(model: Model, runs: ScalarRuns) -> tuple[ScalarProblem, float]:
    kinks = np.zeros(len(model.terms))
    best, value = climb(model, runs.reflections, runs.values, lambda r: _ratios(model, r, kinks))
    return scalar_problem_of(best), value


def _slowest_kink(model: Model, least: float) -> tuple[ScalarProblem, float]:
    """Zoom in on rows of problems: in each, one term has a kink, and all are otherwise flat."""
    which = np.eye(len(model.terms))[:, kinkable(model), None]
    flat = into_class(model, np.full((len(model.terms), 1, 1), -1.0)).real
    rows = np.arange(which.shape[1])
    low = np.full(len(rows), np.log(least))
    high = np.full(len(rows), np.log(_GREATEST_KINK))
    for _ in range(_ZOOMS):
        grid = np.linspace(low, high, _KINKS_TRIED, axis=1)
        kinks = np.exp(grid) * which
        values = _ratios(model, flat, kinks)
        best = grid[rows, values.argmax(axis=1)]
        spacing = (high - low) / (_KINKS_TRIED - 1)
        low = best - spacing
        high = best + spacing
    row, column = np.unravel_index(values.argmax(), values.shape)
    return scalar_problem_of(flat.ravel(), kinks[:, row, column]), float(values[row, column])
