"""Monotone graphs through the pairs (p, u) of a worst case, with u in multiples of its unit.

Each can `solve` a·p + b·u = v for p, and give a `subgradient` u at a p. Two are subdifferentials,
and calling them gives φ.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import brentq, nnls

from pep_models.model.evidence import Array

_MOST_PASSES = 2000
_CONVERGED = 1e-13  # a relative move of the fixed-point iteration
_AT_A_SAMPLE = 1e-12  # a relative distance
# Where the height that a prox projects from lies, after scaling, with a quarter to spare each side.
_HEIGHTS_NEAR_THE_ORIGIN = (-1.25, -0.25)
_HEIGHTS = (-2.25, -0.75)


@dataclass(frozen=True)
class Quadratic:
    """c·x²/2 + kink·|x| with c = (1 + r)/(1 − r); at the reflection r = 1, the indicator of {0}.

    With a complex reflection, it is the scaled rotation of a plane by c.
    """

    reflection: complex
    kink: float

    @property
    def curvature(self) -> complex:
        """c, unless it is the indicator."""
        return (1 + self.reflection) / (1 - self.reflection)

    def __call__(self, x: Array) -> float:
        """Evaluate it."""
        if self.reflection == 1:
            return np.inf if x.any() else 0.0
        return float(self.curvature.real * (x @ x) / 2 + self.kink * np.abs(x).sum())

    def solve(self, v: Array, a: float, b: float) -> Array:
        """Return p. In the sector of a Lipschitz operator, a need not be positive."""
        shrunk = v - np.clip(v, -b * self.kink, b * self.kink)
        return _times(
            (1 - self.reflection) / (a * (1 - self.reflection) + b * (1 + self.reflection)), shrunk
        )

    def subgradient(self, p: Array) -> Array:
        """Return a subgradient."""
        return 0 * p if self.reflection == 1 else _times(self.curvature, p) + self.kink * np.sign(p)

    def describe(self) -> dict[str, Any]:
        """Give it as JSON values."""
        if self.reflection == 1:
            return {"kind": "indicator of 0"}
        if self.reflection.imag:
            return {"kind": "rotation", "real": self.curvature.real, "imag": self.curvature.imag}
        return {"kind": "quadratic", "curvature": self.curvature.real, "kink": self.kink}


@dataclass(frozen=True)
class MaxAffine:
    """max_i (⟨gradients_i, x⟩ + intercepts_i). It is convex however inexact its data are."""

    gradients: Array
    intercepts: Array

    @classmethod
    def through(cls, P: Array, U: Array, phi: Array) -> "MaxAffine":
        """Take the tangents at the pairs."""
        return cls(U, phi - np.sum(U * P, axis=1))

    def with_floor(self, *, at_origin: bool) -> "MaxAffine":
        """Add a flat piece at 0. If `at_origin`, the origin becomes exactly a minimiser."""
        intercepts = np.minimum(self.intercepts, 0 if at_origin else np.inf)
        return MaxAffine(np.pad(self.gradients, ((1, 0), (0, 0))), np.append(0, intercepts))

    def subgradient(self, p: Array) -> Array:
        """Return a subgradient."""
        return np.asarray(self.gradients[np.argmax(self.gradients @ p + self.intercepts)])

    def __call__(self, x: Array) -> float:
        """Evaluate it."""
        return float(np.max(self.gradients @ x + self.intercepts))

    def solve(self, v: Array, a: float, b: float) -> Array:
        """Return p."""
        return self.prox(v / a, b / a)

    def prox(self, v: Array, step: float) -> Array:
        """Apply its proximal operator.

        Projecting (v, h) on the epigraph gives the prox with the step by which h rises. After
        scaling the move to at most 1 and the step to 1, the h that rises by 1 has known bounds.
        """
        size = step * float(np.linalg.norm(self.subgradient(v)))
        # If the origin is a minimiser, the move is also at most ‖v‖.
        is_floored = (
            not self.gradients[0].any() and self.intercepts.max() == self.intercepts[0] == 0
        )
        is_near = is_floored and np.linalg.norm(v) < size
        if is_near:
            size = float(np.linalg.norm(v))
        if size == 0:
            return v.copy()
        gradients = self.gradients * (step / size)
        level = 0.0 if is_near else self(v)
        heights = (self.gradients @ v + self.intercepts - level) / size * (step / size)
        normals = np.column_stack([-gradients, np.ones(len(gradients))])

        def move(h: float) -> Array:
            return _shortest_vector(normals, heights - h)

        low, high = _HEIGHTS_NEAR_THE_ORIGIN if is_near else _HEIGHTS
        h = brentq(lambda h: move(h)[-1] - 1, low, high, xtol=1e-15)
        return np.asarray(v + size * move(h)[:-1])

    def describe(self) -> dict[str, Any]:
        """Give it as JSON values."""
        pieces = {"slopes": self.gradients.tolist(), "intercepts": self.intercepts.tolist()}
        return {"kind": "max of affine", **pieces}


class Kirszbraun:
    """A maximal monotone operator through pairs (p, u), which include (0, 0).

    The map N from p + γu to p − γu is nonexpansive. So (z, 0) ↦ (0, N(z)) samples the gradient of a
    function with curvature in [−1, 1] on twice the space, and that function extends N.
    """

    def __init__(self, P: Array, U: Array, gamma: float) -> None:
        self._P = P
        self._U = U
        self._gamma = gamma
        z = P + gamma * U
        image = P - gamma * U
        gradients = np.hstack([z, image])
        phi = np.sum(z**2, axis=1) / 2 - np.sum(gradients**2, axis=1) / 4
        self._graph = MaxAffine.through(np.hstack([z, -image]) / 2, gradients, phi).with_floor(
            at_origin=True
        )

    def _reflect(self, z: Array) -> Array:
        return -2 * self._graph.prox(np.append(z, 0 * z), 0.5)[len(z) :]

    def _pair(self, v: Array, step: float) -> tuple[Array, Array]:
        """Find p + step·u = v, by a fixed point that takes one pass if the step is γ."""
        ratio = step / self._gamma
        z = v
        share = min(1.0, 0.5 + ratio)  # averaged, so that it converges for a step of 0 too
        for _ in range(_MOST_PASSES):
            image = self._reflect(z)
            move = (2 * v - (1 - ratio) * image) / (1 + ratio) - z
            if np.linalg.norm(move) <= _CONVERGED * np.linalg.norm(z):
                break
            z = z + share * move
        return (z + image) / 2, (z - image) / (2 * self._gamma)

    def solve(self, v: Array, a: float, b: float) -> Array:
        """Return p."""
        return self._pair(v / a, b / a)[0]

    def subgradient(self, p: Array) -> Array:
        """Return one of its values."""
        nearest = np.argmin(np.linalg.norm(self._P - p, axis=1))
        if np.linalg.norm(self._P[nearest] - p) <= _AT_A_SAMPLE * np.linalg.norm(p):
            return np.asarray(self._U[nearest])
        return self._pair(p, 0.0)[1]

    def describe(self) -> dict[str, Any]:
        """Give it as JSON values."""
        return {"kind": "monotone extension", "p": self._P.tolist(), "u": self._U.tolist()}


Graph: TypeAlias = Quadratic | MaxAffine | Kirszbraun


def _times(factor: complex, x: Array) -> Array:
    """Multiply by a number; by a complex one, a vector of the plane."""
    if factor.imag:
        return np.asarray(factor.real * x + factor.imag * np.array([-x[1], x[0]]))
    return factor.real * x


def _shortest_vector(normals: Array, offsets: Array) -> Array:
    """Minimise ‖x‖ subject to normals·x ≥ offsets, as a non-negative least-squares problem."""
    system = np.column_stack([normals, offsets]).T
    system /= np.abs(system).max(axis=0)
    target = np.eye(len(system))[-1]
    residual = system @ nnls(system, target, maxiter=100 * len(offsets))[0] - target
    return np.asarray(-residual[:-1] / residual[-1])
