"""The figure of a worst-case instance: the iterates, on the functions where these can be drawn."""

import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pep_models.checker.classes import Term
from pep_models.instances.example import Example
from pep_models.instances.functions import MaxAffine
from pep_models.model.evidence import Array
from pep_models.report import style
from pep_models.report.instance import headline

Function = Callable[[Array], Any]
Paths = Mapping[str, Array]  # for each term, the points of its calls as rows

_NAMED_POINTS = ("x₀", "output")
_COARSE, _FINE = 41, 600  # points along each side of a contour plot


def draw(example: Example) -> Figure:
    """Draw each term with the points at which it is called, and their distances to x*."""
    terms, dimension = example.claim.setting.terms, len(example.x0)
    paths = {
        term.name: np.reshape(
            [c.point for c in example.calls if c.function == term.name], (-1, dimension)
        )
        for term in terms
    }
    ends = np.array(
        [example.x0, example.output, *[np.zeros(dimension)] * (example.x_star is not None)]
    )
    shown: list[Any] = list(terms) if dimension <= 2 else [None]
    with style.settings():
        figure = Figure(figsize=(3.7 * (len(shown) + 1), 3.9), layout="constrained")
        *panels, distances = figure.subplots(1, len(shown) + 1)
        reach = np.vstack([ends, *paths.values()])
        for index, (axes, term) in enumerate(zip(panels, shown, strict=True)):
            if term is None:
                _projection(axes, paths, ends, reach)
                continue
            member, look = example.terms[term.name], _look(index, term.name)
            if dimension == 1:
                function = member if term.has_values else member.grad
                _graph(axes, function, paths[term.name], ends, reach, look)
                axes.set(xlabel="x", ylabel=f"{term.name}(x)")
            else:
                (_contours if term.has_values else _arrows)(axes, example, term, reach)
                axes.plot(*paths[term.name].T, **look)
                _mark(axes, ends)
                axes.set(xlabel="first coordinate", ylabel="second coordinate")
                axes.grid(False)
            axes.set_title(term.name)
        _distances(distances, example)
        figure.suptitle(textwrap.fill(headline(example), 90), parse_math=False)
    return figure


def _graph(
    axes: Axes, function: Function, path: Array, ends: Array, reach: Array, look: dict[str, Any]
) -> None:
    def graph(points: Array) -> Array:
        return np.column_stack([points, np.ravel([function(point) for point in points])])

    grid = np.sort(np.concatenate([_grid(reach[:, 0], 200), reach[:, 0]]))
    axes.plot(*graph(grid[:, None]).T, color="0.45", linewidth=1.5)
    axes.plot(*graph(path).T, **{**look, "linestyle": ":"})
    _mark(axes, graph(ends))


def _contours(axes: Axes, example: Example, term: Term, reach: Array) -> None:
    """A function with corners is cheap to evaluate, and needs a fine grid for straight lines."""
    graph = example.graphs[term.name]
    has_corners = isinstance(graph, MaxAffine) and not term.is_smooth
    across, up = (_grid(values, _FINE if has_corners else _COARSE) for values in reach.T)
    points = np.stack(np.meshgrid(across, up), axis=-1)
    if isinstance(graph, MaxAffine) and has_corners:
        heights = np.max(points @ graph.slopes.T + graph.intercepts, axis=-1)
        heights += (
            float(term.least_curvature) / 2 * np.sum(points**2, axis=-1)
            + points @ example.tilts[term.name]
        )
    else:
        heights = np.apply_along_axis(example.terms[term.name], -1, points)
    if 0 < np.ptp(heights) < np.inf:
        levels = heights.min() + np.ptp(heights) * np.linspace(0.08, 1, 10) ** 2
        axes.contour(across, up, heights, levels, colors="0.65", linewidths=0.7, linestyles="-")


def _arrows(axes: Axes, example: Example, term: Term, reach: Array) -> None:
    """Show an operator by the moves of its resolvent, which is there even where it has no value."""
    points = np.stack(np.meshgrid(*(_grid(values, 11) for values in reach.T)), axis=-1).reshape(
        -1, 2
    )
    steps = [
        float(c.gamma)
        for c in example.claim.table.calls
        if c.term == term.name and c.kind == "prox"
    ]
    member = example.terms[term.name]
    moves = np.array(
        [x - member.prox(x, steps[0] / example.L) if steps else member.grad(x) for x in points]
    )
    if moves.any():
        axes.quiver(*points.T, *moves.T, color="0.7", angles="xy")


def _projection(axes: Axes, paths: Paths, ends: Array, reach: Array) -> None:
    plane = np.linalg.svd(reach, full_matrices=False)[2][:2].T
    for index, (name, path) in enumerate(paths.items()):
        axes.plot(*(path @ plane).T, **_look(index, name))
    _mark(axes, ends @ plane)
    axes.set(title=f"Projected from {ends.shape[1]} dimensions")
    axes.set(xlabel="first principal axis", ylabel="second principal axis")


def _distances(axes: Axes, example: Example) -> None:
    for index, term in enumerate(example.claim.setting.terms):
        calls = [call for call in example.calls if call.function == term.name]
        distances = np.array([np.linalg.norm(call.point) for call in calls])
        steps = [int(call.name.rpartition("_")[2]) for call in calls]
        axes.plot(steps, np.where(distances > 0, distances, np.nan), **_look(index, term.name))
    origin = "x₀" if example.x_star is None else "x*"
    axes.set(title=f"Distance to {origin}", xlabel="index of the point", ylabel=f"‖x − {origin}‖")
    axes.set_yscale("log" if any(call.point.any() for call in example.calls) else "linear")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()


def _look(index: int, name: str) -> dict[str, Any]:
    return {**style.line(index), "label": f"calls of {name}"}


def _mark(axes: Axes, ends: Array) -> None:
    marks = [
        axes.plot(*point, "k" + marker, markersize=9, fillstyle=fill, label=label)[0]
        for point, label, marker, fill in zip(
            ends, (*_NAMED_POINTS, "x*"), "sD*", ("none", "none", "full"), strict=False
        )
    ]
    axes.legend(handles=marks)


def _grid(values: Array, count: int) -> Array:
    room = 0.1 * np.ptp(values) or 0.1
    return np.linspace(values.min() - room, values.max() + room, count)
