"""Guessing the exact vectors that span a kernel which is known in floats.

They are parts of worst cases, and a worst case is mostly as flat or as steep as its class allows.
"""

from collections.abc import Iterator

import numpy as np
from flint import fmpq

from pep_models.checker.field import Number
from pep_models.checker.identity import Numbers, zeros
from pep_models.engines.exact.frame import Frame
from pep_models.model.evidence import Array

_LEAST_PIVOT = 1e-2  # in an orthonormal basis
_ERROR = 2e-3  # of a scaled entry. A solver finds a kernel to the root of its accuracy.
_LARGEST_DENOMINATOR = 60


def simple_vectors(frame: Frame, kernel: Array) -> Iterator[Numbers]:
    """Yield the rows of an echelon form whose entries are all recognised.

    `kernel` has orthonormal rows, in scaled coordinates.
    """
    pivots = _earliest_pivots(kernel)
    if not pivots or len(pivots) < len(kernel):
        return
    for pivot, row in zip(pivots, np.linalg.solve(kernel[:, pivots], kernel), strict=True):
        scales = frame.sizes / frame.sizes[pivot]
        found = zeros(len(row))
        for index, (entry, scale) in enumerate(zip(row, scales, strict=True)):
            guesses = _guesses(frame, found, index, entry * scale)
            close = (each for each in guesses if abs(float(each) / scale - entry) < _ERROR)
            if (number := fmpq(1) if index == pivot else next(close, None)) is None:
                break
            found[index] = number
        else:
            yield found


def _earliest_pivots(kernel: Array) -> list[int]:
    pivots = []
    rest = kernel
    for column in range(kernel.shape[1]):
        length = np.linalg.norm(rest[:, column])
        if length > _LEAST_PIVOT:
            pivots.append(column)
            axis = rest[:, column] / length
            rest = rest - np.outer(axis, axis @ rest)
    return pivots


def _guesses(frame: Frame, earlier: Numbers, index: int, entry: float) -> Iterator[Number]:
    yield fmpq(0)
    if (steepest := frame.steepest(earlier, index)) is not None:
        yield steepest
    for denominator in range(1, _LARGEST_DENOMINATOR):
        yield fmpq(round(entry * denominator), denominator)
