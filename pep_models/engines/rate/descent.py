"""Lowering a rate over a method's parameters θ, by a sequence of SDPs with a trust region.

Let z hold the multipliers and the coefficients of a Lyapunov function. The conditions for the
factor ρ per period are then that (G₀(θ) + ρG₁(θ))·z lies in a cone. They are linear in each of z
and ρ, so both the least ρ and a step in θ come from small SDPs. Nothing here is a proof.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import clarabel
import numpy as np
from scipy import sparse

from pep_models.engines.rate.conditions import Conditions, FormStack
from pep_models.model.evidence import Array, Indices
from pep_models.resources import Deadline

ConditionsAt: TypeAlias = Callable[[Array], Conditions | None]  # None where there are none

_FLOOR = 1e-6  # of V, whose mean weight is 1: with none, V could ignore part of the state
_NUDGE = 1e-6  # of a parameter, for a central difference

# The least factor is found to this share of itself, and roughly where only a gain must be seen.
_ACCURACY = 2e-9
_SHARE_OF_GAIN = 0.02
_MOST_BRACKETINGS = 25
_RISE_GROWTH = 8
_LARGEST_FACTOR = 1e6

# The trust region bounds each parameter's change, over its size or 1. It bounds z's change too,
# since the model leaves out the product of the two changes.
_FIRST_RADIUS = 0.1
_LARGEST_RADIUS = 0.5
_LEAST_RADIUS = 1e-7
_Z_RADIUS = 3.0  # over the radius
# It shrinks after a poor share of the gain that was predicted, and grows after a good one.
_POOR_SHARE = 0.1
_SHRINK = 3
_GOOD_SHARE = 0.6
_GROW = 2
_LEAST_GAIN = 1e-8
_MOST_STEPS = 60


class Reached(NamedTuple):
    """Parameters, a factor per period that the solver finds feasible there, and the z for it."""

    parameters: Array
    factor: float
    z: Array


class _Pencil:
    """G₀ and G₁. A column is for one entry of z, and a row for one entry of the cone.

    The cone is the decrease's matrix, V's matrix, and then scalars that must not be negative: the
    weights on φ of both, and the multipliers.
    """

    def __init__(self, conditions: Conditions) -> None:
        first = conditions.longer.inequalities.length
        second = conditions.own.inequalities.length
        multipliers = first + second
        size = multipliers + conditions.now.length
        function = np.arange(multipliers, size)
        of_decrease = np.append(np.arange(first), function)
        of_positivity = np.arange(first, size)

        def columns(forms: FormStack, positions: Indices) -> tuple[Array, Array]:
            matrices = np.zeros((size, *forms.matrices.shape[1:]))
            values = np.zeros((size, forms.values.shape[1]))
            matrices[positions] = forms.matrices
            values[positions] = forms.values
            return _triangles(matrices).T, values.T

        decrease, decrease_values = columns(conditions.decrease(0.0), of_decrease)
        positive, positive_values = columns(conditions.positivity, of_positivity)
        now, now_values = columns(conditions.now, function)
        signs = np.eye(size)[:multipliers]
        self.G0 = np.vstack([decrease, positive, decrease_values, positive_values, signs])
        self.G1 = np.vstack([now, 0 * positive, now_values, 0 * positive_values, 0 * signs])

        self.sides = conditions.longer.side, conditions.own.side
        self.mean_weight = np.zeros(size)
        self.mean_weight[of_positivity] = conditions.positivity.mean_weights()
        first_identity, second_identity = (_triangles(np.eye(side)) for side in self.sides)
        scalars = len(self.G0) - len(decrease) - len(positive)
        self.floor = np.concatenate(
            [0 * first_identity, _FLOOR * second_identity, np.zeros(scalars)]
        )
        self.identity = np.zeros(len(self.G0))  # stands for G₁z before any z is known
        self.identity[: len(decrease)] = first_identity

    def at(self, factor: float) -> Array:
        return np.asarray(self.G0 + factor * self.G1)

    def least_shift(
        self, factor: float, along: Array, more: Array | None = None, box: Array | None = None
    ) -> tuple[float, Array] | None:
        """Minimise t with G(factor)·z + more·d + t·along in the cone. Return t, and z and then d.

        `box` holds the lower and the upper limits of z and d.
        """
        more = np.zeros((len(along), 0)) if more is None else more
        cone_rows = np.column_stack([self.at(factor), more, along])
        count = cone_rows.shape[1]
        size_row = np.pad(self.mean_weight, (0, count - len(self.mean_weight)))
        # Clarabel asks that b − A·x lie in the cones.
        A = [size_row, -cone_rows]
        b = [np.ones(1), -self.floor]
        if box is not None:
            lowest, highest = box
            boxed = np.eye(count)[:-1]
            A += [-boxed, boxed]
            b += [-lowest, highest]
        stacked = sparse.csc_matrix(np.vstack(A))
        triangles = sum(side * (side + 1) // 2 for side in self.sides)
        cones = [
            clarabel.ZeroConeT(1),
            *(clarabel.PSDTriangleConeT(side) for side in self.sides),
            clarabel.NonnegativeConeT(stacked.shape[0] - 1 - triangles),
        ]
        no_squares = sparse.csc_matrix((count, count))
        cost = np.eye(count)[-1]
        solver = clarabel.DefaultSolver(
            no_squares, cost, stacked, np.concatenate(b), cones, _quiet()
        )
        solution = solver.solve()
        if solution.status not in (
            clarabel.SolverStatus.Solved,
            clarabel.SolverStatus.AlmostSolved,
        ):
            return None
        x = np.array(solution.x)
        return float(x[-1]), x[:-1]


def _quiet() -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.chordal_decomposition_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    return settings


def _triangles(matrices: Array) -> Array:
    """Write symmetric matrices as Clarabel reads them, as vectors of the same length."""
    i, j = np.tril_indices(matrices.shape[-1])
    return np.asarray(matrices[..., i, j] * np.where(i == j, 1, math.sqrt(2)))


def descend(
    conditions_at: ConditionsAt, start: Array, guess: float, deadline: Deadline
) -> Iterator[Reached]:
    """Yield the best point so far after each trial, until no step gains.

    `guess` is a factor that may be feasible at the start.
    """
    conditions = conditions_at(start)
    if conditions is None:
        return
    pencil = _Pencil(conditions)
    here = _first_feasible(pencil, start, guess, deadline)
    if here is None:
        return
    here = _lowered(pencil, here, _ACCURACY * here.factor, deadline)
    yield here
    radius = _FIRST_RADIUS
    derivative = _derivative(conditions_at, here, pencil)
    for _ in range(_MOST_STEPS):
        deadline.enforce()
        predicted, parameters, z = _step(pencil, here, derivative, radius)
        gain = 0.0
        if predicted > 0 and (conditions := conditions_at(parameters)):
            trial_pencil = _Pencil(conditions)
            accuracy = max(_SHARE_OF_GAIN * predicted, _ACCURACY * here.factor)
            there = _if_better(
                trial_pencil, Reached(parameters, here.factor, z), accuracy, deadline
            )
            if there:
                gain = here.factor - there.factor
                here = there
                pencil = trial_pencil
                derivative = _derivative(conditions_at, here, pencil)
        yield here
        if gain <= _POOR_SHARE * predicted:
            radius /= _SHRINK
        elif gain > _GOOD_SHARE * predicted:
            radius = min(_GROW * radius, _LARGEST_RADIUS)
        if radius < _LEAST_RADIUS or 0 < predicted < _LEAST_GAIN * here.factor:
            return


def _first_feasible(
    pencil: _Pencil, parameters: Array, guess: float, deadline: Deadline
) -> Reached | None:
    factor = guess
    while factor < _LARGEST_FACTOR:
        deadline.enforce()
        found = pencil.least_shift(factor, pencil.identity)
        if found and found[0] < 0:
            return Reached(parameters, factor, found[1])
        factor *= 2
    return None


def _if_better(
    pencil: _Pencil, hoped: Reached, accuracy: float, deadline: Deadline
) -> Reached | None:
    """Return the least factor at new parameters, if it is below the one that is hoped to hold."""
    lowered = _lowered(pencil, hoped, accuracy, deadline)
    return lowered if lowered.factor < hoped.factor else None


def _lowered(pencil: _Pencil, best: Reached, accuracy: float, deadline: Deadline) -> Reached:
    """Lower a factor by Dinkelbach's iteration, kept within a bracket.

    The least t with G(ρ)z′ + t·G₁z in the cone estimates how far ρ is from the least factor. Only
    t ≤ 0 shows that ρ is feasible.
    """
    infeasible = 0.0
    factor = best.factor
    rise = 0.0
    for _ in range(_MOST_BRACKETINGS):
        deadline.enforce()
        found = pencil.least_shift(factor, pencil.G1 @ best.z)
        shift = found[0] if found else math.inf
        if found and shift <= 0:
            best = best._replace(factor=factor, z=found[1])
            if shift >= -accuracy:
                break
            rise = 0.0
            factor += shift + accuracy / 4
        else:
            # From below, V shrinks to its floor and t is far too small. So each rise is longer.
            infeasible = factor
            rise = max(shift + accuracy, _RISE_GROWTH * rise)
            factor = min(factor + rise, (infeasible + best.factor) / 2)
        if best.factor - infeasible <= accuracy:
            break
        if factor <= infeasible:
            factor = (infeasible + best.factor) / 2
    return best


def _derivative(conditions_at: ConditionsAt, here: Reached, pencil: _Pencil) -> Array:
    """Return (∂G/∂θ)·z, with a column of zeros for a parameter that cannot move both ways."""
    columns = np.zeros((len(pencil.G0), len(here.parameters)))
    for index, nudge in enumerate(np.diag(_NUDGE * _sizes(here.parameters))):
        ahead = conditions_at(here.parameters + nudge)
        behind = conditions_at(here.parameters - nudge)
        if ahead and behind:
            change = _Pencil(ahead).at(here.factor) - _Pencil(behind).at(here.factor)
            columns[:, index] = change @ here.z / (2 * nudge[index])
    return columns


def _step(
    pencil: _Pencil, here: Reached, derivative: Array, radius: float
) -> tuple[float, Array, Array]:
    """Solve the linearised problem. Return the gain that it predicts, its parameters and its z."""
    movable = derivative.any(axis=0)
    reach = radius * np.append(_Z_RADIUS * _sizes(here.z), _sizes(here.parameters)[movable])
    centre = np.append(here.z, np.zeros(movable.sum()))
    box = np.array([centre - reach, centre + reach])
    found = pencil.least_shift(here.factor, pencil.G1 @ here.z, derivative[:, movable], box)
    if found is None:
        return 0.0, here.parameters, here.z
    shift, x = found
    parameters = here.parameters.copy()
    parameters[movable] += x[len(here.z) :]
    return max(-shift, 0.0), parameters, x[: len(here.z)]


def _sizes(vector: Array) -> Array:
    return np.asarray(np.maximum(abs(vector), 1))
