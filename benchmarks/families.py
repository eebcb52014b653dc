"""Stationary methods to tune for their rate, at L = 1. Each starts as a method with no momentum."""

from pep_models.methods.method import solves
from pep_models.methods.problem import Iterates, Point, Problem


def momentum(
    problem: Problem, x0: Point, k: int, *, step: float = 1.0, beta: float = 0.0, gamma: float = 0.0
) -> Iterates:
    """Heavy ball at gamma = 0, Nesterov's method at gamma = beta, and triple momentum."""
    before = x = x0
    for _ in range(k):
        move = x - before
        before, x = x, x + beta * move - step * problem.grad(x + gamma * move)
        yield x


def prox_momentum(
    problem: Problem, x0: Point, k: int, *, step: float = 1.0, beta: float = 0.0, gamma: float = 0.0
) -> Iterates:
    """`momentum` with a prox after it: V-FISTA at gamma = beta."""
    before = x = x0
    for _ in range(k):
        move = x - before
        before, x = x, problem.prox(x + beta * move - step * problem.grad(x + gamma * move), step)
        yield x


@solves(f="function", g="function", start="fixed-point", metric="fixed-point")
def douglas_rachford(
    problem: Problem, x0: Point, k: int, *, step: float = 1.0, relax: float = 1.0
) -> Iterates:
    """Relaxed Douglas–Rachford splitting."""
    w = x0
    for _ in range(k):
        x = problem.f.prox(w, step)
        w = w + relax * (problem.g.prox(2 * x - w, step) - x)
        yield w
