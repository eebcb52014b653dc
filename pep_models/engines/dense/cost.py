"""The time and the memory that a dense solve is expected to take."""

from pep_models.model.question import Question
from pep_models.resources import require_memory

_FLOPS = 4e10  # a second, on one core; rather too many, so that no solve is given up lightly
# A solve that needs only the inequalities between neighbours, and one that needs more: its steps,
# and its rows for each basis vector.
_FEWEST_STEPS = 10
_FEWEST_ROWS = 3
_USUAL_STEPS = 60
_USUAL_ROWS = 8
_BYTES_AN_ENTRY = 1200  # of the Gram matrix, besides one for each bit of the table's balls


def step_seconds(rows: int, side: int) -> float:
    """Guess how long one Newton step takes, with a Gram matrix of this side."""
    factorising = rows**3 / 3
    forming = 4 * side * rows**2
    eigenvalues = 30 * side**3
    return (factorising + forming + eigenvalues) / _FLOPS


def least_seconds(question: Question) -> float:
    """Guess how long a solve takes at the least."""
    side = len(question.model.gram.basis)
    return _FEWEST_STEPS * step_seconds(_FEWEST_ROWS * side, side)


def usual_seconds(question: Question) -> float:
    """Guess how long a solve takes when more than the neighbours' inequalities matter."""
    side = len(question.model.gram.basis)
    return _USUAL_STEPS * step_seconds(_USUAL_ROWS * side, side)


def require_room(question: Question) -> None:
    """Refuse a question whose vectors, and the matrices of whose proof, would not fit."""
    side = len(question.table.calls) + 1
    require_memory(side**2 * (_BYTES_AN_ENTRY + question.table.bits), "Choose a smaller k.")
