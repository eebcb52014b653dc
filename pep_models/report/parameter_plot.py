"""Choosing the figure by what varies, and the curves against q or one parameter."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pep_models.errors import InputError
from pep_models.report import map_plot, plot, style
from pep_models.report.canvas import Canvas, Request, legend_height
from pep_models.report.style import Look
from pep_models.report.varying import Dot, Survey, least, needs_log_scale
from pep_models.results.row import AnyRow, Row, is_doubtful

_LINEAR: Look = {"linestyle": ":", "linewidth": 0.9, "color": "0.3"}
_VISIBLY_LESS = 0.999
_MOST_MARKERS = 25  # on one curve
# The greatest value over the least, from which an axis is logarithmic. A grid of steps is
# usually even, and one of q is not.
_SPREAD_OF_Q = 50
_SPREAD_OF_A_PARAMETER = 200


def draw(rows: Sequence[AnyRow], request: Request) -> Figure:
    """Draw rows against whatever varies among them."""
    if not rows:
        raise InputError("There is nothing to plot.")
    survey = Survey(rows)
    with style.settings():
        if survey.axes == ["k"]:
            return plot.draw([row for row in rows if isinstance(row, Row)], request)
        request.panels(["value"])  # There is no other to choose.
        if len(survey.axes) == 2:
            return map_plot.draw(survey, request)
        return _curves(survey, request)


def _curves(survey: Survey, request: Request) -> Figure:
    [axis] = survey.axes
    series = survey.series()
    quantities = list(dict.fromkeys(dot.quantity for dot in survey.dots))
    size = (6.4 * len(quantities), 4.2 + legend_height(len(series)))
    canvas = Canvas(request, len(quantities), len(quantities), size)
    panels = dict(zip(quantities, canvas.panels, strict=True))
    entries = style.lines_of(series)
    for name, dots in series.items():
        first = dots[0]
        if axis in first.coordinates:
            entries |= _curve(panels[first.quantity], axis, dots, entries[name])
        elif first.value:  # a method without that parameter
            panels[first.quantity].axhline(first.value, **{**entries[name], "marker": ""})
    for quantity, axes in panels.items():
        axes.set(xlabel=axis, ylabel=quantity)
        _set_scales(axes, axis, [dot for dot in survey.dots if dot.quantity == quantity])
        canvas.set_title(axes, survey.title())
    canvas.add_legend(entries)
    return canvas.figure


def _set_scales(axes: Axes, axis: str, dots: list[Dot]) -> None:
    along = [dot.coordinates[axis] for dot in dots if axis in dot.coordinates]
    if needs_log_scale(along, _SPREAD_OF_Q if axis == "q" else _SPREAD_OF_A_PARAMETER):
        axes.set_xscale("log")
    if needs_log_scale([dot.value for dot in dots if dot.value]):
        axes.set_yscale("log")


def _curve(axes: Axes, axis: str, dots: list[Dot], look: Look) -> dict[str, Look]:
    """Draw one method, and return the legend's entries for whatever else that took."""
    dots = sorted(dots, key=lambda dot: dot.coordinates[axis])
    at = [dot.coordinates[axis] for dot in dots]
    values = np.array([dot.value for dot in dots], dtype=float)
    axes.plot(at, values, markevery=max(1, len(at) // _MOST_MARKERS), **look)
    style.band(axes, at, _column(dots, "lower"), _column(dots, "upper"), look)

    extras = {}
    closed_form = _column(dots, "closed_form")
    if np.isfinite(closed_form).any():
        axes.plot(at, closed_form, **style.GREY)
        extras["closed form"] = style.GREY
    linear = _column(dots, "linear")
    if np.any(linear < _VISIBLY_LESS * values):
        axes.plot(at, linear, **{**_LINEAR, "color": look["color"]})
        extras["on linear problems"] = _LINEAR
    for dot in dots:
        if dot.value and is_doubtful(dot.row):
            axes.plot(dot.coordinates[axis], dot.value, **style.DOUBTFUL)
            extras["doubtful"] = style.DOUBTFUL
    best = least(dots)
    if axis != "q" and best and best.value:
        axes.plot(best.coordinates[axis], best.value, **map_plot.LEAST)
        extras["least value"] = map_plot.LEAST
    return extras


def _column(dots: list[Dot], field: str) -> NDArray[np.float64]:
    """Return a field of each row, with NaN where it has none."""
    return np.array([getattr(dot.row, field, None) for dot in dots], dtype=float)
