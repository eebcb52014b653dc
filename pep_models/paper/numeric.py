"""The claims that are checked by solving or running. Each function yields relative errors."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product

import numpy as np

from pep_models.analysis.minimize import minimize
from pep_models.analysis.single import to_pepit, worst_case
from pep_models.analysis.tuning.space import Space
from pep_models.analysis.tuning.table_method import ista_table
from pep_models.methods import bounds
from pep_models.methods.catalogue import CATALOGUE, WITHOUT_G
from pep_models.paper.originals import original_item, original_tmm
from pep_models.problems.setting import Choices
from pep_models.sweeps.rates import rate

_CLASSES = (0.01, 0.1, 0.5)


def item_bound_certified() -> Iterator[float]:
    """The proved interval holds 1/(1 + qA_k); the error is the distance to its far end."""
    for q, k in product((0.001, *_CLASSES, 0.9), (1, 2, 5, 10, 20)):
        result = worst_case("prox-item", k, q)
        yield _miss(result.lower, result.upper, _floor(q, k))


def item_bound_by_pepit() -> Iterator[float]:
    """The PEPit engine finds 1/(1 + qA_k)."""
    for q, k in product(_CLASSES, (1, 3, 6)):
        result = worst_case("prox-item", k, q, engine="pepit")
        value = result.value if result.status == "estimate" else None
        yield abs((value or math.inf) / _floor(q, k) - 1)


def quadratics_attain_it() -> Iterator[float]:
    """z_k = (1 + qA_k)^(−1/2)·x₀ on μx²/2, and (−1)^k times that on Lx²/2."""
    for q in _CLASSES:
        for curvature, sign in ((q, 1), (1.0, -1)):
            grad = lambda x, curvature=curvature: curvature * x  # noqa: E731
            run = minimize("prox-item", grad=grad, x0=1.0, mu=q, L=1, k=30, history=True)
            for k, z in enumerate(run.history or ()):
                yield abs(z / (sign**k * math.sqrt(_floor(q, k))) - 1)


def none_beats_the_floor() -> Iterator[float]:
    """No proved upper bound is below the floor; the error is by how much one is."""
    draw = np.random.default_rng(2026)
    for q, k in product(_CLASSES, (1, 3, 6)):
        table = ista_table(k)
        space = Space(table, dict(table.values))
        sizes = draw.uniform(0.5, 2.5, (5, len(space.start)))
        on_composite = [m for m in CATALOGUE.values() if m.usual in (Choices(), WITHOUT_G)]
        for method in (*on_composite, *map(space.rounded, sizes)):
            result = worst_case(method, k, q)
            proved = result.upper if result.status == "certified" else None
            yield max(0, 1 - proved / _floor(q, k)) if proved else math.inf


def tmm_theorem() -> Iterator[float]:
    """With c ≤ 1 in place of ‖x₀ − x*‖² ≤ 1, the proved interval holds (1 − √q)^(2(k−1))."""
    from pep_models.analysis.prove import prove
    from pep_models.engines.pepit import registries

    for q, k in [*product(_CLASSES, (1, 2, 3)), (0.1, 4), (0.1, 5), (0.01, 5)]:
        with registries.using():
            model = to_pepit("prox-tmm", k, q)
            assert model.f and model.g
            # Centred, at L = 1: x* = 0, and both gradients and both values vanish there.
            y, gradient, f_value = model.f.list_of_points[1]
            z, s, g_value = model.g.list_of_points[1]
            I_f = f_value - q / 2 * y**2 - (gradient - q * y) ** 2 / (2 * (1 - q))
            I_g = s * z - g_value
            model.list_of_constraints.clear()
            model.set_initial_condition((1 - q) / q * I_f + I_g + s**2 / (2 * q) + z**2 <= 1)
            result = prove(model)
        exact = (1 - math.sqrt(q)) ** (2 * (k - 1))
        yield _miss(result.lower, result.upper, exact, slack=result.rounding or 0)


def tmm_rate() -> Iterator[float]:
    """The proved interval of the rate holds (1 − √q)²; the error is the distance to its far end."""
    for q in (0.001, *_CLASSES):
        found = rate("prox-tmm", q)
        exact = (1 - math.sqrt(q)) ** 2
        yield _miss(found.lower, found.upper, exact, slack=1e-15)


def reductions() -> Iterator[float]:
    """With g = 0 the iterates are ITEM's and TMM's, on a function that is not quadratic."""
    x0 = np.random.default_rng(2026).normal(0, 3, 5)
    L = 4.0
    k = 12
    for q, (name, original) in product(_CLASSES, (("item", original_item), ("tmm", original_tmm))):
        grad = lambda x, q=q: L * (q * x + (1 - q) * np.tanh(x))  # noqa: E731
        run = minimize(f"prox-{name}", grad=grad, x0=x0, mu=q * L, L=L, k=k, history=True)
        for ours, theirs in zip((run.history or [])[1:], original(grad, x0, q, L, k), strict=True):
            yield float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))


def _miss(lower: float | None, upper: float | None, exact: float, slack: float = 0) -> float:
    """Return the distance to an interval's far end; infinity if it narrowly misses the value."""
    low = lower or 0.0
    high = upper or math.inf
    error = max(high / exact - 1, 1 - low / exact)
    return error if low * (1 - slack) <= exact <= high or error > 1e-6 else math.inf


def _floor(q: float, k: int) -> float:
    return bounds.floor(Fraction(str(q)), k)
