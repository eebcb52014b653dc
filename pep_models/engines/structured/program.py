"""The SDP in floating point, scaled so that its solution is of order one.

    maximise    ⟨C, G⟩ + c·φ    over G ⪰ 0 and φ ≥ 0
    subject to  G[0, 0] ≤ 1  and  φ_i − φ_j − u_jᵀG(p_i − p_j) ≥ 0 for each pair (i, j)

Points are numbered with x* as 0 and the calls from 1. The pairs (i, 0) say only φ_i ≥ 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pep_models.model.balls import midpoints, run_in_balls
from pep_models.model.centred import members
from pep_models.model.evidence import Array, Indices
from pep_models.model.metrics import METRICS
from pep_models.model.table import Question

# Entries this small change nothing, and their products would be slow subnormal numbers.
_NEGLIGIBLE = 1e-40
_FEW_ROWS = 100
ROUNDING = 1e-15  # of a sum, relative to the size of its terms


@dataclass(frozen=True)
class Model:
    """The SDP before scaling. The objective is ‖FG^½‖² + c·φ."""

    inputs: Array  # x₀, and then the input of each call
    P: Array
    U: Array
    F: Array
    c: Array
    pairs: Indices  # rows (i, j)
    first_rows: Indices  # positions in `pairs` of the working set to start from
    # What turns a multiplier at each point into one of the usual interpolation inequality.
    usual: Array


def build_model(question: Question) -> Model:
    """Round the exact vectors of a question, so that no error builds up along the steps."""
    run = run_in_balls(question)
    side = len(run.calls) + 1
    origin, x0 = np.zeros((1, side)), np.eye(1, side)
    objective = METRICS[question.metric].objective(run)
    c = np.zeros(side)
    for weight, call in objective.values:
        c[call + 1] = float(weight)
    pairs, first_rows = _pairs(question)
    return Model(
        inputs=np.vstack([x0, *(midpoints(call.input) for call in run.calls)]),
        P=np.vstack([origin, *(midpoints(call.p) for call in run.calls)]),
        U=np.vstack([origin, *(midpoints(call.u) for call in run.calls)]),
        F=np.vstack([float(weight) ** 0.5 * midpoints(row) for weight, row in objective.squares]),
        c=c[1:],
        pairs=pairs,
        first_rows=first_rows,
        usual=np.array([1, *(1 / float(1 - question.q) ** (c.function == "f") for c in run.calls)]),
    )


def _pairs(question: Question) -> tuple[Indices, Indices]:
    """List all pairs, and choose those with x* and of successive calls, or all if they are few."""
    pairs, near = [], []
    for function in "fg":
        points = np.array([-1, *members(question.table, function)], dtype=np.intp) + 1
        i, j = np.nonzero(~np.eye(len(points), dtype=bool) & (points > 0))
        pairs.append(np.column_stack([points[i], points[j]]))
        near.append((i == 0) | (abs(i - j) == 1))
    chosen = np.concatenate(near)
    return np.vstack(pairs), np.flatnonzero(chosen | (len(chosen) <= _FEW_ROWS))


@dataclass(frozen=True)
class Program:
    """A model with each vector, each φ, each row and the objective divided by its expected size."""

    model: Model
    sizes: Array  # of x₀ and of each w
    unit: float  # of the objective
    P: Array
    U: Array
    C: Array
    c: Array
    phi_sizes: Array  # of each point; zero at x*
    row_sizes: Array

    def value(self, factor: Array, phi: Array) -> float:
        """Return the objective at G = factor·factorᵀ."""
        return float(np.sum((self.C @ factor) * factor) + self.c @ phi)

    def slacks(self, factor: Array, phi: Array) -> Array:
        """Return the slack of every pair at G = factor·factorᵀ, with one matrix product."""
        i, j = self.model.pairs.T
        products = (self.U @ factor) @ (self.P @ factor).T
        values = self.phi_sizes * np.append(0, phi)
        slacks = values[i] - values[j] - products[j, i] + products[j, j]
        return np.asarray(slacks / self.row_sizes)

    def magnitudes(self, factor: Array, phi: Array) -> Array:
        """Return the size of the terms that make each slack, which bounds its rounding error."""
        i, j = self.model.pairs.T
        squares = np.sum(factor**2, axis=1)
        p, u = np.sqrt(self.P**2 @ squares), np.sqrt(self.U**2 @ squares)
        values = self.phi_sizes * np.append(0, phi)
        return np.asarray((values[i] + values[j] + u[j] * (p[i] + p[j])) / self.row_sizes)

    def growth(self, factor: Array) -> Array:
        """Return how many times larger than expected x₀ and each input are, and at least 1."""
        inputs = self.model.inputs * self.sizes / self.sizes[:, None]
        norms = np.linalg.norm(inputs @ factor, axis=1)
        return np.asarray(np.maximum(norms / norms[0], 1))


def scale(model: Model, sizes: Array, unit: float) -> Program:
    """Scale a model by the expected size of each vector, and of the objective."""
    P, U = _flushed(model.P * sizes), _flushed(model.U * sizes)
    F = _flushed(model.F * sizes / np.sqrt(unit))
    p_norms, u_norms = np.linalg.norm(P, axis=1), np.linalg.norm(U, axis=1)
    phi_sizes = p_norms * u_norms
    i, j = model.pairs.T
    row_sizes = phi_sizes[i] + phi_sizes[j] + u_norms[j] * p_norms[i]
    c = model.c * phi_sizes[1:] / unit
    return Program(model, sizes, unit, P, U, F.T @ F, c, phi_sizes, row_sizes)


def _flushed(rows: Array) -> Array:
    return np.where(np.abs(rows) < _NEGLIGIBLE * np.abs(rows).max(axis=1, keepdims=True), 0, rows)


@dataclass(frozen=True)
class Rows:
    """A working set, as the equations a_eᵀG b_e + B_e·φ + slack_e = bound_e.

    Row 0 is the initial condition, and row e ≥ 1 is the pair `chosen[e − 1]`.
    """

    program: Program
    chosen: Indices

    @cached_property
    def tangents(self) -> tuple[Array, Indices]:
        """The distinct vectors a_e, which are x₀ and each u at unit length, and each row's own."""
        U = self.program.U[1:]
        distinct = np.vstack([np.eye(1, U.shape[1]), U / np.linalg.norm(U, axis=1, keepdims=True)])
        return distinct, np.append(0, self.program.model.pairs[self.chosen, 1])

    @cached_property
    def factors(self) -> tuple[Array, Array, Array]:
        """The matrices whose rows are a_e, b_e and B_e."""
        program = self.program
        i, j = program.model.pairs[self.chosen].T
        weights = 1 / program.row_sizes[self.chosen]
        count, side = len(self.chosen) + 1, len(program.sizes)
        distinct, own = self.tangents
        b, B = np.zeros((2, count, side))
        b[0, 0] = 1
        # Each factor is of unit size by itself, since their products may be as small as 1e-280.
        u_norms = np.linalg.norm(program.U, axis=1)[j]
        b[1:] = (program.P[i] - program.P[j]) * (weights * u_norms)[:, None]
        B[np.arange(1, count), j] = program.phi_sizes[j] * weights
        B[np.arange(1, count), i] = -program.phi_sizes[i] * weights
        return distinct[own], b, np.ascontiguousarray(B[:, 1:])

    @cached_property
    def grouping(self) -> Any:
        """A sparse matrix that sums the rows with the same a_e."""
        distinct, own = self.tangents
        entries = np.ones(len(own)), own, np.arange(len(own) + 1)
        return sparse.csc_array(entries, shape=(len(distinct), len(own)))

    def dual_rounding(self, y: Array) -> Array:
        """Return how far rounding may move each diagonal entry of S, and then each φ's weight."""
        of_rows, of_objective = self._term_sizes
        return np.asarray(y @ of_rows + of_objective)

    @cached_property
    def _term_sizes(self) -> tuple[Array, Array]:
        (a, b, B), C = self.factors, self.program.C
        of_matrix = ROUNDING * np.sqrt(len(C))
        of_objective = np.append(of_matrix * abs(np.diag(C)), np.zeros(len(C) - 1))
        return np.hstack([of_matrix * abs(a * b), ROUNDING * abs(B)]), of_objective
