"""The proved rate of Chambolle–Pock (PDHG) over its two steps, and the point that `tune` finds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from _output import panels, publish, table
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import pep_models as pm

Q = 0.1
TAUS = tuple(round(2 ** (n / 4), 3) for n in range(-4, 17))
SIGMAS = tuple(round(2 ** (n / 4), 4) for n in range(-18, 3))
_OTHER_CELLS = {"undecided": "#D55E00", "proved to diverge": "0.8"}


def data(taus: Sequence[float] = TAUS, sigmas: Sequence[float] = SIGMAS) -> pd.DataFrame:
    grid = {"tau": taus, "sigma": sigmas}
    rates = pm.rate("chambolle-pock", Q, vary=grid, history=1)
    cells = pd.MultiIndex.from_product(list(grid.values()), names=list(grid)).to_frame(index=False)
    frame = cells.join(table(rates, "lower", "upper")).assign(series="grid")
    best = pm.tune("chambolle-pock", mu=Q, rate=True, free=["tau", "sigma"])
    tuned = {name: np.ravel(value)[0] for name, value in best.parameters.items()}
    tuned |= {"lower": best.lower, "upper": best.upper, "series": "tuned"}
    return pd.concat([frame, pd.DataFrame([tuned])], ignore_index=True)


def draw(frame: pd.DataFrame) -> Figure:
    figure, [axes] = panels(1)
    figure.set_size_inches(7.5, 4.6)
    grid = frame[frame.series == "grid"].pivot(index="sigma", columns="tau")
    upper = grid.upper.astype(float)
    x = _edges(upper.columns)
    y = _edges(upper.index)
    rates = axes.pcolormesh(x, y, upper.where(upper < 1), vmax=1)
    figure.colorbar(rates, label="proved to converge, at this rate per step")
    diverges = grid.lower > 1
    for verdict, cells in zip(_OTHER_CELLS, [(upper >= 1) & ~diverges, diverges], strict=True):
        if cells.any(axis=None):
            colour = _OTHER_CELLS[verdict]
            axes.pcolormesh(x, y, upper.where(cells), cmap=ListedColormap([colour]))
            axes.plot([], [], "s", color=colour, markersize=9, label=verdict)
    axes.plot(x, 1 / x, "k:", label="τσ = 1")
    axes.plot(1, 0.5, "kx", markersize=8, label="default")
    [best] = frame[frame.series == "tuned"].itertuples()
    label = f"tuned: {best.upper:.4f}"
    axes.plot(best.tau, best.sigma, "w*", markeredgecolor="k", markersize=13, label=label)
    axes.set(title=f"Chambolle–Pock (PDHG) at q = {Q}", xscale="log", yscale="log")
    axes.set(xlabel="primal step τ, times L", ylabel="dual step σ, over L")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.grid(visible=False)
    return figure


def _edges(centres: Sequence[float]) -> np.ndarray:
    """Return the edges of cells whose centres grow by a constant factor."""
    half_step = (centres[1] / centres[0]) ** 0.5
    return np.geomspace(centres[0] / half_step, centres[-1] * half_step, len(centres) + 1)


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
