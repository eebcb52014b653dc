"""The options that the commands share."""

from typing import Annotated, Any

import typer


def _option(*names: str, metavar: str | None = None, text: str, panel: str | None = None) -> Any:
    return typer.Option(
        *names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


_CLASS, _SOLVING, _OUTPUT, _SEARCH = "Problem class", "Solving", "Output", "Search"
_METHOD = "A name (fista), with parameters (ista:step=1.5), or a file (my.py, my.py::name:step=2)."

# fmt: off
Method = Annotated[str, typer.Argument(metavar="METHOD", help=_METHOD)]
Methods = Annotated[list[str] | None, typer.Argument(
    metavar="[METHOD]...", show_default=False,
    help=f"{_METHOD} Default: prox-item prox-tmm ista fista v-fista.")]
MethodToTune = Annotated[str | None, typer.Argument(
    metavar="[METHOD]", show_default=False,
    help=f"{_METHOD} Default: search all fixed-step tables, from ISTA.")]
File = Annotated[str, typer.Argument(metavar="FILE", help="The file to read.")]

Horizons = Annotated[str, _option(
    "-k", metavar="STEPS", text="Horizons: 20, 1..20, 1,2,5,10 or 10..100..10. Default: 1..20.")]
Horizon = Annotated[str, _option("-k", metavar="STEPS", text="The number of steps. Default: 5.")]

Q = Annotated[list[str] | None, _option(
    "--q", metavar="Q", panel=_CLASS,
    text="mu/L, read exactly: 0.1 or 1/3. compare takes a list. Default: 0.1.")]
Mu = Annotated[list[str] | None, _option(
    "--mu", metavar="MU", panel=_CLASS, text="The strong convexity of f, in place of --q.")]
Kappa = Annotated[list[str] | None, _option(
    "--kappa", metavar="KAPPA", panel=_CLASS, text="L/mu, in place of --q.")]
Smoothness = Annotated[str, _option(
    "--L", metavar="L", panel=_CLASS, text="The smoothness of f. Default: 1.")]
Metric = Annotated[str, _option(
    "--metric", metavar="NAME", panel=_CLASS, text="distance (default), gap or gradient.")]
Smooth = Annotated[bool, _option("--smooth", panel=_CLASS, text="Take g = 0.")]

Engine = Annotated[str, _option(
    "--engine", metavar="NAME", panel=_SOLVING, text="structured (default) or pepit.")]
Solver = Annotated[str | None, _option(
    "--solver", metavar="NAME", panel=_SOLVING,
    text="For pepit: clarabel (default), scs, or another SDP solver of CVXPY.")]
NoProof = Annotated[bool, _option(
    "--no-proof", panel=_SOLVING, text="Skip the proof; the best status is then estimate.")]
TimeLimit = Annotated[str | None, _option(
    "--time-limit", metavar="SECONDS", panel=_SOLVING,
    text="End a cell, or a search, with the best so far.")]
Jobs = Annotated[int | None, _option(
    "-j", "--jobs", metavar="N", panel=_SOLVING, text="Worker processes. Default: one a core.")]
Scheduler = Annotated[str | None, _option(
    "--scheduler", metavar="ADDRESS", panel=_SOLVING, text="Solve on this Dask cluster.")]
NoCache = Annotated[bool, _option(
    "--no-cache", panel=_SOLVING, text="Neither reuse nor store finished cells.")]

Format = Annotated[str, _option(
    "--format", metavar="NAME", panel=_OUTPUT, text="table (default), csv, json or latex.")]
TableOrJson = Annotated[str, _option(
    "--format", metavar="NAME", panel=_OUTPUT, text="table (default) or json.")]
InstanceFormat = Annotated[str, _option(
    "--format", metavar="NAME", panel=_OUTPUT, text="table (default), csv or json.")]
ResultsOut = Annotated[str | None, _option(
    "--out", metavar="FILE", panel=_OUTPUT, text="Save the results: .csv, .json, .tex or .txt.")]
CertificateOut = Annotated[str | None, _option(
    "--out", metavar="FILE", panel=_OUTPUT, text="Save the certificate, as JSON.")]
InstanceOut = Annotated[str | None, _option(
    "--out", metavar="FILE", panel=_OUTPUT, text="Save the data: .json or .csv.")]
TunedOut = Annotated[str | None, _option(
    "--out", metavar="FILE", panel=_OUTPUT,
    text="Save the method (.py), or its result (.csv, .json, .tex or .txt).")]
Plot = Annotated[str | None, _option(
    "--plot", metavar="FILE", panel=_OUTPUT, text="Save a figure: .png, .pdf or .svg.")]
Figure = Annotated[str | None, _option(
    "--plot", "--out", metavar="FILE", panel=_OUTPUT,
    text="The figure: .png, .pdf or .svg. Default: FILE's name with .png.")]

Free = Annotated[list[str] | None, _option(
    "--free", metavar="NAME", panel=_SEARCH, text="Tune only this parameter. May be repeated.")]
Seed = Annotated[int, _option(
    "--seed", metavar="N", panel=_SEARCH, text="Seed of the restarts. Default: 0.")]
Restarts = Annotated[int | None, _option(
    "--restarts", metavar="N", panel=_SEARCH,
    text="Further searches from random starts. Default: 8 for a method, 0 for a table.")]
# fmt: on
