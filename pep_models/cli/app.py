"""The command `pep-models`. Each command imports what it needs, so that --help is quick."""

import io
import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from pep_models.cli import proofs, rates, research
from pep_models.cli.console import show, tell
from pep_models.errors import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    rates.compare,
    rates.plot,
    rates.methods,
    proofs.certify,
    proofs.check,
    proofs.instance,
    research.verify,
    research.tune,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        show(f"pep-models {metadata.version('pep-models')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """How slow can this first-order method be? Worst cases by SDP, with proofs."""


def main() -> None:
    """Run a command. Exit 0 if done, 1 on a failed check or cell, 2 on bad input, 130 on Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="pep-models")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:  # standard output on a full disk, say
        tell(f"Error: {error}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(2)
