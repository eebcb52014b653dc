"""The figure against q or a parameter, as curves; or against two parameters, as a map."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from pep_models.errors import InputError
from pep_models.report import plot, style
from pep_models.report.panels import Panel
from pep_models.report.varying import Dot, Survey
from pep_models.results.row import AnyRow, Row, is_doubtful

_MOST_MAPS = 12
_BEST: dict[str, Any] = {
    "marker": "*",
    "markersize": 13,
    "linestyle": "",
    "color": "white",
    "markeredgecolor": "black",
    "zorder": 6,
}
_LINEAR: dict[str, Any] = {"linestyle": ":", "linewidth": 0.9, "color": "0.3"}
_EDGES: dict[str, dict[str, Any]] = {
    "upper": {"color": "black", "linewidth": 1.5, "linestyle": "-"},
    "lower": {"color": "#D55E00", "linewidth": 1.5, "linestyle": "--"},
}


def draw(rows: Sequence[AnyRow]) -> Figure:
    """Draw rows against whatever varies among them."""
    if not rows:
        raise InputError("There is nothing to plot.")
    survey = Survey(rows)
    if survey.axes == ["k"]:
        return plot.draw(row for row in rows if isinstance(row, Row))
    with style.settings():
        return _maps(survey) if len(survey.axes) == 2 else _curves(survey)


def _quantity(row: AnyRow) -> str:
    return (
        Panel(row.mu, row.L, row.metric, row.start_name).ratio
        if isinstance(row, Row)
        else "rate per step"
    )


def _title(survey: Survey, name: str = "") -> str:
    kind = "Worst case" if isinstance(survey.dots[0].row, Row) else "Proved rate"
    return textwrap.fill(", ".join(filter(None, [name or kind, survey.describe()])), 55)


def _curves(survey: Survey) -> Figure:
    [axis], series = survey.axes, survey.series()
    quantities = list(dict.fromkeys(_quantity(dot.row) for dot in survey.dots))
    figure = Figure(
        figsize=(6.4 * len(quantities), 4.2 + 0.06 * min(len(series), 40)), layout="constrained"
    )
    panels = dict(
        zip(quantities, figure.subplots(1, len(quantities), squeeze=False)[0], strict=True)
    )
    entries = {name: style.line(index) for index, name in enumerate(series)}
    for name, dots in series.items():
        axes = panels[_quantity(dots[0].row)]
        if axis in dots[0].coordinates:
            entries |= _curve(
                axes, axis, sorted(dots, key=lambda dot: dot.coordinates[axis]), entries[name]
            )
        elif dots[0].value:  # a method without that parameter
            axes.axhline(dots[0].value, **{**entries[name], "marker": ""})
    for quantity, axes in panels.items():
        own = [dot for dot in survey.dots if _quantity(dot.row) == quantity]
        axes.set(xlabel=axis, ylabel=quantity)
        axes.set_xscale(
            _scale(
                [dot.coordinates[axis] for dot in own if axis in dot.coordinates],
                50 if axis == "q" else 200,
            )
        )
        axes.set_yscale(_scale([dot.value for dot in own if dot.value], 20))
        axes.set_title(_title(survey), parse_math=False)
    style.legend(figure, list(entries.items()))
    return figure


def _curve(axes: Axes, axis: str, dots: list[Dot], look: dict[str, Any]) -> dict[str, Any]:
    """Draw one method, and return the legend's entries for whatever else that took."""
    at, extras = np.array([dot.coordinates[axis] for dot in dots]), dict[str, Any]()

    def numbers(field: str) -> Any:
        return np.array([getattr(dot.row, field, None) for dot in dots], dtype=float)

    values = np.array([dot.value for dot in dots], dtype=float)
    axes.plot(at, values, markevery=max(1, len(at) // 25), **look)
    style.band(axes, at, numbers("lower"), numbers("upper"), look)
    if np.isfinite(numbers("closed_form")).any():
        axes.plot(at, numbers("closed_form"), **extras.setdefault("closed form", style.GREY))
    if np.any(numbers("linear") < 0.999 * values):
        axes.plot(
            at,
            numbers("linear"),
            **{**extras.setdefault("on linear problems", _LINEAR), "color": look["color"]},
        )
    if (doubtful := np.array([is_doubtful(dot.row) for dot in dots]) & np.isfinite(values)).any():
        axes.plot(at[doubtful], values[doubtful], **extras.setdefault("doubtful", style.DOUBTFUL))
    if axis != "q" and (best := _best(dots)):
        axes.plot(best.coordinates[axis], best.value or 0, **extras.setdefault("best", _BEST))
    return extras


def _best(dots: list[Dot]) -> Dot | None:
    sound = [dot for dot in dots if dot.value and not is_doubtful(dot.row)]
    return min(sound, key=lambda dot: dot.value or 0, default=None)


def _scale(values: list[float], spread: float) -> Any:
    return "log" if values and min(values) > 0 and max(values) > spread * min(values) else "linear"


def _maps(survey: Survey) -> Figure:
    series = {
        name: dots
        for name, dots in survey.series().items()
        if set(survey.axes) <= dots[0].coordinates.keys()
    }
    if len(series) > _MOST_MAPS:
        raise InputError(
            f"A plot holds up to {_MOST_MAPS} maps, not {len(series)}. Give one k, as in -k 10."
        )
    across = min(len(series), 3)
    down = math.ceil(len(series) / across)
    figure = Figure(figsize=(max(5 * across, 6.4), 4.2 * down + 0.5), layout="constrained")
    entries: dict[str, Any] = {}
    for place, (name, dots) in enumerate(series.items(), 1):
        axes = figure.add_subplot(down, across, place)
        entries |= _map(figure, axes, survey.axes, dots)
        axes.set_title(_title(survey, name), parse_math=False)
    if entries:
        style.legend(figure, list(entries.items()))
    return figure


def _map(figure: Figure, axes: Axes, names: list[str], dots: list[Dot]) -> dict[str, Any]:
    x, y = (np.unique([dot.coordinates[name] for dot in dots]) for name in names)
    grids = {side: np.full((len(y), len(x)), np.nan) for side in _EDGES}
    for dot in dots:
        cell = (
            np.searchsorted(y, dot.coordinates[names[1]]),
            np.searchsorted(x, dot.coordinates[names[0]]),
        )
        grids["upper"][cell], grids["lower"][cell] = dot.value or np.nan, dot.row.lower or np.nan
    values, entries = grids["upper"], dict[str, Any]()
    axes.set(xlabel=names[0], ylabel=names[1])
    axes.grid(False)
    if not (best := _best(dots)):
        return entries
    # The colours are spent on where the method converges.
    low, high = np.nanmin(values), np.nanmax(values)
    top = 1 if low < 1 < high else high
    norm = (LogNorm if _scale([low, top], 20) == "log" else Normalize)(low, top)
    colours = matplotlib.colormaps["viridis"].with_extremes(over="0.85")
    mesh = axes.pcolormesh(x, y, values, cmap=colours, norm=norm, shading="nearest")
    figure.colorbar(
        mesh, ax=axes, label=_quantity(best.row), extend="max" if top < high else "neither"
    )
    is_open = np.any((grids["lower"] <= 1) & (values > 1))
    labels = {"upper": "edge of proved convergence", "lower": "edge of proved divergence"}
    for side in list(_EDGES)[: 1 + bool(is_open)]:
        if np.any(grids[side] < 1) and np.any(grids[side] > 1):
            look = entries[labels[side]] = _EDGES[side]
            plural: Any = {f"{key}s": [value] for key, value in look.items()}
            axes.contour(x, y, np.log(grids[side]), [0], **plural)
    axes.plot(*(best.coordinates[name] for name in names), **entries.setdefault("best cell", _BEST))
    return entries
