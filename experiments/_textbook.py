"""The PEPit model that one would write first: no centring, no scaling, the solver's defaults."""

import io
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

import cvxpy
from PEPit import PEP
from PEPit.functions import ConvexFunction, SmoothStronglyConvexFunction
from PEPit.primitive_steps import proximal_step

import pep_models as pm


def textbook_distance(method: Callable[..., Any], k: int, q: float, solver: str) -> float | None:
    """Return the worst distance ratio as the solver reports it, or None if the solver fails."""
    model = PEP()
    f = model.declare_function(SmoothStronglyConvexFunction, mu=q, L=1.0)
    g = model.declare_function(ConvexFunction)
    x_star, x0 = (f + g).stationary_point(), model.set_initial_point()
    model.set_initial_condition((x0 - x_star) ** 2 <= 1)
    problem = pm.Problem(q, 1.0, f.gradient, lambda v, step: proximal_step(v, g, step)[0])
    *_, output = method(problem, x0, k)
    model.set_performance_metric((output - x_star) ** 2)
    with redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            value = model.solve(verbose=0, solver=solver)
        except cvxpy.SolverError:
            return None
    return None if value is None else float(value)
