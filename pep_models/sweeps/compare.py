"""Comparing methods over horizons and classes."""

from collections.abc import Iterable
from functools import partial

from pep_models.analysis.cell import Outcome, read_options, solve_cell
from pep_models.analysis.result import Cell, assemble
from pep_models.analysis.single import pose
from pep_models.exact import Number
from pep_models.methods.catalogue import DEFAULT_METHODS
from pep_models.methods.resolve import MethodLike
from pep_models.problems.convexity import Numbers, each_mu
from pep_models.problems.limits import read_horizons
from pep_models.problems.setting import read_choices
from pep_models.problems.terms import TermsLike
from pep_models.sweeps.cache import Cache
from pep_models.sweeps.cells import Cells, Vary, read_jobs, workers_for
from pep_models.sweeps.comparison import Comparison
from pep_models.sweeps.sweep import Job, Progress, Sweep

DEFAULT_MU = 0.1
# A cell takes a time like (k + _FIXED_COST)². Below _WORTH_WORKERS of that in all, starting workers
# takes longer than solving without them.
_FIXED_COST = 5
_WORTH_WORKERS = 8000
_PEPIT_SLOWDOWN = 10


def compare(
    methods: MethodLike | Iterable[MethodLike] = DEFAULT_METHODS,
    k: int | Iterable[int] = range(1, 21),
    mu: Numbers | None = DEFAULT_MU,
    L: Number = 1.0,
    *,
    q: Numbers | None = None,
    kappa: Numbers | None = None,
    terms: TermsLike = None,
    start: str | None = None,
    metric: str | None = None,
    smooth: bool = False,
    vary: Vary = None,
    engine: str = "structured",
    solver: str | None = None,
    prove: bool = True,
    time_limit: Number | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Comparison:
    """Compute `worst_case` for each `mu`, each method and each `k`, in that order.

    A cell that cannot be answered gets the status "failed", and the others go on. The arguments
    that are not listed here are those of `worst_case`.

    Args:
        q: mu/L, in place of `mu`; or a list. So is `kappa`, which is L/mu.
        vary: Values for one or two parameters, as in {"step": [1, 1.5]}. Each is a cell.
        jobs: The number of worker processes; by default, one for each core.
        scheduler: The address of a Dask scheduler, to use in place of worker processes.
        cache: Reuse finished cells, and store new ones.
        progress: Called with the number of finished cells and the number of all.

    Raises:
        InputError: The question is not valid, or no cell at all can be analysed.
    """
    asked = read_choices(terms, start, metric, smooth=smooth)
    horizons = read_horizons(k)
    if mu is DEFAULT_MU and (q is not None or kappa is not None):
        mu = None  # A 0.1 of the caller's is another object, and is refused beside q.
    cells = Cells(Cell, methods, vary, each_mu(mu, q, kappa, L), L, asked, horizons)
    jobs = read_jobs(jobs)
    options = read_options(engine, solver, prove=prove, time_limit=time_limit)
    job = Job(pose, solve_cell, Outcome, partial(assemble, engine=engine))
    posed = cells.refuse_early(job.pose)
    sweep = Sweep(job, cells, options, Cache.open(enabled=cache), progress)
    is_small = _work(horizons, len(cells), engine) < _WORTH_WORKERS
    return Comparison(sweep.run(workers_for(len(cells), jobs, scheduler, is_small=is_small), posed))


def _work(horizons: list[int], cells: int, engine: str) -> float:
    series = cells / len(horizons)
    work = series * sum((k + _FIXED_COST) ** 2 for k in horizons)
    return _PEPIT_SLOWDOWN * work if engine == "pepit" else work
