"""One result as plain data, and how it compares with what is known."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple, TypeAlias

from pep_models.methods.bounds import Kind
from pep_models.model.metrics import METRICS

Status: TypeAlias = Literal["certified", "estimate", "inaccurate", "unbounded", "failed"]

_ESTIMATE_ERROR = 1e-3  # what the status `estimate` promises
_ROUNDING = 1e-13  # of a closed form, here or in a spreadsheet


@dataclass(frozen=True)
class Row:
    """A question and its answer. Values are ratios over ‖x₀ − x*‖²."""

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

    @property
    def closed_form_gap(self) -> float | None:
        """value/closed_form − 1."""
        return self.value / self.closed_form - 1 if self.value and self.closed_form else None

    @property
    def floor_factor(self) -> float | None:
        """value/floor, where a float can hold it."""
        fits = self.value and self.floor and self.value * 1e-300 < self.floor
        return self.value / self.floor if fits else None  # type: ignore[operator]


FIELDS = tuple(field.name for field in fields(Row))
COLUMNS = (*FIELDS, "closed_form_gap", "floor_factor")


class Panel(NamedTuple):
    """What rows must share to be compared with each other."""

    mu: float
    L: float
    metric: str

    @property
    def title(self) -> str:
        """What is measured, and on which class."""
        return f"Worst case of {METRICS[self.metric].ratio} at {self.describe()}"

    def describe(self) -> str:
        """Say which class this is."""
        return f"q = {self.mu / self.L:.10g}, L = {self.L:.10g}"


def as_record(row: Row) -> dict[str, Any]:
    """Return the columns of a row, as CSV and JSON give them."""
    return {column: getattr(row, column) for column in COLUMNS}


def arrange(rows: Iterable[Row]) -> dict[Panel, dict[str, list[Row]]]:
    """Group rows by class and then by method, each method's in order of k."""
    panels: dict[Panel, dict[str, list[Row]]] = {}
    for row in rows:
        notes = ["g = 0"] * row.smooth + [row.engine] * (row.engine != "structured")
        name = printable(row.method) + (f" ({', '.join(notes)})" if notes else "")
        panels.setdefault(Panel(row.mu, row.L, row.metric), {}).setdefault(name, []).append(row)
    for methods in panels.values():
        for series in methods.values():
            series.sort(key=lambda row: row.k)
    return panels


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def is_doubtful(row: Row) -> bool:
    """Tell whether a row has no answer to rely on, or fails a check."""
    return row.status in ("inaccurate", "failed") or failed_check(row) is not None


def failed_check(row: Row) -> str | None:
    """Say how a row contradicts a theorem, if it does. A conjecture is no theorem."""
    _, high = _interval(row)
    if row.floor is not None and high < row.floor:
        return f"the value is below the floor {row.floor:.8e}"
    if row.closed_form_kind != "conjectured" and contradicts_closed_form(row):
        return f"the value is at odds with the proved closed form {row.closed_form:.8e}"
    return None


def contradicts_closed_form(row: Row) -> bool:
    """Tell whether the closed form lies outside all that the row allows."""
    if row.closed_form is None:
        return False
    low, high = _interval(row)
    return low > row.closed_form or (high < row.closed_form and row.closed_form_kind != "upper")


def _interval(row: Row) -> tuple[float, float]:
    low, high = 0.0, float("inf")
    if row.status == "estimate" and row.value is not None:
        low, high = row.value * (1 - _ESTIMATE_ERROR), row.value * (1 + _ESTIMATE_ERROR)
    if row.lower is not None:
        low = max(low, row.lower * (1 - _ROUNDING))
    if row.upper is not None:
        high = min(high, row.upper * (1 + _ROUNDING))
    return low, high
