"""The worst case against k for three values of q, with the floor and PEPit's values."""

from collections.abc import Sequence

import pandas as pd
from _output import FLOOR, METHODS, RATIO, look, panels, publish, table
from matplotlib.figure import Figure

import pep_models as pm

PEPIT_HORIZONS = (1, 4, 8, 12, 16)  # k = 20 alone would take longer than all of these.


def data(
    ks: Sequence[int] = range(1, 21), classes: Sequence[float] = (0.01, 0.1, 0.5)
) -> pd.DataFrame:
    certified = pm.compare(METHODS, ks, classes)
    by_pepit = pm.compare(METHODS, [k for k in ks if k in PEPIT_HORIZONS], classes, engine="pepit")
    return table(pm.Comparison([*certified, *by_pepit]))


def draw(frame: pd.DataFrame) -> Figure:
    figure, row = panels(3)
    for axes, (q, cells) in zip(row, frame.groupby("q"), strict=True):
        for index, method in enumerate(METHODS):
            ours, pepit = (
                cells[(cells.method == method) & (cells.engine == engine)]
                for engine in ("structured", "pepit")
            )
            axes.plot(ours.k, ours.value, **look(index, marker=""))
            axes.plot(pepit.k, pepit.value, **look(index, linestyle="", markersize=5))
            axes.plot([], [], **look(index, label=method))
        axes.plot(ours.k, ours.floor, label="floor 1/(1+qAₖ)", **FLOOR)
        axes.set(title=f"q = {q:g}", xlabel="steps k", yscale="log")
    row[0].set_ylabel(RATIO)
    figure.suptitle("Worst cases: lines are certified, markers are PEPit's values")
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
