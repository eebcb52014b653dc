"""Upper bounds, from a multiplier λ for each of some constraints.

At any point that meets the constraints, Σ λ·constraint ≥ 0. So if the remainder

    bound − objective − Σ λ·constraint

is never negative, the objective is at most the bound. That holds if every value has the weight 0 in
it, its constant is 0, and its inner products make a positive definite form.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from flint import arb_mat

from pep_models.checker.balance import balance
from pep_models.checker.balls import Ball, Scalar, ball, precision
from pep_models.checker.centring import Centring, require_symmetric
from pep_models.checker.definite import BITS, Basis, Replacement, is_definite, is_positive_definite
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression, Total
from pep_models.checker.sdp import Constraint, Entry, Sdp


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
    with precision(sdp.bits):
        used = constraints_of(sdp, proof)
        expressions = {name: constraint.expression for name, constraint in used.items()}
        require_symmetric(sdp, proof.centring, expressions)
        require_symmetric(sdp, proof.centring, {"the objective": sdp.objective})
    basis = Basis(sdp.vectors, proof.centring.translations.keys(), proof.replacements)
    # Any precision is sound. The first is quick, and nearly always enough.
    for thorough in (False, True):
        extra_bits = proof.extra_bits + sdp.bits if thorough else proof.extra_bits
        with precision(2 * BITS + extra_bits):
            identity = identity_of(sdp, proof, used)
            _require_signs(used, identity.multipliers)
        if is_definite(basis, identity.products, extra_bits, thorough=thorough):
            return identity.bound
    raise ProofError("the multipliers do not give that bound: the remainder is indefinite")


def constraints_of(sdp: Sdp, proof: UpperProof) -> dict[str, Constraint]:
    """Return the constraints that a proof uses."""
    names = dict.fromkeys([*proof.multipliers, *proof.balancing])
    return {name: sdp.constraint(name) for name in names}


def identity_of(sdp: Sdp, proof: UpperProof, used: Mapping[str, Constraint]) -> Identity:
    """Form the remainder, with the multipliers corrected so that no value is left in it."""
    multipliers = {name: ball(proof.multipliers.get(name, 0)) for name in used}
    remainder = Total()
    remainder.add(-1, sdp.objective)
    for name in proof.multipliers:
        remainder.add(-multipliers[name], used[name].expression)
    fixed = proof.centring.offsets
    columns = {name: _free_values(used[name].expression, proof) for name in proof.balancing}
    leftover = {index: -weight for index, weight in remainder.values.items() if index not in fixed}
    for name, correction in balance(columns, leftover).items():
        multipliers[name] += correction
        remainder.add(-correction, used[name].expression)
    return Identity(-ball(remainder.constant), multipliers, remainder.products)


def _free_values(expression: Expression, proof: UpperProof) -> dict[int, Scalar]:
    weights: dict[int, Scalar] = {}
    for weight, index in expression.values:
        if index not in proof.centring.offsets:
            weights[index] = weight + weights.get(index, 0)
    return weights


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


def symmetric_matrices(entries: Mapping[Entry, Ball]) -> dict[str, arb_mat]:
    """Put entries into their matrices. Rows in which no entry is given are left out."""
    places: dict[str, dict[int, int]] = {}
    for entry in entries:
        place = places.setdefault(entry.matrix, {})
        place.setdefault(entry.row, len(place))
        place.setdefault(entry.column, len(place))
    matrices = {name: arb_mat(len(place), len(place)) for name, place in places.items()}
    for entry, number in entries.items():
        i = places[entry.matrix][entry.row]
        j = places[entry.matrix][entry.column]
        matrices[entry.matrix][i, j] = matrices[entry.matrix][j, i] = number
    return matrices
