"""The commands `certify`, `check` and `instance`."""

from typing import TYPE_CHECKING, Any

import typer

import pep_models as pm
from pep_models.cli import options as o
from pep_models.cli.console import show, tell, working
from pep_models.cli.rates import exit_if_doubtful
from pep_models.files import check_writable

if TYPE_CHECKING:
    from pep_models.study.result import Result


def certify(
    method: o.Method,
    k: o.Horizon = "5",
    q: o.Q = None,
    mu: o.Mu = None,
    kappa: o.Kappa = None,
    L: o.Smoothness = "1",
    metric: o.Metric = "distance",
    smooth: o.Smooth = False,
    time_limit: o.TimeLimit = None,
    out: o.CertificateOut = None,
) -> None:
    """Prove a worst case, show the proof's multipliers, and save a certificate."""
    from pep_models.report.proof import render_proof

    target = None if out is None else check_writable(out)
    result = _prove(method, k, (q, mu, kappa, L), metric, smooth, time_limit)
    certificate = result.certificate
    assert certificate
    if target:
        certificate.save(target)
        tell(f"Wrote {out}. Verify it with: pep-models check {out}")
    show(render_proof(certificate, result.status))
    exit_if_doubtful([result])


def check(file: o.File) -> None:
    """Verify a certificate, with no solver."""
    try:
        with working("Checking"):
            statement = pm.Certificate.load(file).check()
    except pm.ProofError as error:
        tell(f"Rejected {file}: {error}.")
        raise typer.Exit(1) from None
    show(f"Verified. {statement}")


def instance(
    method: o.Method,
    k: o.Horizon = "5",
    q: o.Q = None,
    mu: o.Mu = None,
    kappa: o.Kappa = None,
    L: o.Smoothness = "1",
    metric: o.Metric = "distance",
    smooth: o.Smooth = False,
    format: o.InstanceFormat = "table",
    out: o.InstanceOut = None,
    plot: o.Plot = None,
) -> None:
    """Find the functions on which a method is slowest."""
    from pep_models.cli.parsing import choice
    from pep_models.report.formats import PICTURES
    from pep_models.report.instance import EXTENSIONS, RENDERERS

    render = RENDERERS[choice("format", format, RENDERERS)]
    data = None if out is None else check_writable(out, EXTENSIONS)
    picture = None if plot is None else check_writable(plot, PICTURES)
    result = _prove(method, k, (q, mu, kappa, L), metric, smooth, None)
    with working("Reducing the dimension"):
        found = result.instance
    assert found
    if data:
        found.save(data)
    if picture:
        found.plot(picture)
    show(render(found))
    exit_if_doubtful([result])


def _prove(
    method: str, k: str, problem: Any, metric: str, smooth: bool, time_limit: str | None
) -> "Result":
    """Return a result that has a certificate, or end with status 1 and the reason."""
    from pep_models.cli import parsing

    horizon, mu, L = parsing.one_horizon(k), parsing.one_strong_convexity(*problem), problem[-1]
    with working("Solving"):
        result = pm.worst_case(
            method, horizon, mu, L, metric=metric.lower(), smooth=smooth, time_limit=time_limit
        )
    if result.certificate is None:
        tell(f"There is no proof to give: the result is {result.status}. {result.message}")
        raise typer.Exit(1)
    return result
