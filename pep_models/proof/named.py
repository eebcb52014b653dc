"""The Lyapunov function that the checker proves, over the points and subgradients of a run."""

from collections import Counter
from typing import Literal, NamedTuple

import numpy as np
from flint import arb_mat

from pep_models.checker.balls import midpoints, precision, stack, unit_rows
from pep_models.checker.definite import Basis
from pep_models.checker.recurrence import PeriodsSdp
from pep_models.checker.run import SOLUTION, family_name
from pep_models.checker.vectors import ZERO
from pep_models.model.evidence import Array
from pep_models.model.exact_table import asymptotics_of
from pep_models.model.vocabulary import Symbol
from pep_models.proof.exact import ExactRateClaim
from pep_models.proof.rate import RateClaim, lyapunov_form
from pep_models.proof.upper import free_basis, replacements

_INDEPENDENT = 1e-7  # how far a unit vector must be from the span of those chosen
_UNUSED = 1e-11  # a share of the largest vector that V reads
_SPANNED = 1e-9  # how nearly the named vectors must give those that V reads


class Named(NamedTuple):
    """A point, a subgradient or a value, at a `position` among the calls or the yields of a window.

    `back` is how far its index is below k. A value is the rule of a `sector` between the point and
    x*, and a tangent is that between x* and the point.
    """

    kind: Literal["point", "subgradient", "value", "tangent", "output"]
    term: str
    stem: str
    back: int
    position: int
    sector: int = 0


class NamedLyapunov(NamedTuple):
    """V = Σ matrix[i, j]·⟨vectors[i], vectors[j]⟩ + Σ weights[i]·values[i], over `periods`."""

    periods: int
    vectors: list[Named]
    matrix: Array
    values: list[Named]
    weights: Array


def read_lyapunov(claim: RateClaim) -> NamedLyapunov:
    """Go back as few periods as it takes for what a run shows to give the state."""
    history = claim.lyapunov.history
    longest = history + claim.recurrence.loop.starts + 1
    readings = (_over(claim, periods) for periods in range(max(history, 1), longest + 1))
    return next(filter(None, readings))


def read_short_lyapunov(claim: ExactRateClaim) -> NamedLyapunov:
    """Read a function of squares of single vectors, and of rules with x*."""
    periods = claim.history
    sdp = asymptotics_of(claim.recurrence, claim.setting.terms).sdp(periods)
    calls = list(sdp.calls.values())
    vectors = {}
    rules = {}
    for name in _candidates(sdp, periods):
        if name.kind == "output":
            vectors[f"x_{name.position + 1}"] = name
            continue
        call = calls[name.position]
        vectors[str(Symbol(call.name, name.term if name.kind == "subgradient" else ""))] = name
        for number, sector in enumerate(call.term.sectors):
            family = family_name(call.term, sector)
            rules[f"{family}({call.name}, {SOLUTION})"] = name._replace(kind="value", sector=number)
            rules[f"{family}({SOLUTION}, {call.name})"] = name._replace(
                kind="tangent", sector=number
            )
    multipliers, squares = claim.lyapunov
    diagonal = {f"x_{len(sdp.yields)}": 1.0}
    diagonal |= {name: float(weight) for weight, [name] in squares}
    return NamedLyapunov(
        periods,
        [vectors[name] for name in diagonal],
        np.diag(list(diagonal.values())),
        [rules[name] for name in multipliers],
        np.array(list(map(float, multipliers.values()))),
    )


def _over(claim: RateClaim, periods: int) -> NamedLyapunov | None:
    form = lyapunov_form(claim.question, claim.lyapunov)
    sdp = claim.question.asymptotics.sdp(periods)
    window = claim.question.window(periods)
    first = periods - form.history
    first_call = first * sdp.calls_in_a_period
    candidates = _candidates(sdp, periods)
    side = len(window.gram.basis)
    basis = Basis(sdp.vectors, sdp.centring().translations, replacements(sdp, window))
    with precision(sdp.bits):
        exact = {ZERO: arb_mat(1, side)}
        new = dict(zip(free_basis(sdp, window), unit_rows(side), strict=True))
        basis.extend(exact, range(len(sdp.vectors.stages)), new)
        rows = midpoints(stack([exact[node] for node in candidates.values()], side))
        read = sdp.state_errors[first] + sdp.subgradient_errors[first_call:]
        wanted = midpoints(stack([exact[node] for node in read], side))
    chosen = _independent(rows)
    weights = np.linalg.lstsq(rows[chosen].T, wanted.T)[0]
    largest = abs(wanted).max()
    if abs(weights.T @ rows[chosen] - wanted).max() > _SPANNED * largest:
        return None
    is_used = abs(weights).max(axis=1) * np.linalg.norm(rows[chosen], axis=1) > _UNUSED * largest
    names = [list(candidates)[index] for index in np.array(chosen)[is_used]]
    values = sorted(
        (
            name._replace(kind="value")
            for name in candidates
            if name.kind == "point" and name.position >= first_call
            if sdp.terms[name.term].has_values
        ),
        key=lambda name: name.position,
    )
    matrix = weights[is_used] @ midpoints(form.matrix) @ weights[is_used].T
    return NamedLyapunov(periods, names, matrix, values, claim.lyapunov.values)


def _candidates(sdp: PeriodsSdp, periods: int) -> dict[Named, int]:
    """Name the vectors of some periods, the latest first, and a call's before an output's."""
    found = {}
    seen = Counter[str]()
    outputs = list(enumerate(sdp.output_errors))
    for position, call in reversed(list(enumerate(sdp.calls.values()))):
        stem = call.name.rpartition("_")[0]
        # The last gradient was taken at y_{k−1}, and the last prox returned z_k.
        back = seen[stem] + 1 if stem.startswith("y") else seen[stem]
        seen[stem] += 1
        found[Named("point", call.term.name, stem, back, position)] = call.x
        found[Named("subgradient", call.term.name, stem, back, position)] = call.s
        if position % sdp.calls_in_a_period == 0:
            for _ in range(len(sdp.yields) // periods):
                at, node = outputs.pop()
                found[Named("output", "", "x", len(sdp.yields) - 1 - at, at)] = node
    return found


def _independent(rows: Array) -> list[int]:
    """Choose each row that the earlier ones chosen do not span."""
    chosen = []
    rests = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), np.finfo(float).tiny)
    for index in range(len(rows)):
        length = np.linalg.norm(rests[index])
        if length > _INDEPENDENT:
            chosen.append(index)
            rests = rests - np.outer(rests @ rests[index], rests[index]) / length**2
    return chosen
