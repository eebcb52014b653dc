"""Which terms rounding can have left in a row of a given model.

A symmetry, or the dropping of a dependent equality, may leave tiny terms behind. It is not enough
that they are tiny beside the row's largest term: in t ≤ ‖x‖² + 1e20, no rounding of the constant
explains ‖x‖². So each must also be tiny beside the terms that could have made it: those that the
symmetry moves, or that read one of the same vectors, or the same value.

Everything here is in units in which each vector and value, and the row's largest term, has size 1.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pep_models.checker.errors import ProofError
from pep_models.checker.model import Floats, GivenModel, ModelRow, Offsets, Symmetry
from pep_models.checker.model_sdp import new_lengths
from pep_models.checker.sizes import Sizes

_FLOAT_ERROR = 2.0**-52  # of the terms of a sum, so that huge terms that cancel hide nothing
# A term counts as moved only by far more than the tolerance, or any huge one could be called so.
_LEAST_MOVE = 2.0**-30


class _Terms(NamedTuple):
    """A row's weights, or numbers that go with them. `products` is upper triangular."""

    products: Floats
    values: Floats  # and then the constant


class _Units:
    """Writes rows in the new basis, with each column scaled to the size 1."""

    def __init__(self, model: GivenModel, sizes: Sizes, basis: Floats | None) -> None:
        self._model = model
        self._column_sizes = sizes.of_columns(model)
        self.lengths = sizes.vectors
        self._basis = None
        if basis is not None:
            self.lengths = new_lengths(basis, sizes.vectors)
            self._basis = basis * self.lengths / sizes.vectors[:, None]

    def scaled(self, row: ModelRow, unit_of: ModelRow) -> Floats:
        """Return a row's weight on every column, as a share of the largest term of `unit_of`."""
        weights = np.zeros(len(self._column_sizes))
        terms = row.weights * self._column_sizes[row.columns]
        weights[row.columns] = terms / unit_of.largest_term(self._column_sizes)
        return weights

    def terms(self, weights: Floats) -> _Terms:
        """Return these weights in the new basis."""
        return self._transformed(weights, self._basis)

    def magnitudes(self, sizes: Floats) -> _Terms:
        """Return the sum of the sizes that goes into each weight in the new basis."""
        return self._transformed(sizes, None if self._basis is None else abs(self._basis))

    def _transformed(self, weights: Floats, basis: Floats | None) -> _Terms:
        model = self._model
        products = np.zeros((len(model.vectors), len(model.vectors)))
        products[model.pairs] = weights[: model.first_value]
        if basis is not None:
            full = basis.T @ products @ basis
            products = np.triu(full) + np.triu(full.T, 1)
        return _Terms(products, weights[model.first_value :])

    def largest_by_vector(self, sizes: Floats) -> Floats:
        """Return the largest term that reads each new vector, through the model's own vectors."""
        products = self._transformed(sizes, None).products
        largest: Floats = np.maximum(products, products.T).max(axis=1, initial=0)
        if self._basis is not None:
            largest = (np.minimum(abs(self._basis), 1) * largest[:, None]).max(axis=0, initial=0)
        return largest


def _is_rounding(changes: Floats, magnitudes: Floats, neighbours: Floats, tolerance: float) -> bool:
    """Judge sums, given the sizes that went into each and the largest term that could make it."""
    allowed = tolerance * np.minimum(neighbours, 1)
    return bool(np.all(abs(changes) + _FLOAT_ERROR * magnitudes <= allowed))


class _ValueMoves(NamedTuple):
    """Value `values[n]` moves by `amounts[n]`, which adds to the change numbered `changes[n]`."""

    changes: NDArray[np.intp]
    values: NDArray[np.intp]
    amounts: Floats


class SymmetryCheck:
    """Shows that symmetries and offsets change a row by no more than its rounding explains.

    The changes are the weight of ⟨e, j⟩ for each symmetry and each vector j, and then one for each
    offset. If those vanish, the values can always be moved so that the weight of ‖e‖² does too.
    """

    def __init__(
        self,
        model: GivenModel,
        sizes: Sizes,
        basis: Floats | None,
        relaxed: Collection[int],
        symmetries: Sequence[Symmetry],
        offsets: Offsets,
    ) -> None:
        _require_apart(model, symmetries, offsets)
        self._units = _Units(model, sizes, basis)
        lengths = self._units.lengths
        self._is_kept = ~np.isin(range(len(lengths)), list(relaxed))
        left, right = model.pairs
        is_value = ~(self._is_kept[left] & self._is_kept[right])
        self._left = left[is_value]
        self._right = right[is_value]
        value_sizes = np.append(sizes.values, lengths[self._left] * lengths[self._right])
        self._moves = np.zeros((len(symmetries), len(lengths)))
        for moves, symmetry in zip(self._moves, symmetries, strict=True):
            for index, move in symmetry.moves.items():
                share = move / symmetry.moves[symmetry.pivot]
                moves[index] = share * (lengths[symmetry.pivot] / lengths[index])
        found = np.array([*_value_moves(symmetries, offsets, lengths, value_sizes)]).reshape(-1, 3)
        changes, values, amounts = found.T
        self._value_moves = _ValueMoves(changes.astype(np.intp), values.astype(np.intp), amounts)
        self._change_count = self._moves.size + len(offsets)

    def require_unchanged(self, row: ModelRow, tolerance: float) -> None:
        """Raise `ProofError` if a row changes by more."""
        weights = self._units.scaled(row, unit_of=row)
        terms = self._units.terms(weights)
        magnitudes = self._units.magnitudes(abs(weights))
        by_vector = self._units.largest_by_vector(abs(weights))
        changes = self._changes(terms, self._moves, self._value_moves.amounts)
        summed = self._changes(magnitudes, abs(self._moves), abs(self._value_moves.amounts))
        if not _is_rounding(changes, summed, self._neighbours(magnitudes, by_vector), tolerance):
            raise ProofError(f"fixing a vector or a value at 0 changes {row.name}")

    def _of_values(self, terms: _Terms) -> Floats:
        """Return the weight of each value, and then of each inner product that is relaxed."""
        return np.append(terms.values[:-1], terms.products[self._left, self._right])

    def _changes(self, terms: _Terms, moves: Floats, amounts: Floats) -> Floats:
        gains = amounts * self._of_values(terms)[self._value_moves.values]
        changes = np.zeros(self._change_count)
        np.add.at(changes, self._value_moves.changes, gains)
        of_products = moves @ (terms.products + terms.products.T) * self._is_kept
        changes[: moves.size] += of_products.ravel()
        return changes

    def _neighbours(self, magnitudes: _Terms, by_vector: Floats) -> Floats:
        """Return the largest term that could have made each change."""
        changes, values, amounts = self._value_moves
        own = self._of_values(magnitudes)
        of_relaxed = np.maximum(by_vector[self._left], by_vector[self._right])
        nearby = np.append(magnitudes.values[:-1], of_relaxed)
        # The error of a move is multiplied by the weight, and that of a weight by the move.
        from_moves = np.where(abs(amounts) > _LEAST_MOVE, own[values], 0)
        from_weights = np.minimum(abs(amounts), 1) * nearby[values]
        moved = np.zeros(self._change_count)
        np.maximum.at(moved, changes, np.maximum(from_moves, from_weights))
        by_symmetries, by_offsets = np.split(moved, [self._moves.size])
        moved_values = by_symmetries.reshape(self._moves.shape)
        moved_products = np.where(abs(self._moves) > _LEAST_MOVE, by_vector, 0)
        largest = np.maximum(moved_values, moved_products).max(axis=1, initial=0)
        return np.append(np.maximum.outer(largest, by_vector), by_offsets)


def _value_moves(
    symmetries: Sequence[Symmetry], offsets: Offsets, lengths: Floats, value_sizes: Floats
) -> Iterator[tuple[int, int, float]]:
    """Yield a change, a value, and how far that moves as a pivot of size 1 is taken to 0."""
    side = len(lengths)
    for place, (pivot, moves, linear, _) in enumerate(symmetries):
        for value, weights in linear.items():
            for vector, weight in weights.items():
                scale = lengths[pivot] * lengths[vector] / value_sizes[value]
                yield place * side + vector, value, weight / moves[pivot] * scale
    for change, (pivot, offset) in enumerate(offsets.items(), len(symmetries) * side):
        for value, move in offset.items():
            yield change, value, move / offset[pivot] * (value_sizes[pivot] / value_sizes[value])


def _require_apart(model: GivenModel, symmetries: Sequence[Symmetry], offsets: Offsets) -> None:
    """Each must move its own pivot, and neither another's nor the objective.

    Otherwise one could carry another's pivot far out, which would magnify that one's rounding.
    """
    vectors = {each.pivot for each in symmetries}
    values = {*offsets, model.objective}
    is_apart = len(vectors) == len(symmetries) and model.objective not in offsets
    for pivot, moves, linear, squares in symmetries:
        is_apart &= _moved(moves) & vectors == {pivot} and values.isdisjoint([*linear, *squares])
    for pivot, offset in offsets.items():
        is_apart &= _moved(offset) & values == {pivot}
    if not is_apart:
        raise ProofError("a symmetry leaves its pivot, or changes another pivot or the objective")


def _moved(moves: Mapping[int, float]) -> set[int]:
    return {index for index, move in moves.items() if move}


def require_dependent(
    model: GivenModel,
    sizes: Sizes,
    basis: Floats | None,
    zero_vectors: Iterable[int],
    implied: Mapping[str, Mapping[str, float]],
    tolerance: float,
) -> None:
    """Show that each implied row is its combination of others, up to what rounding explains."""
    units = _Units(model, sizes, basis)
    is_kept = ~np.isin(range(len(model.vectors)), list(zero_vectors))
    for name, combination in implied.items():
        own = model.row(name)
        difference = units.scaled(own, unit_of=own)
        summed = abs(difference)
        for other, weight in combination.items():
            part = weight * units.scaled(model.row(other), unit_of=own)
            difference -= part
            summed += abs(part)
        terms = units.terms(difference)
        magnitudes = units.magnitudes(summed)
        by_vector = units.largest_by_vector(summed)
        kept = np.ix_(is_kept, is_kept)
        by_pair = np.maximum.outer(by_vector, by_vector)
        if not (
            _is_rounding(terms.products[kept], magnitudes.products[kept], by_pair[kept], tolerance)
            and _is_rounding(terms.values, magnitudes.values, magnitudes.values, tolerance)
        ):
            raise ProofError(f"the equality {name} does not follow from the others")
