"""The look of every figure: no display, no LaTeX, and lines that differ in more than colour."""

import io
import warnings
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from pep_models.files import PathLike, check_writable, write_atomically
from pep_models.report.formats import PICTURES

# Okabe and Ito's palette, which colour-blind readers can tell apart, less its pale yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_MARKERS = "os^DvP<>hp*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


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


def save(figure: Figure, path: PathLike) -> None:
    """Write a figure as PNG, PDF or SVG, with no date in it."""
    target = check_writable(path, PICTURES)
    kind, stream = target.suffix.lower()[1:], io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with settings(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=200, metadata=undated)
    write_atomically(target, stream.getvalue())
