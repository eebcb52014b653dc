"""The command `prove`."""

import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import pep_models as pm
from pep_models.cli import options as o
from pep_models.cli.console import EXIT_DOUBTFUL, EXIT_INTERRUPTED, show_as, tell, working
from pep_models.cli.outputs import refuse_overwriting
from pep_models.cli.proofs import save_certificate
from pep_models.errors import InputError
from pep_models.files import check_writable

if TYPE_CHECKING:
    from pep_models.analysis.model_result import ModelResult

_STDOUT = 1  # file descriptors
_STDERR = 2


def prove(
    script: o.Script,
    arguments: o.ScriptArguments = None,
    *,
    time_limit: o.TimeLimitOfASolve = None,
    format: o.TableOrJson = "table",
    multipliers: o.ShowMultipliers = False,
    certificate: o.ModelCertificate = None,
) -> None:
    """Run a PEPit SCRIPT, and prove bounds on each model that it solves.

    SCRIPT is code, and it is run, as `python SCRIPT ARGS` would run it. Its own ARGS go after --.
    What it prints goes to standard error.
    """
    from pep_models.analysis.script import run_script
    from pep_models.cli import parsing

    form = parsing.choice("format", format, ("table", "json"))
    if multipliers and form == "json":
        raise InputError("--multipliers adds to the table. For JSON, save a --certificate.")
    targets = [check_writable(path, [".json"]) for path in certificate or ()]
    inputs = [script, *(arguments or ())]
    refuse_overwriting(inputs, targets)
    results: list[ModelResult] = []
    try:
        with pm.proving(time_limit=time_limit) as results, working("Proving"), _output_aside():
            run_script(script, arguments or ())
    except KeyboardInterrupt:
        tell("Interrupted. --time-limit ends each solve with the bounds proved so far.")
        raise typer.Exit(EXIT_INTERRUPTED) from None
    except InputError as error:
        if results and results[-1].value is None:
            raise InputError(
                f"{str(error).rstrip('.')}. Its last solve had returned None."
            ) from None
        raise
    finally:  # Whatever ended the script, the results so far are kept.
        try:
            _save(results, targets, inputs)
        finally:
            _show(results, form, with_multipliers=multipliers)
    if not results:
        raise InputError(
            f"{script} solved no PEPit model. It must call problem.solve() when it is run as a "
            "program, in its own process and thread."
        )
    if any(result.status in ("inaccurate", "failed") for result in results):
        raise typer.Exit(EXIT_DOUBTFUL)


@contextmanager
def _output_aside() -> Iterator[None]:
    """Send to standard error even what the script's child processes and C libraries print."""
    results_go_to = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        yield
    finally:
        _release_standard_error()
        if sys.__stdout__:
            sys.__stdout__.flush()
        os.dup2(results_go_to, _STDOUT)
        os.close(results_go_to)


def _release_standard_error() -> None:
    """Detach a script's own wrapper of its output, which would close standard error when freed."""
    stream = sys.stdout
    if stream is sys.stderr or not isinstance(stream, io.TextIOWrapper):
        return
    if stream.buffer is getattr(sys.stderr, "buffer", None):
        stream.detach()


def _save(results: Sequence["ModelResult"], targets: list[Path], inputs: list[str]) -> None:
    """Write each certificate. If there are several solves, each file has its solve's number."""
    for target in targets:
        for count, result in enumerate(results, 1):
            own = target if len(results) == 1 else target.with_stem(f"{target.stem}-{count}")
            if certificate := result.certificate:
                refuse_overwriting(inputs, [own])
                save_certificate(certificate, own)
            else:
                tell(f"Nothing is proved of solve {count}, so {own} was not written.")


def _show(results: Sequence["ModelResult"], form: str, *, with_multipliers: bool) -> None:
    from pep_models.report.solves import render, render_json, render_multipliers

    def as_text() -> str:
        listed = enumerate(results if with_multipliers else (), 1)
        lists = [render_multipliers(count, result.multipliers) for count, result in listed]
        return "\n".join([render(results), *lists])

    if results:
        show_as(form, lambda: render_json(results) if form == "json" else as_text())
