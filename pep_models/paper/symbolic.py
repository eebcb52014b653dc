"""The claims that are proved for every q and A_k. Each function yields zeros if its claim holds."""

from collections.abc import Iterator

import sympy

from pep_models.methods import item
from pep_models.methods.problem import Problem
from pep_models.paper.algebra import (
    F_STAR,
    G_STAR,
    A,
    Expr,
    I_f,
    I_g,
    L,
    Sample,
    SymbolicOracle,
    mu,
    q,
    r,
    residue,
    sigma,
    sign_fault,
    t,
)

_RATE = (1 - r) ** 2


def item_lyapunov() -> Iterator[float]:
    """V_{k+1} = V_k − R_k, for a general k ≥ 1 and for k = 0."""
    A_next, beta, delta = _item_coefficients()
    weights = _item_weights(A_next)
    yield residue(sigma**2 - (1 + A) * (1 + q * A))
    yield from map(sign_fault, (A, A_next, sigma, delta, *weights))

    oracle = _two_steps(beta, delta)
    before = _lyapunov(A, L + mu * A, oracle.f[0], oracle.g[0])
    after = _lyapunov(A_next, L + mu * A_next, oracle.f[1], oracle.g[1])
    yield residue(before - after - _remainder(weights, oracle))

    # At k = 0, A_0 = 0, which is t = 1. The earlier samples then have the weight zero.
    x0 = sympy.Symbol("x0")
    oracle = SymbolicOracle()
    next(item.prox_item(oracle.problem, x0, 1))
    A_1 = A_next.subs(t, 1)
    weights = [weight.subs(t, 1) for weight in weights]
    after = _lyapunov(A_1, L + mu * A_1, oracle.f[0], oracle.g[0])
    yield residue(L * (x0 - F_STAR.x) ** 2 - after - _remainder(weights, oracle))


def tmm_lyapunov() -> Iterator[float]:
    """V_{k+1} = (1 − √q)²·V_k − R_k."""
    weights = [
        (1 - _RATE) / (2 * L),
        _RATE / (2 * L),
        (1 - q) * (1 - _RATE),
        (1 - q) * _RATE,
        1 - _RATE,
        r * (1 - r) ** 3,
        r * (2 - _RATE),
        r * _RATE,
    ]
    yield from map(sign_fault, weights)
    oracle = _two_steps(*item.tmm_coefficients(q))
    before, after = (_lyapunov(1, mu, y, z) for y, z in zip(oracle.f, oracle.g, strict=True))
    yield residue(_RATE * before - after - _remainder(weights, oracle))


def limits() -> Iterator[float]:
    """A_k → ∞, which is t → √q, and the five limits that follow."""
    A_next, beta, delta = _item_coefficients()
    yield residue(A_next - ((1 + q) * A + 2 * (1 + sigma)) / (1 - q) ** 2)
    yield sign_fault(A_next - A - 4)
    beta_limit = (1 - r) / (1 + r)
    delta_limit = 1 / r
    for sequence, limit in (
        (A / A_next, _RATE),
        (beta, beta_limit),
        (delta, delta_limit),
        (sigma / A, r),
        (sigma / A_next, r * _RATE),
    ):
        yield residue(sympy.cancel(sequence).subs(t, r) - limit)
    for used, limit in zip(item.tmm_coefficients(q), (beta_limit, delta_limit), strict=True):
        yield residue(used - limit)


def tmm_exact_ratio() -> Iterator[float]:
    """V_1 ≤ (1 − √q)²·L‖x₀ − x*‖², so the ratio is at most (1 − √q)^(2k)/q; Lx²/2 attains it."""
    x0 = sympy.Symbol("x0")
    oracle = SymbolicOracle()
    next(item.prox_tmm(oracle.problem, x0, 1))
    [y] = oracle.f
    [z] = oracle.g
    terms = [
        (_RATE, I_f(y, F_STAR)),
        (_RATE + 1 - q, I_f(F_STAR, y)),
        (2 * r - q, I_g(G_STAR, z)),
        (2 * r, I_g(z, G_STAR)),
        (_RATE / (L - mu), (L * (x0 - F_STAR.x) - (y.gradient - F_STAR.gradient)) ** 2),
        (1 / (2 * L), (z.gradient - G_STAR.gradient) ** 2),
    ]
    yield from (sign_fault(weight) for weight, _ in terms)
    slack = _RATE * L * (x0 - F_STAR.x) ** 2 - _lyapunov(1, mu, y, z)
    yield residue(slack - sum(weight * term for weight, term in terms))

    # On Lx²/2, the first step takes (x₀, x₀) to (0, z_1), and each later one (0, z) to (0, z⁺).
    steepest = Problem(mu, L, grad=lambda y: L * y, prox=lambda v, step: v)
    for x, factor in ((x0, -(1 - r) / r), (0, -(1 - r))):
        x_next, z_next = item.step(steepest, x, x0, *item.tmm_coefficients(q))
        yield residue(x_next)
        yield residue(z_next - factor * x0)


def _item_coefficients() -> tuple[Expr, Expr, Expr]:
    B_next, beta, delta = item.item_coefficients(q, 1 / (1 + A))
    return sympy.factor(1 / B_next - 1), sympy.factor(beta), delta


def _item_weights(A_next: Expr) -> list[Expr]:
    return [
        (A_next - A) / (2 * L),
        A / (2 * L),
        (1 - q) * (A_next - A),
        (1 - q) * A,
        A_next - A,
        sigma - 1 - q * A,
        (1 + q) * A_next - A - sigma + 1,
        sigma - 1,
    ]


def _two_steps(beta: Expr, delta: Expr) -> SymbolicOracle:
    """Reach a general state by a step with any coefficients, and then step with these."""
    oracle = SymbolicOracle()
    x, z = item.step(oracle.problem, *sympy.symbols("x z beta delta"))
    item.step(oracle.problem, x, z, beta, delta)
    return oracle


def _lyapunov(weight: Expr, distance_weight: Expr, y: Sample, z: Sample) -> Expr:
    history = (
        (1 - q) * I_f(y, F_STAR)
        + q * I_g(G_STAR, z)
        + (z.gradient - G_STAR.gradient) ** 2 / (2 * L)
    )
    return weight * history + distance_weight * (z.x - G_STAR.x) ** 2


def _remainder(weights: list[Expr], oracle: SymbolicOracle) -> Expr:
    y_before = oracle.f[0]
    y = oracle.f[-1]
    z = oracle.g[0]
    z_next = oracle.g[-1]
    terms = [
        (z_next.gradient - G_STAR.gradient) ** 2,
        (z.gradient - z_next.gradient) ** 2,
        I_f(F_STAR, y),
        I_f(y_before, y),
        I_g(G_STAR, z_next),
        I_g(z, G_STAR),
        I_g(z_next, G_STAR),
        I_g(z_next, z),
    ]
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))
