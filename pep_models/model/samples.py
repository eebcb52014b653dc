"""The method on a few hundred one-dimensional problems at once.

They give the size to expect of each vector, and the best of them is a lower bound.
"""

from dataclasses import dataclass

import numpy as np

from pep_models.model.evidence import Array, Quadratics
from pep_models.model.quadratics import run_quadratics
from pep_models.model.table import Question


@dataclass(frozen=True)
class Samples:
    """Runs from x₀ = 1, one for each column."""

    slopes: dict[str, Array]
    vectors: Array  # x₀, and then the w of each call
    phi: Array
    inputs: Array  # x₀, and then the input of each call
    values: Array

    @property
    def best(self) -> Quadratics:
        """The problem on which the method is slowest; among equals, the first and simplest."""
        column = int(np.argmax(self.values >= self.values.max() * (1 - 1e-13)))
        return Quadratics(float(self.slopes["f"][column]), float(self.slopes["g"][column]))

    @property
    def sizes(self) -> Array:
        """The largest magnitude of x₀ and of each input."""
        return np.asarray(np.maximum(np.abs(self.inputs).max(axis=1), 1e-150))


def sample(question: Question) -> Samples:
    """Run on a grid that is finest near the edges of the class, where the slowest problems are."""
    near_edge = np.geomspace(1e-6, 1e-2, 9)
    inside = np.cos(np.linspace(0, np.pi, 61))[1:-1]
    f = np.concatenate([[-1, 1], near_edge - 1, 1 - near_edge, inside])
    g = np.array([-1, 1, -0.999, -0.97, -0.5, 0.5, 0.97])
    slopes = {"f": np.tile(f, len(g)), "g": np.repeat(g, len(f))}
    x0 = np.ones(len(f) * len(g))
    with np.errstate(all="ignore"):
        run, values = run_quadratics(question, float(question.q), x0, slopes)
        return Samples(
            slopes,
            vectors=np.array([x0, *(call.w for call in run.calls)]),
            phi=np.array([call.u * call.p / 2 for call in run.calls]).reshape(-1, len(x0)),
            inputs=np.array([x0, *(call.input for call in run.calls)]),
            values=np.where(np.isnan(values), np.inf, values),
        )
