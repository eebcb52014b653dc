"""One result as plain data, and how it compares with what is known."""

import math
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from pep_models.methods.known import Kind
from pep_models.problems.setting import composite_terms

Status: TypeAlias = Literal["certified", "bounded", "estimate", "inaccurate", "unbounded", "failed"]

_ESTIMATE_ERROR = 1e-3  # what the status `estimate` promises
_ROUNDING = 1e-13  # of a closed form, here or in a spreadsheet
_LARGEST_FACTOR = 1e300  # that a float holds with room to spare


@dataclass(frozen=True)
class Row:
    """A question and its answer. Values are ratios of the metric to the start."""

    method: str
    k: int
    mu: float
    L: float
    metric: str
    smooth: bool
    engine: str
    value: float | None
    lower: float | None
    upper: float | None
    closed_form: float | None
    closed_form_kind: Kind | None
    floor: float | None
    status: Status
    message: str
    seconds: float
    start: str = field(default="distance", kw_only=True)
    terms: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", self.terms or composite_terms(smooth=self.smooth))

    @property
    def start_name(self) -> str:
        """The same as `start`, also for a tuned result."""
        return self.start

    @property
    def closed_form_gap(self) -> float | None:
        """value/closed_form − 1."""
        return self.value / self.closed_form - 1 if self.value and self.closed_form else None

    @property
    def floor_factor(self) -> float | None:
        """value/floor, where a float can hold it."""
        if self.value and self.floor and self.value / _LARGEST_FACTOR < self.floor:
            return self.value / self.floor
        return None


@dataclass(frozen=True)
class RateRow:
    """A rate: the factor per step on squared distance. `linear` is that on linear problems."""

    method: str
    mu: float
    L: float
    terms: str
    lower: float | None
    upper: float | None
    linear: float | None
    history: int | None
    closed_form: float | None
    status: Status
    message: str
    seconds: float


AnyRow: TypeAlias = Row | RateRow


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def is_doubtful(row: AnyRow) -> bool:
    """Tell whether a row has no answer to rely on, or fails a check."""
    return row.status in ("inaccurate", "failed") or failed_check(row) is not None


def failed_check(row: AnyRow) -> str | None:
    """Say how a row contradicts a theorem, if it does. A conjecture is no theorem."""
    _, high = _interval(row)
    if isinstance(row, Row) and row.floor is not None and high < row.floor:
        return f"the value is below the floor {row.floor:.8e}"
    if _kind(row) != "conjectured" and contradicts_closed_form(row):
        return f"the value is at odds with the proved closed form {row.closed_form:.8e}"
    return None


def contradicts_closed_form(row: AnyRow) -> bool:
    """Tell whether the closed form lies outside all that the row allows."""
    if row.closed_form is None:
        return False
    low, high = _interval(row)
    return low > row.closed_form or (high < row.closed_form and _kind(row) != "upper")


def _kind(row: AnyRow) -> Kind | None:
    return row.closed_form_kind if isinstance(row, Row) else "exact"


def _interval(row: AnyRow) -> tuple[float, float]:
    """Return what a row allows: its proved bounds, and what an estimate promises."""
    low = 0.0
    high = math.inf
    if isinstance(row, Row) and row.status == "estimate" and row.value is not None:
        low = row.value * (1 - _ESTIMATE_ERROR)
        high = row.value * (1 + _ESTIMATE_ERROR)
    if row.lower is not None:
        low = max(low, row.lower * (1 - _ROUNDING))
    if row.upper is not None:
        high = min(high, row.upper * (1 + _ROUNDING))
    return low, high
