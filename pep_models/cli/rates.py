"""The commands `compare`, `plot` and `methods`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import pep_models as pm
from pep_models.cli import options as o
from pep_models.cli.console import show, tell, working
from pep_models.files import check_writable

if TYPE_CHECKING:
    from pep_models.report.row import Row


def compare(
    methods: o.Methods = None,
    k: o.Horizons = "1..20",
    q: o.Q = None,
    mu: o.Mu = None,
    kappa: o.Kappa = None,
    L: o.Smoothness = "1",
    metric: o.Metric = "distance",
    smooth: o.Smooth = False,
    engine: o.Engine = "structured",
    solver: o.Solver = None,
    no_proof: o.NoProof = False,
    time_limit: o.TimeLimit = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    no_cache: o.NoCache = False,
    format: o.Format = "table",
    out: o.ResultsOut = None,
    plot: o.Plot = None,
) -> None:
    """Compute worst cases for each horizon, and set them against the closed forms."""
    from pep_models.cli import parsing
    from pep_models.methods.catalogue import DEFAULT_METHODS
    from pep_models.report import formats

    render = formats.RENDERERS[parsing.choice("format", format, formats.RENDERERS)]
    horizons, classes = parsing.horizons(k), parsing.strong_convexities(q, mu, kappa, L)
    table_file = None if out is None else check_writable(out, formats.EXTENSIONS)
    picture = None if plot is None else check_writable(plot, formats.PICTURES)
    try:
        with working("Solving") as progress:
            results = pm.compare(
                methods or DEFAULT_METHODS,
                horizons,
                classes,
                L,
                metric=metric.lower(),
                smooth=smooth,
                engine=engine.lower(),
                solver=solver,
                prove=not no_proof,
                time_limit=time_limit,
                jobs=jobs,
                scheduler=scheduler,
                cache=not no_cache,
                progress=progress,
            )
    except KeyboardInterrupt:
        tell("Interrupted." if no_cache else "Interrupted. The same command goes on from here.")
        raise typer.Exit(130) from None
    try:
        if table_file:
            results.save(table_file)
        if picture:
            results.plot(picture)
    finally:  # Neither a closed pipe nor a full disk may cost the other output.
        show(render(results))
    exit_if_doubtful(results)


def plot(file: o.File, figure: o.Figure = None) -> None:
    """Draw saved results again, without solving."""
    results = pm.Comparison.load(file)
    target = Path(file).with_suffix(".png") if figure is None else figure
    results.plot(target)
    tell(f"Wrote {target}.")


def methods() -> None:
    """List the catalogue: parameters, known bounds and sources."""
    from pep_models.report.catalogue import render

    show(render())


def exit_if_doubtful(rows: Iterable["Row"]) -> None:
    """End with status 1, and the first reason, if a cell has no answer or fails a check."""
    from pep_models.report.row import failed_check, is_doubtful

    if doubtful := list(filter(is_doubtful, rows)):
        first, count = doubtful[0], len(doubtful)
        others = f" ({count} cells are doubtful in all.)" if count > 1 else ""
        reason = failed_check(first) or f"{first.status}: {first.message}"
        tell(f"{first.method}, k = {first.k}: {reason}{others}")
        raise typer.Exit(1)
