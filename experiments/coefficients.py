"""Prox-ITEM's coefficients tending to Prox-TMM's, and the price of being stationary."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from _output import FLOOR, look, panels, publish
from matplotlib.figure import Figure

import pep_models as pm

CLASSES = (0.01, 0.1, 0.5)


def data(ks: Sequence[int] = range(1, 31)) -> pd.DataFrame:
    """Row k holds the coefficients of the step that ends at z_k."""
    frames = []
    for q in CLASSES:
        item, tmm = (pm.compare(name, ks, q).to_pandas() for name in ("prox-item", "prox-tmm"))
        A = (1 / item.floor - 1) / q
        root = np.sqrt(q)
        columns = {
            "beta": A.shift(fill_value=0) / ((1 - q) * A),
            "beta_limit": (1 - root) / (1 + root),
            "delta": np.sqrt(A / (1 + q * A)),
            "delta_limit": 1 / root,
            "price": tmm.value / item.value,
        }
        frames.append(pd.DataFrame({"q": q, "k": item.k, **columns}))
    return pd.concat(frames)


def draw(frame: pd.DataFrame) -> Figure:
    figure, (beta, delta, price) = panels(3)
    for index, (q, series) in enumerate(frame.groupby("q")):
        line = look(index, label=f"q = {q:g}", markevery=3)
        for axes, name in ((beta, "beta"), (delta, "delta")):
            axes.plot(series.k - 1, series[name], **line)
            axes.plot(series.k - 1, series[f"{name}_limit"], **FLOOR)
        price.plot(series.k, series.price, **line)
    price.plot([], [], label="Prox-TMM's constant", **FLOOR)
    beta.set(title="Prox-ITEM's βₖ", xlabel="step k")
    delta.set(title="Prox-ITEM's δₖ", xlabel="step k")
    price.set(title="The price of being stationary", xlabel="steps k", yscale="log")
    price.set_ylabel("worst case of Prox-TMM / of Prox-ITEM")
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
