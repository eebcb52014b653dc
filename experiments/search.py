"""The search descending from ISTA to the floor, and the table that it finds beside Prox-ITEM's."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from _output import look, panels, publish
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import pep_models as pm

Array = NDArray[np.float64]

Q = 0.1
K = 4


def weights(method: str | Callable[..., object]) -> dict[str, float]:
    """Read a method's table off a run in which gradient j is the j-th unit vector."""
    ys: list[Array] = []

    def grad(y: Array) -> Array:
        ys.append(y)
        return np.eye(1, K, len(ys) - 1).ravel()

    zs = pm.minimize(method, grad=grad, x0=np.zeros(K), mu=Q, L=1, k=K, history=True).history or []
    of_y = {f"y_{i}: ∇f(y_{j})": -ys[i][j] for i in range(K) for j in range(i)}
    return of_y | {f"z_{i}: ∇f(y_{j})": -zs[i][j] for i in range(K + 1) for j in range(i)}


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
    history = series["best so far"]
    floor = series["floor"].value.item()
    descent.plot(history.entry.astype(int), history.value / floor - 1, **look(1, marker=""))
    descent.set(title=f"The search at q = {Q}, k = {K}", xlabel="solves", yscale="log")
    descent.set_ylabel("best worst case / floor − 1")
    looks = {
        "ista": look(2, label="ISTA, the start"),
        "prox-item": look(0, label="Prox-ITEM", markersize=9, fillstyle="none"),
        "found": look(1, label="found"),
    }
    for name, marks in looks.items():
        table.plot(series[name].value.to_numpy(), **{**marks, "linestyle": ""})
    _label_weights(table, [entry.split(": ") for entry in series["found"].entry])
    return figure


def _label_weights(axes: Axes, entries: list[list[str]]) -> None:
    """Name each weight by its gradient, and each group of them by the point that they make."""
    axes.set_xticks(range(len(entries)), [f"${gradient[3:-1]}$" for _, gradient in entries])
    positions = pd.Series(range(len(entries))).groupby([point for point, _ in entries])
    for first in positions.min()[1:]:
        axes.axvline(first - 0.5, color="0.6", linewidth=0.8)
    above = axes.secondary_xaxis("top")
    above.set_xticks(positions.mean(), [f"in ${point}$" for point in positions.groups])
    above.tick_params(length=0)
    axes.set(title="Query points y and prox points z, as x₀ − Σ weight·gradient", ylabel="weight")
    axes.set_xlabel("the point at which that gradient was taken")
    axes.grid(visible=False, axis="x")


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
