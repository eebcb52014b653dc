"""The commands `compare`, `rate`, `plot` and `methods`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import typer

import pep_models as pm
from pep_models.cli import options as o
from pep_models.cli.console import (
    EXIT_DOUBTFUL,
    EXIT_INTERRUPTED,
    ShowProgress,
    exit_if_doubtful,
    show_as,
    tell,
    working,
)
from pep_models.cli.outputs import method_files, refuse_overwriting, writable
from pep_models.cli.proofs import give_exact, save_certificate
from pep_models.errors import InputError
from pep_models.files import check_certificate_path


def compare(
    methods: o.Methods = None,
    *,
    k: o.Horizons = "1..20",
    q: o.Q = None,
    mu: o.Mu = None,
    kappa: o.Kappa = None,
    L: o.Smoothness = "1",
    term: o.Terms = None,
    start: o.Start = None,
    metric: o.Metric = None,
    smooth: o.Smooth = False,
    vary: o.Vary = None,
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
    """Compute worst cases for each horizon, and set them against the closed forms.

    With no METHOD, it compares prox-item, prox-tmm, ista, fista and v-fista.
    """
    from pep_models.cli import parsing
    from pep_models.methods.catalogue import DEFAULT_METHODS
    from pep_models.report import formats

    form = parsing.choice("format", format, formats.OF_RESULTS)
    files = _Files.checked(out, plot)
    refuse_overwriting(method_files(methods or []), files.paths)
    horizons = parsing.horizons(k)
    mus = parsing.strong_convexities(q, mu, kappa, L)
    with _sweeping(resumable=not no_cache) as progress:
        results = pm.compare(
            methods or DEFAULT_METHODS,
            horizons,
            mus,
            L,
            terms=term,
            start=start,
            metric=metric,
            smooth=smooth,
            vary=parsing.varied(vary),
            engine=engine.lower(),
            solver=solver,
            prove=not no_proof,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            cache=not no_cache,
            progress=progress,
        )
    try:
        files.save(results)
    finally:  # Neither a closed pipe nor a full disk may cost the other output.
        show_as(form, lambda: formats.OF_RESULTS[form](results))
    exit_if_doubtful(results)


def rate(
    methods: o.RateMethods,
    *,
    q: o.Q = None,
    mu: o.Mu = None,
    kappa: o.Kappa = None,
    L: o.Smoothness = "1",
    term: o.Terms = None,
    smooth: o.Smooth = False,
    vary: o.Vary = None,
    history: o.History = None,
    time_limit: o.TimeLimit = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    no_cache: o.NoCache = False,
    format: o.RatesFormat = "table",
    out: o.ResultsOut = None,
    plot: o.Plot = None,
    certificate: o.RateCertificate = None,
    exact: o.Exact = False,
) -> None:
    """Prove the asymptotic rate of a stationary method, from both sides."""
    from pep_models.cli import parsing
    from pep_models.report import formats

    renderers = {**formats.OF_RATES, "lyapunov": _with_lyapunov_functions}
    form = parsing.choice("format", format, renderers)
    files = _Files.checked(out, plot)
    proofs = [check_certificate_path(path) for path in certificate or ()]
    refuse_overwriting(method_files(methods), [*files.paths, *proofs])
    mus = parsing.strong_convexities(q, mu, kappa, L)
    grid = parsing.varied(vary)
    is_one_rate = len(methods) == len(mus) == 1 and all(len(each) == 1 for each in grid.values())
    if proofs and not is_one_rate:
        raise InputError("A certificate is of one rate. Give one method and one q, with no --vary.")
    if exact and not (is_one_rate and form in ("table", "lyapunov")):
        raise InputError(
            "--exact shows the proof of one rate. Give one method and one q, with no --vary or "
            "--format. --certificate saves it."
        )
    with _sweeping(resumable=not no_cache) as progress:
        rates = pm.rate(
            methods,
            mus,
            L,
            terms=term,
            smooth=smooth,
            history=history,
            vary=grid,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            cache=not no_cache,
            progress=progress,
        )
    if exact and rates[0].certificate:
        files.save(rates)
        give_exact(partial(rates[0].exact, time_limit=time_limit), proofs)
        return
    try:
        files.save(rates)
        for proof in proofs:
            if rates[0].certificate:
                save_certificate(rates[0].certificate, proof)
    finally:
        show_as(form, lambda: renderers[form](rates))
    exit_if_doubtful(rates)
    if (proofs or exact) and not rates[0].certificate:
        tell(f"There is no proof to give: the rate is {rates[0].status}.")
        raise typer.Exit(EXIT_DOUBTFUL)


def plot(
    file: o.File, *, figure: o.Figure = None, panel: o.Panel = None, size: o.Size = None
) -> None:
    """Draw a FILE of results or rates again, without solving."""
    from pep_models.report import formats, parameter_plot, style
    from pep_models.report.canvas import Request
    from pep_models.results.loading import load

    request = Request(panel, None if size is None else size.split(","))
    drawn = parameter_plot.draw(load(file), request)
    targets = writable(figure or [str(Path(file).with_suffix(".png"))], formats.PICTURES)
    refuse_overwriting([file], targets)
    for target in targets:
        style.saved(drawn, target)
        tell(f"Wrote {target}.")


def methods() -> None:
    """List the catalogue: parameters, known bounds and sources."""
    from pep_models.report.catalogue import render

    show_as("table", render)


def _with_lyapunov_functions(rates: "pm.Rates") -> str:
    functions = [repr(each.lyapunov) for each in rates if each.lyapunov]
    return "\n\n\n".join([repr(rates).rstrip(), *functions])


class _Files(NamedTuple):
    """Where a sweep is saved: its rows, and its figure."""

    tables: list[Path]
    pictures: list[Path]

    @classmethod
    def checked(cls, out: list[str] | None, plot: list[str] | None) -> "_Files":
        from pep_models.report import formats

        return cls(writable(out, formats.EXTENSIONS), writable(plot, formats.PICTURES))

    @property
    def paths(self) -> list[Path]:
        return [*self.tables, *self.pictures]

    def save(self, rows: "pm.Comparison | pm.Rates") -> None:
        for table in self.tables:
            rows.save(table)
        for picture in self.pictures:
            rows.plot(picture)


@contextmanager
def _sweeping(*, resumable: bool) -> Iterator[ShowProgress]:
    try:
        with working("Solving") as progress:
            yield progress
    except KeyboardInterrupt:
        tell("Interrupted. The same command goes on from here." if resumable else "Interrupted.")
        raise typer.Exit(EXIT_INTERRUPTED) from None
