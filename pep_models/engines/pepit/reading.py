"""From the constraints that PEPit sends to a solver, to the same SDP as plain data."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np
from PEPit import PEP, Constraint, Expression, Function, Point, PSDMatrix

from pep_models.checker.model import Floats, GivenModel, ModelRow
from pep_models.checker.sdp import Entry
from pep_models.engines.pepit.preparing import is_prepared, prepare
from pep_models.errors import InputError
from pep_models.problems.limits import MAX_MODEL_ROWS, MAX_MODEL_VECTORS
from pep_models.resources import Deadline, TooLargeError, require_memory

# PEPit keeps each row as a dictionary, and a row reads up to about half of the pairs of vectors.
_BYTES_FOR_A_ROW_AND_A_PAIR = 35
_SAME_WEIGHT = 2.0**-48  # the share by which rounding may part two ways to compute one weight
_CURE = "Take fewer steps. For a fixed-step method, worst_case goes on to thousands."


def read_model(problem: PEP, deadline: Deadline) -> tuple[GivenModel, list[str]]:
    """Return the SDP that PEPit would send to a solver, and the name of each part that it sends."""
    _require_current(problem)
    if not problem.list_of_performance_metrics:
        raise InputError("The model has no metric. Give it one with set_performance_metric.")
    if not Point.list_of_leaf_points:
        raise InputError("The model has no point. Give it one with set_initial_point.")
    if not is_prepared(problem):
        # Most classes have a row for each pair of points, and an operator for each unordered pair.
        leaves = [function for function in Function.list_of_functions if function.get_is_leaf()]
        rows = sum(len(function.list_of_points) ** 2 for function in leaves)
        _require_within_limits(rows // 2)
        require_memory(_BYTES_FOR_A_ROW_AND_A_PAIR * rows * Point.counter**2, _CURE)
    prepare(problem, deadline)
    parts = (*problem._list_of_prepared_constraints, *problem._list_of_prepared_psd)
    active = [part for part in parts if part.activated]
    _require_within_limits(sum(_row_count(part) for part in active))
    reader = _Reader(deadline)
    return reader.read(active, problem.objective), reader.names


def _require_current(problem: PEP) -> None:
    """PEPit writes the constraints of its latest model, whichever it is asked to solve."""
    current = set(map(id, (*Function.list_of_functions, *Point.list_of_leaf_points)))
    if not current.issuperset(map(id, (*problem.list_of_functions, *problem.list_of_points))):
        raise InputError(
            "Another PEP() was made after this model, and PEPit keeps only the latest. Prove each "
            "model before you build the next."
        )


def _row_count(part: Constraint | PSDMatrix) -> int:
    return math.comb(part.shape[0] + 1, 2) if isinstance(part, PSDMatrix) else 1


def _require_within_limits(rows: int) -> None:
    if Point.counter > MAX_MODEL_VECTORS or max(rows, Expression.counter) > MAX_MODEL_ROWS:
        raise TooLargeError(
            f"The model has {Point.counter} vectors, {Expression.counter} values and at least "
            f"{rows} constraints. The limits are {MAX_MODEL_VECTORS} vectors, and {MAX_MODEL_ROWS} "
            f"values or constraints. {_CURE}"
        )


class _Reader:
    """Reads PEPit's current model. `names` gives each constraint and matrix a name of its own."""

    def __init__(self, deadline: Deadline) -> None:
        self._deadline = deadline
        points = Point.list_of_leaf_points
        values = Expression.list_of_leaf_expressions
        left, right = np.triu_indices(len(points))
        column_of = np.zeros((len(points), len(points)), dtype=int)
        column_of[left, right] = column_of[right, left] = np.arange(len(left))
        # Leaves are looked up as objects, so that one of another model is a KeyError.
        self._of_product = {
            point: dict(zip(points, columns, strict=True))
            for point, columns in zip(points, column_of.tolist(), strict=True)
        }
        self._of_value = {id(value): column for column, value in enumerate(values, len(left))}
        self._constant = len(left) + len(values)
        self._times_used = Counter[str]()
        self.names: list[str] = []

    def read(self, parts: Sequence[Constraint | PSDMatrix], objective: Expression) -> GivenModel:
        """Return the model that maximises a leaf expression subject to these."""
        rows: list[ModelRow] = []
        for part in parts:
            self._deadline.enforce()
            name = self._unique(str(part.get_name() or f"Matrix {part.counter}"))
            self.names.append(name)
            if isinstance(part, PSDMatrix):
                rows += self._rows_of_matrix(name, part)
            else:  # PEPit keeps its inequalities as ≤ 0.
                is_equality = part.equality_or_inequality == "equality"
                row = ModelRow.of(name, -self._weights(name, part.expression))
                rows.append(row._replace(is_equality=is_equality))
        vectors = _names(Point.list_of_leaf_points, "point")
        values = _names(Expression.list_of_leaf_expressions, "value")
        return GivenModel(vectors, values, tuple(rows), objective.counter)

    def _unique(self, name: str) -> str:
        self._times_used[name] += 1
        count = self._times_used[name]
        return name if count == 1 else self._unique(f"{name} #{count}")

    def _rows_of_matrix(self, name: str, matrix: PSDMatrix) -> Iterator[ModelRow]:
        """PEPit makes the entries (i, j) and (j, i) equal, which some classes rely on."""
        for i, j in combinations_with_replacement(range(matrix.shape[0]), 2):
            above = self._weights(name, matrix[i, j])
            row = ModelRow.of(self._unique(f"{name}[{i}, {j}]"), above)
            yield row._replace(entry=Entry(name, i, j))
            difference = above - self._weights(name, matrix[j, i])
            # Entries that differ only by rounding are equal. Their difference would bind.
            if np.any(abs(difference) > _SAME_WEIGHT * abs(above)):
                symmetric = self._unique(f"{name}[{i}, {j}] = [{j}, {i}]")
                yield ModelRow.of(symmetric, difference)._replace(is_equality=True)

    def _weights(self, name: str, expression: Expression) -> Floats:
        """Return an expression's weight on every column."""
        terms = expression.decomposition_dict
        of_product = self._of_product
        try:
            columns = [
                of_product[key[0]][key[1]] if type(key) is tuple else self._other_column(key)
                for key in terms
            ]
            weights = np.fromiter(terms.values(), float, len(terms))
        except (KeyError, TypeError):
            raise InputError(
                f"The constraint {name} has a coefficient that is no real number, or a point of "
                "another model. Build each model from its own points, after its PEP()."
            ) from None
        except OverflowError:
            raise _not_finite(name) from None
        totals = np.bincount(np.array(columns, dtype=int), weights, self._constant + 1)
        if not np.isfinite(totals).all():
            raise _not_finite(name)
        return totals.astype(float)

    def _other_column(self, key: object) -> int:
        return self._of_value[id(key)] if isinstance(key, Expression) else self._constant


def _not_finite(name: str) -> InputError:
    return InputError(
        f"The constraint {name} has a coefficient that is not finite as a float. Check the model's "
        "parameters for inf and nan, and for numbers above 1e308."
    )


def _names(leaves: Sequence[Point | Expression], word: str) -> tuple[str, ...]:
    return tuple(str(leaf.get_name() or f"{word} {leaf.counter}") for leaf in leaves)
