"""The slowest runs of a recurrence on linear terms: the eigenvectors of one period."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
from flint import fmpq, fmpq_poly

from pep_models.checker.errors import ProofError
from pep_models.checker.field import Element, Field, Number
from pep_models.checker.identity import Numbers, units
from pep_models.checker.line import LineMember, LineRun
from pep_models.checker.recurrence import PeriodsSdp
from pep_models.engines.exact.ties import linear_problems
from pep_models.model.elimination import combination
from pep_models.model.roots import square_root

Mode = tuple[Mapping[str, LineMember], Numbers]  # the terms, and a state

_SAME = 1e-7  # of two factors, in floats


def modes_with(field: Field, sdp: PeriodsSdp, factor: float) -> Iterator[Mode]:
    """Yield the states whose squared errors a period multiplies by about this factor.

    Only real eigenvalues are found, and only those that one more square root can give.
    """
    for members in linear_problems(sdp):
        with suppress(ProofError):
            columns = [_next_state(field, sdp, members, unit) for unit in units(sdp.table.starts)]
            A = np.array(columns).T
            for unit in units(len(A)):
                yield from ((members, state) for state in _eigenvectors(field, A, unit, factor))


def _next_state(
    field: Field, sdp: PeriodsSdp, members: Mapping[str, LineMember], state: Numbers
) -> list[Number]:
    run = LineRun(field, sdp, members, list(state))
    return [run.vectors[node] for node in sdp.state_errors[1]]


def _eigenvectors(field: Field, A: Numbers, start: Numbers, factor: float) -> Iterator[Numbers]:
    """If p is the least polynomial with p(A)·start = 0, each root z gives p(A)/(A − z)·start."""
    powers = [start]
    while (weights := combination(powers, A @ powers[-1])) is None:
        powers.append(A @ powers[-1])
    polynomial = [*-weights, fmpq(1)]
    for z in _roots(field, polynomial, factor):
        coefficient = fmpq(0)
        state = start * coefficient
        for power, above in zip(powers[::-1], polynomial[::-1], strict=False):
            coefficient = coefficient * z + above
            state = state + power * coefficient
        yield state * (1 / state[np.flatnonzero(state)[0]])


def _roots(field: Field, polynomial: list[Number], factor: float) -> Iterator[Number]:
    """Yield the roots whose squares are about this factor."""
    while polynomial[0] == 0:
        polynomial = polynomial[1:]
    pieces = [polynomial]
    if not any(isinstance(each, Element) for each in polynomial):
        pieces = [piece.coeffs() for piece, _ in fmpq_poly(polynomial).factor()[1]]

    def is_wanted(z: complex) -> bool:
        return abs(z * z - factor) <= _SAME * factor

    for piece in pieces:
        roots = []
        if len(piece) == 2:
            roots = [-piece[0] / piece[1]]
        elif len(piece) == 3:
            c, b, a = piece
            middle = -b / (2 * a)
            square = middle * middle - c / a
            guesses = (float(middle) + sign * abs(float(square)) ** 0.5 for sign in (1, -1))
            if float(square) >= 0 and any(map(is_wanted, guesses)):
                root = square_root(field, square)
                roots = [middle + root, middle - root]
        yield from (z for z in roots if is_wanted(float(z)))
