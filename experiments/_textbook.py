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
# PEPit has no types.
Expression = Any
Function = Any
Gradient = Callable[[str, Point], Point]
Prox = Callable[[str, Point, float], Point]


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
        problem = model_of(method, k, terms, start, metric)
        try:
            value = problem.solve(verbose=0, solver=solver)
        except cvxpy.SolverError:
            return None
    return None if value is None else float(value)


def model_of(
    method: Callable[..., Any], k: int, terms: Mapping[str, Class], start: str, metric: str
) -> PEP:
    """Build the model."""
    model = _Textbook(method, k, terms)
    model.pep.set_initial_condition(model.measure(start, 0) <= 1)
    last = first = len(model.points) - 1
    if metric.startswith("best-"):
        is_smooth = all(math.isfinite(L) for *_, L in terms.values())
        first = 0 if is_smooth else 1
    for index in range(first, last + 1):
        model.pep.set_performance_metric(model.measure(metric.removeprefix("best-"), index))
    return model.pep


class _Textbook:
    def __init__(self, method: Callable[..., Any], k: int, terms: Mapping[str, Class]) -> None:
        self.pep = PEP()
        self._run = partial(_run, method, k, terms)
        self._terms = {name: _declare(self.pep, *each) for name, each in terms.items()}
        self._total = reduce(add, self._terms.values())
        self._x_star = self._total.stationary_point()
        self._gradients = {name: term.list_of_points[0][1] for name, term in self._terms.items()}
        self._first_call: tuple[str, float] | None = None
        self.points = self._run(self.pep.set_initial_point(), self._grad, self._prox)

    def _grad(self, name: str, y: Point) -> Point:
        self._first_call = self._first_call or (name, 0)
        return self._terms[name].gradient(y)

    def _prox(self, name: str, v: Point, step: float) -> Point:
        self._first_call = self._first_call or (name, step)
        return proximal_step(v, self._terms[name], step)[0]

    def measure(self, text: str, index: int) -> Expression:
        parts = (part.rpartition("*") for part in text.split("+"))
        return reduce(add, (float(w or 1) * self._quantity(name, index) for w, _, name in parts))

    def _quantity(self, name: str, index: int) -> Expression:
        x = self.points[index]
        if name == "gap":
            return self._total(x) - self._total(self._x_star)
        if name == "gradient":
            return reduce(add, (self._gradient(term, x) for term in self._terms.values())) ** 2
        if name == "fixed-point" and self._first_call:
            rest = self._x_star + self._first_call[1] * self._gradients[self._first_call[0]]
            at_rest = self._run(
                rest, lambda t, y: self._gradients[t], lambda t, v, step: self._x_star
            )
            return (x - at_rest[index]) ** 2
        return (x - (self.points[index - 1] if name == "move" else self._x_star)) ** 2

    def _gradient(self, term: Function, x: Point) -> Point:
        known = (gradient for point, gradient, _ in term.list_of_points if point is x)
        return next(known, None) or term.gradient(x)


def _run(
    method: Callable[..., Any],
    k: int,
    classes: Mapping[str, Class],
    x0: Point,
    grad: Gradient,
    prox: Prox,
) -> list[Point]:
    terms = {
        name: SimpleNamespace(mu=mu, L=L, grad=partial(grad, name), prox=partial(prox, name))
        for name, (_, mu, L) in classes.items()
    }
    f = terms.get("f") or SimpleNamespace(mu=0.0, L=1.0, grad=None)
    own_prox = terms["g"].prox if "g" in terms else lambda v, step: v
    L = f.L if math.isfinite(f.L) else 1.0
    outcome = method(SimpleNamespace(mu=f.mu, L=L, grad=f.grad, prox=own_prox, **terms), x0, k)
    return [x0, *([outcome] if isinstance(outcome, Point) else outcome)]


def _declare(pep: PEP, kind: str, mu: float, L: float) -> Function:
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
