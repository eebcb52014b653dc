"""Proving in balls that a quadratic form in the vectors of a flow is never negative.

Floating point only suggests. Each decision is a comparison of balls, which is true only if it
holds for every number in them.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat

from pep_models.checker.balls import Ball, midpoints, precision, stack, unit_rows
from pep_models.model.gram import ZERO, GramBasis
from pep_models.resources import require_memory

# A flow is cut after this many basis vectors, if at most that many vectors cross the cut.
_PIECE, _MOST_CROSSING, _NEVER_AGAIN = 12, 24, 200
_UNCUT = 50
# Balls widen along a table, which therefore has its own precision, but not in a matrix product.
BITS = 128


class _Piece(NamedTuple):
    """Some times of a gram, the vectors that come into them, and the products that end there."""

    times: range
    incoming: list[int]
    products: dict[tuple[int, int], Ball]


def is_never_negative(
    gram: GramBasis, products: Iterable[tuple[Ball, int, int]], table_bits: int, extra_bits: int = 0
) -> bool:
    """Show that Σ weight·⟨left, right⟩ is positive definite in the basis.

    The flow is taken from its end, a piece at a time. Minimising over a piece's own basis vectors
    leaves a form in the vectors that come into it, and that joins the piece before. So the cost is
    linear in the length if few vectors cross the cuts.
    """
    pieces = _cut(gram, list(products))
    longest = max(len(piece.times) for piece in pieces)  # Elimination costs bits for each pivot.
    bits = BITS + (extra_bits + 5 * longest) * (len(pieces) > 1)
    carried, outgoing = arb_mat(0, 0), list[int]()
    for piece in reversed(pieces):
        with precision(table_bits):
            vectors, side = _vectors(gram, piece)
        with precision(bits):
            V = stack([vectors[node] for node in outgoing], side)
            S = _matrix(piece.products, vectors, side) + V.transpose() * (carried * V)
            remainder = _minimised(S, len(piece.incoming))
        if remainder is None:
            return False
        carried, outgoing = remainder, piece.incoming
    return True


def is_positive_definite(S: Any) -> bool:
    """Show that T·S·Tᵀ is diagonally dominant for some T, so that it and S are definite."""
    rounded = midpoints(S)
    with np.errstate(all="ignore"):
        scales = np.diag(rounded) ** -0.5
        try:
            guess = np.linalg.inv(np.linalg.cholesky(rounded * scales * scales[:, None]))
        except np.linalg.LinAlgError:
            return False
    T = arb_mat(len(scales), len(scales), (np.tril(guess) * scales).ravel().tolist())
    rows = (T * S * T.transpose()).tolist()
    return all(2 * row[i] > sum(map(abs, row)) for i, row in enumerate(rows))


def _cut(gram: GramBasis, products: list[tuple[Ball, int, int]]) -> list[_Piece]:
    times = [max(gram.nodes[left].time, gram.nodes[right].time) for _, left, right in products]
    needs = (
        (node, time) for (_, *nodes), time in zip(products, times, strict=True) for node in nodes
    )
    firsts, incoming, end = [0], [list[int]()], len(gram.stages)
    for time, live in enumerate(gram.crossing(gram.last_uses(needs)) if end > _UNCUT else ()):
        if len(live) > _NEVER_AGAIN:
            break
        if firsts[-1] + _PIECE <= time + 1 < end and len(live) <= _MOST_CROSSING:
            firsts.append(time + 1)
            incoming.append(live)
    spans = list(map(range, firsts, [*firsts[1:], end]))
    if max(map(len, spans)) > end / 3:  # The cuts would save little.
        spans, incoming = [range(end)], incoming[:1]
    pieces = [_Piece(span, nodes, {}) for span, nodes in zip(spans, incoming, strict=True)]
    piece_at = [piece for piece in pieces for _ in piece.times]
    with precision(2 * BITS):
        for (weight, left, right), time in zip(products, times, strict=True):
            merged = piece_at[time].products
            merged[left, right] = merged.get((left, right), 0) + weight
    return pieces


def _vectors(gram: GramBasis, piece: _Piece) -> tuple[dict[int, Any], int]:
    """Write a piece's nodes over the vectors that come into it, and then its own basis vectors."""
    own = [gram.stages[time][0] for time in piece.times if time]
    if piece.times.start == 0:
        own = gram.basis[: len(gram.basis) - len(gram.stages) + piece.times.stop]
    side = len(piece.incoming) + len(own)
    require_memory(side**2 * 2500, "Choose a smaller k.")
    units = dict(zip([*piece.incoming, *own], unit_rows(side), strict=True))
    vectors = dict.fromkeys([ZERO, *gram.starts], arb_mat(1, side)) | units
    gram.run(vectors, piece.times, units.__getitem__)
    return vectors, side


def _matrix(products: dict[tuple[int, int], Ball], vectors: dict[int, Any], side: int) -> Any:
    lefts, rights = (dict.fromkeys(pair[end] for pair in products) for end in (0, 1))
    rows, columns = ({node: place for place, node in enumerate(nodes)} for nodes in (lefts, rights))
    mix = arb_mat(len(rows), len(columns))
    for (left, right), weight in products.items():
        mix[rows[left], columns[right]] = weight
    U, P = (stack([vectors[node] for node in nodes], side) for nodes in (rows, columns))
    half = U.transpose() * (mix * P)
    return (half + half.transpose()) * 0.5


def _minimised(S: Any, kept: int) -> Any:
    """Return an exact form below the least of S over all but its first variables, if it has one."""
    if not kept:
        return arb_mat(0, 0) if is_positive_definite(S) else None
    rows = S.tolist()
    pivot = arb_mat([row[kept:] for row in rows[kept:]])
    if not is_positive_definite(pivot):
        return None
    cross = arb_mat([row[:kept] for row in rows[kept:]])
    least = arb_mat([row[:kept] for row in rows[:kept]])
    least -= cross.transpose() * pivot.solve(cross, nonstop=True, algorithm="lu")
    # A midpoint less its radii is below every matrix in the ball, and does not widen from here on.
    least = (least + least.transpose()) * 0.5
    below = least.mid()
    for i, row in enumerate(least.tolist()):
        below[i, i] = (below[i, i] - sum((entry.rad() for entry in row), arb(0))).lower()
    return below
