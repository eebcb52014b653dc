"""Plain PEPit models, whose values are known in closed form."""

import math

from PEPit import PEP
from PEPit.functions import ConvexFunction, SmoothConvexFunction, SmoothStronglyConvexFunction
from PEPit.primitive_steps import exact_linesearch_step, inexact_gradient_step, proximal_step

Q = 0.1


def prox_item(k, q=Q):
    """Its value is 1/(1 + qA_k)."""
    problem = PEP()
    f = problem.declare_function(SmoothStronglyConvexFunction, mu=q, L=1)
    g = problem.declare_function(ConvexFunction)
    solution = (f + g).stationary_point()
    x = z = problem.set_initial_point()
    problem.set_initial_condition((z - solution) ** 2 <= 1)
    A = 0
    for _ in range(k):
        A_next = ((1 + q) * A + 2 * (1 + math.sqrt((1 + A) * (1 + q * A)))) / (1 - q) ** 2
        beta = A / ((1 - q) * A_next)
        delta = math.sqrt(A_next / (1 + q * A_next))
        y = (1 - beta) * z + beta * x
        gradient = f.gradient(y)
        z, s, _ = proximal_step((1 - q * delta) * z + q * delta * y - delta * gradient, g, delta)
        x = y - gradient - s
        A = A_next
    problem.set_performance_metric((z - solution) ** 2)
    return problem


def descent(k, step=None, start="distance", metric="distance", *, mu=Q, L=1, radius=1):
    """Steps on one function. With those of 1/L, the distance falls by (1 − q)² each."""
    problem = PEP()
    f = problem.declare_function(SmoothStronglyConvexFunction, mu=mu, L=L)
    solution = f.stationary_point()
    measures = {"distance": lambda x: (x - solution) ** 2, "gap": lambda x: f(x) - f(solution)}
    x = problem.set_initial_point()
    if start:
        problem.set_initial_condition(measures[start](x) <= radius**2)
    for _ in range(k):
        x = step(x, f) if step else x - f.gradient(x) / L
    problem.set_performance_metric(measures[metric](x))
    return problem


def line_search(k):
    """((1 − q)/(1 + q))^(2k), by de Klerk, Glineur and Taylor (2017)."""
    return descent(k, lambda x, f: exact_linesearch_step(x, f, [f.gradient(x)])[0], "gap", "gap")


def inexact(k, error=0.1):
    """The same, with μ(1 − error) and L(1 + error), by de Klerk, Glineur and Taylor (2020)."""
    size = 2 / ((1 + error) + (1 - error) * Q)
    return descent(
        k, lambda x, f: inexact_gradient_step(x, f, size, error, "relative")[0], "gap", "gap"
    )


def potential(k, gain=0.0):
    """The growth of k·gap + ‖x − x*‖²/2 in one step of gradient descent, which is at most 0."""
    problem = PEP()
    f = problem.declare_function(SmoothConvexFunction, L=1)
    solution = f.stationary_point()
    x = problem.set_initial_point()
    y = x - f.gradient(x)
    before = k * (f(x) - f(solution)) + (x - solution) ** 2 / 2
    after = (k + 1 + gain) * (f(y) - f(solution)) + (y - solution) ** 2 / 2
    problem.set_performance_metric(after - before)
    return problem


def contradiction():
    problem = descent(2)
    problem.add_constraint(problem.set_initial_point() ** 2 <= -1)
    return problem
