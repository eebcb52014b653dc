"""Stationary methods whose rates are timed, at L = 1. Those to tune start with no momentum."""

from pep_models.methods.method import solves
from pep_models.methods.problem import Iterates, Point, Problem

_AGENT = "function:mu=0.1:L=1"
_SMOOTH = "function:L=1"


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


@solves(f="function", h=_AGENT)
def tracking(
    problem: Problem, x0: Point, k: int, *, step: float = 0.5, keep: float = 0.75
) -> Iterates:
    """Gradient tracking for two agents, each of which keeps this share of its own value."""
    x = [x0, x0]
    y = old = _gradients(problem, x)
    for _ in range(k):
        x = [mixed - step * own for mixed, own in zip(_gossip(keep, x), y, strict=True)]
        new = _gradients(problem, x)
        y = [mixed + new[i] - old[i] for i, mixed in enumerate(_gossip(keep, y))]
        old = new
        yield x[0]


@solves(f="function", h=_AGENT)
def extra(
    problem: Problem, x0: Point, k: int, *, step: float = 0.5, keep: float = 0.75
) -> Iterates:
    """EXTRA for two agents."""
    before = [x0, x0]
    old = _gradients(problem, before)
    x = [x0 - step * gradient for gradient in old]
    for _ in range(k):
        new = _gradients(problem, x)
        mixed = _gossip((1 + keep) / 2, [2 * x[i] - before[i] for i in range(2)])
        before, x = x, [mixed[i] - step * (new[i] - old[i]) for i in range(2)]
        old = new
        yield x[0]


@solves(f="function", g=_SMOOTH, h=_SMOOTH, r="function")
def malitsky_tam(problem: Problem, x0: Point, k: int) -> Iterates:
    """Resolvent splitting of four terms, with three vectors of memory."""
    z = [x0, x0, x0]
    for _ in range(k):
        x = [problem.f.prox(z[0], 1)]
        x.append(problem.g.prox(z[1] - z[0] + x[0], 1))
        x.append(problem.h.prox(z[2] - z[1] + x[1], 1))
        x.append(problem.r.prox(x[0] + x[2] - z[2], 1))
        z = [z[i] + (x[i + 1] - x[i]) / 2 for i in range(3)]
        yield x[0]


def _gradients(problem: Problem, pair: list[Point]) -> list[Point]:
    return [problem.f.grad(pair[0]), problem.h.grad(pair[1])]


def _gossip(keep: float, pair: list[Point]) -> list[Point]:
    first, second = pair
    return [keep * first + (1 - keep) * second, keep * second + (1 - keep) * first]
