"""How many times above the floor 1/(1 + qA_k) each method is."""

from collections.abc import Sequence

import pandas as pd
from _output import FLOOR, METHODS, look, panels, publish, table
from matplotlib.figure import Figure

import pep_models as pm


def data(ks: Sequence[int] = range(1, 31)) -> pd.DataFrame:
    frame = table(pm.compare(METHODS, ks, [0.01, 0.1, 0.5]))
    return frame.assign(factor=frame.value / frame.floor)


def draw(frame: pd.DataFrame) -> Figure:
    figure, row = panels(3)
    for axes, (q, cells) in zip(row, frame.groupby("q"), strict=True):
        for index, method in enumerate(METHODS):
            series = cells[cells.method == method]
            axes.plot(series.k, series.factor, **look(index, label=method, markevery=3))
        axes.axhline(1, label="floor", **FLOOR)
        axes.set(title=f"q = {q:g}", xlabel="steps k", yscale="log")
    row[0].set_ylabel("worst case / floor")
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
