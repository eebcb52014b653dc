"""Function-value gaps at μ = 0, where OptISTA is the optimum."""

from collections.abc import Sequence

import pandas as pd
from _output import look, panels, publish, table
from matplotlib.figure import Figure

import pep_models as pm

METHODS = ("optista", "pogm", "ista", "fista", "silver")


def data(ks: Sequence[int] = range(1, 21)) -> pd.DataFrame:
    frame = table(pm.compare(METHODS, ks, 0, metric="gap")).drop(columns="floor")
    optimum = frame[frame.method == "optista"].set_index("k").value
    return frame.assign(over_optista=frame.value / frame.k.map(optimum))


def draw(frame: pd.DataFrame) -> Figure:
    figure, (gap, factor) = panels(2)
    for index, method in enumerate(METHODS):
        series = frame[frame.method == method]
        gap.plot(series.k, series.value, **look(index, label=method))
        factor.plot(series.k, series.over_optista, **look(index))
    gap.set(title="Worst case at μ = 0, L = 1", ylabel="(F(x) − F*) / ‖x₀ − x*‖²")
    factor.set(title="Factor above OptISTA", ylabel="worst case / OptISTA's")
    for axes in (gap, factor):
        axes.set(xlabel="steps k", yscale="log")
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
