"""Actual members of the class, built from the pairs (p, u, φ) of a worst case.

Both f and g come from a convex function φ whose subgradient at p is u. For g it is g itself. For
f it is the function whose Moreau envelope is (f − q/2·‖·‖²)/(1 − q).
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, nnls

from pep_models.model.evidence import Array


@dataclass(frozen=True)
class Quadratic:
    """c·x²/2 + kink·|x| with c = (1 + slope)/(1 − slope); at slope 1, the indicator of {0}."""

    slope: float
    kink: float

    @property
    def curvature(self) -> float:
        """c, unless it is the indicator."""
        return (1 + self.slope) / (1 - self.slope)

    def __call__(self, x: Array) -> float:
        """Evaluate it."""
        if self.slope == 1:
            return np.inf if x.any() else 0.0
        return float(self.curvature * (x @ x) / 2 + self.kink * np.abs(x).sum())

    def prox(self, v: Array, step: float) -> Array:
        """Apply its proximal operator."""
        shrunk = v - np.clip(v, -step * self.kink, step * self.kink)
        return shrunk * ((1 - self.slope) / (1 - self.slope + step * (1 + self.slope)))

    def describe(self) -> dict[str, Any]:
        """Give it as JSON values."""
        if self.slope == 1:
            return {"kind": "indicator of 0"}
        return {"kind": "quadratic", "curvature": self.curvature, "kink": self.kink}


@dataclass(frozen=True)
class MaxAffine:
    """max_i (⟨slopes_i, x⟩ + intercepts_i). It is convex however inexact its data are."""

    slopes: Array
    intercepts: Array

    @classmethod
    def through(cls, P: Array, U: Array, phi: Array) -> "MaxAffine":
        """Interpolate the pairs, with a flat piece at 0 so that 0 is exactly a minimiser."""
        intercepts = np.minimum(phi - np.sum(U * P, axis=1), 0)
        return cls(np.vstack([np.zeros(U.shape[1]), U]), np.append(0, intercepts))

    def __call__(self, x: Array) -> float:
        """Evaluate it."""
        return float(np.max(self.slopes @ x + self.intercepts))

    def prox(self, v: Array, step: float) -> Array:
        """Apply its proximal operator.

        Projecting (v, h) on the epigraph gives the prox with the step by which h rises. After
        scaling to ‖v‖ = 1 and a step of 1, the h that rises by 1 lies between −1 and −1/2.
        """
        size = float(np.linalg.norm(v))
        if size == 0:
            return v.copy()
        slopes = self.slopes * (step / size)
        heights = (self.slopes @ v + self.intercepts) / size * (step / size)
        normals = np.column_stack([-slopes, np.ones(len(slopes))])

        def move(h: float) -> Array:
            return _shortest_vector(normals, heights - h)

        h = brentq(lambda h: move(h)[-1] - 1, -1.25, -0.25, xtol=1e-15)
        return np.asarray(v + size * move(h)[:-1])

    def describe(self) -> dict[str, Any]:
        """Give it as JSON values."""
        pieces = {"slopes": self.slopes.tolist(), "intercepts": self.intercepts.tolist()}
        return {"kind": "max of affine", **pieces}


Convex: TypeAlias = Quadratic | MaxAffine


@dataclass(frozen=True)
class SmoothFunction:
    """An L-smooth, μ-strongly convex function, with its minimum 0 at the origin."""

    _phi: Convex
    _q: float
    _L: float

    def __call__(self, x: ArrayLike) -> float:
        """Evaluate it."""
        y = _vector(x)
        p = self._phi.prox(y, 1.0)
        envelope = self._phi(p) + (y - p) @ (y - p) / 2
        return float(self._L * (self._q / 2 * (y @ y) + (1 - self._q) * envelope))

    def grad(self, x: ArrayLike) -> Array:
        """Return its gradient."""
        y = _vector(x)
        gradient = self._q * y + (1 - self._q) * (y - self._phi.prox(y, 1.0))
        return self._L * gradient.reshape(np.shape(x))


@dataclass(frozen=True)
class ConvexFunction:
    """A convex function, with its minimum 0 at the origin."""

    _phi: Convex
    _L: float

    def __call__(self, x: ArrayLike) -> float:
        """Evaluate it."""
        return self._L * self._phi(_vector(x))

    def prox(self, v: ArrayLike, step: float) -> Array:
        """Apply its proximal operator."""
        return self._phi.prox(_vector(v), step * self._L).reshape(np.shape(v))


def _vector(x: ArrayLike) -> Array:
    return np.asarray(x, dtype=float).ravel()


def _shortest_vector(normals: Array, offsets: Array) -> Array:
    """Minimise ‖x‖ subject to normals·x ≥ offsets, as a non-negative least-squares problem."""
    system = np.column_stack([normals, offsets]).T
    system /= np.abs(system).max(axis=0)
    target = np.eye(len(system))[-1]
    residual = system @ nnls(system, target, maxiter=100 * len(offsets))[0] - target
    return np.asarray(-residual[:-1] / residual[-1])
