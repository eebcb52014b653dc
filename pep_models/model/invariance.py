"""Does a method stay on a minimiser that it starts on? Only then may its problem be centred."""

from typing import Any, NamedTuple

import numpy as np

from pep_models.model.table import StepTable, replay

# Coefficients made with math.sqrt sum to one only up to rounding, which grows with each step.
_ROUNDING_PER_STEP = 1e-14


class Drift(NamedTuple):
    """Why a table is not invariant, and whether its output was seen to leave a minimiser."""

    reason: str
    moves_output: bool


def find_drift(table: StepTable, q: float, smooth: bool) -> Drift | None:
    """Start at x* and follow the parts of x* and of ∇f(x*) that each query keeps."""
    with np.errstate(all="ignore"):
        if stray := _first_stray(table, x_star=1.0, slope=0.0):
            reason = (
                f"the weights of the points in {stray.where} sum to {1 + stray.by:.12g}, not to 1"
            )
            return Drift(reason, _output_moves(table, q, x_star=1.0, slope=0.0))
        if not smooth and (stray := _first_stray(table, x_star=0.0, slope=1.0)):
            return Drift(_explain_slope(stray), _output_moves(table, q, x_star=0.0, slope=1.0))
    return None


class _Stray(NamedTuple):
    where: str
    by: float
    prox_step: float = 0.0


def _explain_slope(stray: _Stray) -> str:
    if stray.prox_step:
        return (
            f"in {stray.where} the prox step {stray.prox_step:.12g}/L does not match the gradient "
            f"step {stray.prox_step - stray.by:.12g}/L. Use one step for both"
        )
    return (
        f"{stray.where} is a gradient step with no prox after it, and the gradient of f is not "
        "zero at a minimiser of f + g. Apply prox, or analyse with g = 0"
    )


def _first_stray(table: StepTable, x_star: float, slope: float) -> _Stray | None:
    """Answer each call as at x*, where ∇f = slope, and find the first point that is not x*."""
    queries: list[_Stray] = []

    def grad(y: float) -> float:
        queries.append(_Stray(f"the input of oracle call {len(queries) + 1}, a grad,", y - x_star))
        return slope

    def prox(v: float, step: float) -> float:
        where = f"the input of oracle call {len(queries) + 1}, a prox,"
        queries.append(_Stray(where, v + step * slope - x_star, step))
        return x_star

    points = replay(table.rounded, x_star, grad, prox)
    # The output comes before any query of it that the metric adds.
    output = _Stray("the output", points[table.output] - x_star)
    queries.insert(sum(step.kind != "sum" for step in table.steps[: table.output]), output)
    tolerance = _tolerance(table, points)
    return next((query for query in queries if not abs(query.by) <= tolerance), None)


def _output_moves(table: StepTable, q: float, x_star: float, slope: float) -> bool:
    """Run from x* on quadratics f and g that have their joint minimiser there."""
    curvature, g_curvature = np.meshgrid(np.linspace(q, 1, 9), [0, 0.3, 3, 1e9])
    points = replay(
        table.rounded,
        np.full_like(curvature, x_star),
        grad=lambda y: slope + curvature * (y - x_star),
        prox=lambda v, step: x_star + (v + step * slope - x_star) / (1 + step * g_curvature),
    )
    moved = np.abs(points[table.output] - x_star)
    return bool(np.any(moved > _tolerance(table, points) / 4))


def _tolerance(table: StepTable, points: list[Any]) -> Any:
    terms = [
        abs(number * points[source])
        for step in table.rounded
        if step.kind == "sum"
        for source, number in zip(step.sources, step.numbers, strict=True)
    ]
    return _ROUNDING_PER_STEP * len(points) * np.max(terms, axis=0) if terms else 0.0
