"""Upper bounds with no rounding: an identity in exact numbers.

    bound − objective = Σ multiplier·constraint + Σ weight·‖Σ coefficient·vector‖²

Nothing is centred. The identity is expanded over every basis vector and every value.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from pep_models.checker.balls import Scalar
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression, Total
from pep_models.checker.field import Field, Number, SizeError, require_small
from pep_models.checker.run import RunSdp
from pep_models.checker.vectors import ZERO

Numbers: TypeAlias = NDArray[np.object_]  # a row, or a matrix, of exact numbers

MOST_CALLS = 64


class Square(NamedTuple):
    """weight·‖Σ coefficients[i]·(basis vector i)‖²."""

    weight: Number
    coefficients: Numbers


def zeros(*shape: int) -> Numbers:
    """Return an array of exact zeros."""
    return np.full(shape, fmpq(0), dtype=object)


def units(count: int) -> list[Numbers]:
    """Return the unit vectors."""
    matrix = zeros(count, count)
    np.fill_diagonal(matrix, fmpq(1))
    return list(matrix)


def rows_over(sdp: RunSdp, basis: Sequence[int]) -> dict[int, Numbers]:
    """Write each vector of an SDP over some of its basis vectors, with the others at 0."""
    rows = {ZERO: zeros(len(basis)), **dict(zip(basis, units(len(basis)), strict=True))}
    for time in range(len(sdp.vectors.stages)):
        sdp.vectors.run(rows, [time], lambda node: rows[ZERO])
        for node in sdp.vectors.stages[time]:
            for entry in rows[node]:
                require_small(entry)
    return rows


def basis_of(sdp: RunSdp) -> list[int]:
    """List the basis vectors, with x* and the subgradients there last."""
    at_centre = {sdp.x_star, *sdp.s_star.values()}
    return sorted(sdp.vectors.basis, key=lambda node: (node in at_centre, node))


def require_well_posed(field: Field, sdp: RunSdp) -> None:
    """Show that the table and the rules have a meaning, and note the q at which that ends."""
    if len(sdp.calls) > MOST_CALLS:
        raise SizeError(f"an exact proof is limited to {MOST_CALLS} calls")
    for step in sdp.table.steps:
        for number in step.numbers:
            field.require_finite(field.convert(number))
    for term in sdp.terms.values():
        if not all(sector.mu < sector.L for sector in term.sectors):
            raise ProofError(f"the class of {term.name} is empty")


def prove_nonnegative(
    field: Field, sdp: RunSdp, claimed: Expression, multipliers: Mapping[str, Number]
) -> list[Square]:
    """Write an expression as a sum of constraints and of squares, or raise `ProofError`."""
    remainder = Total()
    remainder.add(1, claimed)
    for name, multiplier in multipliers.items():
        constraint = sdp.constraint(name)
        field.require_finite(multiplier)
        if not field.is_nonnegative(multiplier):
            raise ProofError(f"the multiplier of {name} is negative")
        remainder.add(-multiplier, constraint.expression)
    for index, weight in remainder.values.items():
        if weight != 0:
            raise ProofError(f"the identity is false: it leaves the value {sdp.values[index]}")
    if remainder.constant != 0:
        raise ProofError("the identity is false: the multipliers give another bound")
    rows = rows_over(sdp, basis_of(sdp))
    return squares_of(field, matrix_of(remainder.products, rows))


def matrix_of(products: Mapping[tuple[int, int], Scalar], rows: Mapping[int, Numbers]) -> Numbers:
    """Return the symmetric matrix of a sum of inner products."""
    partners: dict[int, Numbers] = {}
    for (left, right), weight in products.items():
        partners[left] = partners.get(left, rows[ZERO]) + rows[right] * Field.convert(weight)
    side = len(rows[ZERO])
    matrix = zeros(side, side)
    for left, partner in partners.items():
        for i in np.flatnonzero(rows[left]):
            matrix[i] += partner * rows[left][i]
    return (matrix + matrix.T) * fmpq(1, 2)


def squares_of(field: Field, matrix: Numbers) -> list[Square]:
    """Factor a matrix as LDLᵀ with D ≥ 0, or raise `ProofError`. A zero pivot needs a zero row."""
    rest = matrix.copy()
    squares = []
    for i in range(len(rest)):
        pivot = rest[i, i]
        if not any(rest[i]):
            continue
        field.require_finite(pivot)
        if pivot == 0 or not field.is_nonnegative(pivot):
            raise ProofError("the multipliers do not give that bound: the remainder is indefinite")
        row = rest[i].copy()
        coefficients = row * (1 / pivot)
        for j in np.flatnonzero(row):
            field.require_finite(coefficients[j])
            rest[j] -= row * coefficients[j]
        squares.append(Square(pivot, coefficients))
    return squares
