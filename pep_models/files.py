"""Reading and writing whole files, with errors that name the cause."""

import os
import secrets
from collections.abc import Collection
from pathlib import Path
from typing import TypeAlias

from pep_models.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def check_writable(path: PathLike, extensions: Collection[str] = ()) -> Path:
    """Refuse an output path now that would fail after the work is done."""
    target = Path(path).expanduser()
    if extensions and target.suffix.lower() not in extensions:
        raise InputError(f"Cannot write {path}: its name must end in {' or '.join(extensions)}.")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Choose another path.")
        probe = _beside(target.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from None
    return target


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write a file so that it is either whole or as it was."""
    target = check_writable(path).resolve()
    draft = _beside(target)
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
        with Path(path).expanduser().open("rb") as stream:
            content = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > limit:
        raise InputError(f"{path} is too large: the limit is {megabytes} MB. Check the path.")
    return content


def _beside(target: Path) -> Path:
    return target.with_name(f".pep-models-{secrets.token_hex(8)}.tmp")


def _cannot_write(path: PathLike, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another path.")
