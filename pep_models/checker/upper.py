"""Upper bounds, from a multiplier λ for each of some constraints.

At any point that meets the constraints, Σ λ·constraint ≥ 0. So if the remainder

    bound − objective − Σ λ·constraint

is never negative, the objective is at most the bound. That holds if every value has the weight 0 in
it, its constant is 0, and its inner products make a positive definite form.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pep_models.checker.balance import balance
from pep_models.checker.balls import Ball, Scalar, ball, precision
from pep_models.checker.centring import Centring, CentringCheck
from pep_models.checker.definite import Basis, Replacement, is_definite, is_positive_definite
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression, Total
from pep_models.checker.sdp import Constraint, Entry, Sdp, symmetric_matrices


@dataclass(frozen=True)
class UpperProof:
    """Multipliers by name, and hints. A bad hint can fail a proof, and can never pass one.

    The multipliers of the `balancing` constraints are corrected, so that the values cancel exactly.
    `replacements` is a better basis for the test, and `extra_bits` the precision that it may need.
    """

    multipliers: Mapping[str, Scalar]
    balancing: Sequence[str]
    centring: Centring
    replacements: Mapping[int, Replacement] = field(default_factory=dict)
    extra_bits: int = 0


class Identity(NamedTuple):
    """bound − objective = Σ multiplier·constraint + Σ weight·⟨left, right⟩, once it is centred."""

    bound: Ball
    multipliers: dict[str, Ball]
    products: dict[tuple[int, int], Scalar]


def prove_upper(sdp: Sdp, proof: UpperProof) -> Ball:
    """Return a bound on the objective, or raise `ProofError`."""
    identity = identity_of(sdp, proof)
    basis = Basis(sdp.vectors, proof.centring.translations.keys(), proof.replacements)
    # Any precision is sound. The first is quick, and nearly always enough.
    if not (
        is_definite(basis, identity.products, proof.extra_bits, thorough=False)
        or is_definite(basis, identity.products, proof.extra_bits + sdp.bits, thorough=True)
    ):
        raise ProofError("the multipliers do not give that bound: the remainder is indefinite")
    return identity.bound


def identity_of(sdp: Sdp, proof: UpperProof) -> Identity:
    """Form the remainder, and check all but that it is definite."""
    with precision(sdp.bits):
        centred = CentringCheck(sdp, proof.centring)
        centred.require_unchanged("the objective", sdp.objective)
        remainder = Total()
        remainder.add(-1, sdp.objective)
        multipliers = {name: ball(0) for name in proof.balancing}
        multipliers |= {name: ball(weight) for name, weight in proof.multipliers.items()}
        # A large model's constraints do not fit in memory together, so only their kinds are kept.
        kinds = {}
        balancing = dict.fromkeys(proof.balancing, Expression())
        for name, multiplier in multipliers.items():
            constraint = sdp.constraint(name)
            centred.require_unchanged(name, constraint.expression)
            remainder.add(-multiplier, constraint.expression)
            kinds[name] = constraint._replace(expression=Expression())
            if name in balancing:
                balancing[name] = constraint.expression
        for name, correction in _corrections(remainder, balancing, proof.centring).items():
            multipliers[name] += correction
            remainder.add(-correction, balancing[name])
        _require_signs(kinds, multipliers)
        return Identity(-ball(remainder.constant), multipliers, remainder.products)


def _corrections(
    remainder: Total, balancing: Mapping[str, Expression], centring: Centring
) -> dict[str, Ball]:
    """Return what to add to these multipliers, so that no value is left but those fixed at 0."""

    def free_values(total: Total) -> dict[int, Scalar]:
        return {i: weight for i, weight in total.values.items() if i not in centring.offsets}

    columns = {}
    for name, expression in balancing.items():
        column = Total()
        column.add(-1, Expression(values=expression.values))
        columns[name] = free_values(column)
    return balance(columns, free_values(remainder))


def _require_signs(used: Mapping[str, Constraint], multipliers: Mapping[str, Ball]) -> None:
    """An inequality's multiplier must be ≥ 0, and those of a matrix must make a definite matrix."""
    entries: dict[Entry, Ball] = {}
    for name, constraint in used.items():
        if constraint.is_inequality and not multipliers[name] >= 0:
            raise ProofError(f"the multiplier of {name} is negative")
        if entry := constraint.entry:
            is_diagonal = entry.row == entry.column
            entries[entry] = multipliers[name] if is_diagonal else multipliers[name] / 2
    for name, matrix in symmetric_matrices(entries).items():
        if not is_positive_definite(matrix):
            raise ProofError(f"the multipliers of the matrix {name} are not positive definite")
