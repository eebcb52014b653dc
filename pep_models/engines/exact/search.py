"""Exact multipliers y ≥ 0 such that  claimed − Σ y·candidate  is a sum of squares.

On a problem that attains the bound, every square is 0. So the matrix S of the squares has S·v = 0
for the vectors v of each such *tie*. That, and the balance of the values, are linear equations in
y. With few enough candidates they leave little or nothing free, and what is free is rounded.
"""

import logging
import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq
from scipy import linalg

from pep_models.checker.expressions import Expression, weighted_sum
from pep_models.checker.field import Field, Number
from pep_models.checker.identity import Numbers, matrix_of, values_of, zeros
from pep_models.checker.line import LineRun
from pep_models.engines.exact.frame import Frame
from pep_models.engines.exact.kernel import simple_vectors
from pep_models.engines.exact.margin import Centred, remainder, widest_margin
from pep_models.engines.exact.squares import factored
from pep_models.model.elimination import Echelon
from pep_models.model.evidence import Array
from pep_models.resources import Deadline

# The least margin that the solver's error explains. A tight proof has no room, which costs digits.
_FEASIBLE = -2e-9
_FEASIBLE_IF_TIGHT = -2e-7
_FAINT = (1e-2, 1e-4, 1e-6)  # shares of the largest multiplier, to drop all at once
_SINGULAR = (1e-7, 1e-5, 1e-3)  # eigenvalues that may be the solver's error
_KERNEL_ROUNDS = 3
_DIGITS = (1, 2, 3, 4, 6, 8, 10, 13, 17)

_log = logging.getLogger(__name__)


class Search:
    """One identity to find. The multipliers of the candidates in `signless` may be negative."""

    def __init__(
        self,
        frame: Frame,
        claimed: Expression,
        candidates: Mapping[str, Expression],
        deadline: Deadline,
        signless: Container[str] = (),
    ) -> None:
        self._expressions = [*candidates.values(), claimed]
        self._columns = {name: column for column, name in enumerate(candidates)}
        self._deadline = deadline
        self._signless = signless
        self._frame = frame
        self._sizes = frame.sizes
        self._rows = frame.rows
        self._kernel: list[Numbers] = []
        self._exact_columns: dict[tuple[int, int], Numbers] = {}
        self._set_floats()

    def _set_floats(self) -> None:
        """Write each expression as a matrix and a row of values, scaled to the length 1."""
        rows = {node: row.astype(float) * self._sizes for node, row in self._rows.items()}
        side = len(self._sizes)
        matrices = np.zeros((len(self._expressions), side, side))
        for matrix, expression in zip(matrices, self._expressions, strict=True):
            self._deadline.enforce()
            for weight, left, right in expression.products:
                matrix += float(weight) * np.outer(rows[left], rows[right])
        matrices = (matrices + matrices.transpose(0, 2, 1)) / 2
        values = np.array([values_of(self._frame.sdp, each) for each in self._expressions], float)
        lengths = np.linalg.norm(matrices, axis=(1, 2))
        by_values = np.abs(values).max(axis=1, initial=0)
        self._scales = np.where(lengths > 0, lengths, np.where(by_values > 0, by_values, 1))
        self._matrices = matrices / self._scales[:, None, None]
        values = values / self._scales[:, None]
        largest = np.abs(values).max(axis=0)
        self._values = values[:, largest > 0] / largest[largest > 0]

    def add_tie(self, run: LineRun) -> None:
        """Ask that every square be 0 on a one-dimensional run."""
        self._kernel.append(self._frame.coordinates(run))

    def is_feasible(self, names: Sequence[str]) -> bool:
        """Tell whether these candidates seem to be enough."""
        return self._solve(names) is not None

    def pruned(self, names: Sequence[str], droppable: Sequence[str]) -> list[str]:
        """Drop what the others can do without: the faint all at once, and then one by one."""
        kept = list(names)
        weights = self._weights(kept) or dict.fromkeys(kept, 1.0)
        untried = [name for name in droppable if name in weights]
        largest = max(weights.values(), default=0.0)
        for share in _FAINT:
            rest = [n for n in kept if n not in untried or weights[n] > share * largest]
            if len(rest) < len(kept) and (found := self._weights(rest)) is not None:
                kept = rest
                weights = found
                break
        untried = [name for name in untried if name in kept]
        while untried:
            _log.info("%d inequalities, %d to try", len(kept), len(untried))
            faintest = min(untried, key=weights.__getitem__)
            untried.remove(faintest)
            rest = [name for name in kept if name != faintest]
            if (found := self._weights(rest)) is not None:
                kept = rest
                weights = found
        return kept

    def pruned_in_order(self, names: Sequence[str], order: Iterable[str]) -> list[str]:
        """Drop what the others can do without, one by one."""
        kept = list(names)
        for dropped in order:
            rest = [name for name in kept if name != dropped]
            if self.is_feasible(rest):
                kept = rest
        return kept

    def exactly(self, names: Sequence[str]) -> dict[str, Number] | None:
        """Find exact multipliers for these candidates. If S is singular, guess why, and go on."""
        known = len(self._kernel)
        try:
            for _ in range(_KERNEL_ROUNDS):
                if (centred := self._solve(names)) is None:
                    return None
                scales = self._scales[self._chosen(names)]
                guess = dict(zip(names, centred.y * scales[-1] / scales[:-1], strict=True))
                if (found := self.near(guess)) is not None:
                    return found
                if not self._extend_kernel(names, centred):
                    return None
            return None
        finally:
            del self._kernel[known:]
            self._exact_columns.clear()

    def near(self, guess: Mapping[str, float]) -> dict[str, Number] | None:
        """Solve for the largest multipliers, and round the others, from coarse to fine."""
        _log.info("solving for %d multipliers exactly", len(guess))
        names = sorted(
            guess, key=lambda name: -abs(guess[name]) * self._scales[self._columns[name]]
        )
        echelon = Echelon()
        for equation in np.array([self._equations_of(c) for c in self._chosen(names)]).T:
            self._deadline.enforce()
            echelon.add(equation)
        if len(names) in echelon.rows:
            return None
        free = [column for column in range(len(names)) if column not in echelon.rows]
        for rounded in _roundings([guess[names[column]] for column in free]):
            self._deadline.enforce()
            found = {names[column]: number for column, number in zip(free, rounded, strict=True)}
            for column, row in echelon.rows.items():
                others = (row[c] * number for c, number in zip(free, rounded, strict=True))
                found[names[column]] = row[-1] - sum(others, fmpq(0))
            multipliers = {name: found[name] for name in self._columns if found.get(name)}
            if self._is_proof(multipliers):
                return multipliers
        return None

    def left_over(self, multipliers: Mapping[str, Number]) -> Expression:
        """Return what is claimed, less the weighted candidates."""
        used = [(-y, self._expressions[self._columns[name]]) for name, y in multipliers.items()]
        return self._expressions[-1] + weighted_sum(used)

    def _is_proof(self, multipliers: Mapping[str, Number]) -> bool:
        if any(float(y) < 0 for name, y in multipliers.items() if name not in self._signless):
            return False
        S = matrix_of(self.left_over(multipliers), self._rows)
        return factored(S, reversed(range(len(S))), self._deadline) is not None

    def _chosen(self, names: Sequence[str]) -> list[int]:
        """Return the columns of some candidates, and then that of what is claimed."""
        return [*(self._columns[name] for name in names), len(self._columns)]

    def _equations_of(self, column: int) -> Numbers:
        """Return an expression's weights on the values, and its matrix times each kernel vector."""
        expression = self._expressions[column]
        parts = [values_of(self._frame.sdp, expression)]
        for number, v in enumerate(self._kernel):
            if (column, number) not in self._exact_columns:
                self._deadline.enforce()
                at = {node: _dot(self._rows[node], v) for node in expression.nodes}
                weights = dict.fromkeys(at, fmpq(0))
                for weight, left, right in expression.products:
                    weights[left] += at[right] * Field.convert(weight)
                    weights[right] += at[left] * Field.convert(weight)
                products = (self._rows[node] * weight for node, weight in weights.items() if weight)
                self._exact_columns[column, number] = sum(products, zeros(len(v)))
            parts.append(self._exact_columns[column, number])
        return np.concatenate(parts)

    def _split_space(self) -> tuple[Array, Array]:
        """Return orthonormal bases of the known kernel and of its complement, in scaled vectors."""
        if not self._kernel:
            return np.zeros((len(self._sizes), 0)), np.eye(len(self._sizes))
        kernel = np.array(self._kernel).astype(float) / self._sizes
        kernel /= np.linalg.norm(kernel, axis=1, keepdims=True)
        return linalg.orth(kernel.T, rcond=1e-12), linalg.null_space(kernel, rcond=1e-12)

    def _solve(self, names: Sequence[str]) -> Centred | None:
        self._deadline.enforce()
        chosen = self._chosen(names)
        kernel, complement = self._split_space()
        matrices = self._matrices[chosen]
        on_kernel = (matrices @ kernel).reshape(len(chosen), -1)
        equations = np.hstack([self._values[chosen], on_kernel]).T
        signed = np.array([name not in self._signless for name in names], dtype=bool)
        found = widest_margin(
            equations, complement.T @ matrices @ complement, signed, self._deadline
        )
        least = _FEASIBLE_IF_TIGHT if self._kernel else _FEASIBLE
        return found if found and found.margin >= least else None

    def _weights(self, names: Sequence[str]) -> dict[str, float] | None:
        found = self._solve(names)
        return None if found is None else dict(zip(names, found.y.tolist(), strict=True))

    def _extend_kernel(self, names: Sequence[str], centred: Centred) -> bool:
        """Add the vectors of the numerical kernel of S that are simple in echelon form."""
        S = remainder(centred.y, self._matrices[self._chosen(names)])
        eigenvalues, axes = np.linalg.eigh(S)
        known = Echelon(self._kernel)
        before = list(self._kernel)
        for threshold in _SINGULAR:
            kernel = axes[:, eigenvalues < threshold].T
            simple = [v for v in simple_vectors(self._frame, kernel) if known.add(v)]
            self._kernel[:] = before + simple
            if simple and self.is_feasible(names):
                return True
            known = Echelon(before)
        self._kernel[:] = before
        return False


def _dot(first: Numbers, second: Numbers) -> Number:
    return sum((first[i] * second[i] for i in np.flatnonzero(first)), fmpq(0))


def _roundings(guesses: Sequence[float]) -> Iterator[list[Number]]:
    """Yield some numbers to more and more significant digits."""
    for digits in _DIGITS if guesses else _DIGITS[:1]:
        yield [Field.convert(Fraction(f"{each:.{digits - 1}e}")) for each in guesses]


def decimal_above(bound: float, share: float) -> Number:
    """Return the shortest decimal that is above a bound by between one and two times this share."""
    least = Fraction(bound) * (1 + Fraction(share))
    unit = Fraction(10) ** math.ceil(math.log10(bound))
    while (found := math.ceil(least / unit) * unit) > Fraction(bound) * (1 + 2 * Fraction(share)):
        unit /= 10
    return Field.convert(found)
