"""Results go to standard output, and everything else to standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout


def show(text: str) -> None:
    """Write a result."""
    sys.stdout.write(text if text.endswith("\n") else text + "\n")
    sys.stdout.flush()


def tell(message: str) -> None:
    """Write a message, with any control character in it spelled out."""
    from pep_models.report.row import printable

    sys.stderr.write(printable(message) + "\n")


@contextmanager
def working(description: str) -> Iterator[Callable[..., None]]:
    """Show progress on a terminal, and keep what a user's method prints out of the results.

    Yields a function of the work done, the total if it is known, and a new description.
    """
    if not sys.stderr.isatty():
        with redirect_stdout(sys.stderr):
            yield lambda done, total, text=None: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
    with bar, redirect_stdout(sys.stderr):
        task = bar.add_task(description, total=None)
        yield lambda done, total, text=None: bar.update(
            task, completed=done, total=total, description=text
        )
