"""What the constraints force to 0. While anything is, no point has room to be rounded.

Two calls of a smooth function at one point, for example, must give one gradient and one value. A
lower bound then needs a point in which they are exactly the same.
"""

from dataclasses import replace

import numpy as np

from pep_models.engines.general.program import Program
from pep_models.engines.general.reduction import Reduction, echelon, simplest
from pep_models.engines.general.stage import centre_of, slacks_of_rows
from pep_models.model.evidence import Array, Indices
from pep_models.resources import Deadline

_TRACE_PER_UNKNOWN = 1e3  # that the points in the search may have
_FORCED = 1e-8  # A slack or an eigenvalue is forced to 0 if it ends below this.
_NEAR_A_FRACTION = 1e-4


def without_forced_directions(reduction: Reduction, deadline: Deadline) -> Reduction | None:
    """Make equalities of the rows that can have no slack, and fix the vectors that must vanish.

    Return None if there are none.
    """
    program = Program.of(reduction)
    trace = _TRACE_PER_UNKNOWN * (len(program.C) * program.side + len(program.c))
    centre = centre_of(program.with_trace(trace), deadline)
    tight = np.flatnonzero(slacks_of_rows(reduction, program, centre) < _FORCED)
    count = len(reduction.vectors)
    eigenvalues, axes = np.linalg.eigh(np.nan_to_num(centre.gram[0, :count, :count]))
    kernel = axes[:, eigenvalues < _FORCED]
    if not len(tight) and not kernel.size:
        return None
    scaled = reduction.scaled.with_tight(tight)
    pivots, relations = echelon(kernel)
    vanishing = reduction.vanishing.copy()
    vanishing[reduction.vectors[pivots]] = True
    scaled = scaled.in_basis(_change_of_basis(reduction, pivots, relations))
    return replace(reduction, scaled=scaled, vanishing=vanishing)


def _change_of_basis(reduction: Reduction, pivots: Indices, relations: Array) -> Array:
    """Put each relation Σ weight·vector in the place of its pivot."""
    lengths = reduction.scaled.sizes.vectors[reduction.vectors]
    ratios = lengths[pivots] / lengths[:, None]  # A fraction is simple in the user's units.
    relations = simplest(relations, _NEAR_A_FRACTION, ratios)
    change = np.eye(reduction.scaled.side)
    change[np.ix_(reduction.vectors[pivots], reduction.vectors)] = -relations.T
    change[reduction.vectors[pivots], reduction.vectors[pivots]] = 1
    return change
