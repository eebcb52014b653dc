"""The method on a few hundred problems in one dimension at once.

They give the size to expect of each vector, and the slowest of them is a lower bound.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pep_models.checker.classes import Term
from pep_models.model.evidence import Array, ScalarProblem
from pep_models.model.gram import Query
from pep_models.model.measured import Model
from pep_models.model.pep import Pep
from pep_models.model.scalar import (
    ScalarOracle,
    free_terms,
    kinkable,
    least_slope,
    run_in_floats,
    slope_for,
)

SMALLEST_SIZE = 1e-150
_MOST_KEPT = 3000  # basis vectors; a longer run is never solved densely
_MOST_COLUMNS = 2000
_STEEPEST_FINITE = 0.97  # the slope of a term whose value or gradient is read off its domain
_GRID, _ZOOMS = 200, 6  # each zoom narrows the range of a kink's logarithm a hundred times
_TRIALS, _ROUNDS = 300, 22  # each round halves the distance at which slopes are tried

_NEAR_EDGE = np.geomspace(1e-6, 1e-2, 9)
_ANGLES = np.linspace(0, np.pi, 61)[1:-1]
_FINE = np.concatenate([[-1, 1], _NEAR_EDGE - 1, 1 - _NEAR_EDGE, np.cos(_ANGLES)])
_COARSE = (-1, 1, -0.5, 0.5, -0.999, -0.97, 0.97)


@dataclass(frozen=True)
class ScalarRuns:
    """Runs on which the start is 1, one for each column."""

    slopes: Any  # a row for each term
    origin: Any  # x₀, where it is no member of the basis; or else 0
    vectors: Any  # a row for each member of the basis; none for a long run
    sizes: Array  # the largest that each member of the basis could have been
    values: Array

    @property
    def attained(self) -> float:
        """The largest ratio."""
        return float(self.values.max())

    @property
    def best(self) -> ScalarProblem:
        """The problem on which the method is slowest; among equals, the first and simplest."""
        return scalar_problem_of(
            self.slopes[:, np.argmax(self.values >= self.attained * (1 - 1e-13))]
        )


def sample(model: Model) -> ScalarRuns:
    """Run on a grid that is finest near the edges of the class, where the slowest problems are."""
    slopes, keeps = reflection_grid(model), len(model.gram.basis) <= _MOST_KEPT
    oracle = ScalarOracle(model, slopes, [0] * len(slopes), float)
    vectors, sizes = [], []

    def watch(query: Query | None, v: Any, new: Any) -> None:
        sizes.append(np.abs(new if query is None or query.is_slope else v).max())
        vectors.extend([new] * keeps)

    with np.errstate(all="ignore"):
        [start] = run_in_floats(model, oracle, np.ones_like(slopes[0]), [model.start])
        x0 = np.where(start > 0, start, np.inf) ** -0.5 + 0 * slopes[0]
        if in_basis := model.gram.starts[0] in model.gram.basis:
            watch(None, x0, x0)
        values = np.min(run_in_floats(model, oracle, x0, model.metrics, watch), axis=0)
    largest = np.maximum(np.nan_to_num(sizes, nan=np.inf), SMALLEST_SIZE)
    values = np.where(np.isnan(values), np.inf, values)
    return ScalarRuns(slopes, x0 * (not in_basis), np.array(vectors), largest, values)


def reflection_grid(pep: Pep) -> Any:
    """Take each smooth term in turn through a fine grid, and the others through a coarse one."""
    terms = pep.terms
    leads = [term for term in terms if term.is_smooth or not term.has_values] or terms[:1]
    grids = [_grid_led_by(lead, terms, _MOST_COLUMNS // len(leads)) for lead in leads]
    return into_class(pep, np.hstack(grids))


def _grid_led_by(lead: Term, terms: tuple[Term, ...], most: int) -> Any:
    """Return the first columns of the product of the terms' grids. The lead's changes fastest."""
    grids = {lead.name: _fine(lead)} | {t.name: _coarse(t, len(terms)) for t in terms if t != lead}
    columns, rows = np.arange(min(most, math.prod(map(len, grids.values())))), {}
    for name, grid in grids.items():
        columns, places = np.divmod(columns, len(grid))
        rows[name] = np.array(grid)[places]
    return np.array([rows[term.name] for term in terms])


def into_class(pep: Pep, slopes: Any) -> Any:
    """Move each slope to a nearby one that the class allows, even in exact numbers."""
    unbounded = free_terms(pep) | {s.term.name for s in pep.samples if s.u is None}
    rows = []
    for term, row in zip(pep.terms, slopes, strict=True):
        least = least_slope(pep, term)
        low = float(least) if float(least) >= least else math.nextafter(float(least), 1)
        real = np.clip(row.real, low, max(low, _STEEPEST_FINITE) if term.name in unbounded else 1)
        room = _imaginary_room(term, real)
        rows.append(real if term.has_values else real + 1j * np.clip(row.imag, -room, room))
    return np.array(rows)


def _imaginary_room(term: Term, real: Array) -> Array:
    """Return how large an imaginary part each real part may have, in all the term's sectors."""
    room = np.sqrt((1 - real) * (1 + real)) * (1 - 1e-15)
    for sector in term.sectors[1:]:
        if sector.inverse_width:  # It is a disc too, and not a half-plane.
            left, right = (float(slope_for(term, Fraction(end))) for end in (sector.mu, sector.L))
            half_chord = np.sqrt(np.maximum((real - left) * (right - real), 0))
            room = np.minimum(room, half_chord * (1 - 1e-9))
    return np.asarray(room)


def scalar_problem_of(slopes: Any, kinks: Any = None) -> ScalarProblem:
    """Return one column as evidence."""
    plain = (complex(slope) if slope.imag else float(slope.real) for slope in slopes)
    return ScalarProblem(
        tuple(plain), tuple(map(float, np.zeros(len(slopes)) if kinks is None else kinks))
    )


def slowest_scalar_problem(model: Model, samples: ScalarRuns) -> tuple[ScalarProblem, float]:
    """Return the slowest one-dimensional problem found, and its ratio.

    In gap and gradient, the worst case is often a Huber function, or t·|x|. The SDP is then
    degenerate, and would need thousands of inequalities to find what a search over t finds.
    """
    found = [(samples.best, samples.attained * (1 + 1e-10))]
    with np.errstate(all="ignore"):
        if model.reads_terms and any(kinkable(model)):
            found.append(_slowest_kink(model, least=1e-6 * samples.sizes.min()))
        if not all(term.is_exact for term in model.terms):  # Lines are the only lower bounds.
            found.append(_slowest_nearby(model, samples))
    line, value = max(found, key=lambda each: each[1])
    return line, samples.attained if line is found[0][0] else value


def climb(pep: Pep, slopes: Any, values: Array, score: Any) -> tuple[Any, float]:
    """Improve on the best few columns by trying slopes ever nearer to them."""
    draw = np.random.default_rng(0)
    for round_ in range(_ROUNDS):
        top = np.argsort(-values, kind="stable")[: max(1, 12 - 2 * round_)]
        near = np.repeat(slopes[:, top], _TRIALS // len(top), axis=1)
        noise = draw.normal(size=(2, *near.shape)) * (draw.random(near.shape) < 0.7)
        trials = into_class(pep, near + 0.3 * 0.5**round_ * (noise[0] + 1j * noise[1]))
        slopes, values = np.hstack([slopes[:, top], trials]), np.append(values[top], score(trials))
    return slopes[:, values.argmax()], float(values.max())


def _ratios(model: Model, slopes: Any, kinks: Any) -> Array:
    oracle = ScalarOracle(model, slopes, kinks, float)
    x0 = np.ones_like(slopes[0] + kinks[0])
    start, *metrics = run_in_floats(model, oracle, x0, [model.start, *model.metrics])
    return np.asarray(np.nan_to_num(np.min(metrics, axis=0) / start, posinf=0))


def _slowest_nearby(model: Model, samples: ScalarRuns) -> tuple[ScalarProblem, float]:
    kinks = np.zeros(len(model.terms))
    best, value = climb(model, samples.slopes, samples.values, lambda s: _ratios(model, s, kinks))
    return scalar_problem_of(best), value


def _slowest_kink(model: Model, least: float) -> tuple[ScalarProblem, float]:
    """Zoom in on rows of problems: in each, one term has a kink, and all are otherwise flat."""
    which = np.eye(len(model.terms))[:, kinkable(model), None]
    flat = into_class(model, np.full((len(model.terms), 1, 1), -1.0)).real
    rows = np.arange(which.shape[1])
    low, high = np.full(len(rows), np.log(least)), np.full(len(rows), np.log(1e3))
    for _ in range(_ZOOMS):
        grid = np.linspace(low, high, _GRID, axis=1)
        kinks = np.exp(grid) * which
        values = _ratios(model, flat, kinks)
        best, spacing = grid[rows, values.argmax(axis=1)], (high - low) / (_GRID - 1)
        low, high = best - spacing, best + spacing
    row, column = np.unravel_index(values.argmax(), values.shape)
    return scalar_problem_of(flat.ravel(), kinks[:, row, column]), float(values[row, column])


def _fine(term: Term) -> list[complex]:
    angles = np.concatenate([_ANGLES, np.sqrt(_NEAR_EDGE), np.pi - np.sqrt(_NEAR_EDGE)])
    return list(
        _FINE if term.has_values else np.concatenate([_FINE[::2], [1], np.exp(1j * angles)])
    )


def _coarse(term: Term, count: int) -> list[complex]:
    real = _COARSE[: 7 if count <= 2 and term.has_values else 4 if count <= 3 else 2]
    return [*real, *([] if term.has_values else [1j, -1j])]
