"""Results go to standard output, and everything else to standard error."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Protocol, TextIO

import typer

if TYPE_CHECKING:
    from pep_models.results.row import AnyRow

EXIT_DOUBTFUL = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # as shells report Ctrl-C

_DATA_FORMATS = ("csv", "json", "latex")
_NARROWEST = 30  # columns; below this no table can be read anyway
_BAR_WIDTH = 20


class ShowProgress(Protocol):
    """Takes the work done, the total if it is known, and perhaps a new description."""

    def __call__(self, done: int, total: int | None, description: str | None = None) -> None: ...


def show(text: str) -> None:
    """Write text for people, in what characters the output has."""
    from pep_models.report.text import legible

    sys.stdout.write(legible(text.removesuffix("\n") + "\n", _encoding(sys.stdout)))
    sys.stdout.flush()


def show_as(form: str, render: Callable[[], str]) -> None:
    """Write a table to fit the terminal; or data, which is UTF-8 wherever it goes."""
    if form in _DATA_FORMATS:
        _show_data(render())
        return
    from pep_models.report.text import WIDEST, Screen, showing_on

    columns = shutil.get_terminal_size((WIDEST, 24)).columns
    width = max(_NARROWEST, min(columns, WIDEST))
    with showing_on(Screen(width, _encoding(sys.stdout))):
        show(render())


def _show_data(text: str) -> None:
    from pep_models.results.row import printable

    if sys.stdout.isatty():  # A file keeps a name as it is; a terminal would obey it.
        text = "\n".join(map(printable, text.split("\n")))
    buffer = getattr(sys.stdout, "buffer", None)
    if buffer is None:
        sys.stdout.write(text)
        return
    sys.stdout.flush()
    buffer.write(text.encode(errors="replace"))
    buffer.flush()


def tell(message: str) -> None:
    """Write a message, with any control character in it spelled out."""
    from pep_models.report.text import legible
    from pep_models.results.row import printable

    sys.stderr.write(legible(printable(message), _encoding(sys.stderr)) + "\n")
    sys.stderr.flush()


def exit_if_doubtful(rows: Iterable["AnyRow"]) -> None:
    """End with status 1, and the first reason, if a cell has no answer or fails a check."""
    from pep_models.results.row import failed_check, is_doubtful

    doubtful = [row for row in rows if is_doubtful(row)]
    if not doubtful:
        return
    first = doubtful[0]
    horizon = f", k = {first.k}" if hasattr(first, "k") else ""
    reason = failed_check(first) or f"{first.status}: {first.message}"
    others = f" ({len(doubtful)} cells are doubtful in all.)" if len(doubtful) > 1 else ""
    tell(f"{first.method}{horizon}: {reason}{others}")
    raise typer.Exit(EXIT_DOUBTFUL)


@contextmanager
def working(description: str) -> Iterator[ShowProgress]:
    """Show progress on a terminal, and keep what a user's method prints out of the results."""
    if sys.stderr.isatty():
        with _progress_bar(description) as show_progress, redirect_stdout(sys.stderr):
            yield show_progress
    else:
        with _listening(None), redirect_stdout(sys.stderr):
            yield _ignore_progress


def _ignore_progress(done: int, total: int | None, description: str | None = None) -> None:
    """Stand in for the bar where there is no terminal."""


@contextmanager
def _progress_bar(description: str) -> Iterator[ShowProgress]:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(_BAR_WIDTH),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[detail]}", markup=False),
        # What a method prints goes through this console, and must stay text.
        console=Console(stderr=True, markup=False, emoji=False, highlight=False),
        transient=True,
    )
    task = bar.add_task(description, total=None, detail="")

    def show_progress(done: int, total: int | None, description: str | None = None) -> None:
        bar.update(task, completed=done, total=total, description=description)

    with bar, _listening(lambda text: bar.update(task, detail=text)):
        yield show_progress


class _Listener(logging.Handler):
    """Tells the library's warnings, and passes on what it logs of its progress."""

    def __init__(self, show_detail: Callable[[str], None] | None) -> None:
        super().__init__()
        self._show_detail = show_detail

    def emit(self, record: logging.LogRecord) -> None:
        if self._show_detail and record.levelno < logging.WARNING:
            self._show_detail(record.getMessage())
        else:
            tell(record.getMessage())


@contextmanager
def _listening(show_detail: Callable[[str], None] | None) -> Iterator[None]:
    log = logging.getLogger("pep_models")
    listener = _Listener(show_detail)
    level_before = log.level
    log.addHandler(listener)
    log.setLevel(logging.INFO if show_detail else logging.WARNING)
    try:
        yield
    finally:
        log.removeHandler(listener)
        log.setLevel(level_before)


def _encoding(stream: TextIO) -> str:
    return getattr(stream, "encoding", None) or "utf-8"
