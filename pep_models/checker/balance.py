"""Making some sums exactly 0, by solving for as many unknowns. The balls hold the solution."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

from flint import arb_mat

from pep_models.checker.balls import Ball, Scalar, ball
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import is_zero

Unknown = TypeVar("Unknown", bound=Hashable)
Equation = TypeVar("Equation", bound=Hashable)


def balance(
    columns: Mapping[Unknown, Mapping[Equation, Scalar]], sums: Mapping[Equation, Scalar]
) -> dict[Unknown, Ball]:
    """Return x with  sums[e] + Σ_u x[u]·columns[u][e] = 0  for every e, or raise `ProofError`."""
    rows: dict[Equation, dict[Unknown, Scalar]] = {equation: {} for equation in sums}
    for unknown, column in columns.items():
        for equation, coefficient in column.items():
            rows.setdefault(equation, {})[unknown] = coefficient
    remaining = {equation: ball(sums.get(equation, 0)) for equation in rows}
    solution: dict[Unknown, Ball] = {}
    # An equation with one unknown gives it at once. In a long run, every equation comes to that.
    ready = [equation for equation, row in rows.items() if len(row) == 1]
    while ready:
        equation = ready.pop()
        if len(rows[equation]) != 1:
            continue
        [(unknown, coefficient)] = rows.pop(equation).items()
        solution[unknown] = -remaining.pop(equation) / coefficient
        for other in columns[unknown]:
            if other != equation:
                remaining[other] += solution[unknown] * rows[other].pop(unknown)
                if len(rows[other]) == 1:
                    ready.append(other)
    if any(not row and not is_zero(remaining[equation]) for equation, row in rows.items()):
        raise ProofError("a value is left with a weight that nothing balances")
    unknowns = [unknown for unknown in columns if unknown not in solution]
    coupled = [(row, remaining[equation]) for equation, row in rows.items() if row]
    solution |= _solve_together(unknowns, coupled)
    if not all(number.is_finite() for number in solution.values()):
        raise ProofError("the equations that balance the values are singular")
    return solution


def _solve_together(
    unknowns: list[Unknown], equations: list[tuple[dict[Unknown, Scalar], Ball]]
) -> dict[Unknown, Ball]:
    if len(unknowns) != len(equations):
        raise ProofError("the values do not have one unknown each to balance them")
    if not unknowns:
        return {}
    matrix = arb_mat([[row.get(unknown, 0) for unknown in unknowns] for row, _ in equations])
    right_side = arb_mat([[-total] for _, total in equations])
    return dict(zip(unknowns, matrix.solve(right_side, nonstop=True).entries(), strict=True))
