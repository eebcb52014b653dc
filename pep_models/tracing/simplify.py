"""Removing from a step table what would leave its SDP without an interior, or only slow it."""

import random
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from flint import arb

from pep_models.checker.balls import Ball, log2_above, precision
from pep_models.checker.classes import Term
from pep_models.checker.table import Step, StepTable, combine

_ROUNDED_BITS = 260  # that sums of fingerprints may lose
_RECENT = 4  # samples of a term that a prox with another step is compared with


def merge_repeats(table: StepTable, terms: Iterable[Term]) -> StepTable:
    """Make equal points one point, and a sample that is made twice one sample."""
    merger, new_index = _Merger(table.bits, terms), [0]
    with precision(table.bits):
        for step in table.steps:
            new_index.append(merger.place(step.moved(new_index)))
    outputs = tuple(new_index[point] for point in table.outputs)
    return replace(table, steps=tuple(merger.steps), outputs=outputs)


class _Merger:
    """x₀ and each answer get a random number as a fingerprint, so that two combinations of them
    have one fingerprint only if they are one combination."""

    def __init__(self, bits: int, terms: Iterable[Term]) -> None:
        self.steps: list[Step] = []
        self._bits, self._draw = bits, random.Random(0)
        self._prints = [self._random()]
        self._points: dict[float, list[int]] = {float(self._prints[0]): [0]}
        self._calls: dict[tuple[str, str, int], list[int]] = {}
        self._smooth = {term.name for term in terms if term.is_smooth}
        self._recent: dict[str, deque[tuple[int, Ball]]] = {}  # each sample's x, and its s

    def place(self, step: Step) -> int:
        """Return the point that a step defines, which is new only if it must be."""
        if step.kind == "sum":
            mark = combine(step, self._prints)
            for point in self._points.get(float(mark), ()):
                if self._same(mark, self._prints[point]):
                    return point
            return self._append(step, mark)
        key = step.kind, step.term, step.sources[0]
        for point in self._calls.setdefault(key, []):
            if step.kind == "grad" or self._same(step.gamma, self.steps[point - 1].gamma):
                return point
        if (known := self._known_answer(step)) is not None:
            return known
        self._calls[key].append(point := self._append(step, self._random()))
        v, answer = self._prints[step.sources[0]], self._prints[point]
        sample = (
            (step.sources[0], answer) if step.kind == "grad" else (point, (v - answer) / step.gamma)
        )
        self._recent.setdefault(step.term, deque(maxlen=_RECENT)).append(sample)
        return point

    def _known_answer(self, step: Step) -> int | None:
        """A prox gives the gradient at its point, and x + γs is sent back to x."""
        [source] = step.sources
        if step.kind == "prox":
            v, samples = self._prints[source], self._recent.get(step.term, ())
            return next(
                (x for x, s in samples if self._same(v, self._prints[x] + step.gamma * s)), None
            )
        made = self.steps[source - 1] if source else step
        if step.term in self._smooth and (made.kind, made.term) == ("prox", step.term):
            return self.place(
                Step("sum", (*made.sources, source), (1 / made.gamma, -1 / made.gamma))
            )
        return None

    def _same(self, first: Ball, second: Ball) -> bool:
        """Balls widen along a table, so it is not enough that they overlap."""
        if not first.overlaps(second):
            return False
        apart = first.mid() - second.mid()
        return bool(apart.is_zero() or log2_above(apart) < _ROUNDED_BITS - self._bits)

    def _append(self, step: Step, mark: Ball) -> int:
        self.steps.append(step)
        self._prints.append(mark)
        self._points.setdefault(float(mark), []).append(len(self.steps))
        return len(self.steps)

    def _random(self) -> Ball:
        return arb((self._draw.getrandbits(256), -256))


def drop_unused(table: StepTable) -> StepTable:
    """Keep only the steps that the outputs depend on."""
    used = {*range(table.starts), *table.outputs}
    for point, step in reversed(list(table.numbered())):
        if point in used:
            used.update(step.sources)
    new_index = {old: new for new, old in enumerate(sorted(used))}
    steps = tuple(step.moved(new_index) for point, step in table.numbered() if point in used)
    return replace(table, steps=steps, outputs=tuple(new_index[point] for point in table.outputs))


def with_slopes(table: StepTable, wanted: Iterable[tuple[str, int]]) -> StepTable:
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
        steps += [step.moved(new_index)] if step else []
        new_index.append(len(steps))
        steps += [Step("grad", (new_index[-1],), (), term) for term in missing.get(point, ())]
    outputs = tuple(new_index[point] for point in table.outputs)
    return replace(table, steps=tuple(steps), outputs=outputs)
