"""A model on many problems at once, each in one real or complex dimension, in floating point.

A term is given by a reflection r and a kink: u = unit·((1 + r)/(1 − r)·p + kink·sign p).
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pep_models.checker.classes import Sector, Term
from pep_models.checker.expressions import Expression
from pep_models.checker.run import Centre
from pep_models.model.evidence import Array, Numbers
from pep_models.model.forms import evaluate_in_floats
from pep_models.model.gram import ZERO, Query
from pep_models.model.pep import Pep

_TIMES_BETWEEN_LOOKS = 32  # for vectors that can be dropped

Watcher = Callable[[Query, Numbers, Numbers], None]  # sees each query, its input and its answer


def least_reflection(pep: Pep, term: Term) -> Fraction:
    """Return the least real part that a term's reflection may have."""
    if pep.centre is Centre.INFIMUM:  # A quadratic has an infimum only if it is convex.
        return reflection_for(term, max(term.least_curvature, Fraction(0)))
    return reflection_for(term, term.least_curvature)


def reflection_for(term: Term, curvature: Fraction) -> Fraction:
    """Return the reflection at which a term is x ↦ curvature·x."""
    sector = term.sectors[0]
    excess = (curvature - sector.mu) / sector.unit
    return 2 * excess - 1 if sector.inverse_width else (excess - 1) / (excess + 1)


def free_terms(pep: Pep) -> set[str]:
    """Name the terms that are asked for a subgradient with no bound on it."""
    queries = (pep.gram.nodes[node].query for node in pep.gram.basis)
    return {query.term.name for query in queries if query and query.b.is_zero()}


def kinkable(pep: Pep) -> list[bool]:
    """Tell for each term whether the formulas here allow it a kink."""
    free = free_terms(pep)
    return [pep.sectors(t) == t.sectors[:1] and t.name not in free for t in pep.terms]


class _Ray(NamedTuple):
    """One point of a linear term's graph, in one sector."""

    p: Numbers
    u: Numbers
    s: Numbers


class ScalarOracle:
    """Answers queries, given an array of reflections and of kinks for each term."""

    def __init__(
        self, pep: Pep, reflections: Iterable[Numbers], kinks: Iterable[Array | float] = ()
    ) -> None:
        names = [term.name for term in pep.terms]
        self._reflections = dict(zip(names, reflections, strict=True))
        self._kinks = {n: kink for n, kink in zip(names, kinks, strict=False) if np.any(kink != 0)}
        self._rays = {
            (term.name, sector.label): self._ray(term, sector)
            for term in pep.terms
            for sector in pep.sectors(term)
        }

    def _ray(self, term: Term, sector: Sector) -> _Ray:
        reflection = self._reflections[term.name]
        own = term.sectors[0]
        p = 1 - reflection
        u = (1 + reflection) * float(own.unit)
        x = p + u * float(own.inverse_width)
        s = u + x * float(own.mu)
        if sector != own:
            u = s - x * float(sector.mu)
            p = x - u * float(sector.inverse_width)
        return _Ray(p, u, s)

    def gain(self, query: Query) -> Numbers:
        """Return the basis vector over the query's input, where there is no kink."""
        ray = self._rays[query.term.name, query.sector.label]
        along_p = ray.p * float(query.a)
        along_u = ray.u * float(query.b)
        return (ray.s if query.is_subgradient else along_u - along_p) / (along_u + along_p)

    def answer(self, query: Query, v: Numbers) -> Numbers:
        """Return the basis vector. Within the kink p = 0, and all of the input is b·u."""
        if query.term.name not in self._kinks:
            return v * self.gain(query)
        sector = query.sector
        b = float(query.b)
        limit = self._kinks[query.term.name] * float(sector.unit) * b
        within = np.minimum(np.maximum(v, -limit), limit)
        gain_within = float(1 + sector.mu * sector.inverse_width) / b if query.is_subgradient else 1
        return np.asarray(within * gain_within + (v - within) * self.gain(query))

    def measure(self, pep: Pep, form: Expression, vectors: dict[int, Numbers]) -> Array:
        """Evaluate an expression on a run."""

        def inner(left: int, right: int) -> Array:
            return np.asarray((vectors[left].conjugate() * vectors[right]).real)

        def phi(number: int) -> Array:
            sample = pep.samples[number]
            kink = self._kinks.get(sample.term.name, 0) * float(sample.sector.unit)
            of_kink = abs(vectors[sample.p]) * kink
            if sample.u is None:
                ray = self._rays[sample.term.name, sample.sector.label]
                return np.asarray(inner(sample.p, sample.p) * (ray.u / ray.p).real / 2 + of_kink)
            return np.asarray((inner(sample.u, sample.p) + of_kink) / 2)

        return evaluate_in_floats(form, inner, phi, np.zeros(np.shape(vectors[ZERO])))


def run_in_floats(
    pep: Pep,
    oracle: ScalarOracle,
    starts: Sequence[Numbers] | Numbers,
    forms: list[Expression],
    watch: Watcher | None = None,
) -> list[Array]:
    """Evaluate expressions in constant memory, given an array for each of the model's starts."""
    gram = pep.gram
    last = gram.last_uses()
    samples = [pep.samples[number] for form in forms for _, number in form.values]
    wanted = {ZERO, *(node for sample in samples for node in (sample.p, sample.u or ZERO))}
    wanted.update(*(form.nodes for form in forms))
    end = len(gram.stages) if watch else max(gram.nodes[node].time for node in wanted) + 1
    live = {ZERO: starts[0] * 0, **dict(zip(gram.starts, starts, strict=True))}
    kept: dict[int, Numbers] = {}

    def answer(node: int) -> Numbers:
        query = gram.query_of(node)
        new = oracle.answer(query, live[query.input])
        if watch:
            watch(query, live[query.input], new)
        return new

    for first in range(0, end, _TIMES_BETWEEN_LOOKS):
        times = range(first, min(first + _TIMES_BETWEEN_LOOKS, end))
        gram.run(live, times, answer, floats=True)
        kept |= {node: live[node] for node in wanted.intersection(live) if node not in kept}
        for node in [node for node in live if node != ZERO and last[node] < times.stop]:
            del live[node]
    return [oracle.measure(pep, form, kept) for form in forms]
