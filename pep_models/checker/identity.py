"""Upper bounds with no rounding: an identity in exact numbers.

    bound·start − metric = Σ multiplier·constraint + Σ weight·‖vector‖²

Nothing is centred. The identity is expanded over every basis vector and every value.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression, Vector, vector, weighted_sum
from pep_models.checker.field import Field, Number, require_small
from pep_models.checker.recurrence import PeriodsSdp
from pep_models.checker.run import RunSdp
from pep_models.checker.vectors import ZERO
from pep_models.checker.worst_case import WorstCaseSdp

Numbers: TypeAlias = NDArray[np.object_]  # a row, or a matrix, of exact numbers


class Nonnegative(NamedTuple):
    """Σ multiplier·constraint + Σ weight·‖vector‖², with no multiplier or weight below 0."""

    multipliers: Mapping[str, Number]
    squares: Sequence[tuple[Number, Vector]]

    def expression(self, field: Field, sdp: RunSdp) -> Expression:
        """Check the signs, and add it up."""
        parts = []
        for name, multiplier in self.multipliers.items():
            if not field.is_nonnegative(multiplier):
                raise ProofError(f"the multiplier of {name[:40]} is negative")
            parts.append((multiplier, sdp.constraint(name).expression))
        for weight, inside in self.squares:
            if not field.is_nonnegative(weight):
                raise ProofError("the weight of a square is negative")
            for coefficient, _ in inside.terms:
                field.require_finite(field.convert(coefficient))
            parts.append((weight, inside @ inside))
        return weighted_sum(parts)


def prove_bound(field: Field, sdp: WorstCaseSdp, bound: Number, slack: Nonnegative) -> None:
    """Prove that the metric is at most bound·start, or raise `ProofError`."""
    _require_well_posed(field, sdp)
    field.require_finite(bound)
    if sdp.first_departure():
        raise ProofError("its step table leaves a minimiser")
    _require_zero(sdp, sdp.start * bound - sdp.objective - slack.expression(field, sdp))


def prove_fall(
    field: Field, sdp: PeriodsSdp, factor: Number, others: Nonnegative, slack: Nonnegative
) -> None:
    """Prove that V⁺ ≤ factor·V, or raise `ProofError`.

    V is the squared error of the last output before the last period, plus `others`, and so bounds
    that error. V⁺ is the same, one period later.
    """
    _require_well_posed(field, sdp)
    if sdp.departures:
        raise ProofError("its recurrence has no fixed point at a solution")
    if field.sign(factor) <= 0:
        raise ProofError("the rate is not positive")
    V = output_error(sdp) + others.expression(field, sdp)
    _require_zero(sdp, V * factor - a_period_later(sdp, V) - slack.expression(field, sdp))


def output_error(sdp: PeriodsSdp) -> Expression:
    """Return ‖x − x̄‖², for the last output before the last period."""
    error = vector(sdp.output_errors[-1 - sdp.period])
    return error @ error


def a_period_later(sdp: PeriodsSdp, expression: Expression) -> Expression:
    """Move an expression on by one period. It must not read the last."""
    vectors = {node: node for node in (ZERO, sdp.x_star, *sdp.s_star.values())}
    values = {index: index for index in sdp.least_values.values()}
    points = [*zip(*sdp.states[:2], strict=True)]
    points += zip(sdp.yields, sdp.yields[sdp.period :], strict=False)
    vectors |= {sdp.points[old]: sdp.points[new] for old, new in points}
    vectors.update(zip(sdp.output_errors, sdp.output_errors[sdp.period :], strict=False))
    samples = [sdp.samples[call.term.name][call.name] for call in sdp.calls.values()]
    for old, new in zip(samples, samples[sdp.calls_in_a_period :], strict=False):
        vectors |= {old.x: new.x, old.s or ZERO: new.s or ZERO}
        if old.value is not None and new.value is not None:
            values[old.value] = new.value
    try:
        return expression.renumbered(vectors, values)
    except KeyError:
        raise ProofError("the Lyapunov function reads a step that is still to come") from None


def _require_well_posed(field: Field, sdp: RunSdp) -> None:
    """Show that the table and the rules have a meaning, and note the q at which that ends."""
    for step in sdp.table.steps:
        for number in step.numbers:
            field.require_finite(field.convert(number))
    for term in sdp.terms.values():
        if not all(sector.mu < sector.L for sector in term.sectors):
            raise ProofError(f"the class of {term.name} is empty")


def _require_zero(sdp: RunSdp, expression: Expression) -> None:
    for index, weight in enumerate(values_of(sdp, expression)):
        if weight != 0:
            raise ProofError(f"the identity is false: it leaves the value {sdp.values[index]}")
    rows = rows_over(sdp, list(sdp.vectors.basis))
    if expression.constant != 0 or any(matrix_of(expression, rows).flat):
        raise ProofError("the identity is false: its two sides differ")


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
    sdp.vectors.run(rows, range(len(sdp.vectors.stages)), lambda node: rows[ZERO])
    return rows


def values_of(sdp: RunSdp, expression: Expression) -> Numbers:
    """Return the weight of each value in an expression."""
    weights = zeros(len(sdp.values))
    for weight, index in expression.values:
        weights[index] += weight
        require_small(weights[index])
    return weights


def matrix_of(expression: Expression, rows: Mapping[int, Numbers]) -> Numbers:
    """Return the symmetric matrix of the inner products in an expression."""
    weights: dict[tuple[int, int], Number] = {}
    for weight, left, right in expression.products:
        pair = (min(left, right), max(left, right))
        weights[pair] = weights.get(pair, fmpq(0)) + Field.convert(weight)
        require_small(weights[pair])
    side = len(rows[ZERO])
    partners = {left: zeros(side) for left, _ in weights}
    for (left, right), weight in weights.items():
        _add_multiple(partners[left], weight, rows[right])
    matrix = zeros(side, side)
    for left, partner in partners.items():
        for i in np.flatnonzero(rows[left]):
            _add_multiple(matrix[i], rows[left][i], partner)
    return np.asarray((matrix + matrix.T) * fmpq(1, 2))


def _add_multiple(total: Numbers, factor: Number, row: Numbers) -> None:
    for i in np.flatnonzero(row):
        total[i] += factor * row[i]
        require_small(total[i])
