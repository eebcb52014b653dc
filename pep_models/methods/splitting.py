"""Proximal-point, splitting and operator methods. In each, γ = step/L, and a list is cycled."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice

from pep_models.methods.method import solves
from pep_models.methods.problem import Coefficient, Iterates, Oracle, Point, Problem

Schedule = Sequence[Coefficient]


@solves(g="function")
def proximal_point(problem: Problem, x0: Point, k: int, *, step: Schedule = (1.0,)) -> Iterates:
    """x⁺ = prox_γ(x)."""
    x = x0
    for gamma in _steps(problem, step, k):
        x = problem.prox(x, gamma)
        yield x


@solves(g="monotone", metric="gradient")
def accelerated_proximal_point(
    problem: Problem, x0: Point, k: int, *, step: Schedule = (1.0,)
) -> Iterates:
    """x⁺ = prox_γ(y), and y⁺ = x⁺ + i/(i+2)·(x⁺ − x) − i/(i+2)·(x − y⁻)."""
    x = y = y_before = x0
    for i, gamma in enumerate(_steps(problem, step, k)):
        x_next = problem.prox(y, gamma)
        y_before, y = y, x_next + i * ((x_next - x) - (x - y_before)) / (i + 2)
        x = x_next
        yield x


@solves(f="cocoercive:mu=0", metric="gradient")
def halpern(problem: Problem, x0: Point, k: int) -> Iterates:
    """x⁺ = x₀/(i+2) + (i+1)/(i+2)·Tx, for the nonexpansive map T = I − 2f/L."""
    x = x0
    for i in range(k):
        x = (x0 + (i + 1) * (x - 2 * problem.grad(x) / problem.L)) / (i + 2)
        yield x


@solves(f="function", g="function", start="fixed-point", metric="fixed-point")
def douglas_rachford(
    problem: Problem, x0: Point, k: int, *, step: Schedule = (1.0,), relax: Schedule = (1.0,)
) -> Iterates:
    """x = prox_γf(w), and w⁺ = w + relax·(prox_γg(2x − w) − x). It yields w."""
    w = x0
    for gamma, theta in zip(_steps(problem, step, k), cycle(relax)):
        x = problem.f.prox(w, gamma)
        w = w + theta * (problem.g.prox(2 * x - w, gamma) - x)
        yield w


@solves(f="function", g="function", h="function", start="fixed-point", metric="fixed-point")
def davis_yin(
    problem: Problem, x0: Point, k: int, *, step: Schedule = (1.0,), relax: Schedule = (1.0,)
) -> Iterates:
    """x = prox_γg(w), and w⁺ = w + relax·(prox_γh(2x − w − γ∇f(x)) − x). It yields w."""
    w = x0
    for gamma, theta in zip(_steps(problem, step, k), cycle(relax)):
        x = problem.g.prox(w, gamma)
        w = w + theta * (problem.h.prox(2 * x - w - gamma * problem.f.grad(x), gamma) - x)
        yield w


@solves(f="function", g="function", start="distance+dual")
def admm(problem: Problem, x0: Point, k: int, *, step: Schedule = (1.0,)) -> Iterates:
    """x = prox_γf(z − γy), z⁺ = prox_γg(x + γy), y⁺ = y + (x − z⁺)/γ, from y = 0. It yields z."""
    z = x0
    y = 0 * x0
    for gamma in _steps(problem, step, k):
        x = problem.f.prox(z - gamma * y, gamma)
        z = problem.g.prox(x + gamma * y, gamma)
        y = y + (x - z) / gamma
        yield z


@solves(f="function", g="function", start="distance+dual")
def chambolle_pock(
    problem: Problem,
    x0: Point,
    k: int,
    *,
    tau: Schedule = (1.0,),
    sigma: Schedule = (0.5,),
    theta: Schedule = (1.0,),
) -> Iterates:
    """x⁺ = prox_τf(x − τy), and y⁺ = prox_σg*(y + σ(x⁺ + theta·(x⁺ − x))), from y = 0.

    Here τ = tau/L and σ = sigma·L, and g* is the conjugate of g. It is also called PDHG.
    """
    x = x0
    y = 0 * x0
    schedules = zip(_steps(problem, tau, k), _dual_steps(problem, sigma), cycle(theta))
    for step, dual_step, extrapolation in schedules:
        x_next = problem.f.prox(x - step * y, step)
        ahead = x_next + extrapolation * (x_next - x)
        y = _prox_of_conjugate(problem.g, y + dual_step * ahead, dual_step)
        x = x_next
        yield x


@solves(f="function", g="function", h="function", start="distance+dual")
def condat_vu(
    problem: Problem, x0: Point, k: int, *, tau: Schedule = (0.5,), sigma: Schedule = (1.0,)
) -> Iterates:
    """x⁺ = prox_τg(x − τ(∇f(x) + y)), and y⁺ = prox_σh*(y + σ(2x⁺ − x)), from y = 0.

    Here τ = tau/L and σ = sigma·L, and h* is the conjugate of h.
    """
    x = x0
    y = 0 * x0
    for step, dual_step in zip(_steps(problem, tau, k), _dual_steps(problem, sigma), strict=False):
        x_next = problem.g.prox(x - step * (problem.f.grad(x) + y), step)
        y = _prox_of_conjugate(problem.h, y + dual_step * (2 * x_next - x), dual_step)
        x = x_next
        yield x


@solves(f="monotone", metric="gradient")
def extragradient(problem: Problem, x0: Point, k: int, *, step: Schedule = (0.5,)) -> Iterates:
    """x⁺ = x − γf(x − γf(x))."""
    x = x0
    for gamma in _steps(problem, step, k):
        x = x - gamma * problem.grad(x - gamma * problem.grad(x))
        yield x


@solves(f="monotone", g="monotone")
def forward_reflected(problem: Problem, x0: Point, k: int, *, step: Schedule = (0.4,)) -> Iterates:
    """x⁺ = prox_γg(x − γ(2f(x) − f(x⁻))), with x⁻ = x₀ at first."""
    x = x0
    value_before = None
    for gamma in _steps(problem, step, k):
        value = problem.grad(x)
        reflected = value if value_before is None else 2 * value - value_before
        x = problem.prox(x - gamma * reflected, gamma)
        value_before = value
        yield x


def _steps(problem: Problem, step: Schedule, k: int) -> Iterator[Coefficient]:
    return (h / problem.L for h in islice(cycle(step), k))


def _dual_steps(problem: Problem, sigma: Schedule) -> Iterator[Coefficient]:
    return (each * problem.L for each in cycle(sigma))


def _prox_of_conjugate(term: Oracle, v: Point, step: Coefficient) -> Point:
    """Use Moreau's identity."""
    return v - step * term.prox(v / step, 1 / step)
