"""Proving that a quadratic form in the vectors of an SDP is positive definite.

Floating point only suggests. Each decision is a comparison of balls, which is true only if it
holds for every number in them.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from pep_models.checker.balls import Scalar, midpoints, precision, stack, unit_rows
from pep_models.checker.errors import ProofError
from pep_models.checker.table import combine
from pep_models.checker.vectors import ZERO, Vectors

BITS = 128  # that a product of matrices needs
_BITS_PER_VECTOR = 5  # that are lost with each basis vector: to widening, and to elimination
_SHIFT = 1e-13  # of the diagonal: more than rounding can take from a Cholesky factorisation

# A run is cut after every _PIECE basis vectors, where at most _MOST_CROSSING vectors cross.
_PIECE = 12
_MOST_CROSSING = 24
_HOPELESS_CROSSING = 200  # Once so many cross, no later cut is looked for.
_SHORT_RUN = 54  # basis vectors, which are quicker in one piece


class Replacement(NamedTuple):
    """A basis vector is Σ numbers[i]·vectors[sources[i]] + scale·w, for a new basis vector w.

    The sources are earlier vectors. If the scale were 0, no form would be definite in w.
    """

    sources: tuple[int, ...]
    numbers: tuple[Scalar, ...]
    scale: Scalar


@dataclass(frozen=True)
class Basis:
    """The basis in which a form is tested: the SDP's, less `fixed`, with some vectors replaced."""

    vectors: Vectors
    fixed: Collection[int]
    replacements: Mapping[int, Replacement]

    def free(self, times: range) -> list[int]:
        """List the basis vectors of these times that are not fixed at 0."""
        firsts = (self.vectors.stages[time][0] for time in times)
        return [node for node in firsts if node != ZERO and node not in self.fixed]

    def extend(self, known: dict[int, arb_mat], times: range, new: Mapping[int, arb_mat]) -> None:
        """Add the vectors of these times to `known`, given the rows of their new basis vectors."""

        def basis_vector(node: int) -> arb_mat:
            if node not in new:
                return known[ZERO]
            if node not in self.replacements:
                return new[node]
            replacement = self.replacements[node]
            return combine(replacement, known) + new[node] * replacement.scale

        self.vectors.run(known, times, basis_vector)

    def reads(self) -> Iterator[tuple[int, int]]:
        """Yield each vector that a replacement reads, with the time at which it does."""
        nodes = self.vectors.nodes
        for node, replacement in self.replacements.items():
            for source in replacement.sources:
                if not nodes[source].time < nodes[node].time:
                    raise ProofError("a change of basis reads a vector that comes later")
                yield source, nodes[node].time


@dataclass(frozen=True)
class _Piece:
    """Some times of a run, the vectors that come into them, and the products that end there."""

    times: range
    incoming: list[int]
    products: dict[tuple[int, int], Scalar] = field(default_factory=dict)


def is_definite(
    basis: Basis, products: Mapping[tuple[int, int], Scalar], extra_bits: int, *, thorough: bool
) -> bool:
    """Show that Σ weight·⟨left, right⟩ is positive unless every free basis vector is 0.

    The run is taken from its end, a piece at a time. Minimising over a piece's own basis vectors
    leaves a form in the vectors that come into it, and that joins the piece before. So the cost is
    linear in the length if few vectors cross the cuts. A run in one piece needs its extra bits only
    for its vectors, unless its products cancel badly: that is for a `thorough` second try.
    """
    zero = _zero_vectors(basis)
    pieces = _cut(basis, products, zero)
    careful_bits = BITS + extra_bits + _BITS_PER_VECTOR * max(len(piece.times) for piece in pieces)
    carried = arb_mat(0, 0)
    outgoing: list[int] = []
    for piece in reversed(pieces):
        with precision(careful_bits):
            rows, side = _rows(basis, piece, zero)
        with precision(careful_bits if thorough or len(pieces) > 1 else BITS):
            V = stack([rows[node] for node in outgoing], side)
            S = matrix_of(piece.products, rows, side) + V.transpose() * (carried * V)
            least = _minimised(S, len(piece.incoming))
        if least is None:
            return False
        carried = least
        outgoing = piece.incoming
    return True


def is_positive_definite(S: arb_mat) -> bool:
    """Show that T·S·Tᵀ is diagonally dominant for some T, so that it and S are definite.

    T is the inverse of a Cholesky factor in floating point. Where S is too nearly singular for
    that, the factor of a slightly larger matrix brings it within reach.
    """
    with precision(BITS):
        for shift in (0.0, _SHIFT):
            preconditioned = _preconditioned(S, shift)
            if preconditioned is not None and shift:
                preconditioned = _preconditioned(preconditioned, 0.0)
            if preconditioned is not None:
                rows = preconditioned.tolist()
                if all(2 * row[i] > sum(map(abs, row)) for i, row in enumerate(rows)):
                    return True
    return False


def _preconditioned(S: arb_mat, shift: float) -> arb_mat | None:
    rounded = midpoints(S)
    side = len(rounded)
    with np.errstate(all="ignore"):
        scales = np.diag(rounded) ** -0.5
        try:
            factor = np.linalg.cholesky(rounded * scales * scales[:, None] + shift * np.eye(side))
            guess = np.tril(np.linalg.inv(factor)) * scales
        except np.linalg.LinAlgError:
            return None
    T = arb_mat(side, side, guess.ravel().tolist())
    return T * S * T.transpose()


def matrix_of(
    products: Mapping[tuple[int, int], Scalar], rows: Mapping[int, arb_mat], side: int
) -> arb_mat:
    """Return the symmetric matrix of Σ weight·⟨left, right⟩, given each vector as a row."""
    gathered: dict[int, arb_mat] = {}  # all that each left vector is multiplied by
    for (left, right), weight in products.items():
        term = rows[right] * weight
        gathered[left] = gathered[left] + term if left in gathered else term
    lefts = stack([rows[left] for left in gathered], side)
    half = lefts.transpose() * stack(list(gathered.values()), side)
    return (half + half.transpose()) * 0.5


def _cut(basis: Basis, products: Mapping[tuple[int, int], Scalar], zero: set[int]) -> list[_Piece]:
    nodes = basis.vectors.nodes
    ends = {
        (left, right): max(nodes[left].time, nodes[right].time)
        for left, right in products
        if left not in zero and right not in zero
    }
    needs = [*basis.reads(), *((node, end) for pair, end in ends.items() for node in pair)]
    pieces = _pieces(basis.vectors, needs, zero)
    piece_at = [piece for piece in pieces for _ in piece.times]
    for pair, end in ends.items():
        piece_at[end].products[pair] = products[pair]
    return pieces


def _zero_vectors(basis: Basis) -> set[int]:
    zero = {ZERO, *basis.fixed}
    for index, node in enumerate(basis.vectors.nodes):
        if node.sources and zero.issuperset(node.sources):
            zero.add(index)
    return zero


def _pieces(vectors: Vectors, needs: list[tuple[int, int]], zero: set[int]) -> list[_Piece]:
    end = len(vectors.stages)
    whole = [_Piece(range(end), [])]
    if end <= _SHORT_RUN:
        return whole
    pieces = []
    first = 0
    incoming: list[int] = []
    for stop, live in enumerate(vectors.crossing(vectors.last_reads(needs)), 1):
        if len(live) > _HOPELESS_CROSSING:
            break
        if first + _PIECE <= stop < end and len(live) <= _MOST_CROSSING + len(zero):
            pieces.append(_Piece(range(first, stop), incoming))
            first = stop
            incoming = [node for node in live if node not in zero]
    pieces.append(_Piece(range(first, end), incoming))
    saves_little = max(len(piece.times) for piece in pieces) > end / 3
    return whole if saves_little else pieces


def _rows(basis: Basis, piece: _Piece, zero: set[int]) -> tuple[dict[int, arb_mat], int]:
    """Write a piece's vectors over those that come into it, and then its own basis vectors."""
    own = basis.free(piece.times)
    side = len(piece.incoming) + len(own)
    units = unit_rows(side)
    rows = dict.fromkeys(zero, arb_mat(1, side))
    rows.update(zip(piece.incoming, units, strict=False))
    basis.extend(rows, piece.times, dict(zip(own, units[len(piece.incoming) :], strict=True)))
    return rows, side


def _minimised(S: arb_mat, kept: int) -> arb_mat | None:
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
