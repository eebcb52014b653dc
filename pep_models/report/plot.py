"""The figure against k: for each class, the ratios, their factor above the floor, their error."""

from collections.abc import Callable
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pep_models.errors import InputError
from pep_models.report import style
from pep_models.report.canvas import Canvas, Request, legend_height
from pep_models.report.panels import Panel, arrange
from pep_models.report.style import Look
from pep_models.results.row import Row, is_doubtful

Curves = list[tuple[Look, list[Row]]]

_MOST_CLASSES = 24
_MOST_MARKERS = 20  # on one curve
_ROUNDING_ERROR = 1e-16  # An error of 0 is drawn here, since the scale is logarithmic.
_NEAR_THE_TOP = 0.97  # of a panel's height
_NO_VALUE: Look = {**style.DOUBTFUL, "marker": r"$\uparrow$", "markersize": 9}
_BAND: Look = {"color": "0.3", "alpha": 0.2, "linewidth": 8, "solid_capstyle": "butt"}


def draw(rows: list[Row], request: Request) -> Figure:
    """Draw one row of panels for each class, with one legend for all."""
    classes = arrange(rows)
    if len(classes) > _MOST_CLASSES:
        raise InputError(f"A plot holds 1 to {_MOST_CLASSES} classes, not {len(classes)}.")
    looks = style.lines_of(name for methods in classes.values() for name in methods)
    views = {"value": _ratios}
    if any(row.floor_factor for row in rows):
        views["factor"] = _factors
    if any(_error(row) for row in rows):
        views["error"] = _errors
    shown = request.panels(list(views))
    size = (max(3.6 * len(shown), 6), 3.1 * len(classes) + 0.4 + legend_height(len(looks)))
    canvas = Canvas(request, len(classes) * len(shown), len(shown), size)
    for axes, (panel, view) in zip(canvas.panels, product(classes, shown), strict=True):
        curves = [(looks[name], series) for name, series in classes[panel].items()]
        title = views[view](axes, panel, curves)
        is_first_in_its_row = view == shown[0]
        canvas.set_title(axes, f"{title}, {panel.describe()}" if is_first_in_its_row else title)
        _label_horizons(axes, rows)
    canvas.add_legend(looks | _other_entries(rows, shown))
    return canvas.figure


def _ratios(axes: Axes, panel: Panel, curves: Curves) -> str:
    """Draw the worst cases. Like the other views, it returns the panel's title."""
    for look, series in curves:
        if any(row.status == "bounded" for row in series):
            ks, lower = _points(series, lambda row: row.lower)
            _, upper = _points(series, lambda row: row.upper)
            style.band(axes, ks, lower, upper, look)
        axes.plot(*_points(series, lambda row: row.floor), marker="_", markersize=8, **style.GREY)
        if missing := [row.k for row in series if row.value is None]:
            axes.plot(
                missing,
                [_NEAR_THE_TOP] * len(missing),
                transform=axes.get_xaxis_transform(),
                **_NO_VALUE,
            )
    _plot(axes, curves, lambda row: row.value)
    axes.set_ylabel(panel.ratio)
    return "Worst case"


def _factors(axes: Axes, panel: Panel, curves: Curves) -> str:
    axes.axhline(1, **style.GREY)
    _plot(axes, curves, lambda row: row.floor_factor)
    axes.set_ylabel("worst case / floor")
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, 0.9), max(top, 2))  # Rounding errors must not fill the panel.
    return "Factor above the floor"


def _errors(axes: Axes, panel: Panel, curves: Curves) -> str:
    _plot(axes, curves, _error)
    kinds = {row.closed_form_kind for _, series in curves for row in series}
    axes.set_ylabel("|worst case / closed form − 1|")
    _, top = axes.get_ylim()
    axes.set_ylim(_ROUNDING_ERROR / 3, max(top, 1e-6))
    return "Gap to the closed form or bound" if "upper" in kinds else "Error against closed forms"


def _error(row: Row) -> float | None:
    return None if row.closed_form_gap is None else max(abs(row.closed_form_gap), _ROUNDING_ERROR)


def _plot(axes: Axes, curves: Curves, measure: Callable[[Row], float | None]) -> None:
    drawn = False
    for look, series in curves:
        ks, values = _points(series, measure)
        axes.plot(ks, values, markevery=max(1, len(ks) // _MOST_MARKERS), **look)
        if doubtful := [row for row in series if is_doubtful(row) and measure(row)]:
            axes.plot(*_points(doubtful, measure), **style.DOUBTFUL)
        drawn |= bool(np.isfinite(values).any())
    if not drawn:
        axes.set_ylim(0.1, 10)
        axes.text(0.5, 0.6, "nothing to show", transform=axes.transAxes, ha="center", color="0.4")
    axes.set_yscale("log")


def _points(
    series: list[Row], measure: Callable[[Row], float | None]
) -> tuple[list[float], list[float]]:
    return [row.k for row in series], [measure(row) or np.nan for row in series]


def _label_horizons(axes: Axes, rows: list[Row]) -> None:
    first = min(row.k for row in rows)
    last = max(row.k for row in rows)
    room = max(0.5, 0.04 * (last - first))
    axes.set(xlabel="steps k", xlim=(first - room, last + room))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _other_entries(rows: list[Row], views: list[str]) -> dict[str, Look]:
    """Return the legend's entries for what is drawn beside the methods."""
    entries = {}
    if any(row.floor for row in rows) and views != ["error"]:
        entries["floor 1/(1+qAₖ)"] = style.GREY
    if any(row.status == "bounded" for row in rows) and "value" in views:
        entries["proved interval"] = _BAND
    if any(is_doubtful(row) and row.value for row in rows):
        entries["doubtful"] = style.DOUBTFUL
    if any(row.value is None for row in rows) and "value" in views:
        entries["no value"] = _NO_VALUE
    return entries
