"""Checking the values read from a results file, whichever its format."""

import math
from collections.abc import Mapping
from typing import Any, get_args

from pep_models.errors import InputError
from pep_models.methods.bounds import Kind
from pep_models.model.metrics import METRICS
from pep_models.report.row import FIELDS, Row, Status

FORMAT = 1
NUMBERS = ("k", "mu", "L", "value", "lower", "upper", "closed_form", "floor", "seconds")

_MAY_BE_NULL = ("value", "lower", "upper", "closed_form", "closed_form_kind", "floor")
_CHOICES: dict[str, tuple[Any, ...]] = {
    "metric": tuple(METRICS),
    "smooth": (True, False),
    "closed_form_kind": get_args(Kind),
    "status": get_args(Status),
}


def check_format(version: object, where: str) -> None:
    """Refuse a version that this release does not know."""
    if version != FORMAT:
        raise InputError(
            f"{where} has the format {_quoted(version)}, and this release reads format {FORMAT}. "
            "If a later release wrote it, upgrade pep-models; if it is no result, remove it."
        )


def to_row(record: Mapping[str, Any], where: str) -> Row:
    """Build a row, or name the place and the field that is wrong."""
    for name in FIELDS:
        if name not in record:
            raise InputError(f"{where} has no field {name}.")
        value = record[name]
        if not (value is None and name in _MAY_BE_NULL) and (rule := _broken_rule(name, value)):
            raise InputError(f"{where}: {name} must be {rule}, not {_quoted(value)}.")
    values = {name: record[name] for name in FIELDS}
    if not values["mu"] < values["L"]:
        raise InputError(f"{where}: mu must be less than L.")
    if values["status"] in ("certified", "estimate") and not values["value"]:
        raise InputError(
            f"{where}: the status is {values['status']}, but the value is empty or 0. "
            "If a spreadsheet rounded it, save it with a scientific number format."
        )
    return Row(**{**values, "k": int(values["k"]), "smooth": bool(values["smooth"])})


def _broken_rule(name: str, value: Any) -> str | None:
    if name in _CHOICES:
        choices = ", ".join(str(choice).lower() for choice in _CHOICES[name])
        return None if value in _CHOICES[name] else f"one of {choices}"
    if name not in NUMBERS:
        return None if isinstance(value, str) else "text"
    if type(value) not in (int, float) or not 0 <= value < 1e308:
        return "a number that is not negative"
    return "a whole number" if name == "k" and value != math.floor(value) else None


def _quoted(value: object) -> str:
    return "empty" if value is None else f"{value!r:.40}"
