"""Results as JSON, and back."""

import json
import platform
from collections.abc import Iterable
from importlib import metadata

from pep_models.errors import InputError
from pep_models.report.records import FORMAT, check_format, to_row
from pep_models.report.row import Row, as_record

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


def render(rows: Iterable[Row]) -> str:
    """Write every number at full precision."""
    document = {"format": FORMAT, "versions": versions(), "results": list(map(as_record, rows))}
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def parse(text: str) -> list[Row]:
    """Read what `render` wrote."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not whole JSON ({error}). Save it again.") from None
    records = document.get("results") if isinstance(document, dict) else None
    if isinstance(document, dict) and "format" in document:
        check_format(document["format"], "it")
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError("it holds no results. Write some with `pep-models compare --out`.")
    return [to_row(record, f"result {place}") for place, record in enumerate(records, 1)]
