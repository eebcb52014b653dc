"""The class of problems, the metric and the horizon, checked once."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

from pep_models.errors import InputError, unknown
from pep_models.exact import read_number, write_number
from pep_models.model.metrics import METRICS

MAX_HORIZON = 1000
# A float holds 1e±308; the multipliers and the solver's tolerances need the rest of the room.
SMALLEST_RATIO, LARGEST_RATIO = 1e-280, 1e280


@dataclass(frozen=True)
class Setting:
    """f is `L`-smooth and `mu`-strongly convex; g is convex, or zero if `smooth`."""

    mu: Fraction
    L: Fraction
    metric: str
    smooth: bool

    @property
    def q(self) -> Fraction:
        """μ/L."""
        return self.mu / self.L

    @property
    def unit(self) -> Fraction:
        """What a worst case at L = 1 is multiplied by."""
        return self.L ** METRICS[self.metric].power_of_L

    def describe(self) -> str:
        """Say which class this is."""
        smooth = ", g = 0" if self.smooth else ""
        return f"q = {write_number(self.q)}, L = {write_number(self.L)}{smooth}"


def read_setting(mu: object, L: object, metric: str = "distance", smooth: bool = False) -> Setting:
    """Read μ and L exactly, and refuse a class that is empty or beyond the limits."""
    setting = Setting(read_number(mu, "mu"), read_number(L, "L"), metric, bool(smooth))
    got = f"but mu = {write_number(setting.mu)} and L = {write_number(setting.L)}"
    if not isinstance(metric, str) or metric not in METRICS:
        raise unknown("metric", metric, METRICS)
    if setting.L <= 0:
        raise InputError(f"L must be positive, {got}.")
    if setting.mu < 0:
        raise InputError(f"mu must not be negative, {got}. Use 0 for a merely convex f.")
    if setting.mu >= setting.L:
        raise InputError(f"mu must be less than L, so that q = mu/L < 1, {got}.")
    if not Fraction(1, 10**100) <= setting.L <= 10**100:
        raise InputError(f"L must be between 1e-100 and 1e100, {got}. Rescale the problem.")
    if setting.q and not Fraction(1, 10**100) <= setting.q <= 1 - Fraction(1, 10**9):
        raise InputError(f"q = mu/L must be 0, or between 1e-100 and 1 - 1e-9, {got}.")
    return setting


def read_count(value: Any, name: str, least: int = 0) -> int:
    """Accept a whole number that is at least `least`."""
    is_array = getattr(value, "ndim", 0) != 0
    if isinstance(value, bool) or is_array or not hasattr(value, "__index__"):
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
    given = list(islice(k, 10 * MAX_HORIZON)) if is_collection(k) else [k]  # type: ignore[arg-type]
    if isinstance(k, range) and k:
        read_horizon(k[-1])
    if not given:
        raise InputError(f"There is no horizon in k = {k!r}. Give one, as in range(1, 21).")
    return list(dict.fromkeys(map(read_horizon, given)))


def is_collection(value: object) -> bool:
    """Tell several values from one; a string is one."""
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_scalar
