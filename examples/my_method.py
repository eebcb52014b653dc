"""A method of your own. Try it with:

pep-models compare examples/my_method.py fista -k 1..10
pep-models tune examples/my_method.py -k 3
"""

from collections.abc import Iterator
from typing import Any

import pep_models as pm

Point = Any  # A method runs on arrays, and on the symbolic points of the analysis.


# A method takes the problem, the first point and the number of steps. Its keyword-only arguments
# are its parameters: set them as in `my_method.py:damping=0.8`, or let `tune` find them.
def damped_momentum(
    problem: pm.Problem, x0: Point, k: int, *, step: float = 1.0, damping: float = 0.5
) -> Iterator[Point]:
    """Proximal gradient, with a share of V-FISTA's momentum."""
    # Coefficients may depend on mu, L, k and the parameters, but not on the points.
    # pm.sqrt keeps them exact for the proof; math.sqrt would round them.
    root = pm.sqrt(problem.mu / problem.L)
    momentum = damping * (1 - root) / (1 + root)
    gamma = step / problem.L

    x = y = x0
    for _ in range(k):
        # The prox takes the same step as the gradient, or the method would leave a minimiser.
        x_before, x = x, problem.prox(y - gamma * problem.grad(y), gamma)
        y = x + momentum * (x - x_before)
        yield x  # The last point yielded is the output.
