"""The look of every figure: no display, no LaTeX, and lines that differ in more than colour."""

import io
import warnings
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pep_models.files import PathLike, check_writable, write_atomically
from pep_models.report.formats import PICTURES

# Okabe and Ito's palette, which colour-blind readers can tell apart, less its pale yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_MOST_ENTRIES = 40
_MARKERS = "os^DvP<>hp*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

GREY: dict[str, Any] = {"color": "0.7", "linewidth": 4, "zorder": 1, "solid_capstyle": "round"}
DOUBTFUL: dict[str, Any] = {
    "color": "black",
    "linestyle": "",
    "marker": "x",
    "markersize": 9,
    "zorder": 5,
    "clip_on": False,
}


def settings() -> Any:
    """Return the context in which a figure is drawn and saved."""
    return matplotlib.rc_context(
        {
            "text.usetex": False,
            "font.size": 9,
            "axes.titlesize": 10,
            "axes.grid": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "grid.color": "0.9",
            "legend.frameon": False,
            "pdf.fonttype": 42,
            "svg.hashsalt": "pep-models",
        }
    )


def line(index: int) -> dict[str, Any]:
    """Return the colour, marker and dashes of the line with this number."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.2,
        "markersize": 4,
    }


def band(axes: Axes, at: Any, lower: Any, upper: Any, look: dict[str, Any]) -> None:
    """Shade proved intervals in the colour of their line."""
    axes.fill_between(
        at, lower, upper, color=look["color"], alpha=0.2, linewidth=3 * (len(at) == 1)
    )


def legend(figure: Figure, entries: list[tuple[str, dict[str, Any]]]) -> None:
    """Put one legend below all panels."""
    if len(entries) > _MOST_ENTRIES:
        entries = [
            *entries[:_MOST_ENTRIES],
            (f"and {len(entries) - _MOST_ENTRIES} more", {"linestyle": ""}),
        ]
    labels = [name if len(name) <= 60 else f"{name[:28]}…{name[-28:]}" for name, _ in entries]
    columns = max(1, int(figure.get_figwidth() / (0.75 + 0.07 * max(map(len, labels)))))
    handles = [Line2D([], [], **look) for _, look in entries]
    drawn = figure.legend(
        handles, ["."] * len(handles), loc="outside lower center", ncols=columns, handlelength=3
    )
    # Set afterwards: Matplotlib would read $ as mathematics, and may hide a name with a leading _.
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def saved(figure: Figure, path: PathLike | None) -> Figure:
    """Return a figure, after writing it if a path is given."""
    if path is not None:
        _save(figure, path)
    return figure


def _save(figure: Figure, path: PathLike) -> None:
    """Write a figure as PNG, PDF or SVG, with no date in it."""
    target = check_writable(path, PICTURES)
    kind, stream = target.suffix.lower()[1:], io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with settings(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=200, metadata=undated)
    write_atomically(target, stream.getvalue())
