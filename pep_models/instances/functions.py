"""Monotone graphs through the pairs (p, u) of a worst case, with u in multiples of its unit.

Each can `solve` a·p + b·u = v for p, and give one u at a p, `slope_at`. Two are subdifferentials,
and calling them gives φ.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import brentq, nnls

from pep_models.model.evidence import Array

_MOST_PASSES = 2000


@dataclass(frozen=True)
class Quadratic:
    """c·x²/2 + kink·|x| with c = (1 + slope)/(1 − slope); at slope 1, the indicator of {0}.

    With a complex slope, it is the scaled rotation of a plane by c.
    """

    slope: complex
    kink: float

    @property
    def curvature(self) -> complex:
        """c, unless it is the indicator."""
        return (1 + self.slope) / (1 - self.slope)

    def __call__(self, x: Array) -> float:
        """Evaluate it."""
        if self.slope == 1:
            return np.inf if x.any() else 0.0
        return float(self.curvature.real * (x @ x) / 2 + self.kink * np.abs(x).sum())

    def solve(self, v: Array, a: float, b: float) -> Array:
        """Return p. In the sector of a Lipschitz operator, a need not be positive."""
        shrunk = v - np.clip(v, -b * self.kink, b * self.kink)
        return _times((1 - self.slope) / (a * (1 - self.slope) + b * (1 + self.slope)), shrunk)

    def slope_at(self, p: Array) -> Array:
        """Return a subgradient."""
        return 0 * p if self.slope == 1 else _times(self.curvature, p) + self.kink * np.sign(p)

    def describe(self) -> dict[str, Any]:
        """Give it as JSON values."""
        if self.slope == 1:
            return {"kind": "indicator of 0"}
        if self.slope.imag:
            return {"kind": "rotation", "real": self.curvature.real, "imag": self.curvature.imag}
        return {"kind": "quadratic", "curvature": self.curvature.real, "kink": self.kink}


@dataclass(frozen=True)
class MaxAffine:
    """max_i (⟨slopes_i, x⟩ + intercepts_i). It is convex however inexact its data are."""

    slopes: Array
    intercepts: Array

    @classmethod
    def through(cls, P: Array, U: Array, phi: Array) -> "MaxAffine":
        """Take the tangents at the pairs."""
        return cls(U, phi - np.sum(U * P, axis=1))

    def with_floor(self, at_origin: bool) -> "MaxAffine":
        """Add a flat piece at 0. If `at_origin`, the origin becomes exactly a minimiser."""
        intercepts = np.minimum(self.intercepts, 0 if at_origin else np.inf)
        return MaxAffine(np.pad(self.slopes, ((1, 0), (0, 0))), np.append(0, intercepts))

    def slope_at(self, p: Array) -> Array:
        """Return a subgradient."""
        return np.asarray(self.slopes[np.argmax(self.slopes @ p + self.intercepts)])

    def __call__(self, x: Array) -> float:
        """Evaluate it."""
        return float(np.max(self.slopes @ x + self.intercepts))

    def solve(self, v: Array, a: float, b: float) -> Array:
        """Return p."""
        return self.prox(v / a, b / a)

    def prox(self, v: Array, step: float) -> Array:
        """Apply its proximal operator.

        Projecting (v, h) on the epigraph gives the prox with the step by which h rises. After
        scaling the move to at most 1 and the step to 1, the h that rises by 1 has known bounds.
        """
        size = step * float(np.linalg.norm(self.slope_at(v)))
        # If the origin is a minimiser, the move is also at most ‖v‖.
        is_floored = not self.slopes[0].any() and self.intercepts.max() == self.intercepts[0] == 0
        if is_near := is_floored and np.linalg.norm(v) < size:
            size = float(np.linalg.norm(v))
        if size == 0:
            return v.copy()
        slopes = self.slopes * (step / size)
        heights = (
            (self.slopes @ v + self.intercepts - self(v) * (not is_near)) / size * (step / size)
        )
        normals = np.column_stack([-slopes, np.ones(len(slopes))])

        def move(h: float) -> Array:
            return _shortest_vector(normals, heights - h)

        low, high = (-1.25, -0.25) if is_near else (-2.25, -0.75)
        h = brentq(lambda h: move(h)[-1] - 1, low, high, xtol=1e-15)
        return np.asarray(v + size * move(h)[:-1])

    def describe(self) -> dict[str, Any]:
        """Give it as JSON values."""
        pieces = {"slopes": self.slopes.tolist(), "intercepts": self.intercepts.tolist()}
        return {"kind": "max of affine", **pieces}


class Kirszbraun:
    """A maximal monotone operator through pairs (p, u), which include (0, 0).

    The map N from p + γu to p − γu is nonexpansive. So (z, 0) ↦ (0, N(z)) samples the gradient of a
    function with curvature in [−1, 1] on twice the space, and that function extends N.
    """

    def __init__(self, P: Array, U: Array, gamma: float) -> None:
        self._P, self._U, self._gamma = P, U, gamma
        z, image = P + gamma * U, P - gamma * U
        slopes = np.hstack([z, image])
        phi = np.sum(z**2, axis=1) / 2 - np.sum(slopes**2, axis=1) / 4
        self._graph = MaxAffine.through(np.hstack([z, -image]) / 2, slopes, phi).with_floor(True)

    def _reflect(self, z: Array) -> Array:
        return -2 * self._graph.prox(np.append(z, 0 * z), 0.5)[len(z) :]

    def _pair(self, v: Array, step: float) -> tuple[Array, Array]:
        """Find p + step·u = v, by a fixed point that takes one pass if the step is γ."""
        ratio, z = step / self._gamma, v
        share = min(1.0, 0.5 + ratio)  # averaged, so that it converges for a step of 0 too
        for _ in range(_MOST_PASSES):
            image = self._reflect(z)
            move = (2 * v - (1 - ratio) * image) / (1 + ratio) - z
            if np.linalg.norm(move) <= 1e-13 * np.linalg.norm(z):
                break
            z = z + share * move
        return (z + image) / 2, (z - image) / (2 * self._gamma)

    def solve(self, v: Array, a: float, b: float) -> Array:
        """Return p."""
        return self._pair(v / a, b / a)[0]

    def slope_at(self, p: Array) -> Array:
        """Return one of its values."""
        nearest = np.argmin(np.linalg.norm(self._P - p, axis=1))
        if np.linalg.norm(self._P[nearest] - p) <= 1e-12 * np.linalg.norm(p):
            return np.asarray(self._U[nearest])
        return self._pair(p, 0.0)[1]

    def describe(self) -> dict[str, Any]:
        """Give it as JSON values."""
        return {"kind": "monotone extension", "p": self._P.tolist(), "u": self._U.tolist()}


Graph: TypeAlias = Quadratic | MaxAffine | Kirszbraun


def _times(factor: complex, x: Array) -> Array:
    """Multiply by a number; by a complex one, a vector of the plane."""
    return factor.real * x + (factor.imag * np.array([-x[1], x[0]]) if factor.imag else 0)


def _shortest_vector(normals: Array, offsets: Array) -> Array:
    """Minimise ‖x‖ subject to normals·x ≥ offsets, as a non-negative least-squares problem."""
    system = np.column_stack([normals, offsets]).T
    system /= np.abs(system).max(axis=0)
    target = np.eye(len(system))[-1]
    residual = system @ nnls(system, target, maxiter=100 * len(offsets))[0] - target
    return np.asarray(-residual[:-1] / residual[-1])
