"""The commands `verify` and `tune`."""

import json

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
from pep_models.errors import InputError


def verify(format: o.TableOrJson = "table") -> None:
    """Check the claims of the Prox-ITEM paper, arXiv:2605.22929."""
    from pep_models.cli.parsing import choice
    from pep_models.paper.checks import CHECKS
    from pep_models.paper.finding import run
    from pep_models.report.text import align, number
    from pep_models.results.json_file import versions

    as_json = choice("format", format, ("table", "json")) == "json"
    findings = []
    with working("Checking") as progress:
        for done, check in enumerate(CHECKS):
            progress(done, len(CHECKS))
            findings.append(run(check))
    if as_json:
        claims = [finding._asdict() for finding in findings]
        document = {"format": 1, "versions": versions(), "claims": claims}
        show_as("json", lambda: json.dumps(document, indent=1) + "\n")
    else:
        lines = [("claim", "how it was checked", "worst", "")]
        for finding in findings:
            verdict = "pass" if finding.passed else "FAIL"
            lines.append((finding.claim, finding.how, number(finding.discrepancy, ".1g"), verdict))
        show_as("table", lambda: align(lines, left=(0, 1)))
    if not all(finding.passed for finding in findings):
        raise typer.Exit(EXIT_DOUBTFUL)


def tune(
    method: o.MethodToTune = None,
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
    free: o.Free = None,
    seed: o.Seed = 0,
    restarts: o.Restarts = None,
    time_limit: o.TimeLimit = None,
    format: o.Format = "table",
    out: o.TunedOut = None,
) -> None:
    """Search for the coefficients with the least worst case.

    With no METHOD, it searches all fixed-step tables, from ISTA.
    """
    from pep_models.analysis.tuning.tune import NO_FILE
    from pep_models.cli import parsing
    from pep_models.report import formats, tuned

    form = parsing.choice("format", format, formats.OF_RESULTS)
    horizon = parsing.one_horizon(k)
    strong_convexity = parsing.one_strong_convexity(q, mu, kappa, L)
    targets = writable(out, [".py", *formats.EXTENSIONS])
    refuse_overwriting(method_files([method]), targets)
    sources = [target for target in targets if target.suffix.lower() == ".py"]
    if sources and method is not None:
        raise InputError(NO_FILE)
    with working("Searching") as progress:
        best = pm.tune(
            method,
            k=horizon,
            mu=strong_convexity,
            L=L,
            terms=term,
            start=start,
            metric=metric,
            smooth=smooth,
            free=[name.strip() for names in free or () for name in names.split(",")],
            seed=seed,
            restarts=restarts,
            time_limit=time_limit,
            progress=lambda trials, value: progress(trials, None, f"Best so far {value:.7e}"),
        )
    try:
        for target in targets:
            saved = best if target in sources else pm.Comparison([best])
            saved.save(target)
            tell(f"Wrote {target}.")
    finally:  # A file that cannot be written must not cost the answer.
        if form == "table":
            trials = len(best.history)
            show_as(form, lambda: tuned.render(best, best.start, best.parameters, trials))
        else:
            show_as(form, lambda: formats.OF_RESULTS[form]([best]))
    if best.interrupted:
        raise typer.Exit(EXIT_INTERRUPTED)
    exit_if_doubtful([best])
