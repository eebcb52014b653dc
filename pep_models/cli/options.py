"""The options that the commands share."""

from typing import Annotated

import typer
from typer.models import OptionInfo


def _option(*names: str, metavar: str | None = None, text: str) -> OptionInfo:
    option: OptionInfo = typer.Option(*names, metavar=metavar, help=text, show_default=False)
    return option


METHOD_HELP = (
    "METHOD is a name (fista), a name with parameters (ista:step=1.5), or a file (my.py, "
    "my.py::name:step=2)."
)

# Typer would list an argument with its Python type, so each command's own text describes it.
Method = Annotated[str, typer.Argument(metavar="METHOD", hidden=True)]
Methods = Annotated[list[str] | None, typer.Argument(metavar="METHOD", hidden=True)]
RateMethods = Annotated[list[str], typer.Argument(metavar="METHOD", hidden=True)]
MethodToTune = Annotated[str | None, typer.Argument(metavar="METHOD", hidden=True)]
File = Annotated[str, typer.Argument(metavar="FILE", hidden=True)]
Script = Annotated[str, typer.Argument(metavar="SCRIPT", hidden=True)]
ScriptArguments = Annotated[list[str] | None, typer.Argument(metavar="[-- ARGS]", hidden=True)]

# fmt: off
Horizons = Annotated[str, _option(
    "-k", "--k", metavar="STEPS",
    text="Horizons: 20, 1..20, 1,2,5,10 or 10..100..10. Default: 1..20.")]
Horizon = Annotated[str, _option(
    "-k", "--k", metavar="STEPS", text="The number of steps. Default: 5.")]

Q = Annotated[list[str] | None, _option(
    "-q", "--q", metavar="Q",
    text="mu/L, read exactly: 0.1 or 1/3. compare, rate and steps take a list, or a range such as "
         "0.1..0.5..0.1. Default: 0.1.")]
Mu = Annotated[list[str] | None, _option(
    "--mu", metavar="MU", text="The strong convexity of f, in place of --q.")]
Kappa = Annotated[list[str] | None, _option(
    "--kappa", metavar="KAPPA", text="L/mu, in place of --q.")]
Smoothness = Annotated[str, _option(
    "-L", "--L", metavar="L", text="The smoothness of f. Default: 1.")]
Terms = Annotated[list[str] | None, _option(
    "--term", metavar="NAME=CLASS",
    text="A term's class, as in g=monotone:mu=0.5:L=2. The kinds are function, monotone, "
         "cocoercive, sector and zero. May be repeated. Default: the method's, or f and g.")]
Start = Annotated[str | None, _option(
    "--start", metavar="NAME",
    text="What is at most 1 at x0: distance, gap, gradient, fixed-point, or a sum such as "
         "gap+0.05*distance. For a primal-dual method add dual, the size of the dual solution: "
         "distance+dual. Default: the method's, or distance.")]
Metric = Annotated[str | None, _option(
    "--metric", metavar="NAME",
    text="What is measured at the output: as for --start, or move, or the best, as in "
         "best-gradient. Default: the method's, or distance.")]
Vary = Annotated[list[str] | None, _option(
    "--vary", metavar="NAME=VALUES",
    text="Values of a parameter: step=1,1.5,2 or step=0.1..2..0.05. Once or twice.")]
History = Annotated[int | None, _option(
    "--history", metavar="N",
    text="Periods that a Lyapunov function looks back. Default: as many as help.")]
Shortest = Annotated[bool, _option(
    "--shortest", text="Drop every inequality that the proof can do without.")]
Exact = Annotated[bool, _option(
    "--exact", text="Prove it in exact numbers, by an identity that can be checked by hand.")]
Formula = Annotated[bool, _option(
    "--formula", text="Prove it exactly as a function of q, on an interval around this q.")]
Smooth = Annotated[bool, _option("--smooth", text="Take g = 0.")]

Engine = Annotated[str, _option(
    "--engine", metavar="NAME", text="structured (default), chain or pepit.")]
Solver = Annotated[str | None, _option(
    "--solver", metavar="NAME",
    text="For pepit: clarabel (default), scs, or another SDP solver of CVXPY.")]
NoProof = Annotated[bool, _option(
    "--no-proof", text="Skip the proof; the best status is then estimate.")]
TimeLimit = Annotated[str | None, _option(
    "--time-limit", metavar="SECONDS",
    text="End a cell, or a search, with the best so far.")]
TimeLimitOfASolve = Annotated[str | None, _option(
    "--time-limit", metavar="SECONDS", text="End each solve with the bounds proved so far.")]
Jobs = Annotated[int | None, _option(
    "-j", "--jobs", metavar="N", text="Worker processes. Default: one a core.")]
Scheduler = Annotated[str | None, _option(
    "--scheduler", metavar="ADDRESS", text="Solve on this Dask cluster.")]
NoCache = Annotated[bool, _option(
    "--no-cache", text="Neither reuse nor store finished cells.")]

Format = Annotated[str, _option(
    "--format", metavar="NAME", text="table (default), detail, csv, json or latex.")]
RatesFormat = Annotated[str, _option(
    "--format", metavar="NAME", text="table (default), lyapunov, csv, json or latex.")]
RateCertificate = Annotated[list[str] | None, _option(
    "--certificate", metavar="FILE", text="Save the proof of one rate, as JSON or a .tex page.")]
ModelCertificate = Annotated[list[str] | None, _option(
    "--certificate", metavar="FILE",
    text="Save the proof as .json. With several solves, p.json becomes p-1.json and so on.")]
ShowMultipliers = Annotated[bool, _option(
    "--multipliers", text="List the multipliers that matter, by the names of their constraints.")]
TableOrJson = Annotated[str, _option(
    "--format", metavar="NAME", text="table (default) or json.")]
InstanceFormat = Annotated[str, _option(
    "--format", metavar="NAME", text="table (default), csv or json.")]
ResultsOut = Annotated[list[str] | None, _option(
    "--out", metavar="FILE", text="Save the results: .csv, .json, .tex or .txt.")]
CertificateOut = Annotated[list[str] | None, _option(
    "--out", metavar="FILE", text="Save the certificate as JSON, or the proof as a .tex page.")]
InstanceOut = Annotated[list[str] | None, _option(
    "--out", metavar="FILE", text="Save the data: .json or .csv.")]
TunedOut = Annotated[list[str] | None, _option(
    "--out", metavar="FILE",
    text="Save the method (.py), or its result (.csv, .json, .tex or .txt).")]
Plot = Annotated[list[str] | None, _option(
    "--plot", metavar="FILE", text="Save a figure: .png, .pdf or .svg.")]
Figure = Annotated[list[str] | None, _option(
    "--plot", "--out", metavar="FILE",
    text="The figure: .png, .pdf or .svg. Default: FILE's name with .png.")]
Panel = Annotated[str | None, _option(
    "--panel", metavar="NAME", text="Draw only this one: value or, against k, factor or error.")]
Size = Annotated[str | None, _option(
    "--size", metavar="WIDTH,HEIGHT", text="The figure's size in inches, as in 3.4,3.")]

Targets = Annotated[list[str] | None, _option(
    "--target", metavar="RATIO",
    text="The ratio of the metric to the start to reach: 1e-6 or 1e-3,1e-6. Default: 1e-6.")]
TunedHorizon = Annotated[str | None, _option(
    "-k", metavar="STEPS", text="The number of steps. Default: 5.")]
TuneRate = Annotated[bool, _option(
    "--rate", text="Minimise the asymptotic rate of a stationary METHOD, not a worst case.")]
Free = Annotated[list[str] | None, _option(
    "--free", metavar="NAME", text="Tune only this parameter. May be repeated.")]
Seed = Annotated[int, _option(
    "--seed", metavar="N", text="Seed of the restarts. Default: 0.")]
Restarts = Annotated[int | None, _option(
    "--restarts", metavar="N",
    text="Further searches from random starts. Default: 8 for a method, 0 for a table or a rate.")]
# fmt: on
