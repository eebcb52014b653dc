"""Removing from a step table what would leave its SDP without an interior, or only slow it."""

import random
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from pep_models.checker.balls import Ball, log2_above, precision
from pep_models.checker.classes import Term
from pep_models.checker.table import Step, StepTable, combine

_ROUNDED_BITS = 260  # that sums of fingerprints may lose
_RECENT = 4  # samples of a term that a prox with another step is compared with
_FINGERPRINT_BITS = 256


def merge_repeats(table: StepTable, terms: Iterable[Term]) -> StepTable:
    """Make equal points one point, and a sample that is made twice one sample."""
    new_index = [0]
    with precision(table.bits):
        merger = _Merger(table, terms)
        for step in table.steps:
            new_index.append(merger.point_of(step.moved(new_index)))
    outputs = tuple(new_index[point] for point in table.outputs)
    return replace(table, steps=tuple(merger.steps), outputs=outputs)


class _Sample(NamedTuple):
    point: int
    subgradient: Ball  # its fingerprint


class _Merger:
    """Builds a table with no repeats.

    x₀ and each answer get a random number as a fingerprint, so that two combinations of them have
    one fingerprint only if they are one combination.
    """

    def __init__(self, table: StepTable, terms: Iterable[Term]) -> None:
        self.steps: list[Step] = []
        self._bits = table.bits
        self._arithmetic = table.arithmetic
        self._smooth = {term.name for term in terms if term.is_smooth}
        self._draw = random.Random(0)
        self._fingerprints = [self._random()]
        self._by_fingerprint: dict[float, list[int]] = {float(self._fingerprints[0]): [0]}
        self._by_call: dict[tuple[str, str, int], list[int]] = {}  # kind, term and input
        self._recent: dict[str, deque[_Sample]] = {}

    def point_of(self, step: Step) -> int:
        """Return the point that a step defines, which is new only if it must be."""
        return self._sum(step) if step.kind == "sum" else self._call(step)

    def _sum(self, step: Step) -> int:
        fingerprint = combine(step, self._fingerprints)
        for point in self._by_fingerprint.get(float(fingerprint), ()):
            if self._same(fingerprint, self._fingerprints[point]):
                return point
        return self._append(step, fingerprint)

    def _call(self, step: Step) -> int:
        [source] = step.sources
        at_this_input = self._by_call.setdefault((step.kind, step.term, source), [])
        for point in at_this_input:
            if all(map(self._same, step.numbers, self.steps[point - 1].numbers)):
                return point
        known = self._known_gradient(step) if step.kind == "grad" else self._known_prox(step)
        if known is not None:
            return known
        answer = self._random()
        point = self._append(step, answer)
        at_this_input.append(point)
        if step.kind == "grad":
            sample = _Sample(source, answer)
        else:
            sample = _Sample(point, (self._fingerprints[source] - answer) / step.gamma)
        self._recent.setdefault(step.term, deque(maxlen=_RECENT)).append(sample)
        return point

    def _known_prox(self, step: Step) -> int | None:
        """A prox sends x + γs back to x, for any sample (x, s) of its term."""
        [source] = step.sources
        for sample in self._recent.get(step.term, ()):
            v = self._fingerprints[sample.point] + step.gamma * sample.subgradient
            if self._same(self._fingerprints[source], v):
                return sample.point
        return None

    def _known_gradient(self, step: Step) -> int | None:
        """The gradient of a smooth term at its own prox point x, of the input v, is (v − x)/γ."""
        [x] = step.sources
        if x == 0 or step.term not in self._smooth:
            return None
        prox = self.steps[x - 1]
        if prox.kind != "prox" or prox.term != step.term:
            return None
        [v], [gamma] = prox.sources, prox.numbers
        return self._sum(Step("sum", (v, x), (1 / gamma, -1 / gamma)))

    def _same(self, first: Ball, second: Ball) -> bool:
        """Balls widen along a table, so it is not enough that they overlap."""
        if self._arithmetic.is_exact:
            return bool(first == second)
        if not first.overlaps(second):
            return False
        apart = first.mid() - second.mid()
        return apart.is_zero() or log2_above(apart) < _ROUNDED_BITS - self._bits

    def _append(self, step: Step, fingerprint: Ball) -> int:
        self.steps.append(step)
        self._fingerprints.append(fingerprint)
        self._by_fingerprint.setdefault(float(fingerprint), []).append(len(self.steps))
        return len(self.steps)

    def _random(self) -> Ball:
        drawn = fmpq(self._draw.getrandbits(_FINGERPRINT_BITS), 2**_FINGERPRINT_BITS)
        return self._arithmetic.convert(drawn)


def drop_unused(table: StepTable) -> StepTable:
    """Keep only the steps that the outputs depend on."""
    used = {*range(table.starts), *table.outputs}
    for point, step in reversed(list(table.numbered())):
        if point in used:
            used.update(step.sources)
    new_index = {old: new for new, old in enumerate(sorted(used))}
    steps = tuple(step.moved(new_index) for point, step in table.numbered() if point in used)
    return replace(table, steps=steps, outputs=tuple(new_index[point] for point in table.outputs))


def with_gradients(table: StepTable, wanted: Iterable[tuple[str, int]]) -> StepTable:
    """Add a gradient call of each term at each point that lacks a sample of it.

    At x₀ every such call comes first, so that the start reads nothing from later in the run.
    """
    missing: dict[int, list[str]] = {}
    for term, point in dict.fromkeys(wanted):
        if (term, point) not in table.sampled:
            missing.setdefault(point, []).append(term)
    steps: list[Step] = []
    new_index: list[int] = []
    for point, step in [(0, None), *table.numbered()]:
        if step:
            steps.append(step.moved(new_index))
        new_index.append(len(steps))
        steps += [Step("grad", (new_index[-1],), (), term) for term in missing.get(point, ())]
    outputs = tuple(new_index[point] for point in table.outputs)
    return replace(table, steps=tuple(steps), outputs=outputs)
