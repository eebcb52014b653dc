"""The figure of a worst-case instance: the iterates, on the functions where these can be drawn."""

import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pep_models.model.evidence import Array
from pep_models.proof.example import Example
from pep_models.report import style
from pep_models.report.instance import headline

Function = Callable[[Array], float]
Paths = Mapping[str, Array]  # for "f" and "g", the points of its calls as rows

_LABELS = {"f": "gradient points y", "g": "prox points z"}
_NAMED_POINTS = ("x₀", "output")


def draw(example: Example) -> Figure:
    """Draw each function with the points at which it is called, and their distances to x*."""
    functions: dict[str, Function] = {"f": example.f}
    if not example._claim.setting.smooth:
        functions["g"] = example.g
    ends, dimension = np.array([example.x0, example.output]), example.dimension
    paths = {
        name: np.reshape([c.point for c in example.calls if c.function == name], (-1, dimension))
        for name in functions
    }
    shown = list(functions) if dimension <= 2 else [None]
    with style.settings():
        figure = Figure(figsize=(3.7 * (len(shown) + 1), 3.9), layout="constrained")
        *panels, distances = figure.subplots(1, len(shown) + 1)
        reach = np.vstack([ends, np.zeros(dimension), *paths.values()])
        for axes, name in zip(panels, shown, strict=True):
            if name is None:
                _projection(axes, paths, ends, reach)
            else:
                view = _graph if dimension == 1 else _contours
                view(axes, name, functions[name], paths[name], ends, reach)
                axes.set_title(name)
        _distances(distances, paths)
        figure.suptitle(textwrap.fill(headline(example), 90), parse_math=False)
    return figure


def _graph(
    axes: Axes, name: str, function: Function, path: Array, ends: Array, reach: Array
) -> None:
    def graph(points: Array) -> Array:
        return np.column_stack([points, [function(point) for point in points]])

    grid = np.sort(np.concatenate([_grid(reach[:, 0], 200), reach[:, 0]]))
    axes.plot(*graph(grid[:, None]).T, color="0.45", linewidth=1.5)
    axes.plot(*graph(path).T, **{**_look(name), "linestyle": ":"})
    _mark(axes, graph(ends))
    axes.set(xlabel="x", ylabel=f"{name}(x)")


def _contours(
    axes: Axes, name: str, function: Function, path: Array, ends: Array, reach: Array
) -> None:
    across, up = _grid(reach[:, 0], 41), _grid(reach[:, 1], 41)
    heights = np.array([[function(np.array([a, b])) for a in across] for b in up])
    if heights.max() > 0:
        levels = heights.max() * np.linspace(0.08, 1, 10) ** 2
        axes.contour(across, up, heights, levels, colors="0.65", linewidths=0.7)
    axes.plot(*path.T, **_look(name))
    _mark(axes, ends)
    axes.set(xlabel="first coordinate", ylabel="second coordinate")
    axes.grid(False)


def _projection(axes: Axes, paths: Paths, ends: Array, reach: Array) -> None:
    plane = np.linalg.svd(reach, full_matrices=False)[2][:2].T
    for name, path in paths.items():
        axes.plot(*(path @ plane).T, **_look(name))
    _mark(axes, ends @ plane)
    axes.set(title=f"Projected from {ends.shape[1]} dimensions")
    axes.set(xlabel="first principal axis", ylabel="second principal axis")


def _distances(axes: Axes, paths: Paths) -> None:
    for name, path in paths.items():
        steps = np.arange(len(path)) + (name == "g")
        distances = np.linalg.norm(path, axis=1)
        axes.plot(steps, np.where(distances > 0, distances, np.nan), **_look(name))
    axes.set(title="Distance to x*", xlabel="index of the point", ylabel="‖x − x*‖", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()


def _look(name: str) -> dict[str, Any]:
    return {**style.line("fg".index(name)), "label": _LABELS[name]}


def _mark(axes: Axes, ends: Array) -> None:
    axes.plot(0, 0, "k*", markersize=10, label="x*")
    for label, point, marker in zip(_NAMED_POINTS, ends, "sD", strict=True):
        axes.plot(*point, "k" + marker, markersize=8, fillstyle="none", label=label)
    handles, labels = axes.get_legend_handles_labels()
    axes.legend(handles[-3:], labels[-3:])


def _grid(values: Array, count: int) -> Array:
    room = 0.1 * np.ptp(values) or 0.1
    return np.linspace(values.min() - room, values.max() + room, count)
