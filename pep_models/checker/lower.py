"""Lower bounds, from vectors and values that meet every constraint."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from flint import arb, arb_mat

from pep_models.checker.balance import balance
from pep_models.checker.balls import Ball, Scalar, ball, precision, stack, unit_rows
from pep_models.checker.definite import BITS, is_positive_definite
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression, Total, is_zero
from pep_models.checker.sdp import Entry, Sdp, symmetric_matrices
from pep_models.checker.vectors import ZERO

Adjustable = int | tuple[int, int]


@dataclass(frozen=True)
class FeasiblePoint:
    """A row of coordinates for each basis vector, which is 0 if it has none, and every value.

    Floats seldom meet an equality. So some numbers are `adjustable`, and are solved for: a value,
    or the inner product of two coordinate axes. An `implied` equality is a combination of the
    others, up to the SDP's tolerance. A `tight` inequality is met as an equality, and has no
    tolerance.
    """

    coordinates: Mapping[int, arb_mat]
    values: Sequence[Scalar]
    dimension: int
    adjustable: Sequence[Adjustable] = ()
    implied: Mapping[str, Mapping[str, Scalar]] = field(default_factory=dict)
    tight: Sequence[str] = ()


class _Amounts(NamedTuple):
    """The inner product of any two vectors, and each value."""

    inner: Callable[[int, int], Scalar]
    value: Callable[[int], Scalar]


def prove_lower(sdp: Sdp, point: FeasiblePoint) -> Ball:
    """Return the objective at a point that is shown to be feasible, or raise `ProofError`."""
    zero = arb_mat(1, point.dimension)
    rows = {ZERO: zero}
    with precision(sdp.bits):
        times = range(len(sdp.vectors.stages))
        sdp.vectors.run(rows, times, lambda node: point.coordinates.get(node, zero))
    with precision(2 * BITS):
        sdp.require_sufficient(rows)
        names = [*sdp.equality_names(), *point.tight]
        equalities = {name: sdp.constraint(name).expression for name in names}
        solved = {name: each for name, each in equalities.items() if name not in point.implied}
        for name in equalities.keys() - solved.keys():
            _require_implied(sdp, name, point.implied[name], solved, rows)
        amounts = _meeting(solved, point, {node: rows[node] for node in sdp.read_vectors()})
        _require_others(sdp, amounts, equalities)
        return ball(sdp.objective.evaluate(*amounts))


def _require_others(sdp: Sdp, amounts: _Amounts, met: Container[str]) -> None:
    entries: dict[Entry, Ball] = {}
    for name in sdp.constraint_names():
        if name in met:
            continue
        constraint = sdp.constraint(name)
        slack = ball(constraint.expression.evaluate(*amounts))
        if constraint.entry:
            entries[constraint.entry] = slack
        elif not slack >= 0:
            raise ProofError(f"the example of the lower bound breaks {name}")
    not_zero = {entry: number for entry, number in entries.items() if not number.is_zero()}
    for name, matrix in symmetric_matrices(not_zero).items():
        if not is_positive_definite(matrix):
            raise ProofError(f"the example of the lower bound breaks the matrix {name}")


def _meeting(
    equalities: Mapping[str, Expression], point: FeasiblePoint, rows: Mapping[int, arb_mat]
) -> _Amounts:
    """Adjust a point so that it meets these exactly. The balls hold the exact solution."""
    values = list(point.values)
    given = _amounts(rows, values, point.dimension)
    if not equalities:
        return given
    errors = {name: each.evaluate(*given) for name, each in equalities.items()}
    coordinates = {node: row.entries() for node, row in rows.items()}
    effects = {}
    for adjustable in point.adjustable:
        change = _change(adjustable, coordinates)
        gains = {name: each.evaluate(*change) - each.constant for name, each in equalities.items()}
        effects[adjustable] = {name: gain for name, gain in gains.items() if not is_zero(gain)}
    axes = stack(unit_rows(point.dimension), point.dimension)
    for adjustable, amount in balance(effects, errors).items():
        if isinstance(adjustable, int):
            values[adjustable] += amount
        else:
            a, b = adjustable
            axes[a, b] += amount
            axes[b, a] += amount
    if not is_positive_definite(axes):
        raise ProofError("no vectors near those of the example meet the equalities")
    return _amounts(rows, values, point.dimension, axes)


def _amounts(
    rows: Mapping[int, arb_mat],
    values: Sequence[Scalar],
    dimension: int,
    axes: arb_mat | None = None,
) -> _Amounts:
    """Take every inner product at once. `axes` has those of axes that are not orthonormal."""
    V = stack(list(rows.values()), dimension)
    gram = ((V if axes is None else V * axes) * V.transpose()).tolist()
    place = {node: index for index, node in enumerate(rows)}
    return _Amounts(lambda left, right: gram[place[left]][place[right]], list(values).__getitem__)


def _change(adjustable: Adjustable, coordinates: Mapping[int, list[Ball]]) -> _Amounts:
    """Return how everything changes as one adjustable number grows by 1."""
    if isinstance(adjustable, int):
        return _Amounts(lambda left, right: 0, lambda index: 1 if index == adjustable else 0)
    a, b = adjustable

    def inner(left: int, right: int) -> Ball:
        u = coordinates[left]
        v = coordinates[right]
        return u[a] * v[b] + u[b] * v[a]

    return _Amounts(inner, lambda index: 0)


def _require_implied(
    sdp: Sdp,
    name: str,
    weights: Mapping[str, Scalar],
    solved: Mapping[str, Expression],
    rows: Mapping[int, arb_mat],
) -> None:
    """Compare an equality with a combination of others, term by term. Zero vectors do not count."""
    own, is_equality, _ = sdp.constraint(name)
    difference = Total()
    difference.add(1, own)
    for other, weight in weights.items():
        if other not in solved:
            raise ProofError(f"{name} is said to follow from what is no equality")
        difference.add(-weight, solved[other])
    zero = {node for node in set().union(*difference.products) if _is_zero_row(rows[node])}
    terms = [
        ball(weight) * sdp.vector_size(left) * sdp.vector_size(right)
        for (left, right), weight in difference.products.items()
        if left not in zero and right not in zero
    ]
    terms += [w * arb(sdp.value_size(index)) for index, w in difference.values.items()]
    terms.append(ball(difference.constant))
    if not (all(map(is_zero, terms)) or (is_equality and sdp.tolerates(name, own, terms))):
        raise ProofError(f"the equality {name} does not follow from the others")


def _is_zero_row(row: arb_mat) -> bool:
    return all(entry.is_zero() for entry in row.entries())
