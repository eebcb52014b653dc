"""The command `pep-models`. Each command imports what it needs, so that --help is quick."""

import inspect
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import pep_models as pm
from pep_models.cli import proofs, prove, research, steps, sweeps
from pep_models.cli.console import EXIT_BAD_INPUT, EXIT_INTERRUPTED, show, tell
from pep_models.cli.options import METHOD_HELP
from pep_models.errors import InputError

# fmt: off
_EXAMPLES: dict[Callable[..., None], list[str]] = {
    sweeps.compare: ["prox-item fista -q 0.01 -k 1..30", "douglas-rachford --term g=monotone -k 10",
                     "ista -k 5 --vary step=0.2..2..0.1 --plot steps.png"],
    sweeps.rate: ["prox-tmm v-fista -q 0.1,0.01", "prox-tmm --certificate rate.tex"],
    steps.steps: ["prox-item v-fista --kappa 1000", "--target 1e-2,1e-4,1e-6 --plot steps.png"],
    sweeps.plot: ["results.csv --out results.pdf"],
    sweeps.methods: [""],
    proofs.certify: ["prox-item -k 3 --out proof.json", "fista -k 2 --shortest --out proof.tex"],
    prove.prove: ["script.py", "script.py --certificate proof.json -- ARGS"],
    proofs.check: ["proof.json"],
    proofs.instance: ["v-fista -k 5 --plot worst.png"],
    research.verify: [""],
    research.tune: ["ista:step=1,1,1 -k 3", "-k 3 --out found.py", "heavy-ball --rate"],
}
# fmt: on


def _examples(lines: list[str]) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  pep-models {line}".rstrip() for line in lines)


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=_examples(["compare", "certify my.py -k 5", "rate prox-tmm", "compare -h"]),
)


def _register(command: Callable[..., None], examples: list[str]) -> None:
    description = inspect.getdoc(command) or ""
    arguments = inspect.signature(command).parameters
    if "method" in arguments or "methods" in arguments:
        description += f"\n\n{METHOD_HELP}"
    app.command(
        short_help=description.partition("\n")[0],
        help=description,
        epilog=_examples([f"{command.__name__} {example}" for example in examples]),
    )(command)


for _command, _its_examples in _EXAMPLES.items():
    _register(_command, _its_examples)


def _show_version(asked: bool) -> None:  # noqa: FBT001 (Typer's call)
    if asked:
        show(f"pep-models {pm.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    *,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """How slow can this first-order method be? Worst cases by SDP, with proofs."""


def main() -> None:
    """Run a command. Exit 0 if done, 1 on a failed check or cell, 2 on bad input, 130 on Ctrl-C."""
    try:
        app(prog_name="pep-models")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
    except OSError as error:  # standard output on a full disk, say
        tell(f"Error: {error}")
        # Python flushes standard output again as it exits, and would report the error twice.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(EXIT_BAD_INPUT)
