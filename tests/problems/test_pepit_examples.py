"""The examples that PEPit ships, each asked again as a question of ours."""

from importlib import import_module

import pytest

import pep_models as pm
from tests.support import near

OPERATORS = "monotone_inclusions_variational_inequalities"


@pm.solves(f="sector:mu=1/3:L=5/3", metric="gradient")
def contractive_halpern(problem, x0, k, *, gamma=1.5):
    """f = I − T, for a map T that is 1/gamma-Lipschitz."""
    x = x0
    for i in range(k):
        pull = (gamma**2 - 1) / (gamma ** (2 * i + 4) - 1)
        x = pull * x0 + (1 - pull) * (x - problem.grad(x))
        yield x


# The example, its arguments, and our method, k, mu and L with the rest of the question.
# fmt: off
EXAMPLES = [
    ("composite_convex_minimization.douglas_rachford_splitting_contraction", (0.1, 1, 3, 1, 2),
     ("douglas-rachford:step=3", 2, 0.1, 1), {}),
    ("composite_convex_minimization.three_operator_splitting", (0.1, 10, 1, 1, 1, 1),
     ("davis-yin", 1, 0, 1), {"terms": "h=function:mu=0.1:L=10"}),
    ("composite_convex_minimization.proximal_gradient", (1, 0.1, 1.5, 3),
     ("ista:step=1.5", 3, 0.1, 1), {}),
    (f"{OPERATORS}.douglas_rachford_splitting", (1, 0.1, 1.3, 0.9),
     ("douglas-rachford:step=1.3:relax=0.9", 1, 0.1, 1),
     {"terms": "f=monotone:L=inf g=monotone:L=1"}),
    (f"{OPERATORS}.three_operator_splitting", (1, 0.1, 1, 0.9, 1.3),
     ("davis-yin:step=0.9:relax=1.3", 1, 0.1, 1), {"terms": "g=cocoercive:L=1 h=monotone"}),
    (f"{OPERATORS}.proximal_point", (2, 5),
     ("proximal-point:step=2", 5, 0, 1), {"terms": "g=monotone", "metric": "move"}),
    (f"{OPERATORS}.accelerated_proximal_point", (1, 5),
     ("accelerated-proximal-point", 5, 0, 1), {}),
    ("fixed_point_problems.halpern_iteration", (6,), ("halpern", 6, 0, 2), {}),
    ("fixed_point_problems.krasnoselskii_mann_constant_step_sizes", (3, 0.75),
     ("gd:step=1.5", 3, 0, 1), {"terms": "f=cocoercive", "metric": "gradient"}),
    ("fixed_point_problems.optimal_contractive_halpern_iteration", (4, 1.5),
     (contractive_halpern, 4, 0, 1), {}),
    ("nonconvex_optimization.gradient_descent", (1, 1, 1),
     ("gd", 1, 0, 1), {"terms": "f=function:mu=-1", "start": "gap", "metric": "best-gradient"}),
    ("unconstrained_convex_minimization.optimized_gradient_for_gradient", (3, 4),
     ("ogm-g", 4, 0, 3), {}),
    ("unconstrained_convex_minimization.proximal_point", (3, 4),
     ("proximal-point:step=3", 4, 0, 1), {"metric": "gap"}),
    ("unconstrained_convex_minimization.heavy_ball_momentum", (0.1, 1, 0.5, 0.6, 3),
     ("heavy-ball:step=0.5:momentum=0.6", 3, 0.1, 1),
     {"smooth": True, "start": "gap", "metric": "gap"}),
]
# fmt: on


@pytest.mark.parametrize(("name", "arguments", "ours", "question"), EXAMPLES, ids=range(14))
def test_we_agree_with_the_example(name, arguments, ours, question):
    module = import_module(f"PEPit.examples.{name}")
    [example] = (value for key, value in vars(module).items() if key.startswith("wc_"))
    value, _ = example(*arguments, solver="CLARABEL", verbose=-1)
    if name.startswith("nonconvex"):  # It starts from f(x_0) − f(x_k) ≤ 1; we leave a step more.
        value = 1 / (1 / value + 1 / 2)
    result = pm.worst_case(*ours, **question)
    assert (result.status in ("certified", "bounded"), result.value) == (True, near(value, 1e-4))
