"""The steps to an accuracy, drawn against the target or against q."""

import math
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from pep_models.errors import InputError
from pep_models.report import style
from pep_models.report.canvas import Canvas, Request, legend_height
from pep_models.report.steps import name_of, ratio_of
from pep_models.results.step_row import StepRow

_PANEL_WIDTH = 6.0  # inches
_PANEL_HEIGHT = 4.0
_PANELS_IN_A_ROW = 3
_MOST_PANELS = 12
_BAND: style.Look = {"color": "0.85", "linewidth": 8}
_AT_LEAST: style.Look = {
    "marker": "^",
    "markerfacecolor": "none",
    "markersize": 8,
    "linestyle": "",
}


def refuse_nothing_to_draw(targets: int, classes: int) -> None:
    """Refuse a figure of these many targets and values of q, if it would have no axis."""
    if targets == classes == 1:
        raise InputError(
            "A figure of steps needs several targets or several q, as in --target 1e-2,1e-4,1e-6."
        )


def draw(rows: Sequence[StepRow], request: Request) -> Figure:
    """Put whichever of the two has more values on the axis, and give the other its panels."""
    targets = len({row.target for row in rows})
    classes = len({_q(row) for row in rows})
    refuse_nothing_to_draw(targets, classes)
    against_q = classes >= targets
    panels: dict[str, list[StepRow]] = {}
    for row in rows:
        goal = f"{row.target:g}" if against_q else f"the target, q = {_q(row):g}"
        panels.setdefault(f"Steps until {ratio_of(row)} ≤ {goal}", []).append(row)
    if len(panels) > _MOST_PANELS:
        raise InputError(f"That is {len(panels)} panels, and a figure holds {_MOST_PANELS}.")
    looks = style.lines_of(map(name_of, rows))
    position = _q if against_q else _target
    columns = min(len(panels), _PANELS_IN_A_ROW)
    lines = math.ceil(len(panels) / columns)
    size = _PANEL_WIDTH * columns, _PANEL_HEIGHT * lines + legend_height(len(looks))
    with style.settings():
        canvas = Canvas(request, len(panels), columns, size)
        for axes, (title, panel) in zip(canvas.panels, panels.items(), strict=True):
            for name, look in looks.items():
                _draw_method(axes, [row for row in panel if name_of(row) == name], position, look)
            canvas.set_title(axes, title)
            axes.set(xlabel="q" if against_q else "target", ylabel="steps")
            axes.set_xscale("log" if min(map(position, panel)) > 0 else "linear")
            if any(row.lower for row in panel):
                axes.set_yscale("log")
                axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axes.yaxis.set_major_formatter("{x:g}")
                axes.yaxis.set_minor_formatter(NullFormatter())
            if not against_q:
                axes.invert_xaxis()  # so that accuracy grows to the right
        entries = dict(looks)
        if any(row.upper and row.lower != row.upper for row in rows):
            entries["down to the lower bound"] = _BAND
        if any(row.lower and not row.upper for row in rows):
            entries["at least this many"] = {**_AT_LEAST, "color": "0.3"}
        canvas.add_legend(entries)
    return canvas.figure


def _q(row: StepRow) -> float:
    return row.mu / row.L


def _target(row: StepRow) -> float:
    return row.target


def _draw_method(
    axes: Axes, rows: list[StepRow], position: Callable[[StepRow], float], look: style.Look
) -> None:
    rows = sorted(rows, key=position)
    at = [position(row) for row in rows]
    upper = [row.upper or math.nan for row in rows]
    lower = [row.lower or math.nan for row in rows]
    axes.plot(at, upper, **look)
    style.band(axes, at, lower, upper, look)
    only_lower = [row for row in rows if row.lower and not row.upper]
    axes.plot(
        [position(row) for row in only_lower],
        [row.lower or math.nan for row in only_lower],
        **{**look, **_AT_LEAST},
    )
