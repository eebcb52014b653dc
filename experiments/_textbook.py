"""The PEPit model that one would write first: no centring, no scaling, the solver's defaults."""

import io
import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from functools import partial, reduce
from operator import add
from types import SimpleNamespace
from typing import Any

import cvxpy
from PEPit import PEP, Point, functions, operators
from PEPit.primitive_steps import proximal_step

Class = tuple[str, float, float]  # a kind, mu and L


def composite(mu: float, L: float = 1.0) -> dict[str, Class]:
    """Return the classes of f + g."""
    return {"f": ("function", mu, L), "g": ("function", 0, math.inf)}


def textbook(
    method: Callable[..., Any],
    k: int,
    terms: Mapping[str, Class],
    start: str = "distance",
    metric: str = "distance",
    solver: str = "CLARABEL",
) -> float | None:
    """Return the worst case as the solver reports it, or None if the solver fails."""
    with redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = _Textbook(method, k, terms)
        model.pep.set_initial_condition(model.measure(start, 0) <= 1)
        last, is_smooth = len(model.points) - 1, all(math.inf > L for *_, L in terms.values())
        for place in range(not is_smooth, last + 1) if metric.startswith("best-") else [last]:
            model.pep.set_performance_metric(model.measure(metric.removeprefix("best-"), place))
        try:
            value = model.pep.solve(verbose=0, solver=solver)
        except cvxpy.SolverError:
            return None
    return None if value is None else float(value)


class _Textbook:
    def __init__(self, method: Callable[..., Any], k: int, terms: Mapping[str, Class]) -> None:
        self.pep, self._run = PEP(), partial(_run, method, k, terms)
        self._terms = {name: _declare(self.pep, *each) for name, each in terms.items()}
        self._total = reduce(add, self._terms.values())
        self._x_star = self._total.stationary_point()
        self._slopes = {name: term.list_of_points[0][1] for name, term in self._terms.items()}
        self._first: tuple[str, float] | None = None
        self.points = self._run(self.pep.set_initial_point(), self._grad, self._prox)

    def _grad(self, name: str, y: Point) -> Point:
        self._first = self._first or (name, 0)
        return self._terms[name].gradient(y)

    def _prox(self, name: str, v: Point, step: float) -> Point:
        self._first = self._first or (name, step)
        return proximal_step(v, self._terms[name], step)[0]

    def measure(self, text: str, place: int) -> Any:
        parts = (part.rpartition("*") for part in text.split("+"))
        return reduce(add, (float(w or 1) * self._quantity(name, place) for w, _, name in parts))

    def _quantity(self, name: str, place: int) -> Any:
        x = self.points[place]
        if name == "gap":
            return self._total(x) - self._total(self._x_star)
        if name == "gradient":
            return reduce(add, (self._slope(term, x) for term in self._terms.values())) ** 2
        if name == "fixed-point" and self._first:
            rest = self._x_star + self._first[1] * self._slopes[self._first[0]]
            at_rest = self._run(rest, lambda t, y: self._slopes[t], lambda t, v, step: self._x_star)
            return (x - at_rest[place]) ** 2
        return (x - (self.points[place - 1] if name == "move" else self._x_star)) ** 2

    def _slope(self, term: Any, x: Point) -> Point:
        known = (slope for point, slope, _ in term.list_of_points if point is x)
        return next(known, None) or term.gradient(x)


def _run(
    method: Callable[..., Any], k: int, classes: Mapping[str, Class], x0: Any, grad: Any, prox: Any
) -> list[Any]:
    terms = {
        name: SimpleNamespace(mu=mu, L=L, grad=partial(grad, name), prox=partial(prox, name))
        for name, (_, mu, L) in classes.items()
    }
    f = terms.get("f") or SimpleNamespace(mu=0.0, L=1.0, grad=None)
    own_prox = terms["g"].prox if "g" in terms else lambda v, step: v
    L = f.L if math.isfinite(f.L) else 1.0
    outcome = method(SimpleNamespace(mu=f.mu, L=L, grad=f.grad, prox=own_prox, **terms), x0, k)
    return [x0, *([outcome] if isinstance(outcome, Point) else outcome)]


def _declare(pep: PEP, kind: str, mu: float, L: float) -> Any:
    if kind == "function" and math.isfinite(L):
        return pep.declare_function(functions.SmoothStronglyConvexFunction, mu=mu, L=L)
    if kind == "function" and mu:
        return pep.declare_function(functions.StronglyConvexFunction, mu=mu)
    if kind == "function":
        return pep.declare_function(functions.ConvexFunction)
    if not math.isfinite(L):
        return pep.declare_function(operators.StronglyMonotoneOperator, mu=mu)
    if kind == "monotone":
        return pep.declare_function(operators.LipschitzStronglyMonotoneOperatorCheap, mu=mu, L=L)
    return pep.declare_function(
        operators.CocoerciveStronglyMonotoneOperatorCheap, mu=mu, beta=1 / L
    )
