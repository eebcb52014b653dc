"""The vectors of the SDP, in ball arithmetic."""

from typing import Any

import numpy as np
from flint import arb_mat

from pep_models.exact import ball, precision
from pep_models.model.centred import Run, run_centred
from pep_models.model.evidence import Array
from pep_models.model.resources import require_memory
from pep_models.model.table import Question


def run_in_balls(question: Question, coordinates: Array | None = None) -> Run:
    """Run on row vectors: these coordinates for x₀ and each w, or else the unit vectors."""
    count = len(question.table.calls) + 1
    # Three vectors a call, and the matrices of a proof, at about this many bytes an entry.
    require_memory(count**2 * (1200 + question.table.bits / 3), "Choose a smaller k.")

    def vector(index: int) -> Any:
        if coordinates is not None:
            return arb_mat([coordinates[index].tolist()])
        unit = arb_mat(1, count)
        unit[0, index] = 1
        return unit

    with precision(question.table.bits):
        q = ball(question.q)
        return run_centred(question.table, q, vector(0), lambda query: vector(query.number))


def midpoints(matrix: Any) -> Array:
    """Round a matrix of balls to floats."""
    entries = np.fromiter(map(float, matrix.entries()), float, matrix.nrows() * matrix.ncols())
    return entries.reshape(matrix.nrows(), matrix.ncols())
