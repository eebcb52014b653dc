"""A stationary method: an opening from x₀ to a state, and a loop from a state to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import arb_mat

from pep_models.checker.balls import Scalar, precision, stack, unit_rows
from pep_models.checker.classes import Term
from pep_models.checker.definite import is_positive_definite
from pep_models.checker.run import Centre, Direction, RunSdp, directions
from pep_models.checker.table import Step, StepTable, replay

# In a rounded recurrence, a quantity that changes by less than this in a period is conserved.
_LEAST_CHANGE = 2.0**-30


class Unrolled(NamedTuple):
    """Some periods as one table: the state before each and after the last, and what is yielded."""

    table: StepTable
    states: list[tuple[int, ...]]
    yields: list[int]


class Matrices(NamedTuple):
    """One period, over the state and then each call's subgradient: the rows [A, B] and [C, D]."""

    next_state: list[arb_mat]
    inputs: list[arb_mat]


@dataclass(frozen=True)
class Recurrence:
    """The outputs of `opening` are the first state.

    `loop` starts from a state. Its outputs are the `period` points yielded, and the next state.
    """

    opening: StepTable
    loop: StepTable
    period: int

    def unroll(self, periods: int, *, from_x0: bool = False) -> Unrolled:
        """Go round the loop, from any state or else from x₀."""
        loop = self.loop
        starts = 1 if from_x0 else loop.starts
        steps: list[Step] = list(self.opening.steps) if from_x0 else []
        states = [self.opening.outputs if from_x0 else tuple(range(starts))]
        yields: list[int] = []
        for _ in range(periods):
            first = starts + len(steps)
            new_index = [*states[-1], *range(first, first + len(loop.steps))]
            steps += [step.moved(new_index) for step in loop.steps]
            yields += [new_index[point] for point in loop.outputs[: self.period]]
            states.append(tuple(new_index[point] for point in loop.outputs[self.period :]))
        table = replace(loop, steps=tuple(steps), outputs=states[-1], starts=starts)
        return Unrolled(table, states, yields)

    @property
    def matrices(self) -> Matrices:
        """The loop, as linear maps."""
        loop = self.loop
        units = unit_rows(loop.starts + len(loop.calls))
        inputs: list[arb_mat] = []

        def answer(call: Step, asked: arb_mat) -> arb_mat:
            s = units[loop.starts + len(inputs)]
            inputs.append(asked)
            return s if call.kind == "grad" else asked - s * call.gamma

        with precision(loop.bits):
            points = replay(loop, units[: loop.starts], answer)
        return Matrices([points[point] for point in loop.outputs[self.period :]], inputs)

    @property
    def conserves_nothing(self) -> bool:
        """Whether [A − I, B] has full row rank, so that no combination of the state stays put."""
        size = self.loop.starts
        side = size + len(self.loop.calls)
        with precision(self.loop.bits):
            changes = zip(self.matrices.next_state, unit_rows(side), strict=False)
            M = stack([row - unit for row, unit in changes], side)
            gram = M * M.transpose()
            if self.loop.rounded:
                gram -= stack(unit_rows(size), size) * _LEAST_CHANGE**2
            return is_positive_definite(gram)


class PeriodsSdp(RunSdp):
    """Some periods of a recurrence, from any state.

    `fixed_points` proposes, for each direction, a state that stays put with every call at x*. That
    is checked: where it fails there is a departure, and the symmetry is broken.
    """

    def __init__(
        self,
        recurrence: Recurrence,
        terms: Sequence[Term],
        fixed_points: Sequence[Sequence[Scalar]],
        periods: int,
    ) -> None:
        table, states, yields = recurrence.unroll(periods)
        every_direction = directions(terms, terms[-1])

        def fixed_point(direction: Direction) -> Sequence[Scalar]:
            return fixed_points[every_direction.index(direction)]

        super().__init__(table, terms, Centre.SOLUTION, fixed_point)
        self.calls_in_a_period = len(recurrence.loop.calls)
        self.period = recurrence.period
        self.states = states
        self.yields = yields
        with precision(self.bits):
            self.state_errors = [
                [self._state_error(point, place, fixed_points) for place, point in enumerate(state)]
                for state in states
            ]
            self.subgradient_errors = [
                self.invariant([(1, call.s), (-1, self.s_star[call.term.name])], "call", point)
                for point, call in self.calls.items()
            ]
            self.output_errors = [self.less_limit(point, "output") for point in yields]

    def _state_error(self, point: int, place: int, fixed_points: Sequence[Sequence[Scalar]]) -> int:
        """Add one vector of a state, less its fixed point."""
        pivots = [*self.tilts, self.x_star]
        fixed = [(-each[place], pivot) for each, pivot in zip(fixed_points, pivots, strict=True)]
        return self.invariant([(1, self.points[point]), *fixed], "state", point)
