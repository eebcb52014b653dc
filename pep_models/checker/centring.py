"""Fixing some vectors and values at 0, such as x* and the subgradients there, loses nothing.

The reason is a symmetry: a way to move any point of an SDP that changes neither the objective nor
any constraint in use. Moving by just enough takes one vector or value, its pivot, to 0. Symmetries
are proposed, and are checked here, constraint by constraint. No multiplier plays a part.
"""

import heapq
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import arb

from pep_models.checker.balls import Ball, Scalar, ball, is_nil
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression, is_zero
from pep_models.checker.sdp import Sdp
from pep_models.checker.table import ONE
from pep_models.checker.vectors import Vectors

# What one sum may be off by, of the size of its terms, if floats went into its coefficients.
_ROUNDING = arb(2) ** -49
# Huge terms would explain any drift. Past this share of a displacement, it is another method.
COARSEST = 2.0**-30


class ValueMove(NamedTuple):
    """A value grows by ⟨e, Σ weight·vector⟩ over `linear`, plus square·‖e‖²."""

    linear: Sequence[tuple[Scalar, int]]
    square: Scalar = 0


class Drift(NamedTuple):
    """A vector moves by `found`, not by `wanted`. If `is_coarse`, rounding could explain that."""

    found: Ball
    wanted: Ball
    is_coarse: bool


class Translation:
    """For any vector e, each basis vector moves by `moves[vector]`·e, and values move with them.

    A shift of every point is one. So is a tilt, which adds ⟨e, ·⟩ to one term and takes it from
    another. `unit` is the size of a displacement, for judging one that should be 0.
    """

    def __init__(self, vectors: Vectors, *, rounded: bool = False, unit: Scalar = 1) -> None:
        self.moves: dict[int, Scalar] = {}
        self.value_moves: dict[int, ValueMove] = {}
        self.is_broken = False
        self._vectors = vectors
        self._rounded = rounded
        self._unit = unit
        self._displacements: list[Scalar] = []
        self._errors: list[Scalar] = []  # that rounding would explain in each

    def displacements(self) -> list[Scalar]:
        """Return the multiple of e by which each vector moves."""
        found = self._displacements
        for node in self._vectors.nodes[len(found) :]:
            displacement = 0 if node.sources else self.moves.get(len(found), 0)
            error: Scalar = 0
            for source, number in zip(node.sources, node.numbers, strict=True):
                displacement = number * found[source] + displacement
                if self._rounded:
                    own = 0 if number is ONE else abs(ball(found[source])) * _ROUNDING
                    error = abs(ball(number)) * (self._errors[source] + own) + error
            found.append(displacement)
            self._errors.append(error)
        return found

    def pin(self, node: int, wanted: Scalar) -> Drift | None:
        """Check that a sum moves by `wanted`, and if so go on from exactly that.

        A drift that is not allowed breaks the symmetry. The sum then keeps its own displacement,
        from which its limit may still be read.
        """
        drift = self._drift(self.displacements()[node], wanted, self._errors[node])
        if drift:
            self.is_broken = True
        else:
            self.restart(node, wanted)
        return drift

    def restart(self, node: int, displacement: Scalar) -> None:
        """Let later sums go on from this, so that momentum amplifies no width and no rounding."""
        self.displacements()[node] = displacement
        self._errors[node] = 0

    def _drift(self, moved: Scalar, target: Scalar, error: Scalar) -> Drift | None:
        if is_nil(moved - target):
            return None
        found = ball(moved)
        wanted = ball(target)
        distance = abs(found - wanted).upper()
        is_explained = self._rounded and distance <= (abs(wanted) * _ROUNDING + error).upper()
        size = self._unit if wanted.is_zero() else abs(wanted)
        if is_explained and distance <= size * arb(COARSEST):
            return None
        return Drift(found, wanted, is_coarse=is_explained or (found - wanted).contains(0))


class Centring(NamedTuple):
    """Symmetries, each under its pivot, in the order in which they are applied.

    An offset adds to each value a multiple of any one number, as adding a constant to a term does.
    """

    translations: Mapping[int, Translation]
    offsets: Mapping[int, Mapping[int, Scalar]]


class CentringCheck:
    """Shows that the pivots can all be taken to 0 with no change to the expressions in use."""

    def __init__(self, sdp: Sdp, centring: Centring) -> None:
        translations = centring.translations
        if any(translation.is_broken for translation in translations.values()):
            raise ProofError("a symmetry does not move each vector as it should")
        if not translations.keys() <= sdp.vectors.basis.keys():
            raise ProofError("only a basis vector can be fixed at 0")
        _require_triangular({pivot: each.moves for pivot, each in translations.items()})
        _require_triangular(centring.offsets)
        self._sdp = sdp
        self._centring = centring
        # For each value, the offsets that move it, and by how much.
        self._offsets_of: dict[int, list[tuple[int, Scalar]]] = {}
        for pivot, offset in centring.offsets.items():
            for index, move in offset.items():
                self._offsets_of.setdefault(index, []).append((pivot, move))

    def require_unchanged(self, name: str, expression: Expression) -> None:
        """Raise `ProofError` if a symmetry changes an expression."""
        sdp = self._sdp
        for pivot, translation in self._centring.translations.items():
            linear, square = _translated(sdp.vectors, expression, translation)
            if linear or not is_nil(square):
                # The length of e that takes a pivot of the usual size to 0.
                length = sdp.vector_size(pivot) / abs(ball(translation.moves[pivot]))
                changes = [weight * length * sdp.vector_size(node) for weight, node in linear]
                if not sdp.tolerates(name, expression, [*changes, square * length * length]):
                    raise ProofError(f"fixing {sdp.vectors.basis[pivot]} at 0 changes {name}")
        by_offset: dict[int, Scalar] = {}
        for weight, index in expression.values:
            for pivot, move in self._offsets_of.get(index, ()):
                by_offset[pivot] = weight * move + by_offset.get(pivot, 0)
        for pivot, change in by_offset.items():
            if not is_nil(change):
                amount = sdp.value_size(pivot) / ball(self._centring.offsets[pivot][pivot])
                if not sdp.tolerates(name, expression, [amount * change]):
                    raise ProofError(f"fixing {sdp.values[pivot]} at 0 changes {name}")


def _require_triangular(symmetries: Mapping[int, Mapping[int, Scalar]]) -> None:
    """Each must move its own pivot, and leave alone those that are already at 0."""
    fixed: set[int] = set()
    for pivot, moves in symmetries.items():
        moves_earlier = any(not is_zero(moves[index]) for index in fixed & moves.keys())
        if moves_earlier or not abs(ball(moves.get(pivot, 0))) > 0:
            raise ProofError("the symmetries do not take all their pivots to 0")
        fixed.add(pivot)


def _translated(
    vectors: Vectors, expression: Expression, translation: Translation
) -> tuple[list[tuple[Ball, int]], Scalar]:
    """Return the change of an expression: ⟨e, Σ weight·basis vector⟩ + square·‖e‖²."""
    displacements = translation.displacements()
    linear: dict[int, Scalar] = {}
    square: Scalar = 0
    for weight, left, right in expression.products:
        # Only the integer 0 is false. A ball is always true.
        if by_left := displacements[left]:
            linear[right] = weight * by_left + linear.get(right, 0)
        if by_right := displacements[right]:
            linear[left] = weight * by_right + linear.get(left, 0)
            if by_left:
                square = weight * by_left * by_right + square
    for weight, index in expression.values:
        if move := translation.value_moves.get(index):
            square = weight * move.square + square
            for factor, node in move.linear:
                linear[node] = weight * factor + linear.get(node, 0)
    left_over = {node: weight for node, weight in linear.items() if not is_nil(weight)}
    return _on_basis(vectors, left_over), square


def _on_basis(vectors: Vectors, weights: dict[int, Scalar]) -> list[tuple[Ball, int]]:
    """Write Σ weight·vector over the basis, the latest sums first. Leave out what cancels."""
    pending = [-node for node in weights]
    heapq.heapify(pending)
    remaining = []
    while pending:
        index = -heapq.heappop(pending)
        weight = ball(weights.pop(index))
        if is_nil(weight):
            continue
        if index in vectors.basis:
            remaining.append((weight, index))
        node = vectors.nodes[index]
        for source, number in zip(node.sources, node.numbers, strict=True):
            if source not in weights:
                heapq.heappush(pending, -source)
            weights[source] = weight * number + weights.get(source, 0)
    return remaining
