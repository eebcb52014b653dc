"""Closed forms that results are checked against. None is ever an input to a solve."""

import math
from fractions import Fraction
from itertools import islice

from pep_models.checker.balls import Ball, ball, precision
from pep_models.exact import sqrt
from pep_models.methods import baselines
from pep_models.methods.item import item_coefficients
from pep_models.methods.known import RATE, Bound, Case


def floor(q: Fraction, gradient_calls: int) -> float:
    """Return 1/(1 + qA_k), the distance ratio that no method with k gradient calls can beat."""
    with precision(256):
        return float(_item(ball(q), gradient_calls, ball(0)))


def _item(q: Ball, k: int, h: Ball) -> Ball:
    B = ball(1)
    for _ in range(k):
        B_next, _, _ = item_coefficients(q, B)
        B = B_next.mid()  # The radius would grow with each step, though the error does not.
    return B / (q + (1 - q) * B)


def _ista_distance(q: Ball, k: int, h: Ball) -> Ball:
    return abs(1 - h).max(abs(1 - h * q)) ** (2 * k)


def _fista(q: Ball, k: int, h: Ball) -> Ball:
    t = next(islice(baselines.t_sequence(), k - 1, None))
    return 1 / (2 * ball(t) ** 2)


def _fista_sc(q: Ball, k: int, h: Ball) -> Ball:
    inverse_B, _, _ = next(islice(baselines.fista_sc_coefficients(q), k - 1, None))
    return ball(inverse_B) / 2


def _optista(q: Ball, k: int, h: Ball) -> Ball:
    return 1 / (2 * (ball(baselines.last_theta(k)) ** 2 - 1))


def _douglas_rachford(q: Ball, k: int, h: Ball) -> Ball:
    return (1 / (1 + h * q)).max(h / (1 + h)) ** (2 * k)


def _convex(case: Case) -> bool:
    return case.composite and case.q == 0


def _unit_step(case: Case) -> bool:
    return case.composite and case.h == 1


def _contracting(case: Case) -> bool:
    return case.composite and case.q > 0 and case.h is not None and case.h <= 2


def _short_steps_without_convexity(case: Case) -> bool:
    return case.has(f=("function", case.q, 1)) and case.q <= 0 and 0 < (case.h or 0) <= 1


def _splitting(case: Case, relax: int) -> bool:
    return case.composite and not case.smooth and case.q > 0 and case.constant("relax") == relax


def _douglas_rachford_at_constant_step(case: Case) -> bool:
    return _splitting(case, relax=1) and case.h is not None


def _peaceman_rachford_at_best_step(case: Case) -> bool:
    """Tell whether h = 1/√q, to the six digits or so that can be typed of it."""
    return _splitting(case, relax=2) and abs((case.h or 0) ** 2 * case.q - 1) < 1e-6


def _is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1


def _monotone_resolvent(case: Case) -> bool:
    return case.has(g=("monotone", 0, math.inf)) and case.h == 1


_CONTRACTION = "max(|1−h|, |1−hq|)^(2k)"

# fmt: off
PROX_ITEM = (
    Bound("distance", "exact", "1/(1+qA_k)", _item, "μ > 0", lambda c: c.composite, least_k=0),
)
PROX_TMM = (
    Bound("distance", "exact", "(1−√q)^(2k)/q", lambda q, k, h: (1 - sqrt(q)) ** (2 * k) / q,
          "μ > 0", lambda c: c.composite),
    Bound(RATE, "exact", "(1−√q)²", lambda q, k, h: (1 - sqrt(q)) ** 2,
          "μ > 0", lambda c: c.composite),
)
ISTA = (
    Bound("distance", "exact", _CONTRACTION, _ista_distance, "constant step h ≤ 2",
          lambda c: c.composite and c.h is not None and c.h <= 2, least_k=0),
    Bound("gap", "exact", "L/(4k)", lambda q, k, h: 1 / ball(4 * k),
          "step 1, μ = 0, any g", lambda c: _unit_step(c) and c.q == 0, needs_g=True),
    Bound("gap", "conjectured", "(μ/2)/((1−q)^(−2k) − 1)",
          lambda q, k, h: q / 2 / ((1 - q) ** (-2 * k) - 1),
          "step 1, μ > 0, any g", lambda c: _unit_step(c) and c.q > 0, needs_g=True,
          proved_for=range(1, 5)),
    Bound("gap", "exact", "L/(4kh+2)", lambda q, k, h: 1 / (4 * k * h + 2),
          "constant step h ≤ 1, μ = 0, g = 0",
          lambda c: _convex(c) and c.smooth and c.h is not None and c.h <= 1),
    Bound("gradient", "conjectured", "L²/k²", lambda q, k, h: 1 / ball(k) ** 2,
          "step 1, μ = 0, any g", lambda c: _unit_step(c) and c.q == 0, needs_g=True,
          proved_for=range(1, 11)),
    Bound("gradient", "conjectured", "μ²/((1−q)^(−k) − 1)²",
          lambda q, k, h: (q / ((1 - q) ** -k - 1)) ** 2,
          "step 1, μ > 0, any g", lambda c: _unit_step(c) and c.q > 0, needs_g=True,
          proved_for=(1, 3, 5)),
    Bound("gap", "exact", _CONTRACTION, _ista_distance,
          "constant step h ≤ 2, μ > 0", _contracting, start="gap"),
    Bound("gradient", "exact", _CONTRACTION, _ista_distance,
          "constant step h ≤ 2, μ > 0", _contracting, start="gradient"),
    Bound("gradient", "conjectured", "L/k", lambda q, k, h: 1 / ball(k),
          "step 1, μ = 0, any g", lambda c: _unit_step(c) and c.q == 0, start="gap",
          needs_g=True, proved_for=range(1, 9)),
    Bound("best-gradient", "exact", "2L/(1+k(2h+qh²/(1−q)))",
          lambda q, k, h: 2 / (1 + k * (2 * h + q * h**2 / (1 - q))),
          "constant h ≤ 1, μ ≤ 0, g = 0", _short_steps_without_convexity, start="gap"),
    Bound(RATE, "exact", "max(|1−h|, |1−hq|)²", _ista_distance,
          "constant step h", lambda c: c.composite and c.h is not None),
)
SILVER = (
    Bound("gap", "conjectured", "L/(4ρ^j − 4)",
          lambda q, k, h: 1 / (4 * (1 + sqrt(2)) ** k.bit_length() - 4),
          "k = 2^j − 1, μ = 0, any g",
          lambda c: _convex(c) and _is_power_of_two(c.k + 1), needs_g=True,
          proved_for=(1, 3, 7)),
)
FISTA = (
    Bound("gap", "upper", "L/(2t_{k−1}²)", _fista, "μ ≥ 0", lambda c: c.composite),
)
FISTA_SC = (
    Bound("gap", "upper", "L/(2B_k)", _fista_sc, "μ ≥ 0", lambda c: c.composite),
)
OPTISTA = (
    Bound("gap", "exact", "L/(2(θ_k²−1))", _optista,
          "μ = 0, any g", _convex, needs_g=True),
    Bound("gap", "upper", "L/(2(θ_k²−1))", _optista, "μ = 0, g = 0", _convex),
)
POGM = (
    Bound("gap", "exact", "L/(2θ_k²)", lambda q, k, h: 1 / (2 * baselines.last_theta(k) ** 2),
          "μ = 0, g = 0", lambda c: _convex(c) and c.smooth),
)
OGM_G = (
    Bound("gradient", "exact", "2L/θ_k²", lambda q, k, h: 2 / baselines.last_theta(k) ** 2,
          "μ = 0", lambda c: _convex(c) and c.smooth, start="gap"),
)
PROXIMAL_POINT = (
    Bound("gap", "exact", "L/(4kh)", lambda q, k, h: 1 / (4 * k * h), "constant step h, g convex",
          lambda c: c.has(g=("function", 0, math.inf)) and c.h is not None),
    Bound("gradient", "exact", "L²(1−1/k)^(k−1)/k",
          lambda q, k, h: ball(Fraction(k - 1, k)) ** (k - 1) / k,
          "step 1, g monotone", _monotone_resolvent),
)
ACCELERATED_PROXIMAL_POINT = (
    Bound("gradient", "exact", "L²/k²", lambda q, k, h: 1 / ball(k) ** 2,
          "step 1, g monotone", _monotone_resolvent),
)
HALPERN = (
    Bound("gradient", "exact", "L²/(k+1)²", lambda q, k, h: 1 / ball(k + 1) ** 2,
          "f cocoercive", lambda c: c.has(f=("cocoercive", 0, 1))),
)
DOUGLAS_RACHFORD = (
    Bound("fixed-point", "exact", "max(1/(1+hq), h/(1+h))^(2k)", _douglas_rachford,
          "relax 1, μ > 0", _douglas_rachford_at_constant_step, start="fixed-point"),
    Bound("fixed-point", "exact", "((1−√q)/(1+√q))^(2k)",
          lambda q, k, h: ((1 - h * q) / (1 + h * q)).max((h - 1) / (h + 1)) ** (2 * k),
          "relax 2, h = 1/√q", _peaceman_rachford_at_best_step,
          start="fixed-point"),
    Bound(RATE, "exact", "max(1/(1+hq), h/(1+h))²", _douglas_rachford,
          "relax 1, μ > 0", _douglas_rachford_at_constant_step),
)
# fmt: on
