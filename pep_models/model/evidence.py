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


class Line(NamedTuple):
    """Evidence for a lower bound: a problem in one dimension, with φ(p) = c·p²/2 + kink·|p|.

    `f` and `g` are slopes in [−1, 1], and c = (1 + slope)/(1 − slope). With no kink, as its slope
    rises, the curvature of f goes from q to 1, and g goes from zero to the indicator of {0}.
    """

    f: float
    g: float
    f_kink: float = 0.0
    g_kink: float = 0.0


class Vectors(NamedTuple):
    """Evidence for a lower bound: the coordinates of x₀ and of each w, and each call's φ."""

    coordinates: Array
    phi: Array


Witness: TypeAlias = Line | Vectors


@dataclass(frozen=True)
class Solution:
    """An engine's answer at L = 1. Nothing in it is proved yet."""

    value: float | None
    converged: bool
    message: str = ""
    multipliers: Multipliers | None = None
    witness: Witness | None = None
