"""The methods that Prox-ITEM is compared with. The catalogue gives their bounds and sources."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle, islice, pairwise, repeat

from pep_models.exact import sqrt
from pep_models.methods.method import solves
from pep_models.methods.problem import Coefficient, Iterates, Point, Problem


def ista(problem: Problem, x0: Point, k: int, *, step: Sequence[Coefficient] = (1.0,)) -> Iterates:
    """Proximal gradient: x⁺ = prox_γ(x − γ∇f(x)), with γ = step/L. A list of steps is cycled."""
    return _descend(problem, x0, islice(cycle(step), k))


def silver(problem: Problem, x0: Point, k: int) -> Iterates:
    """ISTA with the steps 1 + ρ^(ν(i) − 1), where ρ = 1 + √2 and 2^ν(i) exactly divides i."""
    rho = 1 + sqrt(2)
    nus = (_factors_of_two(i) for i in range(1, k + 1))
    return _descend(problem, x0, (1 + rho ** (nu - 1) for nu in nus))


def fista(problem: Problem, x0: Point, k: int) -> Iterates:
    """Proximal gradient with the momentum (t_i − 1)/t_{i+1}."""
    momenta = ((t - 1) / t_next for t, t_next in pairwise(t_sequence()))
    return _extrapolate(problem, x0, islice(momenta, k))


def v_fista(problem: Problem, x0: Point, k: int) -> Iterates:
    """FISTA with the constant momentum (1 − √q)/(1 + √q)."""
    root = sqrt(problem.mu / problem.L)
    return _extrapolate(problem, x0, repeat((1 - root) / (1 + root), k))


def fista_sc(problem: Problem, x0: Point, k: int) -> Iterates:
    """FISTA for any μ ≥ 0, with a momentum that tends to V-FISTA's."""
    q = problem.mu / problem.L
    x = z = x0
    for _, tau, d in islice(fista_sc_coefficients(q), k):
        y = x + tau * (z - x)
        x = _forward_backward(problem, y)
        z = (1 - q * d) * z + q * d * y + d * (x - y)
        yield x


def heavy_ball(
    problem: Problem,
    x0: Point,
    k: int,
    *,
    step: Sequence[Coefficient] | None = None,
    momentum: Sequence[Coefficient] | None = None,
) -> Iterates:
    """x⁺ = prox_γ(x − γ∇f(x) + momentum·(x − x⁻)), with γ = step/L. The defaults are Polyak's."""
    polyak = polyak_parameters(problem.mu / problem.L)
    schedule = zip(cycle(step or polyak["step"]), cycle(momentum or polyak["momentum"]))
    x = x_before = x0
    for h, beta in islice(schedule, k):
        gamma = h / problem.L
        x_before, x = x, problem.prox(x - gamma * problem.grad(x) + beta * (x - x_before), gamma)
        yield x


def optista(problem: Problem, x0: Point, k: int) -> Iterates:
    """The optimal method in function value at μ = 0. Its steps depend on the horizon."""
    last = last_theta(k)
    x = y = z = x0
    for theta, theta_next in pairwise(theta_sequence(k)):
        c = 2 * theta * (last**2 - 2 * theta**2 + theta) / last**2
        y_next = problem.prox(y - c / problem.L * problem.grad(x), c / problem.L)
        z_next = x + (y_next - y) / c
        x = z_next + (theta - 1) / theta_next * (z_next - z) + theta / theta_next * (z_next - x)
        y, z = y_next, z_next
        yield y


def pogm(problem: Problem, x0: Point, k: int) -> Iterates:
    """The proximal optimised gradient method. Its last step depends on the horizon."""
    x = y = z = x0
    c = 1
    for theta, theta_next in pairwise(theta_sequence(k)):
        b = (theta - 1) / theta_next
        y_next = x - problem.grad(x) / problem.L
        z = y_next + b * (y_next - y) + theta / theta_next * (y_next - x) + b / c * (z - x)
        c = (2 * theta + theta_next - 1) / theta_next
        x = problem.prox(z, c / problem.L)
        y = y_next
        yield x


@solves(f="function", start="gap", metric="gradient")
def ogm_g(problem: Problem, x0: Point, k: int) -> Iterates:
    """The optimised gradient method for a small gradient. It takes OGM's θ backward."""
    x = y = x0
    for theta, theta_next in pairwise(reversed(list(theta_sequence(k)))):
        y_before, y = y, x - problem.grad(x) / problem.L
        share = (2 * theta_next - 1) / (2 * theta - 1)
        x = y + (theta - 1) / theta * share * (y - y_before) + share * (y - x)
        yield x


def t_sequence() -> Iterator[Coefficient]:
    """Yield t_0 = 1 and t_{i+1} = (1 + √(1 + 4t_i²))/2."""
    t = 1
    while True:
        yield t
        t = (1 + sqrt(1 + 4 * t**2)) / 2


def theta_sequence(k: int) -> Iterator[Coefficient]:
    """Yield θ_i = t_i for i < k, and then θ_k = (1 + √(1 + 8t_{k−1}²))/2."""
    t = 0
    for t in islice(t_sequence(), k):
        yield t
    yield (1 + sqrt(1 + 8 * t**2)) / 2


def last_theta(k: int) -> Coefficient:
    """Return θ_k."""
    return next(islice(theta_sequence(k), k, None))


def fista_sc_coefficients(q: Coefficient) -> Iterator[tuple[Coefficient, Coefficient, Coefficient]]:
    """Yield 1/B_{i+1}, τ_i and d_i, where B_0 = 0 and

        B⁺ = (2B + 1 + √(1 + 4B + 4qB²)) / (2(1 − q))
        τ = (B⁺ − B)(1 + qB) / (B⁺ + 2qBB⁺ − qB²)        d = (B⁺ − B) / (1 + qB⁺)

    B overflows, so it is held as the ratio B/unit, which is rescaled at each step.
    """
    B, unit = 0, 1
    while True:
        B_next = (2 * B + unit + sqrt(unit**2 + 4 * B * unit + 4 * q * B**2)) / (2 * (1 - q))
        tau = (B_next - B) * (unit + q * B) / (B_next * unit + 2 * q * B * B_next - q * B**2)
        d = (B_next - B) / (unit + q * B_next)
        B, unit = 1, unit / B_next
        yield unit, tau, d


def polyak_parameters(q: Coefficient) -> dict[str, tuple[Coefficient]]:
    """Return the heavy-ball parameters that are best on quadratics."""
    root = sqrt(q)
    return {"step": (4 / (1 + root) ** 2,), "momentum": (((1 - root) / (1 + root)) ** 2,)}


def _factors_of_two(number: int) -> int:
    lowest_set_bit = number & -number
    return lowest_set_bit.bit_length() - 1


def _forward_backward(problem: Problem, y: Point, step: Coefficient = 1) -> Point:
    gamma = step / problem.L
    return problem.prox(y - gamma * problem.grad(y), gamma)


def _descend(problem: Problem, x: Point, steps: Iterable[Coefficient]) -> Iterates:
    for step in steps:
        x = _forward_backward(problem, x, step)
        yield x


def _extrapolate(problem: Problem, x0: Point, momenta: Iterable[Coefficient]) -> Iterates:
    x = y = x0
    for momentum in momenta:
        x_before, x = x, _forward_backward(problem, y)
        y = x + momentum * (x - x_before)
        yield x
