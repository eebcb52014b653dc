"""The figure against k: for each class, the ratios, their factor above the floor, their error."""

import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pep_models.errors import InputError
from pep_models.report import style
from pep_models.report.panels import Panel, arrange
from pep_models.results.row import Row, is_doubtful

_MOST_CLASSES = 24
_NO_VALUE: dict[str, Any] = {**style.DOUBTFUL, "marker": r"$\uparrow$", "markersize": 9}


def draw(rows: Iterable[Row]) -> Figure:
    """Draw one line of panels for each class, with one legend for all."""
    rows = list(rows)
    panels = arrange(rows)
    if not 0 < len(panels) <= _MOST_CLASSES:
        raise InputError(f"A plot holds 1 to {_MOST_CLASSES} classes, not {len(panels)}.")
    names = dict.fromkeys(name for methods in panels.values() for name in methods)
    styles = {name: style.line(index) for index, name in enumerate(names)}
    views = [_ratios]
    views += [_factors] * any(row.floor_factor for row in rows)
    views += [_errors] * any(_error(row) for row in rows)
    with style.settings():
        size = (max(3.6 * len(views), 6), 3.1 * len(panels) + 0.4 + 0.06 * min(len(names), 40))
        figure = Figure(figsize=size, layout="constrained")
        grid = figure.subplots(len(panels), len(views), squeeze=False)
        for line, (panel, methods) in zip(grid, panels.items(), strict=True):
            for axes, view in zip(line, views, strict=True):
                view(axes, panel, [(styles[name], series) for name, series in methods.items()])
                _label_horizons(axes, rows)
        _legend(figure, styles, rows)
    return figure


Curves = list[tuple[dict[str, Any], list[Row]]]


def _ratios(axes: Axes, panel: Panel, curves: Curves) -> None:
    for look, series in curves:
        if any(row.status == "bounded" for row in series):
            ks, lower = _points(series, lambda row: row.lower)
            style.band(axes, ks, lower, _points(series, lambda row: row.upper)[1], look)
        axes.plot(*_points(series, lambda row: row.floor), marker="_", markersize=8, **style.GREY)
        if missing := [row.k for row in series if row.value is None]:
            axes.plot(
                missing, [0.97] * len(missing), transform=axes.get_xaxis_transform(), **_NO_VALUE
            )
    _plot(axes, curves, lambda row: row.value)
    axes.set(title=textwrap.fill(f"Worst case, {panel.describe()}", 42), ylabel=panel.ratio)


def _factors(axes: Axes, panel: Panel, curves: Curves) -> None:
    axes.axhline(1, **style.GREY)
    _plot(axes, curves, lambda row: row.floor_factor)
    axes.set(title="Factor above the floor", ylabel="worst case / floor")
    axes.set_ylim(top=max(axes.get_ylim()[1], 2), bottom=min(axes.get_ylim()[0], 0.9))


def _errors(axes: Axes, panel: Panel, curves: Curves) -> None:
    _plot(axes, curves, _error)
    kinds = {row.closed_form_kind for _, series in curves for row in series}
    title = "Gap to the closed form or bound" if "upper" in kinds else "Error against closed forms"
    axes.set(title=title, ylabel="|worst case / closed form − 1|")
    axes.set_ylim(top=max(axes.get_ylim()[1], 1e-6), bottom=3e-17)


def _error(row: Row) -> float | None:
    return None if row.closed_form_gap is None else max(abs(row.closed_form_gap), 1e-16)


def _plot(axes: Axes, curves: Curves, measure: Callable[[Row], float | None]) -> None:
    drawn = False
    for look, series in curves:
        ks, values = _points(series, measure)
        axes.plot(ks, values, markevery=max(1, len(ks) // 20), **look)
        if doubtful := [row for row in series if is_doubtful(row) and measure(row)]:
            axes.plot(*_points(doubtful, measure), **style.DOUBTFUL)
        drawn |= bool(np.isfinite(values).any())
    if not drawn:
        axes.set_ylim(0.1, 10)
        axes.text(0.5, 0.6, "nothing to show", transform=axes.transAxes, ha="center", color="0.4")
    axes.set_yscale("log")


def _points(
    series: list[Row], measure: Callable[[Row], float | None]
) -> tuple[list[int], list[float]]:
    return [row.k for row in series], [measure(row) or np.nan for row in series]


def _label_horizons(axes: Axes, rows: list[Row]) -> None:
    first, last = min(row.k for row in rows), max(row.k for row in rows)
    room = max(0.5, 0.04 * (last - first))
    axes.set(xlabel="steps k", xlim=(first - room, last + room))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _legend(figure: Figure, styles: dict[str, dict[str, Any]], rows: list[Row]) -> None:
    entries = list(styles.items())
    if any(row.floor for row in rows):
        entries.append(("floor 1/(1+qAₖ)", style.GREY))
    if any(is_doubtful(row) and row.value for row in rows):
        entries.append(("doubtful", style.DOUBTFUL))
    if any(row.value is None for row in rows):
        entries.append(("no value", _NO_VALUE))
    style.legend(figure, entries)
