"""Worst cases in few dimensions. An interior-point method ends at the one with the most."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pep_models.engines.dense.matrices import Squares, build_matrices
from pep_models.engines.dense.path import dense_path
from pep_models.engines.dense.program import Program, scale
from pep_models.engines.dense.rows import Rows
from pep_models.engines.dense.stage import DenseStage
from pep_models.model.evidence import Array, Coordinates
from pep_models.model.question import Question
from pep_models.resources import Deadline

_PRICE = 3e-6  # the share of the value that is given up for each dimension saved
_SMOOTHINGS = (1.0, 1e-1, 1e-2, 1e-3, 1e-3)  # δ in log det(G + δI), for one round after another
_FAINT = 1e-2  # the length of a direction that may be cut off, over the longest
_RANKS_TRIED = 4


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
    for smoothing in _SMOOTHINGS:
        rows = Rows(_priced(program, factor, smoothing), matrices.first_rows)
        with np.errstate(all="ignore"):
            point = min(dense_path(rows, attained=0.0), key=_error).point
        factor = point.factor
        yield from _truncations(program, factor, point.phi)


def _priced(program: Program, factor: Array, smoothing: float) -> Program:
    """Charge the metric for log det(G + δI), linearised at G = factor·factorᵀ."""
    gram = factor @ factor.T
    roots = np.linalg.inv(np.linalg.cholesky(gram + smoothing * np.eye(len(gram))))
    prices = np.full(len(roots), -_PRICE)
    metrics = [
        Squares(np.vstack([metric.F, roots]), np.append(metric.weights, prices), metric.values)
        for metric in program.metrics
    ]
    return replace(program, metrics=metrics)


def _error(stage: DenseStage) -> float:
    violation = -float(stage.slacks.min(initial=0))
    return stage.relative_gap + max(0, violation)


def _truncations(program: Program, factor: Array, phi: Array) -> Iterator[Coordinates]:
    """Keep the leading directions only, wherever the next one is faint."""
    axes, lengths, _ = np.linalg.svd(factor, full_matrices=False)
    coordinates = axes * lengths
    coordinates *= np.where(coordinates[0] < 0, -1, 1)  # so that x₀ has no negative coordinate
    ranks = np.flatnonzero(np.append(lengths, 0) < _FAINT * lengths[0])
    for rank in ranks[:_RANKS_TRIED]:
        yield program.example(coordinates[:, :rank], phi)
