"""A graph through the samples of one term."""

import numpy as np

from pep_models.checker.classes import Term
from pep_models.checker.run import Centre
from pep_models.instances.functions import Graph, Kirszbraun, MaxAffine
from pep_models.model.evidence import Array
from pep_models.model.gram import ZERO
from pep_models.model.measured import Model
from pep_models.model.pep import SectorSample

_BELOW = 1e-9  # of the largest value, by which the plane through the samples is lowered


def interpolate(
    model: Model, term: Term, vectors: dict[int, Array], phi: dict[int, float]
) -> Graph:
    """Return a graph of pairs (p, u), in the term's own sector, through its samples."""
    numbers = model.families.get(term.name, [])
    samples = [model.samples[number] for number in numbers]
    shape = (len(samples), len(vectors[ZERO]))
    X = np.reshape([vectors[sample.x] for sample in samples], shape)
    P = np.reshape([vectors[sample.p] for sample in samples], shape)
    U = np.reshape([vectors[sample.u or ZERO] for sample in samples], shape)
    sector = term.sectors[0]
    unit = float(sector.unit)
    if not term.has_values:
        return Kirszbraun(P, U / unit, _usual_step(model, samples) * unit)
    values = np.array([phi[number] for number in numbers])
    is_convex = sector == model.sectors(term)[0]
    if not is_convex:  # It was written in the sector [0, L], and is now moved to its own.
        values += float(samples[0].sector.inverse_width) / 2 * _squares(U)
        U = U - float(sector.mu) * X
        P = X - float(sector.inverse_width) * U
        values -= float(sector.mu) / 2 * _squares(X) + float(sector.inverse_width) / 2 * _squares(U)
    has_tangent = np.array([sample.u is not None for sample in samples], dtype=bool)
    graph = MaxAffine.through(P[has_tangent], U[has_tangent] / unit, values[has_tangent] / unit)
    has_solution = model.centre is not Centre.INFIMUM
    if any(sample.mixture and sample.term == term for sample in model.samples):
        graph = _with_plane_through(graph, P, values / unit, through_origin=has_solution)
    return graph.with_floor(at_origin=has_solution) if is_convex else graph


def _squares(rows: Array) -> Array:
    return np.asarray(np.sum(rows**2, axis=1))


def _usual_step(model: Model, samples: list[SectorSample]) -> float:
    """Return the median of b/a over the calls: an extension is quickest to solve at one step."""
    queries = [model.gram.query_of(model.gram.stages[sample.time][0]) for sample in samples]
    steps = [float(query.b / query.a) for query in queries if query.b > 0]
    return float(np.median(steps)) if steps else 1.0


def _with_plane_through(
    graph: MaxAffine, P: Array, values: Array, *, through_origin: bool
) -> MaxAffine:
    """Add the plane through all the samples, a little lower: at an average it has their average."""
    if through_origin:
        P = np.vstack([P, np.zeros(P.shape[1])])
        values = np.append(values, 0)
    gradient = np.linalg.lstsq(P[1:] - P[0], values[1:] - values[0])[0]
    height = np.min(values - P @ gradient) - _BELOW * abs(values).max()
    return MaxAffine(np.vstack([graph.gradients, gradient]), np.append(graph.intercepts, height))
