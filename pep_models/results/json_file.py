"""Results as JSON, and back."""

import json
import platform
from collections.abc import Sequence
from dataclasses import fields
from importlib import metadata

from pep_models.errors import InputError
from pep_models.results.records import as_record, layout_with, oldest_layout, to_row
from pep_models.results.row import AnyRow

_LIBRARIES = ("pep-models", "numpy", "scipy", "python-flint", "PEPit", "cvxpy", "clarabel", "scs")


def versions() -> dict[str, str]:
    """Return the versions that a result may depend on, without importing anything."""
    found = {"python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            found[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            found[library] = "unknown"
    return found


def render(rows: Sequence[AnyRow]) -> str:
    """Write every number at full precision."""
    layout = oldest_layout(rows)
    return _document([as_record(row, layout) for row in rows], layout.format)


def render_fields(kind: type, rows: Sequence[object], format: int) -> str:
    """Write the fields that this dataclass has, of rows that are never read back."""
    names = [each.name for each in fields(kind)]
    return _document([{name: getattr(row, name) for name in names} for row in rows], format)


def _document(records: Sequence[object], format: int) -> str:
    document = {"format": format, "versions": versions(), "results": records}
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def parse(text: str) -> list[AnyRow]:
    """Read what `render` wrote."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not whole JSON ({error}). Save it again.") from None
    records = document.get("results")
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        records = []
    layout = layout_with(records[0] if records else (), document.get("format"), "it")
    return [to_row(record, layout, f"result {number}") for number, record in enumerate(records, 1)]
