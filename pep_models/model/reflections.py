"""Choosing linear problems to run on: a grid of reflections in each class, and a local search."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from pep_models.checker.classes import Term
from pep_models.model.evidence import Array, Numbers, ScalarProblem
from pep_models.model.pep import Pep
from pep_models.model.scalar import free_terms, least_reflection, reflection_for

_MOST_COLUMNS = 2000
_STEEPEST_FINITE = 0.97  # the reflection of a term whose value or gradient is read off its domain
_INSIDE_THE_DISC = 1 - 1e-15  # so that rounding leaves a complex reflection in its class
_INSIDE_A_LENS = 1 - 1e-9

_TRIALS = 300  # in each round of a search
_ROUNDS = 22  # Each halves the distance at which reflections are tried.
_FIRST_DISTANCE = 0.3
_FIRST_LEADERS = 12  # columns that are searched around; two fewer in each round
_SHARE_MOVED = 0.7  # of the reflections in one trial

# The slowest problems are near the edges of a class, so the fine grid is densest there.
_NEAR_EDGE = np.geomspace(1e-6, 1e-2, 9)
_ANGLES = np.linspace(0, np.pi, 61)[1:-1]
_FINE = np.concatenate([[-1, 1], _NEAR_EDGE - 1, 1 - _NEAR_EDGE, np.cos(_ANGLES)])
_COARSE = (-1, 1, -0.5, 0.5, -0.999, -0.97, 0.97)


def reflection_grid(pep: Pep) -> Numbers:
    """Take each smooth term in turn through a fine grid, and the others through a coarse one."""
    terms = pep.terms
    leads = [term for term in terms if term.is_smooth or not term.has_values] or terms[:1]
    grids = [_grid_led_by(lead, terms, _MOST_COLUMNS // len(leads)) for lead in leads]
    return into_class(pep, np.hstack(grids))


def _grid_led_by(lead: Term, terms: tuple[Term, ...], most: int) -> Numbers:
    """Return the first columns of the product of the terms' grids. The lead's changes fastest."""
    grids = {lead.name: _fine(lead)} | {t.name: _coarse(t, len(terms)) for t in terms if t != lead}
    columns = np.arange(min(most, math.prod(map(len, grids.values()))))
    rows = {}
    for name, grid in grids.items():
        columns, positions = np.divmod(columns, len(grid))
        rows[name] = np.array(grid)[positions]
    return np.array([rows[term.name] for term in terms])


def _fine(term: Term) -> list[complex]:
    if term.has_values:
        return list(_FINE)
    angles = np.concatenate([_ANGLES, np.sqrt(_NEAR_EDGE), np.pi - np.sqrt(_NEAR_EDGE)])
    return [*_FINE[::2], 1, *np.exp(1j * angles)]


def _coarse(term: Term, terms: int) -> list[complex]:
    """The more terms there are, the fewer values each can have."""
    if term.has_values and terms <= 2:
        return list(_COARSE)
    real = _COARSE[:4] if terms <= 3 else _COARSE[:2]
    return list(real) if term.has_values else [*real, 1j, -1j]


def into_class(pep: Pep, reflections: Numbers) -> Numbers:
    """Move each reflection to a nearby one that the class allows, even in exact numbers."""
    must_be_finite = free_terms(pep) | {each.term.name for each in pep.samples if each.u is None}
    rows = []
    for term, row in zip(pep.terms, reflections, strict=True):
        least = least_reflection(pep, term)
        low = float(least) if float(least) >= least else math.nextafter(float(least), 1)
        high = max(low, _STEEPEST_FINITE) if term.name in must_be_finite else 1
        real = np.clip(row.real, low, high)
        room = _imaginary_room(term, real)
        rows.append(real if term.has_values else real + 1j * np.clip(row.imag, -room, room))
    return np.array(rows)


def _imaginary_room(term: Term, real: Array) -> Array:
    """Return how large an imaginary part each real part may have, in all the term's sectors."""
    room = np.sqrt((1 - real) * (1 + real)) * _INSIDE_THE_DISC
    for sector in term.sectors[1:]:
        if sector.inverse_width:  # It is a disc too, and not a half-plane.
            left = float(reflection_for(term, sector.mu))
            right = float(reflection_for(term, Fraction(sector.L)))
            half_chord = np.sqrt(np.maximum((real - left) * (right - real), 0))
            room = np.minimum(room, half_chord * _INSIDE_A_LENS)
    return np.asarray(room)


def scalar_problem_of(reflections: Numbers, kinks: Array | None = None) -> ScalarProblem:
    """Return one column as evidence."""
    plain = (complex(each) if each.imag else float(each.real) for each in reflections)
    if kinks is None:
        kinks = np.zeros(len(reflections))
    return ScalarProblem(tuple(plain), tuple(map(float, kinks)))


def climb(
    pep: Pep, reflections: Numbers, values: Array, score: Callable[[Numbers], Array]
) -> tuple[Numbers, float]:
    """Improve on the best few columns by trying reflections ever nearer to them."""
    draw = np.random.default_rng(0)
    for round_ in range(_ROUNDS):
        leaders = np.argsort(-values, kind="stable")[: max(1, _FIRST_LEADERS - 2 * round_)]
        near = np.repeat(reflections[:, leaders], _TRIALS // len(leaders), axis=1)
        noise = draw.normal(size=(2, *near.shape))
        real, imaginary = np.where(draw.random(near.shape) < _SHARE_MOVED, noise, 0)
        trials = into_class(pep, near + _FIRST_DISTANCE * 0.5**round_ * (real + 1j * imaginary))
        reflections = np.hstack([reflections[:, leaders], trials])
        values = np.append(values[leaders], score(trials))
    return reflections[:, values.argmax()], float(values.max())
