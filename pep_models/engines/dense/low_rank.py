"""Worst cases in few dimensions. An interior-point method ends at the one with the most."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pep_models.engines.dense.path import follow_path
from pep_models.engines.dense.program import Program, Squares, build_matrices, scale
from pep_models.engines.dense.rows import Rows
from pep_models.model.evidence import Array, Coordinates
from pep_models.model.question import Question
from pep_models.resources import Deadline

_PRICE = 3e-6  # the share of the value that is given up for each dimension saved
_SMOOTHING = (1.0, 1e-1, 1e-2, 1e-3, 1e-3)


def flatter_witnesses(
    question: Question, witness: Coordinates, value: float
) -> Iterator[Coordinates]:
    """Yield near-worst cases of low rank, by the log-determinant heuristic. None is checked."""
    matrices = build_matrices(question.model, Deadline())
    sizes = np.maximum(question.scalar_runs.sizes, np.linalg.norm(witness.coordinates, axis=1))
    program = scale(matrices, sizes, value)
    factor = witness.coordinates / sizes[:, None]
    phi = witness.phi * matrices.units / program.phi_sizes[matrices.valued]
    yield from _truncations(program, factor, phi)
    for smoothing in _SMOOTHING:
        gram = factor @ factor.T
        roots = np.linalg.inv(np.linalg.cholesky(gram + smoothing * np.eye(len(gram))))
        prices = np.full(len(roots), -_PRICE)
        priced = [
            Squares(np.vstack([F, roots]), np.append(weights, prices), values)
            for F, weights, values in program.metrics
        ]
        factor, phi = _solve(Rows(replace(program, metrics=priced), matrices.first_rows))
        yield from _truncations(program, factor, phi)


def _solve(rows: Rows) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        stages = follow_path(rows, attained=0.0)
        best = min(stages, key=lambda stage: stage.gap + max(0, -stage.slacks.min(initial=0)))
    return best.point.factor, best.point.phi


def _truncations(program: Program, factor: Array, phi: Array) -> Iterator[Coordinates]:
    """Keep the leading directions only, wherever the next one is faint."""
    axes, lengths, _ = np.linalg.svd(factor, full_matrices=False)
    coordinates = axes * lengths
    coordinates *= np.where(coordinates[0] < 0, -1, 1)
    faint = np.flatnonzero(np.append(lengths, 0) < 1e-2 * lengths[0])
    for rank in faint[:4]:
        yield program.example(coordinates[:, :rank], phi)
