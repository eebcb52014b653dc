"""Results as CSV, and back from whatever a spreadsheet has made of it."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from pep_models.errors import InputError
from pep_models.results.records import NUMBERS, as_record, layout_with, oldest_layout, to_row
from pep_models.results.row import AnyRow

# A spreadsheet runs a cell that starts like this; an apostrophe in front keeps it text.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.I | re.A)
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_FEWEST_KNOWN_COLUMNS = 3  # in a header; a title above it may hold a word or two of them
_TEXT = ("method", "message", "terms")
_TRUTH = {
    **dict.fromkeys(["true", "1", "yes", "wahr", "vrai", "verdadero", "vero", "waar"], True),
    **dict.fromkeys(["false", "0", "no", "falsch", "faux", "falso", "onwaar"], False),
}


def render(rows: Sequence[AnyRow]) -> str:
    """Write every number at full precision, with the format's version in the last column."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    layout = oldest_layout(rows)
    writer.writerow([*layout.columns, "format"])
    for row in rows:
        writer.writerow([*map(_write_cell, as_record(row, layout).values()), layout.format])
    return stream.getvalue()


def parse(text: str) -> list[AnyRow]:
    """Read the rows below the header, in any order of columns and with any usual separator."""
    header, lines = _split(text)
    needed = set(_fields(header)) - {"message"}
    records = {}
    for line, cells in lines:
        if any(cell.strip() for cell in cells[len(header) :]):
            raise InputError(
                f"line {line} has more cells than the header. If it has decimal commas, "
                "save it with semicolons between the cells."
            )
        if len(cells) < len(header) and needed & set(header[len(cells) :]):
            raise InputError(
                f"line {line} has fewer cells than the header: it is cut, or holds totals or a "
                "note. Mend it or remove it."
            )
        records[line] = dict(zip(header, cells + [""] * len(header), strict=False))
    _check_decimal_marks(records)
    return [_read_record(record, f"line {line}") for line, record in records.items()]


def _write_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value


def _split(text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """Find the separator and the header: the first line that has our columns."""
    for separator in ",;\t|":
        lines = _filled_lines(text, separator)
        for _, cells in lines:
            header = [_column_name(cell) for cell in cells]
            if len(set(header) & set(_fields(header))) >= _FEWEST_KNOWN_COLUMNS:
                _check_header(header)
                return header, list(lines)
    raise InputError(
        "it has no header with the columns method, k, value and the rest. "
        "Write results with `pep-models compare --out`."
    )


def _filled_lines(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV: {error}.") from None


def _column_name(cell: str) -> str:
    name = re.sub(r"[\s-]+", "_", cell.strip().lower())
    return "L" if name == "l" else name


def _fields(header: list[str]) -> tuple[str, ...]:
    return layout_with(header, None, "it").fields


def _check_header(header: list[str]) -> None:
    if missing := [name for name in _fields(header) if name not in header]:
        raise InputError(f"its header lacks the column {', '.join(missing)}. Keep every column.")
    if twice := [name for name in _fields(header) if header.count(name) > 1]:
        raise InputError(f"its header has the column {twice[0]} twice. Remove one.")


def _check_decimal_marks(records: dict[int, dict[str, str]]) -> None:
    """Refuse a comma or a point that may group thousands."""
    cells = [
        (line, record.get(name, "").strip()) for line, record in records.items() for name in NUMBERS
    ]
    marks = {mark for _, cell in cells for mark in ".," if mark in cell}
    unclear = [(line, cell) for line, cell in cells if _MAYBE_THOUSANDS.fullmatch(cell)]
    clear = [cell for _, cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell)]
    comma_is_decimal = any("," in cell for cell in clear)
    if unclear and "," in marks and ("." in marks or not comma_is_decimal):
        line, cell = unclear[0]
        raise InputError(
            f"line {line}: {cell!r} is ambiguous: the file must use one decimal mark, "
            "and no thousands separator."
        )


def _read_record(record: dict[str, str], where: str) -> AnyRow:
    if not record["status"].strip().isalpha():
        raise InputError(
            f"{where} is no result: it has no status. If it holds totals or a note, remove it."
        )
    layout = layout_with(record, _read_version(record.get("format", "").strip()), where)
    cells = {name: _read_cell(name, record[name]) for name in layout.fields if name in record}
    return to_row(cells, layout, where)


def _read_version(text: str) -> str | float | None:
    """Read the format's number, which a spreadsheet may have written as 1.0."""
    version = _read_number(text) if text else None
    return int(version) if isinstance(version, float) and version.is_integer() else version


def _read_cell(name: str, cell: str) -> str | float | None:
    if name in _TEXT:
        text = cell.strip()
        return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text
    word = cell.strip().lower()
    if name == "smooth":
        return _TRUTH.get(word, word)
    if not word:
        return None
    return _read_number(word) if name in NUMBERS else word


def _read_number(text: str) -> float | str:
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else text
