"""Lower bounds, from vectors and values that meet every constraint."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from flint import arb_mat

from pep_models.checker.balls import Ball, Scalar, ball, precision, stack
from pep_models.checker.definite import BITS, is_positive_definite
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import is_zero
from pep_models.checker.sdp import Entry, Sdp
from pep_models.checker.upper import symmetric_matrices
from pep_models.checker.vectors import ZERO


class FeasiblePoint(NamedTuple):
    """A row of coordinates for each basis vector, which is 0 if it has none, and every value."""

    coordinates: Mapping[int, arb_mat]
    values: Sequence[Scalar]
    dimension: int


def prove_lower(sdp: Sdp, point: FeasiblePoint) -> Ball:
    """Return the objective at a point that is shown to be feasible, or raise `ProofError`."""
    zero = arb_mat(1, point.dimension)
    rows = {ZERO: zero}
    with precision(sdp.bits):
        times = range(len(sdp.vectors.stages))
        sdp.vectors.run(rows, times, lambda node: point.coordinates.get(node, zero))
    with precision(2 * BITS):
        sdp.require_sufficient(rows)
        inner = _inner_products(rows, sdp.read_vectors(), point.dimension)
        require_feasible(sdp, inner, point.values.__getitem__)
        return ball(sdp.objective.evaluate(inner, point.values.__getitem__))


def require_feasible(
    sdp: Sdp, inner: Callable[[int, int], Scalar], value: Callable[[int], Scalar]
) -> None:
    """Evaluate every constraint, and raise `ProofError` unless each is shown to hold."""
    entries: dict[Entry, Ball] = {}
    for name in sdp.constraint_names():
        constraint = sdp.constraint(name)
        slack = ball(constraint.expression.evaluate(inner, value))
        if constraint.entry:
            entries[constraint.entry] = slack
        elif not (is_zero(slack) if constraint.is_equality else slack >= 0):
            raise ProofError(f"the example of the lower bound breaks {name}")
    for name, matrix in symmetric_matrices(entries).items():
        if not is_positive_definite(matrix):
            raise ProofError(f"the example of the lower bound breaks the matrix {name}")


def _inner_products(
    rows: Mapping[int, arb_mat], nodes: Sequence[int], dimension: int
) -> Callable[[int, int], Ball]:
    """Take the inner products of these vectors at once."""
    V = stack([rows[node] for node in nodes], dimension)
    gram = V * V.transpose()
    place = {node: index for index, node in enumerate(nodes)}
    return lambda left, right: gram[place[left], place[right]]
