"""From what a caller lists to the cells of a sweep, and the workers for them."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Generic, TypeAlias, TypeVar

from pep_models.errors import InputError, LimitError, MethodError
from pep_models.exact import Number, read_number
from pep_models.methods.method import Method
from pep_models.methods.resolve import MethodLike, resolve, with_assignments
from pep_models.problems.convexity import DEFAULT_Q
from pep_models.problems.limits import MAX_CELLS, listed, read_count
from pep_models.problems.setting import Choices
from pep_models.sweeps.workers import Here, Processes, Workers, most_processes

Vary: TypeAlias = Mapping[str, Iterable[object]] | None
CellT = TypeVar("CellT")
TracedT = TypeVar("TracedT")

_MOST_VARIED = 2  # parameters; a figure has two axes
_MOST_TRACED_EARLY = 24  # series, so that a long sweep starts soon

_log = logging.getLogger(__name__)


class Cells(Generic[CellT]):
    """Each μ, each method and each length, in that order, made when asked for.

    A length is the horizon of a worst case, or the history of a rate. The cells of one μ and one
    method are a series. `make` builds a cell from a method, a length and a setting.
    """

    def __init__(
        self,
        make: Callable[..., CellT],
        methods: MethodLike | Iterable[MethodLike],
        vary: Vary,
        mu: Number | Iterable[Number],
        L: Number,
        asked: Choices,
        lengths: Sequence[int | None],
    ) -> None:
        self._make = make
        self._L = L
        self._asked = asked
        self._lengths = lengths
        self._mus = list(dict.fromkeys(read_number(each, "mu") for each in listed(mu, "mu")))
        given: list[MethodLike] = listed(methods, "methods")
        named = [resolve(method) for method in given]
        grid = _read_grid(vary)
        count = len(self._mus) * len(named) * len(lengths) * math.prod(map(len, grid.values()))
        if count > MAX_CELLS:
            raise InputError(
                f"That is {count} cells, past the limit of {MAX_CELLS}. Split the sweep."
            )
        self._methods = _told_apart(_varied(named, grid))
        self._refuse_bad_settings()
        self._note_unused_q(self._methods)

    def _refuse_bad_settings(self) -> None:
        """A valid μ is 0 or in an interval, so the two least and the greatest speak for all."""
        in_order = sorted(self._mus)
        for mu in dict.fromkeys([*in_order[:2], in_order[-1]]):
            for method in self._methods:
                method.setting(mu, self._L, self._asked)

    def _note_unused_q(self, methods: list[Method]) -> None:
        """Warn if the caller has chosen a q that does not enter a method's class."""
        for method in {method.name: method for method in methods}.values():
            setting = method.setting(self._mus[0], self._L, self._asked)
            is_chosen = len(self._mus) > 1 or setting.q not in (0, DEFAULT_Q)
            if is_chosen and not setting.depends_on_mu:
                _log.warning(
                    "For %s, q has no effect on the class, whose terms are %s. "
                    "To set a term's mu, use --term NAME=KIND:mu=VALUE.",
                    method.name,
                    setting.terms_text,
                )

    def __len__(self) -> int:
        return len(self._mus) * len(self._methods) * len(self._lengths)

    def __getitem__(self, index: int) -> CellT:
        series, length_index = divmod(index, len(self._lengths))
        mu_index, method_index = divmod(series, len(self._methods))
        method = self._methods[method_index]
        setting = method.setting(self._mus[mu_index], self._L, self._asked)
        return self._make(method, self._lengths[length_index], setting)

    def refuse_early(self, pose: Callable[[CellT], TracedT]) -> dict[int, TracedT]:
        """Trace the longest horizon of the outermost classes, where input past a limit shows."""
        outermost = dict.fromkeys(self._mus.index(mu) for mu in (max(self._mus), min(self._mus)))
        all_series = [
            mu_index * len(self._methods) + method_index
            for mu_index in outermost
            for method_index in range(len(self._methods))
        ]
        stride = math.ceil(len(all_series) / _MOST_TRACED_EARLY)
        longest = self._lengths.index(max(self._lengths, key=lambda length: length or 0))
        posed = {}
        for series in all_series[::stride]:
            index = series * len(self._lengths) + longest
            try:
                posed[index] = pose(self[index])
            except LimitError:
                raise
            except MethodError:
                continue  # Its cell will say so.
        return posed


def workers_for(cells: int, jobs: int | None, scheduler: str | None, *, is_small: bool) -> Workers:
    """Choose where to solve. A small sweep takes less time than workers take to start."""
    if scheduler:
        from pep_models.sweeps.cluster import Cluster

        return Cluster(scheduler)
    if jobs is None and not is_small:
        from joblib import cpu_count

        jobs = cpu_count()
    count = min(jobs or 1, cells, most_processes())
    return Processes(count) if count > 1 else Here()


def read_jobs(jobs: object) -> int | None:
    """Accept a number of workers, or None for the default."""
    return None if jobs is None else read_count(jobs, "The number of workers (-j)", least=1)


def _read_grid(vary: Vary) -> dict[str, list[object]]:
    if not isinstance(vary, Mapping | None):
        raise InputError('vary must give a list for each parameter, as in {"step": [1, 1.5]}.')
    if vary and len(vary) > _MOST_VARIED:
        raise InputError(f"Up to {_MOST_VARIED} parameters can be varied at once, not {len(vary)}.")
    return {name: listed(values, f"values of {name}") for name, values in (vary or {}).items()}


def _varied(methods: list[Method], grid: dict[str, list[object]]) -> list[Method]:
    """Give each method each value of the parameters that it has, as if it had been typed."""
    for name in grid:
        if not any(name in method.defaults for method in methods):
            with_assignments(methods[0], [f"{name}=1"])  # This raises, with the choices.
        if fixed := [method for method in methods if name in method.given]:
            raise InputError(f"{name} is both varied and set in {fixed[0].label}. Keep one.")
    varied = []
    for method in methods:
        assignments = [
            [f"{name}={_as_typed(value)}" for value in values]
            for name, values in grid.items()
            if name in method.defaults
        ]
        varied += [with_assignments(method, list(chosen)) for chosen in product(*assignments)]
    return varied


def _as_typed(value: object) -> str:
    entries: list[object] = listed(value, "entries")
    return ",".join(map(str, entries))


def _told_apart(methods: list[Method]) -> list[Method]:
    """Drop a repeated method, and number different ones that have the same name."""
    kept: dict[str, Method] = {}
    for method in methods:
        renamed = method
        number = 1
        while renamed.label in kept and kept[renamed.label].function is not method.function:
            number += 1
            renamed = replace(method, name=f"{method.name} #{number}")
        kept[renamed.label] = renamed
    return list(kept.values())
