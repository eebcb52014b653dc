"""Where a plot is drawn: on a new figure of any size, or on the caller's own axes."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pep_models.errors import InputError, unknown
from pep_models.exact import read_number
from pep_models.problems.limits import listed
from pep_models.report import style

_MOST_ENTRIES = 40  # of a legend
_LONGEST_LABEL = 60  # characters
_NARROWEST_TITLE = 20
_NOTEBOOK_DOTS_PER_INCH = 100
# In inches. The widths are those of the fonts in `style.settings`.
_SHORTEST_SIDE = 2
_LONGEST_SIDE = 40
_LEGEND_HANDLE = 0.75
_LEGEND_LETTER = 0.07
_LEGEND_HEIGHT_OF_AN_ENTRY = 0.06
_TITLE_LETTER = 0.085


@dataclass(frozen=True)
class Request:
    """What a caller asks of a figure: one panel by name, a size in inches, or their own axes."""

    panel: str | None = None
    size: Sequence[object] | None = None
    axes: Axes | None = None

    def panels(self, available: Sequence[str]) -> list[str]:
        """Choose among a figure's panels. The caller's axes get the first, unless one is named."""
        if self.panel is None:
            return list(available) if self.axes is None else [available[0]]
        if self.panel not in available:
            raise unknown("panel", self.panel, available)
        return [self.panel]


class NotebookFigure(Figure):
    """A figure that a notebook shows, though pyplot has never been used."""

    def _repr_png_(self) -> bytes:
        return style.rendered(self, "png", _NOTEBOOK_DOTS_PER_INCH)


class Canvas:
    """A `figure`, and the axes of its `panels`, row after row."""

    def __init__(
        self, request: Request, count: int, columns: int, usual_size: tuple[float, float]
    ) -> None:
        self._own_axes = request.axes
        self._columns = columns
        self.figure: Figure
        if request.axes is None:
            size = usual_size if request.size is None else _read_size(request.size)
            self.figure = NotebookFigure(figsize=size, layout="constrained")
            rows = math.ceil(count / columns)
            self.panels = [self.figure.add_subplot(rows, columns, n + 1) for n in range(count)]
        else:
            self.figure = _figure_of(request, count)
            self.panels = [request.axes]

    def set_title(self, axes: Axes, title: str) -> None:
        """Title one panel, in lines that fit it."""
        inches = self.figure.get_figwidth() / self._columns
        if self._own_axes:
            inches *= axes.get_position().width
        axes.set_title(_wrapped(title, inches), parse_math=False)

    def set_heading(self, heading: str) -> None:
        """Title all the panels. The rest of a caller's figure is left alone."""
        if self._own_axes is None:
            self.figure.suptitle(_wrapped(heading, self.figure.get_figwidth()), parse_math=False)

    def add_legend(self, entries: dict[str, style.Look]) -> None:
        """Put one legend below all panels, or inside the caller's axes."""
        shown = list(entries.items())[:_MOST_ENTRIES]
        if len(entries) > _MOST_ENTRIES:
            shown.append((f"and {len(entries) - _MOST_ENTRIES} more", {"linestyle": ""}))
        labels = [_shortened(name) for name, _ in shown]
        handles = [Line2D([], [], **look) for _, look in shown]
        blanks = ["."] * len(handles)
        if self._own_axes:
            legend = self._own_axes.legend(handles, blanks, handlelength=3)
        else:
            columns = _legend_columns(labels, self.figure.get_figwidth())
            legend = self.figure.legend(
                handles, blanks, loc="outside lower center", ncols=columns, handlelength=3
            )
        # Set afterwards: Matplotlib reads $ as mathematics, and may hide a name with a leading _.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)


def legend_height(entries: int) -> float:
    """Return the inches to add to a figure for its legend."""
    return _LEGEND_HEIGHT_OF_AN_ENTRY * min(entries, _MOST_ENTRIES)


def _legend_columns(labels: list[str], inches: float) -> int:
    """Return the most columns that fit. Each is as wide as its own longest label."""
    for count in range(len(labels), 1, -1):
        columns = np.array_split([len(label) for label in labels], count)
        if sum(_LEGEND_HANDLE + _LEGEND_LETTER * max(column) for column in columns) <= inches:
            return count
    return 1


def _figure_of(request: Request, count: int) -> Figure:
    if not isinstance(request.axes, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(request.axes).__name__}.")
    if request.size is not None:
        raise InputError("ax and size are both given. Your own figure sets the size, so drop it.")
    if count > 1:
        raise InputError(
            f"These results need {count} panels, one for each class, metric or map, and ax holds "
            "one. Plot a part of them on each of your axes."
        )
    return request.axes.figure.figure  # The axes may be on a subfigure.


def _read_size(size: Sequence[object]) -> tuple[float, float]:
    given: list[object] = listed(size, "sides")
    sides = [float(read_number(side, "Each side of a figure")) for side in given]
    if len(sides) != 2 or not all(_SHORTEST_SIDE <= side <= _LONGEST_SIDE for side in sides):
        raise InputError(
            f"A size is a width and a height, each of {_SHORTEST_SIDE} to {_LONGEST_SIDE} inches, "
            "as in size=(3.4, 3) or --size 3.4,3."
        )
    width, height = sides
    return width, height


def _wrapped(title: str, inches: float) -> str:
    return textwrap.fill(title, max(int(inches / _TITLE_LETTER), _NARROWEST_TITLE))


def _shortened(label: str) -> str:
    kept = _LONGEST_LABEL // 2 - 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:kept]}…{label[-kept:]}"
