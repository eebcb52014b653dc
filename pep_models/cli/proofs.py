"""The commands `certify`, `check` and `instance`."""

import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import pep_models as pm
from pep_models.cli import options as o
from pep_models.cli.console import (
    EXIT_DOUBTFUL,
    EXIT_INTERRUPTED,
    exit_if_doubtful,
    show_as,
    tell,
    working,
)
from pep_models.cli.outputs import method_files, refuse_overwriting, writable
from pep_models.files import check_certificate_path

if TYPE_CHECKING:
    from pep_models.analysis.exact_result import Exact
    from pep_models.analysis.result import Result

_AN_INSTANT = 1e-9  # seconds; a time limit must be positive


def certify(
    method: o.Method,
    *,
    k: o.Horizon = "5",
    q: o.Q = None,
    mu: o.Mu = None,
    kappa: o.Kappa = None,
    L: o.Smoothness = "1",
    term: o.Terms = None,
    start: o.Start = None,
    metric: o.Metric = None,
    smooth: o.Smooth = False,
    time_limit: o.TimeLimit = None,
    shortest: o.Shortest = False,
    exact: o.Exact = False,
    formula: o.Formula = False,
    out: o.CertificateOut = None,
) -> None:
    """Prove a worst case, show the proof's multipliers, and save a certificate."""
    from pep_models.analysis.cell import Options, read_time_limit
    from pep_models.analysis.result import claim_of
    from pep_models.analysis.single import answer_traced, cell_of, pose
    from pep_models.cli import parsing
    from pep_models.problems.setting import read_choices
    from pep_models.report.pages.worst_case import require_short
    from pep_models.report.proof import render_proof

    if shortest and (exact or formula):
        raise pm.InputError("An exact proof is shortened as it is found. Leave out --shortest.")
    targets = [check_certificate_path(path) for path in out or ()]
    refuse_overwriting(method_files([method]), targets)
    with working("Solving"):
        horizon = parsing.one_horizon(k)
        strong_convexity = parsing.one_strong_convexity(q, mu, kappa, L)
        asked = read_choices(term, start, metric, smooth=smooth)
        cell = cell_of(method, horizon, strong_convexity, L, asked)
        options = Options(time_limit=read_time_limit(time_limit))
        traced = pose(cell)
        if any(map(_is_page, targets)):
            require_short(len(traced.question.table.calls))
        result = answer_traced(cell, traced, options)
    _exit_if_unproved(result)
    if exact or formula:
        search = result.formula if formula else result.exact
        give_exact(partial(search, time_limit=time_limit), targets)
        return
    interrupted = False
    if shortest:
        try:
            with working("Shortening"):
                seconds = options.after(traced.seconds + result.seconds).time_limit
                result = result.shortest(
                    time_limit=None if seconds is None else max(seconds, _AN_INSTANT)
                )
        except KeyboardInterrupt:
            tell("Interrupted. This is the whole proof, not the shortest.")
            interrupted = True
    certificate = result.certificate
    assert certificate
    try:
        for target in targets:
            save_certificate(certificate, target)
    finally:  # A file that cannot be written must not cost the answer.
        show_as(
            "table",
            lambda: render_proof(
                str(certificate),
                result.status,
                result.message,
                certificate.multipliers,
                shortest=claim_of(result).shortest,
            ),
        )
    if interrupted:
        raise typer.Exit(EXIT_INTERRUPTED)
    exit_if_doubtful([result])


def check(file: o.File) -> None:
    """Verify the certificate in a FILE, with no solver."""
    try:
        with working("Checking"):
            statement = pm.Certificate.load(file).check()
    except pm.ProofError as error:
        tell(f"Rejected {file}: {error}.")
        raise typer.Exit(EXIT_DOUBTFUL) from None
    from pep_models.report.text import wrap

    show_as("table", lambda: "\n".join(map(wrap, f"Verified. {statement}".splitlines())))


def instance(
    method: o.Method,
    *,
    k: o.Horizon = "5",
    q: o.Q = None,
    mu: o.Mu = None,
    kappa: o.Kappa = None,
    L: o.Smoothness = "1",
    term: o.Terms = None,
    start: o.Start = None,
    metric: o.Metric = None,
    smooth: o.Smooth = False,
    format: o.InstanceFormat = "table",
    out: o.InstanceOut = None,
    plot: o.Plot = None,
) -> None:
    """Find the functions on which a method is slowest."""
    from pep_models.analysis.instance import find_example
    from pep_models.analysis.result import claim_of
    from pep_models.cli import parsing
    from pep_models.report.formats import PICTURES
    from pep_models.report.instance import EXTENSIONS, RENDERERS

    form = parsing.choice("format", format, RENDERERS)
    data_files = writable(out, EXTENSIONS)
    pictures = writable(plot, PICTURES)
    refuse_overwriting(method_files([method]), [*data_files, *pictures])
    with working("Solving"):
        result = pm.worst_case(
            method,
            parsing.one_horizon(k),
            parsing.one_strong_convexity(q, mu, kappa, L),
            L,
            terms=term,
            start=start,
            metric=metric,
            smooth=smooth,
        )
    _exit_if_unproved(result)
    with working("Reducing the dimension"):
        example = find_example(claim_of(result))
    for data_file in data_files:
        pm.Instance(example).save(data_file)
    for picture in pictures:
        pm.Instance(example).plot(picture)
    show_as(form, lambda: RENDERERS[form](example))
    exit_if_doubtful([result])


def give_exact(search: Callable[[], "Exact"], targets: list[Path]) -> None:
    """Search for an exact proof, and save and show it."""
    try:
        with working("Proving exactly"):
            found = search()
    except pm.ProofError as error:
        tell(str(error))
        raise typer.Exit(EXIT_DOUBTFUL) from None
    try:
        for target in targets:
            save_certificate(found.certificate, target)
    finally:
        show_as("table", lambda: repr(found))


def save_certificate(certificate: "pm.Certificate", target: Path) -> None:
    """Write a certificate or a page, and say what to do with it."""
    certificate.save(target)
    use = "Compile it with: pdflatex" if _is_page(target) else "Verify it with: pep-models check"
    tell(f"Wrote {target}. {use} {shlex.quote(str(target))}")


def _is_page(target: Path) -> bool:
    return target.suffix.lower() == ".tex"


def _exit_if_unproved(result: "Result") -> None:
    if result.certificate is None:
        tell(f"There is no proof to give: the result is {result.status}. {result.message}")
        raise typer.Exit(EXIT_DOUBTFUL)
