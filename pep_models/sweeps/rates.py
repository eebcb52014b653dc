"""Asking for one rate, or for many."""

from collections.abc import Iterable
from typing import overload

from pep_models.analysis.cell import Options, read_time_limit
from pep_models.analysis.rate import Rate, RateCell, assemble_rate, pose_rate
from pep_models.analysis.rate_cell import RateOutcome, solve_rate
from pep_models.exact import Number
from pep_models.methods.resolve import MethodLike
from pep_models.problems.convexity import Numbers, each_mu
from pep_models.problems.limits import listed, read_count
from pep_models.problems.setting import read_choices
from pep_models.problems.terms import TermsLike
from pep_models.sweeps.cache import Cache
from pep_models.sweeps.cells import Cells, Vary, read_jobs, workers_for
from pep_models.sweeps.comparison import Rates
from pep_models.sweeps.sweep import Job, Progress, Sweep

_WORTH_WORKERS = 4  # cells


@overload
def rate(  # type: ignore[overload-overlap]
    method: MethodLike,
    mu: Number | None = None,
    L: Number = 1.0,
    *,
    q: Number | None = None,
    kappa: Number | None = None,
    terms: TermsLike = None,
    smooth: bool = False,
    history: int | None = None,
    vary: None = None,
    time_limit: Number | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Rate: ...
@overload
def rate(
    method: MethodLike | Iterable[MethodLike],
    mu: Numbers | None = None,
    L: Number = 1.0,
    *,
    q: Numbers | None = None,
    kappa: Numbers | None = None,
    terms: TermsLike = None,
    smooth: bool = False,
    history: int | None = None,
    vary: Vary = None,
    time_limit: Number | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Rates: ...
def rate(
    method: MethodLike | Iterable[MethodLike],
    mu: Numbers | None = None,
    L: Number = 1.0,
    *,
    q: Numbers | None = None,
    kappa: Numbers | None = None,
    terms: TermsLike = None,
    smooth: bool = False,
    history: int | None = None,
    vary: Vary = None,
    time_limit: Number | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Rate | Rates:
    """Prove bounds on the factor per step by which a stationary method shrinks squared distances.

    One method and one `mu` give a `Rate`, computed afresh. A list of either, or `vary`, gives
    `Rates`, through the cache and the workers. The other arguments are those of `compare`.

    Args:
        history: How many periods a Lyapunov function looks back. By default it is raised until the
            interval is certified or stops narrowing.

    Raises:
        InputError: The question is not valid, or no method has a rate.
    """
    methods: list[MethodLike] = listed(method, "methods")
    mu = each_mu(mu, q, kappa, L)
    mus: list[Number] = listed(mu, "mu")
    is_single = methods[0] is method and mus[0] is mu and not vary
    history = None if history is None else read_count(history, "The history")
    cells = Cells(RateCell, methods, vary, mus, L, read_choices(terms, smooth=smooth), [history])
    options = Options("rate", time_limit=read_time_limit(time_limit))
    job = Job(pose_rate, solve_rate, RateOutcome, assemble_rate)
    sweep = Sweep(job, cells, options, Cache.open(enabled=cache and not is_single), progress)
    is_small = len(cells) < _WORTH_WORKERS
    workers = workers_for(len(cells), read_jobs(jobs), scheduler, is_small=is_small)
    rates = Rates(sweep.run(workers, posed={}))
    return rates[0] if is_single else rates
