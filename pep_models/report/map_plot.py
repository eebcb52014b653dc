"""The figure against two parameters: a map of cells for each method."""

import math
from collections.abc import Iterator

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pep_models.errors import InputError
from pep_models.report.canvas import Canvas, Request
from pep_models.report.style import Look
from pep_models.report.varying import Dot, Survey, least, needs_log_scale
from pep_models.results.row import Row

Point = tuple[float, float]

LEAST: Look = {
    "marker": "*",
    "markersize": 13,
    "linestyle": "",
    "color": "white",
    "markeredgecolor": "black",
    "zorder": 6,
}
_BELOW_ONE: Look = {"color": "black", "linewidth": 1.5, "linestyle": "-"}
_ABOVE_ONE: Look = {"color": "#D55E00", "linewidth": 1.5, "linestyle": "--"}
_MOST_MAPS = 12
_MAPS_IN_A_ROW = 3


def draw(survey: Survey, request: Request) -> Figure:
    """Draw a map for each series that has both parameters."""
    maps = {
        name: dots
        for name, dots in survey.series().items()
        if set(survey.axes) <= dots[0].coordinates.keys()
    }
    if len(maps) > _MOST_MAPS:
        raise InputError(
            f"A plot holds up to {_MOST_MAPS} maps, not {len(maps)}. Give one k, as in -k 10."
        )
    columns = min(len(maps), _MAPS_IN_A_ROW)
    size = (max(5 * columns, 6.4), 4.2 * math.ceil(len(maps) / columns) + 0.5)
    canvas = Canvas(request, len(maps), columns, size)
    entries: dict[str, Look] = {}
    for axes, (name, dots) in zip(canvas.panels, maps.items(), strict=True):
        entries |= _map(axes, survey.axes, dots)
        canvas.set_title(axes, survey.title(name))
    if entries:
        canvas.add_legend(entries)
    return canvas.figure


def _map(axes: Axes, names: list[str], dots: list[Dot]) -> dict[str, Look]:
    """Draw one map, and return its entries in the legend."""
    across, up = names
    axes.set(xlabel=across, ylabel=up)
    axes.grid(visible=False)
    best = least(dots)
    if best is None:
        return {}
    xs = sorted({dot.coordinates[across] for dot in dots})
    ys = sorted({dot.coordinates[up] for dot in dots})
    values, lower, upper = np.full((3, len(ys), len(xs)), np.nan)
    for dot in dots:
        cell = ys.index(dot.coordinates[up]), xs.index(dot.coordinates[across])
        values[cell] = dot.value or np.nan
        lower[cell] = dot.row.lower or np.nan
        upper[cell] = dot.row.upper or np.nan

    mesh = axes.pcolormesh(xs, ys, values, norm=_colour_scale(values), shading="nearest")
    mesh.set_cmap(matplotlib.colormaps["viridis"].with_extremes(over="0.85"))
    _, top = mesh.get_clim()
    extend = "max" if top < np.nanmax(values) else "neither"
    axes.figure.colorbar(mesh, ax=axes, label=best.quantity, extend=extend)

    # One horizon's ratio says nothing about convergence; a rate does.
    if isinstance(best.row, Row):
        below = "ratio at this k proved below 1"
        above = "ratio at this k proved above 1"
    else:
        below = "proved to converge"
        above = "proved to diverge"
    regions = {f"edge of cells: {below}": (upper < 1, _BELOW_ONE)}
    if np.any((lower <= 1) & (upper >= 1)):  # Otherwise the two edges are the same.
        regions[f"edge of cells: {above}"] = (lower > 1, _ABOVE_ONE)
    entries = {}
    for label, (region, look) in regions.items():
        if sides := list(_border(region, np.asarray(mesh.get_coordinates()))):
            axes.add_collection(LineCollection(sides, **look))
            entries[label] = look
    axes.plot(best.coordinates[across], best.coordinates[up], **LEAST)
    return entries | {"least value": LEAST}


def _colour_scale(values: NDArray[np.float64]) -> Normalize:
    """Spend the colours on the values below 1, where there are some."""
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))
    top = 1.0 if low < 1 < high else high
    return LogNorm(low, top) if needs_log_scale([low, top]) else Normalize(low, top)


def _border(region: NDArray[np.bool_], corners: NDArray[np.float64]) -> Iterator[list[Point]]:
    """Yield the sides between a region's cells and the others. Nothing is known within a cell."""
    for row, column in np.argwhere(region[:, :-1] != region[:, 1:]):
        yield [corners[row, column + 1], corners[row + 1, column + 1]]
    for row, column in np.argwhere(region[:-1] != region[1:]):
        yield [corners[row + 1, column], corners[row + 1, column + 1]]
