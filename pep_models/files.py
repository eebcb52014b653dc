"""Reading and writing whole files, with errors that name the cause."""

import codecs
import os
import secrets
from collections.abc import Collection
from pathlib import Path
from typing import TypeAlias

from pep_models.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

# Extensions that promise a reader something other than JSON or LaTeX.
_OTHER_FORMATS = (
    *(".pdf", ".png", ".svg", ".jpg", ".jpeg", ".gif", ".eps", ".ps", ".dvi", ".tif", ".tiff"),
    *(".txt", ".md", ".rst", ".html", ".htm", ".doc", ".docx", ".odt", ".rtf", ".bib"),
    *(".csv", ".tsv", ".xls", ".xlsx", ".ods", ".xml", ".yaml", ".yml", ".toml", ".parquet"),
    *(".py", ".ipynb", ".m", ".jl", ".lean", ".mat", ".npy", ".npz", ".pkl", ".pickle", ".h5"),
    *(".zip", ".gz", ".bz2", ".xz", ".tar"),
)


def expand(path: PathLike) -> Path:
    """Read a path as a shell would, with ~ for a home folder."""
    if "\0" in str(path):
        raise InputError(f"The path {str(path)!r} holds a null character. Remove it.")
    try:
        return Path(path).expanduser()
    except RuntimeError:
        home = Path(path).parts[0]
        raise InputError(f"Cannot use {path}: there is no home folder {home}. Check it.") from None


def check_writable(path: PathLike, extensions: Collection[str] = ()) -> Path:
    """Refuse an output path now that would fail after the work is done."""
    target = expand(path)
    if extensions and target.suffix.lower() not in extensions:
        raise InputError(f"Cannot write {path}: its name must end in {' or '.join(extensions)}.")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Choose another path.")
        probe = _draft_beside(target.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from None
    return target


def check_certificate_path(path: PathLike) -> Path:
    """Refuse a certificate's name if it cannot be written, or if it names another format."""
    extension = expand(path).suffix.lower()
    if extension in _OTHER_FORMATS:
        raise InputError(
            f"Cannot write {path}: a proof is not written as {extension}. End its name in .json, "
            "for `check`, or in .tex, for a page that pdflatex turns into a PDF."
        )
    return check_writable(path)


def is_same_file(first: Path, second: Path) -> bool:
    """Tell whether two paths name one file, through symbolic and hard links too."""
    try:
        return first.samefile(second)
    except OSError:  # One of them does not exist yet.
        return os.path.realpath(first) == os.path.realpath(second)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write a file so that it is either whole or as it was."""
    target = check_writable(path).resolve()
    draft = _draft_beside(target)
    try:
        with draft.open("xb") as stream:
            stream.write(content.encode(errors="replace") if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def read_bytes(path: PathLike, megabytes: int) -> bytes:
    """Read a file of at most this size."""
    limit = megabytes * 2**20
    try:
        with expand(path).open("rb") as stream:
            content = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > limit:
        raise InputError(f"{path} is too large: the limit is {megabytes} MB. Check the path.")
    return content


def decode(content: bytes) -> str:
    """Read text in the encoding that it marks, or else as UTF-8, or else as Windows saves it."""
    encodings = _likely_encodings(content)
    for encoding in encodings:
        try:
            return content.decode(encoding).lstrip("\ufeff")
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
    names = " or ".join(map(str.upper, encodings))
    raise InputError(f"line {line} is not in the encoding {names}. Save it as UTF-8.")


def _likely_encodings(content: bytes) -> list[str]:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    if content.startswith(codecs.BOM_UTF8):
        return ["utf-8"]
    # In UTF-16 with no mark, one of the two bytes of a Latin letter is zero.
    if content.startswith(b"\0"):
        return ["utf-16-be"]
    if content[1:2] == b"\0":
        return ["utf-16-le"]
    return ["utf-8", "cp1252"]


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".pep-models-{secrets.token_hex(8)}.tmp")


def _cannot_write(path: PathLike, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another path.")
