"""Proved intervals out to thousands of steps, from the chain."""

from collections.abc import Sequence

import pandas as pd
from _output import FLOOR, METHODS, RATIO, look, panels, publish, table
from matplotlib.figure import Figure

import pep_models as pm

Q = 1e-4
HORIZONS = (1, 25, 50, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000)


def data(ks: Sequence[int] = HORIZONS) -> pd.DataFrame:
    results = pm.compare(METHODS, ks, Q, engine="chain")
    return table(results, "method", "k", "lower", "upper", "floor")


def draw(frame: pd.DataFrame) -> Figure:
    figure, (ratio, factor) = panels(2)
    figure.set_figwidth(9)
    for index, method in enumerate(METHODS):
        series = frame[frame.method == method]
        line = look(index, label=method)
        for axes, unit in ((ratio, 1), (factor, series.floor)):
            lower = series.lower / unit
            upper = series.upper / unit
            axes.plot(series.k, upper, **line)
            axes.fill_between(series.k, lower, upper, color=line["color"], alpha=0.2, linewidth=0)
    ratio.plot(series.k, series.floor, label="floor 1/(1+qAₖ)", **FLOOR)
    factor.axhline(1, **FLOOR)
    ratio.set(xlabel="steps k", ylabel=RATIO, yscale="log")
    factor.set(xlabel="steps k", ylabel="worst case / floor", yscale="log")
    figure.suptitle(f"q = {Q:g}: each worst case is proved to lie in its band, below its line")
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
