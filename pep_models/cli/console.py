"""Results go to standard output, and everything else to standard error."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from pep_models.results.row import AnyRow

_DATA_FORMATS = ("csv", "json", "latex")
_NARROWEST = 30


def show(text: str) -> None:
    """Write text for people, in what characters the output has."""
    from pep_models.report.text import legible

    sys.stdout.write(legible(text.removesuffix("\n") + "\n", _encoding(sys.stdout)))
    sys.stdout.flush()


def show_as(form: str, render: Callable[[], str]) -> None:
    """Write a table to fit the terminal; or data, which is UTF-8 wherever it goes."""
    from pep_models.report.text import WIDEST, Screen, showing_on

    if form not in _DATA_FORMATS:
        columns = shutil.get_terminal_size((WIDEST, 24)).columns
        with showing_on(Screen(max(_NARROWEST, min(columns, WIDEST)), _encoding(sys.stdout))):
            show(render())
    elif buffer := getattr(sys.stdout, "buffer", None):
        sys.stdout.flush()
        buffer.write(render().encode(errors="replace"))
        buffer.flush()
    else:
        sys.stdout.write(render())


def tell(message: str) -> None:
    """Write a message, with any control character in it spelled out."""
    from pep_models.report.text import legible
    from pep_models.results.row import printable

    sys.stderr.write(legible(printable(message), _encoding(sys.stderr)) + "\n")
    sys.stderr.flush()


def exit_if_doubtful(rows: Iterable["AnyRow"]) -> None:
    """End with status 1, and the first reason, if a cell has no answer or fails a check."""
    from pep_models.results.row import failed_check, is_doubtful

    if doubtful := list(filter(is_doubtful, rows)):
        first, count = doubtful[0], len(doubtful)
        others = f" ({count} cells are doubtful in all.)" if count > 1 else ""
        reason = failed_check(first) or f"{first.status}: {first.message}"
        horizon = f", k = {first.k}" if hasattr(first, "k") else ""
        tell(f"{first.method}{horizon}: {reason}{others}")
        raise typer.Exit(1)


@contextmanager
def working(description: str) -> Iterator[Callable[..., None]]:
    """Show progress on a terminal, and keep what a user's method prints out of the results.

    Yields a function of the work done, the total if it is known, and a new description.
    """
    if not sys.stderr.isatty():
        with redirect_stdout(sys.stderr), _listening(None):
            yield lambda done, total, text=None: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(20),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[detail]}", markup=False),
    )
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task(description, total=None, detail="")
    with bar, redirect_stdout(sys.stderr), _listening(lambda text: bar.update(task, detail=text)):
        yield lambda done, total, text=None: bar.update(
            task, completed=done, total=total, description=text
        )


@contextmanager
def _listening(detail: Callable[[str], None] | None) -> Iterator[None]:
    """Tell the library's warnings, and pass on what it logs of its progress."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            (detail if detail and record.levelno < logging.WARNING else tell)(record.getMessage())

    log, handler = logging.getLogger("pep_models"), Handler()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO if detail else logging.WARNING)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _encoding(stream: Any) -> str:
    return getattr(stream, "encoding", None) or "utf-8"
