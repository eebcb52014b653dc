"""The search descending from ISTA to the floor, and the table that it finds beside Prox-ITEM's."""

from typing import Any

import numpy as np
import pandas as pd
from _output import look, panels, publish
from matplotlib.figure import Figure

import pep_models as pm

Q, K = 0.1, 4


def weights(method: Any) -> dict[str, float]:
    """Read a method's table off a run in which gradient j is the j-th unit vector."""
    ys: list[Any] = []

    def grad(y: Any) -> Any:
        ys.append(y)
        return np.eye(K)[len(ys) - 1]

    zs = pm.minimize(method, grad=grad, x0=np.zeros(K), mu=Q, L=1, k=K, history=True).history or []
    of_y = {f"y{i},{j}": -ys[i][j] for i in range(K) for j in range(i)}
    return of_y | {f"z{i},{j}": -zs[i][j] for i in range(K + 1) for j in range(i)}


def data(time_limit: float | None = None) -> pd.DataFrame:
    best = pm.tune(k=K, mu=Q, time_limit=time_limit)
    series: dict[str, dict[str, Any]] = {
        "floor": {"": best.floor},
        "best so far": {str(trial): value for trial, value in enumerate(best.history, 1)},
        "ista": weights("ista"),
        "prox-item": weights("prox-item"),
        "found": weights(best.function),
    }
    rows = [(name, *entry) for name, entries in series.items() for entry in entries.items()]
    return pd.DataFrame(rows, columns=["series", "entry", "value"])


def draw(frame: pd.DataFrame) -> Figure:
    figure, (descent, table) = panels(2, width_ratios=[1, 1.5])
    figure.set_figwidth(10)
    series = dict(iter(frame.groupby("series")))
    history, floor = series["best so far"], series["floor"].value.item()
    descent.plot(history.entry.astype(int), history.value / floor - 1, **look(1, marker=""))
    descent.set(title=f"The search at q = {Q}, k = {K}", xlabel="solves", yscale="log")
    descent.set_ylabel("best worst case / floor − 1")
    looks = {
        "ista": look(2, label="ISTA, the start"),
        "prox-item": look(0, label="Prox-ITEM", markersize=9, fillstyle="none"),
        "found": look(1, label="found"),
    }
    for name, marks in looks.items():
        table.plot(series[name].entry, series[name].value, **{**marks, "linestyle": ""})
    table.set(title="The tables", xlabel="point, and gradient", ylabel="weight")
    table.tick_params(axis="x", labelsize=8)
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
