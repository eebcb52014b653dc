"""What an engine hands back: a value, and the numbers from which its bounds can be proved."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = NDArray[Any]  # real or complex
Indices: TypeAlias = NDArray[np.intp]

CERTIFIED_WIDTH = 1e-6  # of upper − lower, over the smaller of them in size
_ROOM_TO_ROUND = 1 - 1e-6  # Scaling to another L rounds both bounds outward once more.


def is_certified(lower: float, upper: float) -> bool:
    """Tell whether proved bounds are close enough for the status `certified`."""
    return upper - lower <= CERTIFIED_WIDTH * _ROOM_TO_ROUND * min(abs(lower), abs(upper))


class Multipliers(NamedTuple):
    """Evidence for an upper bound: a weight for the inequality between each pair of samples.

    `pairs` holds rows (i, j) of samples' numbers, and `shares` a weight for each point at which
    the metric is taken.
    """

    bound: float
    pairs: Indices
    weights: Array
    shares: tuple[float, ...] = (1.0,)


class ScalarProblem(NamedTuple):
    """Evidence for a lower bound: a number for each term, with u = unit·(c·p + kink·sign p).

    c = (1 + r)/(1 − r), so as the reflection r rises from −1 to 1, the curvature goes from μ to L.
    An operator's r may be any complex number in the unit disc: a scaled rotation of a plane.
    Where the start reads them, `tilts` are the subgradients at x* of all terms but the last.
    """

    reflections: tuple[complex, ...]
    kinks: tuple[float, ...]
    tilts: tuple[float, ...] = ()


class Coordinates(NamedTuple):
    """Evidence for a lower bound: coordinates for the basis, and each φ over its sector's unit."""

    coordinates: Array
    phi: Array


Witness: TypeAlias = ScalarProblem | Coordinates


class Lyapunov(NamedTuple):
    """Evidence for an upper bound on a rate: a function V that falls by `bound` with each step.

    V is a quadratic form in a state and in the w of the `history` periods after it, plus weights on
    their φ. One set of multipliers shows that it falls, and the other that it is positive.
    """

    bound: float
    history: int
    matrix: Array
    values: Array
    falls: Multipliers
    positive: Multipliers


class Spiral(NamedTuple):
    """Evidence for a lower bound on a rate: a run in a plane that each period multiplies by z.

    `numbers` holds the real and imaginary parts of z, and then of each w of one period.
    """

    numbers: Array
    phi: Array


@dataclass(frozen=True)
class Solution:
    """An engine's answer at L = 1. Nothing in it is proved yet.

    It is `converged` if `value` is the worst case, and `finished` if more time would not help.
    """

    value: float | None
    converged: bool
    message: str = ""
    multipliers: Multipliers | None = None
    witness: Witness | None = None
    finished: bool = False
    lasting: bool = True  # It did not end for lack of memory.
