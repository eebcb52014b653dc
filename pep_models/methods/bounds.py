"""Closed forms that results are checked against. None is ever an input to a solve."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeAlias

from pep_models.exact import Ball, ball, exact_roots, precision, sqrt
from pep_models.methods import baselines
from pep_models.methods.item import item_coefficients

Kind: TypeAlias = Literal["exact", "upper", "conjectured"]


class Case(NamedTuple):
    """A question, as far as a closed form depends on it. `h` is the constant step, if any."""

    q: Fraction
    k: int
    smooth: bool
    h: Fraction | None


@dataclass(frozen=True)
class Bound:
    """A known formula for the worst case over ‖x₀ − x*‖², and where it holds."""

    metric: str
    kind: Kind
    text: str
    at_unit_L: Callable[[Ball, int, Ball], Ball]  # of q, k and h
    where: str
    holds: Callable[[Case], bool]


def floor(q: Fraction, gradient_calls: int) -> float:
    """Return 1/(1 + qA_k), the distance ratio that no method with k gradient calls can beat."""
    return _evaluate(_item, Case(q, gradient_calls, smooth=False, h=None), Fraction(1))


def closed_form(
    bounds: Iterable[Bound], metric: str, case: Case, unit: Fraction
) -> tuple[float, Kind] | tuple[None, None]:
    """Evaluate the first bound that holds in this case. `unit` is the metric's power of L."""
    for bound in bounds:
        if bound.metric == metric and bound.holds(case):
            return _evaluate(bound.at_unit_L, case, unit), bound.kind
    return None, None


def constant_step(parameters: Mapping[str, Any]) -> Fraction | None:
    """Return the parameter `step` if all its entries are equal."""
    steps: Any = parameters.get("step")
    is_list = isinstance(steps, tuple) and all(isinstance(step, Fraction) for step in steps)
    return steps[0] if is_list and len(set(steps)) == 1 else None


def _evaluate(formula: Callable[[Ball, int, Ball], Ball], case: Case, unit: Fraction) -> float:
    with precision(512 + 4 * case.k), exact_roots():
        return float(formula(ball(case.q), case.k, ball(case.h or 0)) * ball(unit))


def _item(q: Ball, k: int, h: Ball) -> Ball:
    B = ball(1)
    for _ in range(k):
        B, _, _ = item_coefficients(q, B)
    return B / (q + (1 - q) * B)


def _ista_distance(q: Ball, k: int, h: Ball) -> Ball:
    return abs(1 - h).max(abs(1 - h * q)) ** (2 * k)


def _fista(q: Ball, k: int, h: Ball) -> Ball:
    return 1 / (2 * ball(next(islice(baselines.t_sequence(), k - 1, None))) ** 2)


def _fista_sc(q: Ball, k: int, h: Ball) -> Ball:
    return next(islice(baselines.fista_sc_coefficients(q), k - 1, None))[0] / 2


def _optista(q: Ball, k: int, h: Ball) -> Ball:
    return 1 / (2 * (baselines.last_theta(k) ** 2 - 1))


def _convex(case: Case) -> bool:
    return case.k > 0 and case.q == 0


def _unit_step(case: Case) -> bool:
    return case.k > 0 and case.h == 1 and not case.smooth


# fmt: off
PROX_ITEM = (
    Bound("distance", "exact", "1/(1+qA_k)", _item, "μ > 0", lambda c: True),
)
PROX_TMM = (
    Bound("distance", "exact", "(1−√q)^(2k)/q", lambda q, k, h: (1 - sqrt(q)) ** (2 * k) / q,
          "μ > 0", lambda c: c.k > 0),
)
ISTA = (
    Bound("distance", "exact", "max(|1−h|, |1−hq|)^(2k)", _ista_distance,
          "constant step h ≤ 2", lambda c: c.h is not None and c.h <= 2),
    Bound("gap", "exact", "L/(4k)", lambda q, k, h: 1 / ball(4 * k),
          "step 1, μ = 0, any g", lambda c: _unit_step(c) and c.q == 0),
    Bound("gap", "conjectured", "(μ/2)/((1−q)^(−2k) − 1)",
          lambda q, k, h: q / 2 / ((1 - q) ** (-2 * k) - 1),
          "step 1, μ > 0, any g", lambda c: _unit_step(c) and c.q > 0),
    Bound("gap", "exact", "L/(4kh+2)", lambda q, k, h: 1 / (4 * k * h + 2),
          "constant step h ≤ 1, μ = 0, g = 0",
          lambda c: _convex(c) and c.smooth and c.h is not None and c.h <= 1),
    Bound("gradient", "conjectured", "L²/k²", lambda q, k, h: 1 / ball(k) ** 2,
          "step 1, μ = 0, any g", lambda c: _unit_step(c) and c.q == 0),
    Bound("gradient", "conjectured", "μ²/((1−q)^(−k) − 1)²",
          lambda q, k, h: (q / ((1 - q) ** -k - 1)) ** 2,
          "step 1, μ > 0, any g", lambda c: _unit_step(c) and c.q > 0),
)
SILVER = (
    Bound("gap", "conjectured", "L/(4ρ^j − 4)",
          lambda q, k, h: 1 / (4 * (1 + sqrt(2)) ** k.bit_length() - 4),
          "k = 2^j − 1, μ = 0, any g",
          lambda c: _convex(c) and not c.smooth and c.k & (c.k + 1) == 0),
)
FISTA = (
    Bound("gap", "upper", "L/(2t_{k−1}²)", _fista, "μ ≥ 0", lambda c: c.k > 0),
)
FISTA_SC = (
    Bound("gap", "upper", "L/(2B_k)", _fista_sc, "μ ≥ 0", lambda c: c.k > 0),
)
OPTISTA = (
    Bound("gap", "exact", "L/(2(θ_k²−1))", _optista,
          "μ = 0, any g", lambda c: _convex(c) and not c.smooth),
    Bound("gap", "upper", "L/(2(θ_k²−1))", _optista, "μ = 0, g = 0", _convex),
)
POGM = (
    Bound("gap", "exact", "L/(2θ_k²)", lambda q, k, h: 1 / (2 * baselines.last_theta(k) ** 2),
          "μ = 0, g = 0", lambda c: _convex(c) and c.smooth),
)
# fmt: on
