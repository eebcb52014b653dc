"""Proved rates against q, beside the rate on quadratics."""

import math
from collections.abc import Sequence

import pandas as pd
from _output import FLOOR, look, panels, publish, table
from matplotlib.figure import Figure

import pep_models as pm

CLASSES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8)
STYLES = {"prox-tmm": 1, "ista": 2, "v-fista": 4}  # as in the other figures
NOTED_Q = 0.1


def data(classes: Sequence[float] = CLASSES) -> pd.DataFrame:
    return table(pm.rate(list(STYLES), classes), "method", "q", "lower", "upper", "linear")


def draw(frame: pd.DataFrame) -> Figure:
    figure, (rate, gain) = panels(2)
    figure.set_figwidth(9)
    for method, index in STYLES.items():
        series = frame[frame.method == method]
        rate.plot(series.q, series.upper, **look(index, label=method))
        gain.plot(series.q, 1 - series.upper, **look(index))
    rate.plot(series.q, series.linear, label="v-fista on quadratics: (1 − √q)²", **FLOOR)
    gain.plot(series.q, 1 - series.linear, **FLOOR)
    noted = frame[frame.q == NOTED_Q].set_index("method")
    low = math.floor(1000 * noted.lower["v-fista"]) / 1000
    high = math.ceil(1000 * noted.upper["v-fista"]) / 1000
    best = noted.upper["prox-tmm"]
    for method, words, position in (
        ("v-fista", f"V-FISTA:\nfrom {low}\nto {high}", (0.3, 0.75)),
        ("prox-tmm", f"Prox-TMM, and V-FISTA\non quadratics: {best:.3f}", (0.002, 0.3)),
    ):
        value = noted.upper[method]
        arrow = {"arrowstyle": "->", "color": "0.3"}
        rate.annotate(words, (NOTED_Q, value), position, arrowprops=arrow, size=9)
    rate.set(xlabel="q", ylabel="rate per step (proved upper bound)", xscale="log")
    gain.set(xlabel="q", ylabel="1 − rate per step", xscale="log", yscale="log")
    figure.suptitle("Proved rates: V-FISTA is slower than quadratics suggest, and Prox-TMM is not")
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
