"""A Lyapunov function over the points, slopes and values of a run. Nothing here is trusted."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from pep_models.checker.balls import midpoints, precision, stack, unit_rows
from pep_models.model.evidence import Array
from pep_models.model.recurrence import Window
from pep_models.proof.rate import RateClaim

_INDEPENDENT, _UNUSED = 1e-7, 1e-11


class Named(NamedTuple):
    """A point, a slope or a value, at a `place` among the calls or the yields of a window.

    `back` is how far its index is below k.
    """

    kind: str  # "point", "slope", "value" or "output"
    term: str
    stem: str
    back: int
    place: int


class Reading(NamedTuple):
    """V = Σ matrix[i, j]·⟨vectors[i], vectors[j]⟩ + Σ weights[i]·values[i], over `periods`."""

    periods: int
    vectors: list[Named]
    matrix: Array
    values: list[Named]
    weights: Array


def read_lyapunov(claim: RateClaim) -> Reading:
    """Go back as few periods as it takes for what a run shows to give the state."""
    history, size = claim.lyapunov.history, claim.recurrence.loop.starts
    readings = (_over(claim, periods) for periods in range(max(history, 1), history + size + 2))
    return next(filter(None, readings))


def _over(claim: RateClaim, periods: int) -> Reading | None:
    function, window = claim.lyapunov, claim.question.window(periods)
    side = len(window.gram.basis)
    nodes, samples = window.variables(periods - function.history, function.history)
    candidates = _candidates(window)
    with precision(window.table.bits):
        exact = window.gram.on_basis(unit_rows(side))
        rows, wanted = (
            midpoints(stack([exact[n] for n in each], side))
            for each in (candidates.values(), nodes)
        )
    chosen = _independent(rows)
    weights = np.linalg.lstsq(rows[chosen].T, wanted.T)[0]
    if abs(weights.T @ rows[chosen] - wanted).max() > 1e-9 * abs(wanted).max():
        return None
    used = (
        abs(weights).max(axis=1) * np.linalg.norm(rows[chosen], axis=1)
        > _UNUSED * abs(wanted).max()
    )
    names = [list(candidates)[place] for place in np.array(chosen)[used]]
    points = {name.place: name for name in candidates if name.kind == "point"}
    values = [points[window.samples[number].time - 1]._replace(kind="value") for number in samples]
    return Reading(
        periods, names, weights[used] @ function.matrix @ weights[used].T, values, function.values
    )


def _candidates(window: Window) -> dict[Named, int]:
    """Name the vectors of a window, the latest first, and a call's before an output's."""
    found, seen = {}, Counter[str]()
    calls = {sample.time - 1: sample for sample in window.samples[1:]}
    yields = list(enumerate(window.yields))
    for place, sample in reversed(calls.items()):
        stem = sample.name.rpartition("_")[0]
        back, seen[stem] = seen[stem] + stem.startswith("y"), seen[stem] + 1
        found[Named("point", sample.term.name, stem, back, place)] = sample.x
        found[Named("slope", sample.term.name, stem, back, place)] = sample.s or 0
        if place % window.calls == 0:
            for _ in range(len(window.yields) // window.periods):
                at, node = yields.pop()
                found[Named("output", "", "x", len(window.yields) - 1 - at, at)] = node
    return found


def _independent(rows: Array) -> list[int]:
    chosen, rests = [], rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    for place in range(len(rows)):
        if (length := np.linalg.norm(rests[place])) > _INDEPENDENT:
            chosen.append(place)
            rests = rests - np.outer(rests @ rests[place], rests[place]) / length**2
    return chosen
