"""The proved steps to a ratio of 1e-6, against the condition number."""

from collections.abc import Sequence

import pandas as pd
from _output import METHODS, RATIO, look, panels, publish
from matplotlib.figure import Figure

import pep_models as pm

CONDITION_NUMBERS = (3, 10, 30, 100, 300, 1000)
TARGET = 1e-6


def data(condition_numbers: Sequence[int] = CONDITION_NUMBERS) -> pd.DataFrame:
    rows = [
        {"method": row.method, "kappa": kappa, "lower": row.lower, "upper": row.upper}
        for kappa in condition_numbers
        for row in pm.steps(METHODS, TARGET, kappa=kappa)
    ]
    return pd.DataFrame(rows).astype({"upper": float})


def draw(frame: pd.DataFrame) -> Figure:
    figure, (steps, factor) = panels(2)
    figure.set_figwidth(9)
    best = frame[frame.method == "prox-item"].upper.to_numpy()
    for index, method in enumerate(METHODS):
        series = frame[frame.method == method]
        line = look(index, label=method)
        for axes, unit in ((steps, 1), (factor, best)):
            lower, upper = series.lower / unit, series.upper / unit
            axes.plot(series.kappa, upper, **line)
            axes.fill_between(series.kappa, lower, upper, color=line["color"], alpha=0.15, lw=0)
    steps.fill_between([], [], color="0.85", label="down to the proved lower bound")
    steps.set(xlabel="κ = L/μ", ylabel="steps", xscale="log", yscale="log")
    factor.set(xlabel="κ = L/μ", ylabel="steps over those of prox-item", xscale="log", yscale="log")
    ticks = (1, 2, 5, 10, 20)
    factor.set_yticks(ticks, [str(tick) for tick in ticks])
    figure.suptitle(f"Proved steps until {RATIO} ≤ 10⁻⁶ in the worst case")
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
