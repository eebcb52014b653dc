"""A plain PEPit script: five steps of gradient descent with exact line search.

Prove it with: pep-models prove examples/line_search.py
"""

from PEPit import PEP
from PEPit.functions import SmoothStronglyConvexFunction
from PEPit.primitive_steps import exact_linesearch_step

problem = PEP()
f = problem.declare_function(SmoothStronglyConvexFunction, mu=0.1, L=1)
least = f(f.stationary_point())
x = problem.set_initial_point()
problem.set_initial_condition(f(x) - least <= 1)
for _ in range(5):
    x, _, _ = exact_linesearch_step(x, f, [f.gradient(x)])
problem.set_performance_metric(f(x) - least)
problem.solve()
