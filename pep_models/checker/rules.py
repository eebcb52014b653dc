"""The rules: every inequality that a proof about a method may use. Each returns what is ≥ 0.

A term is a function or an operator. `mu` is its least curvature μ, which may be negative, and
`inverse_width` is 1/(L − μ), which is 0 where L is infinite.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from pep_models.checker.balls import Scalar
from pep_models.checker.expressions import Expression, Vector, weighted_sum


class Sample(NamedTuple):
    """A point x, the term's subgradient s there, and its value there."""

    x: Vector
    s: Vector
    value: Expression


def function_interpolation(a: Sample, b: Sample, mu: fmpq, inverse_width: fmpq) -> Expression:
    """f(a) − f(b) − ⟨s_b, a − b⟩ − μ/2·‖a − b‖² − ‖s_a − s_b − μ(a − b)‖²/(2(L − μ)) ≥ 0.

    Hypotheses: f is closed, with curvature between μ and L. If L is infinite, `a` needs no
    subgradient.
    Sufficient: samples that meet it for every ordered pair come from such a function.
    Source: Taylor, Hendrickx and Glineur (2017), "Smooth strongly convex interpolation and exact
    worst-case performance of first-order methods", theorem 4, applied to f − μ/2·‖x‖².
    """
    step = a.x - b.x
    excess = a.s - b.s - step * mu
    above_tangent = a.value - b.value - b.s @ step
    return above_tangent - (step @ step) * (mu / 2) - (excess @ excess) * (inverse_width / 2)


def operator_interpolation(a: Sample, b: Sample, mu: fmpq, inverse_width: fmpq) -> Expression:
    """⟨s_a − s_b − μ(a − b), a − b⟩ − ‖s_a − s_b − μ(a − b)‖²/(L − μ) ≥ 0.

    Hypotheses: the operator lies in the sector from μ to L. This is what that means.
    Sufficient: for a class of one sector, by Kirszbraun's theorem. Not for a class of several.
    Source: Ryu, Taylor, Bergeling and Giselsson (2020), "Operator splitting performance
    estimation", section 2.
    """
    step = a.x - b.x
    excess = a.s - b.s - step * mu
    return excess @ step - (excess @ excess) * inverse_width


def above_infimum(a: Sample, tilt: Vector, infimum: Expression, inverse_L: fmpq) -> Expression:
    """f(a) − ⟨tilt, a⟩ − infimum − ‖s_a − tilt‖²/(2L) ≥ 0.

    Hypotheses: f has curvature at most L, and `infimum` is that of f − ⟨tilt, ·⟩. A sum of convex
    terms has tilts that sum to 0, and whose infima sum to its own, where Fenchel duality holds. A
    single term has the tilt 0. If L is infinite, `a` needs no subgradient.
    Sufficient: with `function_interpolation`, for the value to be at least `infimum` everywhere, if
    μ ≤ 0. All the terms reach their infima at one point, far away, if the vectors s − tilt of all
    the samples are linearly independent.
    Source: the descent lemma, for a gradient step of 1/L from `a`.
    """
    gradient = a.s - tilt
    return a.value - tilt @ a.x - infimum - (gradient @ gradient) * (inverse_L / 2)


def jensen(average: Sample, parts: Sequence[tuple[Scalar, Sample]], mu: fmpq) -> Expression:
    """Σ θ_i·h(x_i) − h(x̄) ≥ 0, where h = f − μ/2·‖x‖².

    Hypotheses: x̄ = Σ θ_i·x_i, where the θ_i are positive and sum to 1, and f has curvature at least
    μ. No subgradient is read.
    Sufficient: if L is infinite, and the points of the other samples are affinely independent. The
    convex envelope of the samples of h then meets it with equality.
    Source: Jensen's inequality, for the convex function h.
    """

    def h(sample: Sample) -> Expression:
        return sample.value - (sample.x @ sample.x) * (mu / 2)

    return weighted_sum((share, h(sample)) for share, sample in parts) - h(average)
