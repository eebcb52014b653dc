"""Worst cases in few dimensions. An interior-point method ends at the one with the most."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pep_models.engines.structured.path import follow_path
from pep_models.engines.structured.program import Program, Rows, build_model, scale
from pep_models.model.evidence import Array, Vectors
from pep_models.model.samples import sample
from pep_models.model.table import Question

_PRICE = 3e-6  # the share of the value that is given up for each dimension saved
_SMOOTHING = (1.0, 1e-1, 1e-2, 1e-3, 1e-3)


def flatter_witnesses(question: Question, witness: Vectors, value: float) -> Iterator[Vectors]:
    """Yield near-worst cases of low rank, by the log-determinant heuristic. None is checked."""
    model = build_model(question)
    sizes = np.maximum(sample(question).sizes, np.linalg.norm(witness.coordinates, axis=1))
    program = scale(model, sizes, value)
    factor, phi = witness.coordinates / sizes[:, None], witness.phi / program.phi_sizes[1:]
    yield from _truncations(program, factor, phi)
    for smoothing in _SMOOTHING:
        gram = factor @ factor.T
        penalty = np.linalg.inv(gram + smoothing * np.eye(len(gram)))
        priced = replace(program, C=program.C - _PRICE * (penalty + penalty.T) / 2)
        factor, phi = _solve(Rows(priced, model.first_rows))
        yield from _truncations(program, factor, phi)


def _solve(rows: Rows) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        stages = follow_path(rows, attained=0.0)
        best = min(stages, key=lambda stage: stage.gap + max(0, -stage.slacks.min()))
    return best.point.factor, best.point.phi


def _truncations(program: Program, factor: Array, phi: Array) -> Iterator[Vectors]:
    """Keep the leading directions only, wherever the next one is faint."""
    axes, lengths, _ = np.linalg.svd(factor, full_matrices=False)
    coordinates = axes * lengths * program.sizes[:, None]
    coordinates *= np.where(coordinates[0] < 0, -1, 1)
    faint = np.flatnonzero(np.append(lengths, 0) < 1e-2 * lengths[0])
    for rank in faint[:4]:
        yield Vectors(coordinates[:, :rank], phi * program.phi_sizes[1:])
