"""The commands `verify` and `tune`."""

import json
from functools import partial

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

_DEFAULT_HORIZON = "5"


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
    k: o.TunedHorizon = None,
    rate: o.TuneRate = False,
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
    """Search for the coefficients with the least worst case, or the least rate.

    With no METHOD, it searches all fixed-step tables, from ISTA.
    """
    from pep_models.analysis.tuning.tune import NO_FILE, SharedOptions, Tuned
    from pep_models.analysis.tuning.tune_rate import TunedRate
    from pep_models.cli import parsing
    from pep_models.report import formats, tuned

    renderers = formats.OF_RATES if rate else formats.OF_RESULTS
    form = parsing.choice("format", format, renderers)
    if rate and (k or start or metric):
        raise InputError("A rate has no -k, --start or --metric. Leave them out, or drop --rate.")
    horizon = parsing.one_horizon(_DEFAULT_HORIZON if k is None else k)
    strong_convexity = parsing.one_strong_convexity(q, mu, kappa, L)
    targets = writable(out, [".py", *formats.EXTENSIONS])
    refuse_overwriting(method_files([method]), targets)
    sources = [target for target in targets if target.suffix.lower() == ".py"]
    if sources and method is not None:
        raise InputError(NO_FILE)
    with working("Searching") as progress:
        options: SharedOptions = {
            "mu": strong_convexity,
            "L": L,
            "terms": term,
            "start": start,
            "metric": metric,
            "smooth": smooth,
            "free": [name.strip() for names in free or () for name in names.split(",")],
            "seed": seed,
            "restarts": restarts,
            "time_limit": time_limit,
            "progress": lambda trials, value: progress(trials, None, f"Best so far {value:.7e}"),
        }
        best: Tuned | TunedRate
        if rate:
            best = pm.tune(method, rate=True, **options)
            table = partial(tuned.render_rate, best, best.start, best.parameters, len(best.trials))
        else:
            best = pm.tune(method, k=horizon, **options)
            table = partial(tuned.render, best, best.start, best.parameters, len(best.history))
    try:
        for target in targets:
            if target in sources and isinstance(best, Tuned):
                best.save(target)
            else:
                formats.save([best], renderers, target)
            tell(f"Wrote {target}.")
    finally:  # A file that cannot be written must not cost the answer.
        show_as(form, table if form == "table" else partial(renderers[form], [best]))
    if best.interrupted:
        raise typer.Exit(EXIT_INTERRUPTED)
    exit_if_doubtful([best])
