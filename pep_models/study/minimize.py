"""Running a method on data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pep_models.errors import InputError
from pep_models.exact import Number
from pep_models.methods.problem import Problem
from pep_models.methods.resolve import MethodLike, resolve
from pep_models.model.setting import read_count, read_setting


@dataclass(frozen=True)
class Run:
    """The output `x` of a method, and on request the `history`: x0 and each point yielded."""

    x: NDArray[Any]
    history: list[NDArray[Any]] | None


class _Point(np.ndarray):
    """An array for which `x += d` makes a new point, as it does when the method is analysed."""

    __iadd__ = np.ndarray.__add__  # type: ignore[assignment]
    __isub__ = np.ndarray.__sub__  # type: ignore[assignment]
    __imul__ = np.ndarray.__mul__  # type: ignore[assignment]
    __itruediv__ = np.ndarray.__truediv__  # type: ignore[assignment]


def minimize(
    method: MethodLike,
    *,
    grad: Any,
    prox: Any = None,
    x0: ArrayLike,
    mu: Number,
    L: Number,
    k: int,
    callback: Callable[[NDArray[Any]], object] | None = None,
    history: bool = False,
) -> Run:
    """Run `k` steps of a method on f + g. No array of the caller's is changed.

    Args:
        method: As for `worst_case`.
        grad: A function `grad(x)`, or an object with that method, such as a PyProximal operator.
        prox: A function `prox(v, step)`, or an object with that method; None for g = 0.
        x0: The first point, of any shape.
        mu: The strong convexity of f.
        L: The smoothness of f.
        k: The number of steps.
        callback: Called with a copy of each point that the method yields.
        history: Keep x0 and those points. Without it, memory does not grow with `k`.
    """
    chosen, setting, steps = resolve(method), read_setting(mu, L), read_count(k, "k")
    chosen.check(setting.q)
    if chosen.smooth and prox is not None:
        raise InputError(f"{chosen.name} means g = 0. Pass no prox, or use its proximal form.")
    x = _read_start(x0)
    problem = Problem(
        float(setting.mu),
        float(setting.L),
        _guarded(grad, "grad", x.shape),
        _guarded((lambda v, step: v) if prox is None else prox, "prox", x.shape),
    )
    kept = [np.array(x)] if history else None
    for point in chosen.iterates(problem, x.view(_Point), steps):
        if not isinstance(point, np.ndarray | np.generic):
            raise InputError(f"{chosen.locate()}: the method must yield or return its points.")
        x = np.asarray(point)
        if kept is not None:
            kept.append(np.array(x))
        if callback:
            callback(np.array(x))
    return Run(np.array(x), kept)


def _read_start(x0: ArrayLike) -> NDArray[Any]:
    try:
        x = np.array(x0)
        x = x if x.dtype.kind in "fc" else x.astype(float)
    except (TypeError, ValueError):
        raise InputError("x0 must be an array of numbers.") from None
    if not np.isfinite(x).all():
        raise InputError("x0 must be finite, but it holds NaN or infinity.")
    return x


def _guarded(oracle: Any, name: str, shape: tuple[int, ...]) -> Callable[..., Any]:
    """Copy what goes in and out, since an oracle may work in place or reuse a buffer."""
    # An operator is callable too, but calling it gives its value.
    function = getattr(oracle, name, oracle)
    if not callable(function):
        raise InputError(f"{name} must be a function, or have a method {name}; got {oracle!r:.60}.")

    def call(point: Any, *step: float) -> Any:
        answer = np.array(function(np.array(point), *map(float, step)))
        if answer.shape not in (shape, (np.size(point),)) or answer.dtype.kind not in "fciu":
            raise InputError(
                f"{name} must return numbers in the shape {shape} of x0, "
                f"but it returned {answer.dtype} in the shape {answer.shape}."
            )
        if not np.isfinite(answer).all():
            raise InputError(
                f"{name} returned NaN or infinity. If the iterates diverge, check that L is no "
                "less than the Lipschitz constant of the gradient."
            )
        return answer.reshape(shape).view(_Point)

    return call
