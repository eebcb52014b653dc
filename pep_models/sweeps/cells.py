"""From what a caller lists to the cells of a sweep, and the workers for them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any, TypeAlias

from pep_models.errors import InputError, LimitError, MethodError
from pep_models.exact import read_number
from pep_models.methods.method import Method
from pep_models.methods.resolve import resolve, with_assignments
from pep_models.problems.limits import MAX_CELLS, listed, read_count
from pep_models.problems.setting import Choices
from pep_models.sweeps.workers import Here, Processes, Workers

Vary: TypeAlias = Mapping[str, Iterable[Any]] | None

_MOST_VARIED = 2
_MOST_LOOKS = 24  # series that are traced before any is solved


class Cells(Sequence[Any]):
    """Each μ, each method and each horizon or history, in that order, made when asked for."""

    def __init__(
        self,
        make: Callable[..., Any],
        methods: Any,
        vary: Vary,
        mu: Any,
        L: Any,
        asked: Choices,
        last: Sequence[Any],
    ) -> None:
        self._mus = list(dict.fromkeys(read_number(each, "mu") for each in listed(mu, "mu")))
        self._make, self._L, self._asked, self.last = make, L, asked, last
        named, grid = [resolve(method) for method in listed(methods, "methods")], _read_grid(vary)
        count = len(self._mus) * len(named) * len(last) * prod(map(len, grid.values()))
        if count > MAX_CELLS:
            raise InputError(
                f"That is {count} cells, past the limit of {MAX_CELLS}. Split the sweep."
            )
        self._methods = _told_apart(_varied(named, grid))
        # Every rule on μ is an interval, but for that around 0.
        for each in dict.fromkeys([*sorted(self._mus)[:2], max(self._mus)]):
            for method in self._methods:
                method.setting(each, L, asked)

    def __len__(self) -> int:
        return len(self._mus) * len(self._methods) * len(self.last)

    def __getitem__(self, index: Any) -> Any:
        series, place = divmod(index, len(self.last))
        mu = self._mus[series // len(self._methods)]
        method = self._methods[series % len(self._methods)]
        return self._make(method, self.last[place], method.setting(mu, self._L, self._asked))

    def refuse_early(self, pose: Callable[[Any], Any]) -> dict[int, Any]:
        """Trace the longest horizon of the outermost classes, where input past a limit shows."""
        ends = dict.fromkeys(self._mus.index(extreme(self._mus)) for extreme in (max, min))
        series = [
            mu * len(self._methods) + method for mu in ends for method in range(len(self._methods))
        ]
        longest, posed = self.last.index(max(self.last)), {}
        for number in series[:: -(-len(series) // _MOST_LOOKS)]:
            index = number * len(self.last) + longest
            try:
                posed[index] = pose(self[index])
            except LimitError:
                raise
            except MethodError:
                continue  # Its cell will say so.
        return posed


def workers_for(cells: Cells, jobs: int | None, scheduler: str | None, is_small: bool) -> Workers:
    """Choose where to solve. A small sweep takes less time than workers take to start."""
    if scheduler:
        from pep_models.sweeps.cluster import Cluster

        return Cluster(scheduler)
    if jobs is None and not is_small:
        from joblib import cpu_count

        jobs = cpu_count()
    count = min(jobs or 1, len(cells))
    return Here() if count == 1 else Processes(count)


def read_jobs(jobs: object) -> int | None:
    """Accept a number of workers, or None for the default."""
    return None if jobs is None else read_count(jobs, "The number of workers (-j)", least=1)


def _read_grid(vary: Vary) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping | None):
        raise InputError('vary must give a list for each parameter, as in {"step": [1, 1.5]}.')
    if vary and len(vary) > _MOST_VARIED:
        raise InputError(f"Up to {_MOST_VARIED} parameters can be varied at once, not {len(vary)}.")
    return {name: listed(values, f"values of {name}") for name, values in (vary or {}).items()}


def _varied(methods: list[Method], grid: dict[str, list[Any]]) -> list[Method]:
    """Give each method each value of the parameters that it has, as if it had been typed."""
    for name in grid:
        if not any(name in method.defaults for method in methods):
            with_assignments(methods[0], [f"{name}=1"])  # This raises, with the choices.
        if fixed := [method for method in methods if name in method.given]:
            raise InputError(f"{name} is both varied and set in {fixed[0].label}. Keep one.")
    return [
        with_assignments(method, [f"{name}={_typed(value)}" for name, value in setting])
        for method in methods
        for setting in product(
            *([(name, v) for v in grid[name]] for name in grid if name in method.defaults)
        )
    ]


def _typed(value: Any) -> str:
    return ",".join(map(str, listed(value, "entries")))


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
