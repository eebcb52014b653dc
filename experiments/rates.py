"""The rate per step against q, beside (1 − √q)²."""

from collections.abc import Sequence

import pandas as pd
from _output import FLOOR, METHODS, look, panels, publish, table
from matplotlib.figure import Figure

import pep_models as pm

CLASSES = (0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
FIRST, LAST = 20, 40


def data(classes: Sequence[float] = CLASSES) -> pd.DataFrame:
    cells = table(pm.compare(METHODS, [FIRST, LAST], classes))
    values = cells.pivot(index=["method", "q"], columns="k", values="value")
    frame = ((values[LAST] / values[FIRST]) ** (1 / (LAST - FIRST))).reset_index(name="rate")
    return frame.assign(optimal=(1 - frame.q**0.5) ** 2)


def draw(frame: pd.DataFrame) -> Figure:
    figure, (rate, steps) = panels(2)
    for index, method in enumerate(METHODS):
        series = frame[frame.method == method]
        rate.plot(series.q, series.rate, **look(index, label=method))
        steps.plot(series.q, 1 - series.rate, **look(index))
    rate.plot(series.q, series.optimal, label="(1 − √q)²", **FLOOR)
    steps.plot(series.q, 1 - series.optimal, **FLOOR)
    rate.set(xlabel="q", ylabel="rate per step", xscale="log")
    steps.set(xlabel="q", ylabel="1 − rate per step", xscale="log", yscale="log")
    figure.suptitle(
        f"The factor by which a step shrinks the worst case, from k = {FIRST} to {LAST}"
    )
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
