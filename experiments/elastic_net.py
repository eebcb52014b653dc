"""Elastic net on scikit-learn's diabetes data: observed distances, and the Lyapunov function."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from _output import METHODS, RATIO, look, panels, publish, table
from matplotlib.figure import Figure
from numpy.typing import NDArray
from sklearn.datasets import load_diabetes
from sklearn.linear_model import ElasticNet

import pep_models as pm

Array = NDArray[np.float64]

LASSO = 0.2
RIDGE = 2e-4
X, TARGET = load_diabetes(return_X_y=True)
HESSIAN = X.T @ X / len(X) + RIDGE * np.eye(X.shape[1])
MU, *_, L = np.linalg.eigvalsh(HESSIAN)
_FIT = ElasticNet(LASSO + RIDGE, l1_ratio=LASSO / (LASSO + RIDGE), fit_intercept=False, tol=1e-15)
SOLUTION = _FIT.fit(X, TARGET).coef_


def grad(w: Array) -> Array:
    return np.asarray(HESSIAN @ w - X.T @ TARGET / len(X))


def prox(v: Array, step: float) -> Array:
    return np.sign(v) * np.maximum(np.abs(v) - step * LASSO, 0)


def run(
    method: str, k: int, grad: Callable[..., Array] = grad, prox: Callable[..., Array] = prox
) -> Array:
    """Return the points z_1, …, z_k, from zero."""
    ended = pm.minimize(
        method, grad=grad, prox=prox, x0=0 * SOLUTION, mu=MU, L=L, k=k, history=True
    )
    return np.array(ended.history)[1:]


def lyapunov(A: Array) -> Array:
    """Return Prox-ITEM's V_k/V_0 for k = 1, 2, …, given those A_k."""
    q = MU / L
    s_star = -grad(SOLUTION)
    ys = []
    subgradients = []

    def watched_grad(y: Array) -> Array:
        ys.append(y - SOLUTION)
        return grad(y)

    def watched_prox(v: Array, step: float) -> Array:
        subgradients.append((v - prox(v, step)) / step)
        return prox(v, step)

    z = run("prox-item", len(A), grad=watched_grad, prox=watched_prox)
    y = np.array(ys)
    s = np.array(subgradients)
    excess = HESSIAN - MU * np.eye(len(HESSIAN))
    I_f = np.sum((y @ excess) * (y - y @ excess / (L - MU)), axis=1) / 2
    I_g = np.sum(LASSO * np.abs(SOLUTION) - s * SOLUTION, axis=1)  # since g(z) = ⟨s, z⟩
    history = (1 - q) * I_f + q * I_g + np.sum((s - s_star) ** 2, axis=1) / (2 * L)
    V = A * history + (L + MU * A) * np.sum((z - SOLUTION) ** 2, axis=1)
    return np.asarray(V / (L * SOLUTION @ SOLUTION))


def data(ks: Sequence[int] = range(1, 31)) -> pd.DataFrame:
    frame = table(pm.compare(METHODS, ks, MU / L))[["method", "k", "value", "floor"]]
    errors = np.vstack([run(method, len(ks)) for method in METHODS]) - SOLUTION
    frame = frame.assign(observed=np.sum(errors**2, axis=1) / (SOLUTION @ SOLUTION))
    item = frame.method == "prox-item"
    frame.loc[item, "lyapunov"] = lyapunov((1 / frame.floor[item].to_numpy() - 1) * L / MU)
    return frame


def draw(frame: pd.DataFrame) -> Figure:
    figure, (distance, energy) = panels(2)
    for index, method in enumerate(METHODS):
        series = frame[frame.method == method]
        distance.plot(series.k, series.value, **look(index, marker=""))
        distance.plot(series.k, series.observed, **look(index, linestyle="", markersize=3))
        distance.plot([], [], **look(index, label=method))
    item = frame[frame.method == "prox-item"]
    energy.plot([0, *item.k], [1, *item.lyapunov], **look(0))
    distance.set(title="Certified (lines), observed (markers)", ylabel=RATIO)
    energy.set(title="Prox-ITEM's Lyapunov function", ylabel="Vₖ / V₀")
    for axes in (distance, energy):
        axes.set(xlabel="steps k", yscale="log")
    figure.suptitle(f"Elastic net on the diabetes data, q = {MU / L:.3f}")
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
