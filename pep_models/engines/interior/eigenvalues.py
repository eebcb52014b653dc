"""The smallest eigenvalue of symmetric matrices, which limits the length of a step."""

import numpy as np
from scipy.linalg import lapack

from pep_models.engines.interior.iterate import diagonal_of
from pep_models.model.evidence import Array

_ACCURACY = 1e-5  # The matrices are scaled so that the eigenvalue is compared with 1 or −1.
_LIKELIEST = 8  # matrices of a stack that are examined first, to rule out most others


def smallest_eigenvalue(matrix: Array) -> float:
    """Return the smallest eigenvalue of a symmetric matrix, or of a stack of them, to 1e-5."""
    if not np.isfinite(matrix).all():
        raise np.linalg.LinAlgError("the matrix is not finite")
    side = matrix.shape[-1]
    if matrix.size > side * side:
        return _smallest_of_stack(matrix)
    values, _, _, _, failed = lapack.dsyevr(
        matrix.reshape(side, side).T, compute_v=False, range="I", il=1, iu=1, abstol=_ACCURACY
    )
    if failed:
        raise np.linalg.LinAlgError("no eigenvalue was found")
    return float(values[0])


def _smallest_of_stack(stack: Array) -> float:
    """Skip the matrices that cannot hold it.

    Of n numbers, none is more than √(n − 1) standard deviations below their mean.
    """
    side = stack.shape[-1]
    mean = diagonal_of(stack).mean(axis=-1)
    mean_square = np.einsum("bij,bij->b", stack, stack) / side
    deviation = np.sqrt(np.maximum(mean_square - mean**2, 0))
    floor = mean - deviation * (side - 1) ** 0.5
    likeliest = np.argsort(floor)[:_LIKELIEST]
    least = float(np.linalg.eigvalsh(stack[likeliest])[:, 0].min())
    floor[likeliest] = np.inf
    return float(np.linalg.eigvalsh(stack[floor < least])[:, 0].min(initial=least))
