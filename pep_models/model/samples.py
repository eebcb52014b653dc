"""The method on a few hundred one-dimensional problems at once.

They give the size to expect of each vector, and the best of them is a lower bound.
"""

from dataclasses import dataclass

import numpy as np

from pep_models.model.evidence import Array, Line
from pep_models.model.line import run_on_line
from pep_models.model.metrics import METRICS
from pep_models.model.table import Question

_GRID, _ZOOMS = 200, 6  # each zoom narrows the range of a kink's logarithm a hundred times


@dataclass(frozen=True)
class Samples:
    """Runs from x₀ = 1, one for each column."""

    slopes: dict[str, Array]
    vectors: Array  # x₀, and then the w of each call
    phi: Array
    inputs: Array  # x₀, and then the input of each call
    values: Array

    @property
    def best(self) -> Line:
        """The problem on which the method is slowest; among equals, the first and simplest."""
        column = int(np.argmax(self.values >= self.values.max() * (1 - 1e-13)))
        return Line(float(self.slopes["f"][column]), float(self.slopes["g"][column]))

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
        run, values = run_on_line(question, float(question.q), x0, slopes)
        return Samples(
            slopes,
            vectors=np.array([x0, *(call.w for call in run.calls)]),
            phi=np.array([call.u * call.p / 2 for call in run.calls]).reshape(-1, len(x0)),
            inputs=np.array([x0, *(call.input for call in run.calls)]),
            values=np.where(np.isnan(values), np.inf, values),
        )


def slowest_line(question: Question, samples: Samples) -> tuple[Line, float]:
    """Return the slowest one-dimensional problem found, and its ratio.

    In gap and gradient, the worst case is often a Huber function f, or g = t·|x|. The SDP is then
    degenerate, and would need thousands of inequalities to find what a search over t finds.
    """
    attained = float(samples.values.max())
    if METRICS[question.metric].queries_output:
        with np.errstate(all="ignore"):
            line, value = _slowest_kink(question, least=1e-6 * samples.sizes.min())
        if value > attained * (1 + 1e-10):
            return line, value
    return samples.best, attained


def _slowest_kink(question: Question, least: float) -> tuple[Line, float]:
    """Zoom in on two rows of problems: in the first f has the kink, and in the second g."""
    low, high = np.log([least, least]), np.log([2.0, 2.0])
    for _ in range(_ZOOMS):
        grid = np.linspace(low, high, _GRID, axis=1)
        f_kink, g_kink = np.exp(grid) * np.eye(2)[:, :, None]
        problems = {"f": -1.0, "g": -1.0, "f_kink": f_kink, "g_kink": g_kink}
        _, values = run_on_line(question, float(question.q), np.ones_like(grid), problems)
        values = np.nan_to_num(values, posinf=0)
        best, spacing = grid[[0, 1], values.argmax(axis=1)], (high - low) / (_GRID - 1)
        low, high = best - spacing, best + spacing
    at = np.unravel_index(values.argmax(), values.shape)
    return Line(-1.0, -1.0, float(f_kink[at]), float(g_kink[at])), float(values[at])
