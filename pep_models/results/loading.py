"""Reading results or rates, from CSV or JSON."""

from pep_models.errors import InputError
from pep_models.files import PathLike, decode, read_bytes
from pep_models.results import csv_file, json_file
from pep_models.results.row import AnyRow

_ZIP_SIGNATURE = b"PK\x03\x04"  # .xlsx and .ods are zip archives
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def load(path: PathLike) -> list[AnyRow]:
    """Read rows that are all of one kind."""
    content = read_bytes(path, megabytes=256)
    try:
        if content.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE)):
            raise InputError("it is a workbook or an archive. Save it as CSV.")
        text = decode(content)
        rows = json_file.parse(text) if text.lstrip().startswith("{") else csv_file.parse(text)
        if not rows:
            raise InputError("it holds no results. Write some with `pep-models compare --out`.")
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    return rows
