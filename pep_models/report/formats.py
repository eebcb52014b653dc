"""Choosing among the formats, by name, by extension or by content."""

import codecs
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType

from pep_models.errors import InputError
from pep_models.files import PathLike, check_writable, read_bytes, write_atomically
from pep_models.report import csv_file, json_file, latex, table
from pep_models.report.row import Row

RENDERERS: Mapping[str, Callable[[Iterable[Row]], str]] = MappingProxyType(
    {"table": table.render, "csv": csv_file.render, "json": json_file.render, "latex": latex.render}
)
EXTENSIONS = MappingProxyType({".csv": "csv", ".json": "json", ".tex": "latex", ".txt": "table"})
PICTURES = (".png", ".pdf", ".svg")


def save(rows: Iterable[Row], path: PathLike) -> None:
    """Write results in the format that the extension names."""
    target = check_writable(path, EXTENSIONS)
    write_atomically(target, RENDERERS[EXTENSIONS[target.suffix.lower()]](rows))


def load(path: PathLike) -> list[Row]:
    """Read results from CSV or JSON."""
    content = read_bytes(path, megabytes=256)
    try:
        text = _decode(content)
        rows = json_file.parse(text) if text.lstrip().startswith("{") else csv_file.parse(text)
        if not rows:
            raise InputError("it holds no results. Write some with `pep-models compare --out`.")
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    return rows


def _decode(content: bytes) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("it is a workbook or an archive. Save it as CSV.")
    encoding = "utf-8"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not in the encoding {encoding.upper()}. Save it as UTF-8."
        ) from None
