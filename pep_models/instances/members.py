"""A member of a term's class, in the user's units, from a monotone graph of pairs (p, u)."""

import numpy as np
from numpy.typing import ArrayLike

from pep_models.checker.classes import Term
from pep_models.instances.functions import Graph
from pep_models.model.evidence import Array


class InstanceTerm:
    """A term with `grad` and `prox`. Calling it gives its value, if it is a function."""

    def __init__(self, term: Term, graph: Graph, L: float, tilt: Array | float = 0.0) -> None:
        """`term` is at L = 1, and `tilt` is a constant that is added to each gradient."""
        self._term = term
        self._graph = graph
        self._L = L
        self._tilt = tilt
        sector = term.sectors[0]
        self._mu = float(sector.mu)
        self._inverse_width = float(sector.inverse_width)
        self._unit = float(sector.unit)

    def __call__(self, x: ArrayLike) -> float:
        """Evaluate it."""
        if not self._term.has_values:
            raise TypeError(f"{self._term.name} is an operator, and has no values. Use its grad.")
        y = _vector(x)
        graph = self._graph
        assert callable(graph)
        p, u = self._pair(y, 0.0) if self._inverse_width else (y, 0 * y)
        value = self._unit * graph(p) + self._mu / 2 * (y @ y) + self._inverse_width / 2 * (u @ u)
        return float(self._L * (value + np.sum(self._tilt * y)))

    def grad(self, x: ArrayLike) -> Array:
        """Return its gradient, a subgradient, or its value as an operator."""
        y = _vector(x)
        gradient = self._pair(y, 0.0)[1] + self._mu * y + self._tilt
        return np.asarray(self._L * gradient).reshape(np.shape(x))

    def prox(self, v: ArrayLike, step: float) -> Array:
        """Apply its proximal operator, or its resolvent."""
        gamma = step * self._L
        p, u = self._pair(_vector(v) - gamma * self._tilt, gamma)
        return np.asarray(p + self._inverse_width * u).reshape(np.shape(v))

    def _pair(self, v: Array, gamma: float) -> tuple[Array, Array]:
        """Solve v = a·p + b·u on the graph."""
        a = 1 + gamma * self._mu
        b = a * self._inverse_width + gamma
        if not b:
            return v, self._unit * self._graph.subgradient(v)
        p = self._graph.solve(v, a, b * self._unit)
        return p, (v - a * p) / b


def _vector(x: ArrayLike) -> Array:
    return np.asarray(x, dtype=float).ravel()
