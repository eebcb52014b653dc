"""The engines' picture of a rate: some periods of a recurrence, and the fixed points to propose."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np
from flint import arb, arb_mat

from pep_models.checker.balls import Ball, Scalar, precision, stack, unit_rows
from pep_models.checker.classes import Term
from pep_models.checker.rate import Asymptotics
from pep_models.checker.recurrence import Recurrence
from pep_models.checker.run import Centre, Direction, RunSdp, directions, first_moves
from pep_models.model.evidence import Numbers
from pep_models.model.gram import ZERO
from pep_models.model.pep import Pep
from pep_models.model.scalar import ScalarOracle

OPENING_STEPS = 2  # that may differ from all later ones

# In a rounded recurrence, an entry of a fixed point below this share of the largest is noise.
_NOISE = 1e-13


class Window(Pep):
    """The samples of some periods of a recurrence, from any state."""

    def __init__(self, recurrence: Recurrence, terms: tuple[Term, ...], periods: int) -> None:
        table, states, yields = recurrence.unroll(periods)
        super().__init__(table, terms)
        self.states = [[self.points[point] for point in state] for state in states]
        self.yields = [self.points[point] for point in yields]
        self.calls = len(recurrence.loop.calls)
        self.periods = periods

    def variables(self, first: int, count: int) -> tuple[list[int], list[int]]:
        """Return a state with the w of the periods after it, and their samples with a φ."""
        every_w = self.gram.basis[len(self.states[0]) :]
        w = every_w[first * self.calls : (first + count) * self.calls]
        each = len(self.valued) // max(self.periods, 1)
        return self.states[first] + w, self.valued[first * each : (first + count) * each]

    def transfer(self, oracle: ScalarOracle, units: Numbers) -> Numbers:
        """Return the matrix from the first state to the last, on linear terms."""
        vectors = {ZERO: units[0] * 0, **dict(zip(self.gram.starts, units, strict=True))}

        def answer(node: int) -> Numbers:
            query = self.gram.query_of(node)
            return np.asarray(vectors[query.input] * oracle.gain(query))

        self.gram.run(vectors, range(len(self.gram.stages)), answer, floats=True)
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

    @cached_property
    def asymptotics(self) -> Asymptotics:
        """The question for the checker, with the first proposal of fixed points that it accepts."""
        reached = Asymptotics(self.recurrence, self.terms, self._states_after_opening())
        if reached.departure is None:
            return reached
        solved = [self._least_squares(way) for way in directions(self.terms, self.terms[-1])]
        return Asymptotics(self.recurrence, self.terms, solved)

    def _states_after_opening(self) -> list[Sequence[Scalar]]:
        """Most methods stay on a solution from some x₀, and so pass through their fixed points."""
        opening = self.recurrence.opening
        sdp = RunSdp(opening, self.terms, Centre.SOLUTION, partial(first_moves, opening))
        with precision(sdp.bits):
            moves = [translation.displacements() for _, translation in sdp.motions]
        return [[each[sdp.points[point]] for point in opening.outputs] for each in moves]

    def _least_squares(self, direction: Direction) -> list[Ball]:
        """Solve ξ = Aξ + Bs, with every call at x*, as nearly as that can be done."""
        loop = self.recurrence.loop
        size = loop.starts
        side = size + len(loop.calls)
        next_state, inputs = self.recurrence.matrices
        with precision(loop.bits):
            changes = [row - unit for row, unit in zip(next_state, unit_rows(side), strict=False)]
            rows = stack([*changes, *inputs], side).tolist()
            wanted = arb_mat([[0]] * size + [[direction.at_input(call)] for call in loop.calls])
            subgradients = arb_mat([[direction.tilts[call.term]] for call in loop.calls])
            M = arb_mat([row[:size] for row in rows])
            right_side = wanted - arb_mat([row[size:] for row in rows]) * subgradients
            state = (M.transpose() * M).solve(M.transpose() * right_side, nonstop=True).entries()
        if not loop.rounded:
            return list(state)
        largest = max(abs(float(entry)) for entry in (*state, *wanted.entries()))
        return [entry if abs(float(entry)) > _NOISE * largest else arb(0) for entry in state]

    @property
    def is_exact(self) -> bool:
        """Whether samples that satisfy the inequalities come from a problem of the class."""
        return all(term.is_exact for term in self.terms)

    @property
    def may_be_flat(self) -> bool:
        """Whether linear terms can sum to zero. Every point is then a solution, and stays put."""
        return bool(sum(term.least_curvature for term in self.terms) <= 0)

    @cached_property
    def _windows(self) -> dict[int, Window]:
        return {}

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
