"""Choosing among the formats, by name or by extension."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any

from pep_models.files import PathLike, check_writable, write_atomically
from pep_models.report import latex, rates, table
from pep_models.results import csv_file, json_file

Renderers = Mapping[str, Callable[[Sequence[Any]], str]]

_FILES = {"csv": csv_file.render, "json": json_file.render}
OF_RESULTS: Renderers = MappingProxyType(
    {
        "table": table.render,
        "detail": partial(table.render, detail=True),
        **_FILES,
        "latex": latex.of_results,
    }
)
OF_RATES: Renderers = MappingProxyType({"table": rates.render, **_FILES, "latex": latex.of_rates})
EXTENSIONS = MappingProxyType({".csv": "csv", ".json": "json", ".tex": "latex", ".txt": "table"})
PICTURES = (".png", ".pdf", ".svg")


def save(rows: Sequence[Any], renderers: Renderers, path: PathLike) -> None:
    """Write rows in the format that the extension names."""
    target = check_writable(path, EXTENSIONS)
    write_atomically(target, renderers[EXTENSIONS[target.suffix.lower()]](rows))
