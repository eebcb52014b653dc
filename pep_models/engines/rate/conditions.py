"""The conditions on a Lyapunov function V of a recurrence, in floating point.

V is a quadratic form in the state and in the basis vectors of the `history` periods after it, plus
weights on their φ. Two forms must be positive, each less a weighted sum of interpolation
inequalities: ρV − V⁺, over one more period than V spans, and V itself.
"""

from typing import NamedTuple

import numpy as np

from pep_models.engines.interior.blocks import symmetric_basis
from pep_models.engines.scaling import value_size
from pep_models.model.evidence import Array, Multipliers
from pep_models.model.gram import ZERO
from pep_models.model.recurrence import RateQuestion, Window


class FormStack(NamedTuple):
    """Some forms: for each, its symmetric matrix and its weights on the scaled φ."""

    matrices: Array
    values: Array

    @property
    def length(self) -> int:
        """How many forms there are."""
        return len(self.matrices)

    def followed_by(self, other: "FormStack") -> "FormStack":
        """Return both stacks as one."""
        matrices = np.concatenate([self.matrices, other.matrices])
        return FormStack(matrices, np.vstack([self.values, other.values]))

    def mean_weights(self) -> Array:
        """Return each form's mean weight on the diagonal and on the φ, which measures its size."""
        total = np.trace(self.matrices, axis1=1, axis2=2) + self.values.sum(axis=1)
        return np.asarray(total / (self.matrices.shape[-1] + self.values.shape[1]))


class ScaledWindow:
    """A window in floats. `inequalities` holds each one negated, and at unit size."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self.side = len(window.gram.basis)
        self.vectors = window.gram.on_basis(np.eye(self.side), floats=True)
        self.phi_sizes = np.array([self._phi_size(number) for number in window.valued])
        self._pairs = list(window.pairs())
        self._column_of = {sample: column for column, sample in enumerate(window.valued)}
        matrices, values = self._negated_inequalities()
        self._sizes = abs(matrices).max(axis=(1, 2)) + abs(values).sum(axis=1)
        self.inequalities = FormStack(
            matrices / self._sizes[:, None, None], values / self._sizes[:, None]
        )

    def _phi_size(self, number: int) -> float:
        sample = self.window.samples[number]
        p_length = float(np.linalg.norm(self.vectors[sample.p]))
        u_length = float(np.linalg.norm(self.vectors[sample.u or ZERO]))
        return value_size(p_length, u_length, 1.0, has_solution=True)

    def _negated_inequalities(self) -> FormStack:
        halves = np.zeros((len(self._pairs), self.side, self.side))
        values = np.zeros((len(self._pairs), len(self._column_of)))
        for row, pair in enumerate(self._pairs):
            form = self.window.inequality(*pair)
            for weight, left, right in form.products:
                halves[row] -= np.outer(self.vectors[left], self.vectors[right]) * (
                    float(weight) / 2
                )
            for weight, sample in form.values:
                values[row, self._column_of[sample]] = -weight
        return FormStack(halves + halves.mT, values * self.phi_sizes)

    def function(self, first_period: int, history: int, phi_units: Array) -> FormStack:
        """Return the form that each of V's coefficients multiplies, with V from this period on."""
        nodes, samples = self.window.variables(first_period, history)
        Z = np.array([self.vectors[node] for node in nodes])
        products = Z.T @ symmetric_basis(len(nodes)) @ Z
        of_matrix = FormStack(products, np.zeros((len(products), len(self._column_of))))
        columns = [self._column_of[sample] for sample in samples]
        weights = np.zeros((len(samples), len(self._column_of)))
        weights[np.arange(len(samples)), columns] = self.phi_sizes[columns] / phi_units
        of_values = FormStack(np.zeros((len(samples), self.side, self.side)), weights)
        return of_matrix.followed_by(of_values)

    def multipliers(self, y: Array) -> Multipliers:
        """Undo the scaling of the inequalities' weights."""
        pairs = np.array(self._pairs, dtype=np.intp).reshape(-1, 2)
        return Multipliers(0.0, pairs, y / self._sizes)


class Conditions:
    """Both forms, as linear functions of their multipliers and then of V's coefficients."""

    def __init__(self, question: RateQuestion, history: int) -> None:
        self.history = history
        self.longer = ScaledWindow(question.window(history + 1))
        self.own = ScaledWindow(question.window(history))
        units = self.own.phi_sizes
        self.now = self.longer.function(0, history, units)
        self.later = self.longer.function(1, history, units)
        self.positivity = self.own.inequalities.followed_by(self.own.function(0, history, units))

    def decrease(self, factor: float) -> FormStack:
        """Return factor·V − V⁺ less its inequalities."""
        change = FormStack(
            factor * self.now.matrices - self.later.matrices,
            factor * self.now.values - self.later.values,
        )
        return self.longer.inequalities.followed_by(change)
