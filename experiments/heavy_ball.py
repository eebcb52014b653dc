"""Heavy ball's proved rate over step and momentum: where it converges, and where it does not."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from _output import panels, publish, table
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

import pep_models as pm

Q = 0.04
STEPS = tuple(n / 8 for n in range(1, 29))
MOMENTA = tuple(n / 20 for n in range(19))
_OTHER_CELLS = {"undecided": "#D55E00", "proved to diverge": "0.8"}


def data(steps: Sequence[float] = STEPS, momenta: Sequence[float] = MOMENTA) -> pd.DataFrame:
    grid = {"step": steps, "momentum": momenta}
    rates = pm.rate("heavy-ball", Q, smooth=True, vary=grid, history=2)
    cells = pd.MultiIndex.from_product(list(grid.values()), names=list(grid)).to_frame(index=False)
    frame = cells.join(table(rates, "lower", "upper", "linear"))
    proved = [frame.upper < 1, frame.lower > 1]
    verdicts = np.select(proved, ["proved to converge", "proved to diverge"], "undecided")
    return frame.assign(verdict=verdicts)


def draw(frame: pd.DataFrame) -> Figure:
    figure, [axes] = panels(1)
    figure.set_size_inches(7.5, 4.6)
    grid = frame.pivot(index="momentum", columns="step")
    x = grid.upper.columns
    y = grid.index
    rates = axes.pcolormesh(x, y, grid.upper.where(grid.upper < 1), vmax=1)
    figure.colorbar(rates, label="proved to converge, at this rate per step")
    for verdict, colour in _OTHER_CELLS.items():
        cells = grid.upper.where(grid.verdict == verdict)
        axes.pcolormesh(x, y, cells, cmap=ListedColormap([colour]))
        axes.plot([], [], "s", color=colour, markersize=9, label=verdict)
    axes.plot(2 * (1 + y), y, "k:", label="edge of convergence on quadratics")
    best = frame.loc[frame.upper.idxmin()]
    root = Q**0.5
    axes.plot(best.step, best.momentum, "w*", markeredgecolor="k", markersize=13, label="best cell")
    polyak = 4 / (1 + root) ** 2, ((1 - root) / (1 + root)) ** 2
    axes.plot(*polyak, "kx", markersize=8, label="Polyak's choice")
    axes.set(title=f"Heavy ball at q = {Q}, g = 0", xlabel="step, times L", ylabel="momentum")
    axes.set_xlim(right=1.5 * x[-1] - 0.5 * x[-2])
    axes.grid(visible=False)
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
