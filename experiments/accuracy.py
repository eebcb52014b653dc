"""The error against 1/(1 + qA_k) of a textbook PEPit model and of both engines, as k grows."""

from collections.abc import Iterator, Sequence

import pandas as pd
from _output import look, panels, publish
from _textbook import composite, textbook
from matplotlib.figure import Figure
from PEPit import Point

import pep_models as pm

Q = 0.1


def prox_item(problem: pm.Problem, x0: Point, k: int) -> Iterator[Point]:
    """Prox-ITEM as its paper prints it, at L = 1, for the textbook model."""
    q = problem.mu
    A = 0.0
    x = z = x0
    for _ in range(k):
        A_next = ((1 + q) * A + 2 * (1 + pm.sqrt((1 + A) * (1 + q * A)))) / (1 - q) ** 2
        beta = A / ((1 - q) * A_next)
        delta = pm.sqrt(A_next / (1 + q * A_next))
        y = (1 - beta) * z + beta * x
        z_bar = (1 - q * delta) * z + q * delta * y - delta * problem.grad(y)
        z = problem.prox(z_bar, delta)
        x = y - problem.grad(y) - (z_bar - z) / delta
        A = A_next
        yield z


def data(ks: Sequence[int] = range(2, 21, 2)) -> pd.DataFrame:
    rows = []
    by_pepit = pm.compare("prox-item", ks, Q, engine="pepit")
    for ours, pepit in zip(pm.compare("prox-item", ks, Q), by_pepit, strict=True):
        values = {
            "structured engine": ours.value,
            "its proved upper bound": ours.upper,
            "PEPit engine": pepit.value,
            "textbook, Clarabel": textbook(prox_item, ours.k, composite(Q), solver="CLARABEL"),
            "textbook, SCS": textbook(prox_item, ours.k, composite(Q), solver="SCS"),
        }
        rows += [(model, ours.k, value, ours.closed_form) for model, value in values.items()]
    frame = pd.DataFrame(rows, columns=["model", "k", "value", "closed_form"])
    return frame.assign(error=(frame.value / frame.closed_form - 1).abs())


def draw(frame: pd.DataFrame) -> Figure:
    figure, [axes] = panels(1)
    for index, (model, series) in enumerate(frame.groupby("model", sort=False)):
        axes.plot(series.k, series.error.clip(lower=1e-16), **look(index, label=model))
    failed = frame[frame.value.isna()]
    axes.plot(failed.k, [1e4] * len(failed), "kx", label="Clarabel fails on it")
    axes.set(title=f"Prox-ITEM at q = {Q}", xlabel="steps k", yscale="log")
    axes.set_ylabel("relative error against 1/(1+qAₖ)")
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
