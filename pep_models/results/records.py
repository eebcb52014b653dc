"""The fields of each kind of results file, and checking the values read from one."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple, get_args

from pep_models.errors import InputError
from pep_models.methods.known import Kind
from pep_models.problems.limits import MAX_HORIZON_OF_FORMAT_1
from pep_models.problems.measures import read_measure
from pep_models.problems.setting import fits_format_1
from pep_models.problems.terms import read_terms
from pep_models.results.row import AnyRow, RateRow, Row, Status

COUNTS = ("k", "history")
NUMBERS = (
    *COUNTS,
    "mu",
    "L",
    "value",
    "lower",
    "upper",
    "linear",
    "closed_form",
    "floor",
    "seconds",
)

_LARGEST = 1e308  # JSON has integers that no float holds.
_MAY_BE_NULL = (
    "value",
    "lower",
    "upper",
    "linear",
    "history",
    "closed_form",
    "closed_form_kind",
    "floor",
)
_CHOICES: dict[str, tuple[object, ...]] = {
    "smooth": (True, False),
    "closed_form_kind": get_args(Kind),
    "status": get_args(Status),
}


class Layout(NamedTuple):
    """One format of one kind of rows: the fields that are read back, and all that are written."""

    row: type[AnyRow]
    format: int
    fields: tuple[str, ...]
    columns: tuple[str, ...]


_FIELDS_2 = tuple(field.name for field in fields(Row))
_FIELDS_1 = tuple(name for name in _FIELDS_2 if name not in ("start", "terms"))
_COLUMNS_1 = (*_FIELDS_1, "closed_form_gap", "floor_factor")
_RATE_FIELDS = tuple(field.name for field in fields(RateRow))

WORST_CASES = (
    Layout(Row, 1, _FIELDS_1, _COLUMNS_1),
    Layout(Row, 2, _FIELDS_2, (*_COLUMNS_1, "start", "terms")),
)
RATES = (Layout(RateRow, 1, _RATE_FIELDS, _RATE_FIELDS),)


def oldest_layout(rows: Sequence[AnyRow]) -> Layout:
    """Return the oldest format that can hold these rows."""
    if any(isinstance(row, RateRow) for row in rows):
        return RATES[0]
    if all(isinstance(row, Row) and _fits_format_1(row) for row in rows):
        return WORST_CASES[0]
    return WORST_CASES[1]


def layout_with(names: Collection[str], version: object, where: str) -> Layout:
    """Return the layout of a file that has these fields, and refuse a version that is not known."""
    layouts = RATES if "linear" in names and "value" not in names else WORST_CASES
    if version is None:
        return layouts[-1] if {"start", "terms"} & set(names) else layouts[0]
    for layout in layouts:
        if layout.format == version:
            # A column that is there is never ignored: it may change what a value means.
            return layouts[-1] if {"start", "terms"} <= set(names) else layout
    raise InputError(
        f"{where} has the format {_quoted(version)}, and this release reads up to format "
        f"{layouts[-1].format}. If a later release wrote it, upgrade pep-models."
    )


def as_record(row: AnyRow, layout: Layout) -> dict[str, object]:
    """Return the columns of a row, as CSV and JSON give them."""
    return {
        name: getattr(row, "start_name" if name == "start" else name) for name in layout.columns
    }


def to_row(record: Mapping[str, Any], layout: Layout, where: str) -> AnyRow:
    """Build a row, or name the place and the field that is wrong."""
    for name in layout.fields:
        if name not in record:
            raise InputError(f"{where} has no field {name}.")
        value = record[name]
        if value is None and name in _MAY_BE_NULL:
            continue
        if rule := _broken_rule(name, value):
            raise InputError(f"{where}: {name} must be {rule}, not {_quoted(value)}.")
    values = {name: record[name] for name in layout.fields}
    if not values["mu"] < values["L"]:
        raise InputError(f"{where}: mu must be less than L.")
    answer = values.get("value", values["upper"])
    if values["status"] in ("certified", "bounded", "estimate") and not answer:
        raise InputError(
            f"{where}: the status is {values['status']}, but the value is empty or 0. "
            "If a spreadsheet rounded it, save it with a scientific number format."
        )
    values |= {name: int(values[name]) for name in COUNTS if values.get(name) is not None}
    if "smooth" in values:
        values["smooth"] = bool(values["smooth"])
    return layout.row(**values)


def _fits_format_1(row: Row) -> bool:
    is_old = row.status != "bounded" and row.k <= MAX_HORIZON_OF_FORMAT_1
    return is_old and fits_format_1(row.terms, row.start_name, row.metric)


def _broken_rule(name: str, value: object) -> str | None:
    """Say what a field must be, if this value is not that."""
    if name in _CHOICES:
        choices = ", ".join(str(choice).lower() for choice in _CHOICES[name])
        return None if value in _CHOICES[name] else f"one of {choices}"
    if name not in NUMBERS:
        return _broken_text(name, value) if isinstance(value, str) else "text"
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < _LARGEST:
        return "a number that is not negative"
    return "a whole number" if name in COUNTS and value != math.floor(value) else None


def _broken_text(name: str, text: str) -> str | None:
    try:
        if name in ("start", "metric"):
            read_measure(text, "start" if name == "start" else "metric")
        return "a list of terms" if name == "terms" and not read_terms(text) else None
    except InputError:
        return f"as the option --{name.removesuffix('s')} takes it"


def _quoted(value: object) -> str:
    return "empty" if value is None else f"{value!r:.40}"
