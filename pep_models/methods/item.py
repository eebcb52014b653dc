"""Prox-ITEM and its stationary limit Prox-TMM.

Source: Upadhyaya, Berg Thomsen, Dieuleveut and Taylor 2026, arXiv:2605.22929.
"""

from pep_models.exact import sqrt
from pep_models.methods.problem import Coefficient, Iterates, Point, Problem


def prox_item(problem: Problem, x0: Point, k: int) -> Iterates:
    """The optimal method in distance, for 0 < μ < L: ‖z_k − x*‖² ≤ ‖x₀ − x*‖²/(1 + qA_k)."""
    q = problem.mu / problem.L
    x = z = x0
    B = 1
    for _ in range(k):
        B, beta, delta = item_coefficients(q, B)
        x, z = step(problem, x, z, beta, delta)
        yield z


def prox_tmm(problem: Problem, x0: Point, k: int) -> Iterates:
    """Prox-ITEM with its limiting coefficients: ‖z_k − x*‖² ≤ (1 − √q)^(2k)/q · ‖x₀ − x*‖²."""
    beta, delta = tmm_coefficients(problem.mu / problem.L)
    x = z = x0
    for _ in range(k):
        x, z = step(problem, x, z, beta, delta)
        yield z


def step(
    problem: Problem, x: Point, z: Point, beta: Coefficient, delta: Coefficient
) -> tuple[Point, Point]:
    """Take the step that both methods share, from (x_k, z_k) to (x_{k+1}, z_{k+1})."""
    L = problem.L
    q = problem.mu / L
    y = (1 - beta) * z + beta * x
    gradient = problem.grad(y)
    z_bar = (1 - q * delta) * z + q * delta * y - delta / L * gradient
    z = problem.prox(z_bar, delta / L)
    return y - gradient / L - (z_bar - z) / delta, z


def item_coefficients(
    q: Coefficient, B: Coefficient
) -> tuple[Coefficient, Coefficient, Coefficient]:
    """Return B_{k+1}, β_k and δ_k from B_k = 1/(1 + A_k).

    The paper's recurrence is, from A_0 = 0,

        A_{k+1} = ((1 + q)A_k + 2(1 + √((1 + A_k)(1 + qA_k)))) / (1 − q)²
        β_k = A_k / ((1 − q)A_{k+1})        δ_k = √(A_{k+1} / (1 + qA_{k+1}))

    A_k overflows within a few hundred steps. B_k only underflows, to the limit itself.
    """
    growth = (1 + sqrt(q + (1 - q) * B)) ** 2 / (1 - q) ** 2  # A_{k+1} / (1 + A_k)
    beta = (1 - B) / ((1 - q) * growth)
    delta = sqrt(growth / (B + q * growth))
    return B / (B + growth), beta, delta


def tmm_coefficients(q: Coefficient) -> tuple[Coefficient, Coefficient]:
    """Return the limits of β_k and δ_k."""
    return (1 - sqrt(q)) / (1 + sqrt(q)), 1 / sqrt(q)
