"""Running a user's script as `python script.py ARGS` would. The script is code, and is run."""

import runpy
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path

from pep_models.errors import InputError
from pep_models.files import expand, read_bytes

_MOST_MEGABYTES = 16


def run_script(path: str, arguments: Sequence[str]) -> None:
    """Run it as `__main__`. Raises `InputError` if it fails, or exits with a failure."""
    read_bytes(path, _MOST_MEGABYTES)
    script = expand(path)
    try:
        with _as_main(script, arguments):
            runpy.run_path(str(script), run_name="__main__")
    except SyntaxError as error:
        raise InputError(
            f"{error.filename or path}, line {error.lineno or 1}: syntax error: {error.msg}. "
            "SCRIPT must be a Python file."
        ) from None
    except SystemExit as error:
        if error.code not in (None, 0):
            reason = f"status {error.code}" if isinstance(error.code, int) else repr(error.code)
            raise InputError(
                f"{_where(script, error)}: the script exited with {reason}. Its own arguments go "
                "after --."
            ) from None
    except InputError as error:
        raise InputError(f"{_where(script, error)}: {error}") from None
    except Exception as error:
        raise InputError(
            f"{_where(script, error)}: the script raised {type(error).__name__}: {error}"
        ) from error


@contextmanager
def _as_main(script: Path, arguments: Sequence[str]) -> Iterator[None]:
    """Give it its arguments and its neighbours, and undo any change of folder that it makes."""
    argv = sys.argv
    search_path = list(sys.path)
    sys.argv = [str(script), *arguments]
    sys.path.insert(0, str(script.resolve().parent))
    try:
        with chdir(Path.cwd()):
            yield
    finally:
        sys.argv = argv
        sys.path[:] = search_path


def _where(script: Path, error: BaseException) -> str:
    """Name the last line of the script that was running."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(script)]
    return f"{script}, line {lines[-1]}" if lines else str(script)
