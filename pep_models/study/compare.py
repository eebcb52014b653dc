"""Comparing methods over horizons and classes."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby, islice
from typing import Any

from pep_models.errors import InputError, MethodError
from pep_models.exact import Number
from pep_models.methods.catalogue import DEFAULT_METHODS
from pep_models.methods.method import Method
from pep_models.methods.resolve import MethodLike, resolve
from pep_models.model.setting import is_collection, read_count, read_horizons, read_setting
from pep_models.model.trace import Trace
from pep_models.study.cache import Cache
from pep_models.study.cell import Options, read_options
from pep_models.study.comparison import Comparison
from pep_models.study.result import Cell
from pep_models.study.single import pose
from pep_models.study.sweep import Progress, Sweep
from pep_models.study.workers import Cluster, Here, Processes, Workers

MAX_CELLS = 100_000
# Of Σ(k + 5)²: below this, starting workers takes longer than solving without them.
_WORTH_WORKERS = 8000


def compare(
    methods: MethodLike | Iterable[MethodLike] = DEFAULT_METHODS,
    k: int | Iterable[int] = range(1, 21),
    mu: Number | Iterable[Number] = 0.1,
    L: Number = 1.0,
    *,
    metric: str = "distance",
    smooth: bool = False,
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

    A cell that cannot be answered gets the status "failed", and the others go on.

    Args:
        jobs: The number of worker processes; by default, one for each core.
        scheduler: The address of a Dask scheduler, to use in place of worker processes.
        cache: Reuse finished cells, and store new ones.
        progress: Called with the number of finished cells and the number of all.

    Raises:
        InputError: The question is not valid, or no cell at all can be analysed.
    """
    settings = dict.fromkeys(read_setting(each, L, metric, smooth) for each in _listed(mu, "mu"))
    horizons = read_horizons(k)
    resolved = _told_apart([resolve(method) for method in _listed(methods, "methods")])
    if (count := len(settings) * len(resolved) * len(horizons)) > MAX_CELLS:
        raise InputError(f"That is {count} cells, past the limit of {MAX_CELLS}. Split the sweep.")
    jobs = None if jobs is None else read_count(jobs, "The number of workers (-j)", least=1)
    options = read_options(engine, solver, prove, time_limit)
    cells = [Cell(m, each, setting) for setting in settings for m in resolved for each in horizons]
    posed = _refuse_early(cells)
    workers = Cluster(scheduler) if scheduler else _local_workers(cells, options, jobs)
    return Comparison(Sweep(cells, options, Cache.open(cache), progress).run(workers, posed))


def _listed(given: Any, name: str) -> list[Any]:
    values = list(islice(given, MAX_CELLS + 1)) if is_collection(given) else [given]
    if not values:
        raise InputError(f"The list of {name} is empty. Give at least one.")
    return values


def _told_apart(methods: list[Method]) -> list[Method]:
    """Drop a repeated method, and number different ones that have the same name."""
    kept: dict[str, Method] = {}
    for method in methods:
        renamed, number = method, 1
        while renamed.label in kept and kept[renamed.label].function is not method.function:
            number += 1
            renamed = replace(method, name=f"{method.name} #{number}")
        kept[renamed.label] = renamed
    return list(kept.values())


def _refuse_early(cells: list[Cell]) -> dict[int, Trace]:
    """Trace each method's longest horizon, where bad input shows, before anything is solved."""
    posed: dict[int, Trace] = {}
    errors: list[MethodError] = []
    for _, series in groupby(range(len(cells)), lambda i: (cells[i].method, cells[i].setting)):
        for index in sorted(series, key=lambda i: -cells[i].k):
            try:
                posed[index] = pose(cells[index])
                break
            except MethodError as error:
                errors.append(error)
    if not posed:
        raise errors[0]
    return posed


def _local_workers(cells: list[Cell], options: Options, jobs: int | None) -> Workers:
    if jobs is None:
        from joblib import cpu_count

        weight = 1 if options.engine == "structured" else 10
        is_small = weight * sum((cell.k + 5) ** 2 for cell in cells) < _WORTH_WORKERS
        jobs = 1 if is_small else cpu_count()
    jobs = min(jobs, len(cells))
    return Here() if jobs == 1 else Processes(jobs)
