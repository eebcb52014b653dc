"""The command `steps`."""

import typer

import pep_models as pm
from pep_models.cli import options as o
from pep_models.cli.console import EXIT_DOUBTFUL, EXIT_INTERRUPTED, show_as, tell, working
from pep_models.cli.outputs import method_files, refuse_overwriting, writable


def steps(
    methods: o.Methods = None,
    *,
    target: o.Targets = None,
    q: o.Q = None,
    mu: o.Mu = None,
    kappa: o.Kappa = None,
    L: o.Smoothness = "1",
    term: o.Terms = None,
    start: o.Start = None,
    metric: o.Metric = None,
    smooth: o.Smooth = False,
    vary: o.Vary = None,
    time_limit: o.TimeLimit = None,
    format: o.TableOrJson = "table",
    plot: o.Plot = None,
) -> None:
    """Prove how many steps a method needs until its worst case is at most a target.

    With no METHOD, it takes prox-item, prox-tmm, ista, fista and v-fista.
    """
    from pep_models.cli import parsing
    from pep_models.exact import read_number
    from pep_models.methods.catalogue import DEFAULT_METHODS
    from pep_models.report import formats
    from pep_models.report.steps import render, render_json

    renderers = {"table": render, "json": render_json}
    form = parsing.choice("format", format, renderers)
    targets = [part for text in target or ["1e-6"] for part in text.split(",")]
    mus = parsing.strong_convexities(q, mu, kappa, L)
    pictures = writable(plot, formats.PICTURES)
    refuse_overwriting(method_files(methods or []), pictures)
    if pictures:
        from pep_models.report.steps_plot import refuse_nothing_to_draw

        distinct = {read_number(each, "The target") for each in targets}
        refuse_nothing_to_draw(len(distinct), len(set(mus)))
    try:
        with working("Counting") as progress:
            rows = pm.steps(
                methods or DEFAULT_METHODS,
                targets,
                mus,
                L,
                terms=term,
                start=start,
                metric=metric,
                smooth=smooth,
                vary=parsing.varied(vary),
                time_limit=time_limit,
                progress=progress,
            )
    except KeyboardInterrupt:
        tell("Interrupted. --time-limit ends each count with the bounds proved so far.")
        raise typer.Exit(EXIT_INTERRUPTED) from None
    try:
        for picture in pictures:
            rows.plot(picture)
    finally:  # A file that cannot be written must not cost the answer.
        show_as(form, lambda: renderers[form](rows))
    for row in rows:
        if row.status in ("inaccurate", "failed"):
            tell(f"{row.method}: {row.status}: {row.message}")
            raise typer.Exit(EXIT_DOUBTFUL)
