"""The look that the figures share, and writing an experiment into results/."""

import sys
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pep_models as pm

RESULTS = Path(__file__).resolve().parent.parent / "results"
METHODS = ("prox-item", "prox-tmm", "ista", "fista", "v-fista")
RATIO = "‖x − x*‖² / ‖x₀ − x*‖²"
FLOOR: dict[str, Any] = {"color": "0.75", "linewidth": 4, "zorder": 1}

_COLUMNS = ("method", "q", "k", "engine", "status", "value", "closed_form", "floor")
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def look(index: int, **changes: object) -> dict[str, Any]:
    """Return a line style that is told from the others in grey too."""
    line = {"color": _COLOURS[index], "linestyle": _DASHES[index], "linewidth": 1.3}
    return {**line, "marker": "os^Dv"[index], "markersize": 3.5, **changes}


def panels(count: int, width_ratios: list[float] | None = None) -> tuple[Figure, list[Axes]]:
    """Return a figure, and its axes in a row."""
    figure = Figure(figsize=(max(3.7 * count, 6), 3.7), layout="constrained")
    row = figure.subplots(1, count, squeeze=False, width_ratios=width_ratios)[0]
    for axes in row:
        axes.grid(color="0.92")
        axes.set_axisbelow(True)  # or grid lines would cross the floor's band
        axes.spines[["top", "right"]].set_visible(False)
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    return figure, list(row)


def table(results: pm.Comparison | pm.Rates, *columns: str) -> pd.DataFrame:
    """Return columns that do not change from run to run, and refuse a doubtful cell."""
    frame = results.to_pandas().rename(columns={"mu": "q"})
    if not frame["status"].isin(["certified", "bounded", "estimate"]).all():
        sys.exit(f"Some cells have no answer:\n{results}")
    return frame[list(columns or _COLUMNS)]


def publish(script: str, data: pd.DataFrame, figure: Figure) -> None:
    """Add one legend for all panels, and write the data and the figure under the script's name."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    fits = sum(0.7 + 0.07 * len(label) for label in entries) < figure.get_figwidth()
    columns = len(entries) if fits else (len(entries) + 1) // 2
    layout: dict[str, Any] = {"loc": "outside lower center", "ncols": columns, "handlelength": 3}
    figure.legend(entries.values(), entries.keys(), frameon=False, fontsize=9, **layout)

    RESULTS.mkdir(exist_ok=True)
    name = Path(script).stem
    drafts = {kind: RESULTS / f".{name}.{kind}" for kind in ("csv", "pdf", "png")}
    data.to_csv(drafts["csv"], index=False, float_format="%.10g")
    figure.savefig(drafts["pdf"], metadata={"CreationDate": None})
    figure.savefig(drafts["png"], dpi=110)
    for kind, draft in drafts.items():
        draft.replace(RESULTS / f"{name}.{kind}")
    print(f"Wrote results/{name}.csv, .pdf and .png")
