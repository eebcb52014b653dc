"""A stationary method: an opening from x₀ to a state, and a loop from a state to the next."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pep_models.checker.classes import Term
from pep_models.checker.table import Step, StepTable
from pep_models.model.evidence import Lyapunov
from pep_models.model.forms import Form
from pep_models.model.gram import ZERO
from pep_models.model.pep import Pep
from pep_models.model.scalar import ScalarOracle

OPENING_STEPS = 2  # that may differ from all later ones


class Unrolled(NamedTuple):
    """Some periods as one table: the state before each and after the last, and what is yielded."""

    table: StepTable
    states: list[tuple[int, ...]]
    yields: list[int]


@dataclass(frozen=True)
class Recurrence:
    """The outputs of `opening` are the first state.

    `loop` starts from a state. Its outputs are the `period` points yielded, and the next state.
    """

    opening: StepTable
    loop: StepTable
    period: int

    def unroll(self, periods: int, from_x0: bool = False) -> Unrolled:
        """Go round the loop, from any state or else from x₀."""
        loop, starts = self.loop, 1 if from_x0 else self.loop.starts
        steps: list[Step] = list(self.opening.steps) if from_x0 else []
        states, yields = [self.opening.outputs if from_x0 else tuple(range(starts))], list[int]()
        for _ in range(periods):
            first = starts + len(steps)
            new_index = [*states[-1], *range(first, first + len(loop.steps))]
            steps += [step.moved(new_index) for step in loop.steps]
            yields += [new_index[point] for point in loop.outputs[: self.period]]
            states.append(tuple(new_index[point] for point in loop.outputs[self.period :]))
        return Unrolled(
            StepTable(tuple(steps), states[-1], loop.bits, loop.rounded, starts), states, yields
        )


class Window(Pep):
    """The samples of some periods of a recurrence, from any state."""

    def __init__(self, recurrence: Recurrence, terms: tuple[Term, ...], periods: int) -> None:
        table, states, yields = recurrence.unroll(periods)
        super().__init__(table, terms)
        self.states = [[self.points[point] for point in state] for state in states]
        self.yields = [self.points[point] for point in yields]
        self.calls, self.periods = len(recurrence.loop.calls), periods

    def variables(self, first: int, count: int) -> tuple[list[int], list[int]]:
        """Return a state with the w of the periods after it, and their samples with a φ."""
        w = self.gram.basis[len(self.states[0]) :][first * self.calls :][: count * self.calls]
        each = len(self.valued) // max(self.periods, 1)
        return self.states[first] + w, self.valued[first * each :][: count * each]

    def lyapunov_form(self, function: Lyapunov, first: int) -> Form:
        """Return V, taken from the state before this period on."""
        nodes, samples = self.variables(first, function.history)
        rows = zip(nodes, function.matrix.tolist(), strict=True)
        products = [
            (w, left, right) for left, row in rows for right, w in zip(nodes, row, strict=True)
        ]
        return Form(products, list(zip(function.values.tolist(), samples, strict=True)))

    def transfer(self, oracle: ScalarOracle, units: Any, floats: bool) -> Any:
        """Return the matrix from the first state to the last, on linear terms."""
        vectors = {ZERO: units[0] * 0, **dict(zip(self.gram.starts, units, strict=True))}

        def answer(node: int) -> Any:
            query: Any = self.gram.nodes[node].query
            return vectors[query.input] * oracle.gain(query)

        self.gram.run(vectors, range(len(self.gram.stages)), answer, floats)
        return np.array([vectors[node] for node in self.states[-1]])


@dataclass(frozen=True)
class RateQuestion:
    """All that a rate depends on. With no `history`, the engine chooses it."""

    recurrence: Recurrence
    terms: tuple[Term, ...]
    history: int | None = None

    def window(self, periods: int) -> Window:
        """Return the samples of this many periods."""
        if periods not in self._windows:
            self._windows[periods] = Window(self.recurrence, self.terms, periods)
        return self._windows[periods]

    @property
    def is_exact(self) -> bool:
        """Whether samples that satisfy the inequalities come from a problem of the class."""
        return all(term.is_exact for term in self.terms)

    @property
    def may_be_flat(self) -> bool:
        """Whether linear terms can sum to zero. Every point is then a solution, and at rest."""
        return bool(sum(term.least_curvature for term in self.terms) <= 0)

    @cached_property
    def _windows(self) -> dict[int, Window]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_windows"}
