"""The outcome of checking one claim."""

from collections.abc import Callable, Iterable
from typing import NamedTuple


class Check(NamedTuple):
    """A claim, and a function whose every discrepancy must be within `tolerance`."""

    claim: str
    how: str
    tolerance: float
    discrepancies: Callable[[], Iterable[float]]


class Finding(NamedTuple):
    """What a check found. `discrepancy` is the worst; None if some case gave no number."""

    claim: str
    how: str
    discrepancy: float | None
    tolerance: float
    passed: bool


def run(check: Check) -> Finding:
    """Run a check. A case that cannot be evaluated fails it."""
    try:
        found = [float(each) for each in check.discrepancies()]
    except Exception as error:
        how = f"{check.how} (raised {type(error).__name__}: {error})"
        return Finding(check.claim, how, None, check.tolerance, passed=False)
    worst = max(found) if found and all(each < float("inf") for each in found) else None
    passed = worst is not None and worst <= check.tolerance
    return Finding(check.claim, check.how, worst, check.tolerance, passed)
