"""The look of every figure: no display, no LaTeX, and lines that differ in more than colour."""

import io
import itertools
import re
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any, TypeAlias

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from pep_models.files import PathLike, check_writable, write_atomically
from pep_models.methods.catalogue import CATALOGUE, DEFAULT_METHODS
from pep_models.report.formats import PICTURES

Look: TypeAlias = dict[str, Any]  # the keywords of a Matplotlib line

# First Okabe and Ito's palette, which colour-blind readers can tell apart, less its pale yellow.
# Then enough others, most of them Paul Tol's, for each catalogue method to have its own.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"),
    *("#882255", "#332288", "#999933", "#44AA99", "#AA4499", "#117733", "#CC6677"),
    *("#8C510A", "#EE3377", "#225555", "#6699CC", "#CC3311", "#66A61E", "#000000", "#7570B3"),
    *("#997700", "#004488", "#994455"),
)
_MARKERS = "os^DvP<>hp*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_CATALOGUE_ORDER = tuple(dict.fromkeys([*DEFAULT_METHODS, *CATALOGUE]))
_DOTS_PER_INCH = 200

GREY: Look = {"color": "0.7", "linewidth": 4, "zorder": 1, "solid_capstyle": "round"}
DOUBTFUL: Look = {
    "color": "black",
    "linestyle": "",
    "marker": "x",
    "markersize": 9,
    "zorder": 5,
    "clip_on": False,
}


def settings() -> AbstractContextManager[None]:
    """Return the context in which a figure is drawn and saved."""
    return matplotlib.rc_context(
        {
            "text.usetex": False,
            "font.size": 9,
            "axes.titlesize": 10,
            "axes.grid": True,
            "axes.axisbelow": True,  # or grid lines would cross the grey band
            "axes.spines.top": False,
            "axes.spines.right": False,
            "grid.color": "0.9",
            "legend.frameon": False,
            "pdf.fonttype": 42,
            "svg.hashsalt": "pep-models",
        }
    )


def line(index: int) -> Look:
    """Return the colour, marker and dashes of the line with this number."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.2,
        "markersize": 4,
    }


def lines_of(names: Iterable[str]) -> dict[str, Look]:
    """Give each series a look that does not depend on their order.

    A catalogue method always has its own. Where it appears several times, as with other
    parameters, the first by name keeps it. Every other series takes a look that is left.
    """
    names = list(dict.fromkeys(names))
    numbers: dict[str, int] = {}
    for name in sorted(names):
        method = re.split(r"[:, ]", name)[0]
        if method in _CATALOGUE_ORDER and _CATALOGUE_ORDER.index(method) not in numbers.values():
            numbers[name] = _CATALOGUE_ORDER.index(method)
    taken = set(numbers.values())
    left = (number for number in itertools.count() if number not in taken)
    numbers |= {name: next(left) for name in sorted(names) if name not in numbers}
    return {name: line(numbers[name]) for name in names}


def band(axes: Axes, at: list[float], lower: ArrayLike, upper: ArrayLike, look: Look) -> None:
    """Shade proved intervals in the colour of their line."""
    outline = 3 if len(at) == 1 else 0  # A band at one point has no area.
    axes.fill_between(at, lower, upper, color=look["color"], alpha=0.2, linewidth=outline)


def rendered(figure: Figure, kind: str, dots_per_inch: int = _DOTS_PER_INCH) -> bytes:
    """Return a figure as "png", "pdf" or "svg", with no date in it."""
    stream = io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with settings(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=dots_per_inch, metadata=undated)
    return stream.getvalue()


def saved(figure: Figure, path: PathLike | None) -> Figure:
    """Return a figure, after writing it if a path is given."""
    if path is not None:
        target = check_writable(path, PICTURES)
        write_atomically(target, rendered(figure, target.suffix.lower().removeprefix(".")))
    return figure
