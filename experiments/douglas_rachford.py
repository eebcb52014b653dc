"""Douglas–Rachford's certified contraction against its step, beside the closed form."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from _output import FLOOR, look, panels, publish, table
from matplotlib.figure import Figure

import pep_models as pm

CLASSES = (0.01, 0.1, 0.5)
K = 5
# Each curve has a corner at its best step 1/√q. A grid that misses it draws a flat bottom.
_EVEN_GRID = np.geomspace(0.1, 100, 31)
_BEST_STEPS = 1 / np.sqrt(CLASSES)
STEPS = tuple(sorted({float(f"{step:.3g}") for step in (*_EVEN_GRID, *_BEST_STEPS)}))


def data(steps: Sequence[float] = STEPS) -> pd.DataFrame:
    cells = table(pm.compare("douglas-rachford", K, CLASSES, vary={"step": steps}))
    per_step = cells[["value", "closed_form"]] ** (1 / K)
    return cells[["q", "status"]].assign(step=list(steps) * len(CLASSES), **per_step)


def draw(frame: pd.DataFrame) -> Figure:
    figure, [axes] = panels(1)
    for index, (q, series) in enumerate(frame.groupby("q")):
        axes.plot(series.step, series.value, **look(index, linestyle="", label=f"q = {q:g}"))
    for _, series in frame.groupby("q"):
        axes.plot(series.step, series.closed_form, label="max(1/(1+hq), h/(1+h))²", **FLOOR)
    axes.set(title=f"Douglas–Rachford: certified worst cases at k = {K}", xscale="log")
    axes.set(xlabel="step h = γL", ylabel="contraction of ‖w − w̄‖², per step")
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
