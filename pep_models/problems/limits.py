"""The limits on a question, and reading the counts that they apply to."""

import operator
from collections.abc import Iterable
from itertools import islice
from typing import SupportsIndex, TypeVar, cast

from pep_models.errors import InputError

Value = TypeVar("Value")

MAX_HORIZON = 10_000
MAX_CALLS = 10 * MAX_HORIZON
MAX_HORIZON_OF_FORMAT_1 = 1000
MAX_CELLS = 100_000
# Of a PEPit model, whose memory grows with its rows times the square of its vectors.
MAX_MODEL_VECTORS = 200
MAX_MODEL_ROWS = 12_000
# A float holds 1e±308; the multipliers and the solver's tolerances need the rest of the room.
SMALLEST_RATIO = 1e-280
LARGEST_RATIO = 1e280


def read_count(value: object, name: str, least: int = 0) -> int:
    """Accept a whole number that is at least `least`."""
    is_array = getattr(value, "ndim", 0) != 0
    if isinstance(value, bool) or is_array or not isinstance(value, SupportsIndex):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    count = operator.index(value)
    if count < least:
        rule = f"be at least {least}" if least else "not be negative"
        raise InputError(f"{name} must {rule}, but it is {count}.")
    return count


def read_horizon(k: object) -> int:
    """Accept a number of steps that can be analysed."""
    horizon = read_count(k, "k")
    if horizon > MAX_HORIZON:
        raise InputError(f"k = {horizon} is past the limit of {MAX_HORIZON}. Choose a smaller k.")
    return horizon


def read_horizons(k: int | Iterable[int]) -> list[int]:
    """Accept one horizon or several, without reading further than the limit."""
    if isinstance(k, range) and k:
        read_horizon(k[-1])
    given = _first_values(k)
    if not given:
        raise InputError(f"There is no horizon in k = {k!r}. Give one, as in range(1, 21).")
    return list(dict.fromkeys(map(read_horizon, given)))


def listed(given: Value | Iterable[Value], name: str) -> list[Value]:
    """Accept one value or several."""
    values = cast(list[Value], _first_values(given))
    if not values:
        raise InputError(f"The list of {name} is empty. Give at least one.")
    return values


def _first_values(given: object) -> list[object]:
    """List one value or several. An endless iterator is read only until it is past the limit."""
    is_scalar = isinstance(given, str | bytes) or getattr(given, "ndim", 1) == 0
    if isinstance(given, Iterable) and not is_scalar:
        return list(islice(given, MAX_CELLS + 1))
    return [given]
