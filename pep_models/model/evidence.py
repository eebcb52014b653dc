"""What an engine hands back: a value, and the numbers from which its bounds can be proved."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

CERTIFIED_WIDTH = 1e-6  # of upper/lower − 1


class Multipliers(NamedTuple):
    """Evidence for an upper bound: a weight for the inequality between each pair of calls.

    `pairs` holds rows (i, j), in which 0 is x* and call number n, from 1, is n. The weights are
    those of the usual interpolation inequalities of f and g, at L = 1.
    """

    bound: float
    pairs: Indices
    weights: Array


class Quadratics(NamedTuple):
    """Evidence for a lower bound: one-dimensional quadratics, by their slopes in [−1, 1]."""

    f: float
    g: float


class Vectors(NamedTuple):
    """Evidence for a lower bound: the coordinates of x₀ and of each w, and each call's φ."""

    coordinates: Array
    phi: Array


Witness: TypeAlias = Quadratics | Vectors


@dataclass(frozen=True)
class Solution:
    """An engine's answer at L = 1. Nothing in it is proved yet."""

    value: float | None
    converged: bool
    message: str = ""
    multipliers: Multipliers | None = None
    witness: Witness | None = None
