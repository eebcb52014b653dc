"""A given model as an explicit SDP: as it stands, or in another basis and relaxed."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from flint import arb, arb_mat

from pep_models.checker.balls import Scalar, precision
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression, value
from pep_models.checker.model import Floats, GivenModel, ModelRow
from pep_models.checker.sdp import Constraint, Sdp
from pep_models.checker.sizes import MOST_EXPONENT, Sizes
from pep_models.checker.vectors import ZERO

# A model is symmetric only up to the rounding of its coefficients. A symmetry may change a row by
# this share of its largest term. Rounding leaves about 1e-14 at most, and a slip of 1e-12 shows.
TOLERANCE = 1e-13
_BITS = 256
_LONGEST = 2.0 ** (MOST_EXPONENT + 20)  # of a new vector; its inverse is the shortest


class ModelSdp(Sdp):
    """A model's rows, by name.

    With a `basis`, the model's vector i is Σ_j basis[i, j]·(new vector j). The inner products of a
    `relaxed` vector become values that may be anything, which can only raise the optimum. With a
    `blur`, each coefficient is known only to that share of its row's largest term.
    """

    def __init__(
        self,
        model: GivenModel,
        sizes: Sizes,
        basis: Floats | None = None,
        relaxed: Collection[int] = (),
        blur: float = 0.0,
    ) -> None:
        super().__init__(_BITS, TOLERANCE)
        self.model = model
        self._basis = basis
        self._blur = blur
        self._column_sizes = sizes.of_columns(model)
        self._lengths = sizes.vectors if basis is None else new_lengths(basis, sizes.vectors)
        self._value_sizes: list[float] = sizes.values.tolist()
        # The node of each vector of the model, unless it is relaxed.
        self.nodes = [
            None if index in relaxed else self.vectors.new(name)
            for index, name in enumerate(model.vectors)
        ]
        self._index_of = {node: index for index, node in enumerate(self.nodes)}
        for name in model.values:
            self.new_value(name)
        self.objective = value(model.objective)
        self.relaxed_values: dict[tuple[int, int], int] = {}
        for i, j in combinations_with_replacement(range(len(model.vectors)), 2):
            if i in relaxed or j in relaxed:
                name = f"⟨{model.vectors[i]}, {model.vectors[j]}⟩"
                self.relaxed_values[i, j] = self.new_value(name)
                self._value_sizes.append(float(self._lengths[i] * self._lengths[j]))

    def constraint(self, name: str) -> Constraint:
        """Return a row."""
        row = self.model.row(name)
        expression = self._over_indices(row)
        if self._basis is not None:
            with precision(self.bits):
                expression = self._in_new_basis(expression)
        return Constraint(self._over_nodes(expression), row.is_equality, row.entry)

    def _over_indices(self, row: ModelRow) -> Expression:
        """Return a row with each vector under its number in the model."""
        model = self.model
        weights: list[Scalar] = list(map(arb, row.weights.tolist()))
        if self._blur:
            weights = list(map(arb, row.weights.tolist(), self._radii(row).tolist()))
        values_from, constant_at = np.searchsorted(row.columns, [model.first_value, model.constant])
        left, right = (side[row.columns[:values_from]].tolist() for side in model.pairs)
        indices = (row.columns[values_from:constant_at] - model.first_value).tolist()
        return Expression(
            list(zip(weights, left, right, strict=False)),
            list(zip(weights[values_from:], indices, strict=False)),
            weights[constant_at] if constant_at < len(weights) else 0,
        )

    def _radii(self, row: ModelRow) -> Floats:
        """Return how far each weight is blurred."""
        radii = self._blur * row.largest_term(self._column_sizes) / self._column_sizes[row.columns]
        # If only rounding errors read a vector, the fitted sizes make them look like any term.
        noise = self._blur * abs(row.weights).max(initial=0)
        return np.where(abs(row.weights) < noise, np.maximum(radii, noise), radii)

    def _in_new_basis(self, expression: Expression) -> Expression:
        """Replace the matrix A of the inner products with basisᵀ·A·basis."""
        side = len(self.model.vectors)
        A = arb_mat(side, side)
        for weight, i, j in expression.products:
            A[i, j] = weight
        new = (self._basis_transposed * A * self._basis_transposed.transpose()).tolist()
        products: list[tuple[Scalar, int, int]] = []
        for i, j in combinations_with_replacement(range(side), 2):
            weight = new[i][i] if i == j else new[i][j] + new[j][i]
            if not weight.is_zero():
                products.append((weight, i, j))
        return Expression(products, expression.values, expression.constant)

    @cached_property
    def _basis_transposed(self) -> arb_mat:
        assert self._basis is not None
        return arb_mat(self._basis.T.tolist())

    def _over_nodes(self, expression: Expression) -> Expression:
        nodes = self.nodes
        products = []
        values = expression.values
        for weight, i, j in expression.products:
            left = nodes[i]
            right = nodes[j]
            if left is None or right is None:
                values.append((weight, self.relaxed_values[i, j]))
            else:
                products.append((weight, left, right))
        return Expression(products, values, expression.constant)

    def constraint_names(self) -> Iterator[str]:
        """Yield the name of every row."""
        return (row.name for row in self.model.rows)

    def equality_names(self) -> list[str]:
        """List the rows that are equalities."""
        return [row.name for row in self.model.rows if row.is_equality]

    def read_vectors(self) -> list[int]:
        """List every vector."""
        return [ZERO, *self.vectors.basis]

    def require_sufficient(self, vectors: Mapping[int, arb_mat]) -> None:
        """A lower bound is about the model itself, and so any feasible point of it will do."""
        if self.relaxed_values:
            raise ProofError("a point of a relaxation proves no lower bound")

    def vector_size(self, node: int) -> float:
        """Return the length to expect of a vector."""
        return float(self._lengths[self._index_of[node]])

    def value_size(self, index: int) -> float:
        """Return the size to expect of a value."""
        return self._value_sizes[index]

    def size_of(self, name: str, expression: Expression) -> float:
        """Return a row's largest term as it was given, which no change of basis can inflate."""
        if expression is self.objective:
            return super().size_of(name, expression)
        return self.model.row(name).largest_term(self._column_sizes)


def new_lengths(basis: Floats, lengths: Floats) -> Floats:
    """Return the length to expect of each new vector, having shown that they are a basis."""
    with precision(_BITS):
        if not abs(arb_mat(basis.tolist()).det()) > 0:
            raise ProofError("the change of basis is singular")
        inverse = arb_mat(basis.tolist()).inv(nonstop=True).tolist()
    sizes: Floats = np.array([[abs(float(entry)) for entry in row] for row in inverse])
    new: Floats = sizes @ lengths
    # The product of two lengths must not underflow to 0, beside which any change would pass.
    if not np.all((new > 1 / _LONGEST) & (new < _LONGEST)):
        raise ProofError("the change of basis is too badly scaled")
    return new
