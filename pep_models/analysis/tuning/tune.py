"""Tuning a method, or searching over all fixed-step methods."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from pep_models.analysis.cell import Options, one_thread, read_time_limit
from pep_models.analysis.result import Cell, Result
from pep_models.analysis.single import answer, pose
from pep_models.analysis.tuning.derivative import LogWorstCase
from pep_models.analysis.tuning.search import BfgsSearch
from pep_models.analysis.tuning.space import Space, space_of
from pep_models.analysis.tuning.table_method import ista_table, source_of
from pep_models.errors import InputError
from pep_models.exact import Number
from pep_models.files import PathLike, check_writable, write_atomically
from pep_models.methods.method import Method
from pep_models.methods.parameters import convert
from pep_models.methods.resolve import MethodLike, resolve
from pep_models.problems.convexity import one_mu
from pep_models.problems.limits import read_count, read_horizon
from pep_models.problems.setting import read_choices
from pep_models.problems.terms import TermsLike
from pep_models.process import audible, silenced
from pep_models.resources import Deadline

MAX_TABLE_HORIZON = 50
NO_FILE = (
    "Only a table search, with no method named, writes a method file. "
    "A tuned method is used by its printed name, such as ista:step=1.5."
)
_RESTARTS = 8


@dataclass(frozen=True)
class Tuned(Result):
    """The result of the best method that a local search found.

    `parameters` holds the tuned values, and `function` the method with them. `start` is the result
    before the search, and `history` the least worst case after each trial.
    """

    parameters: dict[str, Any]
    function: Callable[..., Any]
    start: Result = field(kw_only=True)  # type: ignore[assignment]
    history: tuple[float, ...]
    interrupted: bool
    _source: str | None

    def save(self, path: PathLike) -> None:
        """Write the method that a table search found, as a Python file."""
        if self._source is None:
            raise InputError(NO_FILE)
        write_atomically(check_writable(path, [".py"]), self._source)

    @property
    def start_name(self) -> str:
        """The name of the start, since `start` is the result before the search."""
        return self.start.start

    def __repr__(self) -> str:
        return f"Tuned({self.method!r}, k={self.k}, value={self.value}, status={self.status!r})"


def tune(
    method: MethodLike | None = None,
    *,
    k: int,
    mu: Number | None = None,
    L: Number = 1.0,
    q: Number | None = None,
    kappa: Number | None = None,
    terms: TermsLike = None,
    start: str | None = None,
    metric: str | None = None,
    smooth: bool = False,
    free: str | Iterable[str] | None = None,
    seed: int = 0,
    restarts: int | None = None,
    time_limit: Number | None = None,
    progress: Callable[[int, float], None] | None = None,
) -> Tuned:
    """Search locally for the parameters with the least worst case, and certify the best found.

    Ctrl-C ends the search and keeps the best so far. The result is never worse than the start.

    Args:
        method: The method whose numeric parameters are tuned. With None, the search is over all
            fixed-step proximal-gradient tables, from ISTA.
        free: The parameters that may change; by default, all.
        seed: The seed of the restarts.
        restarts: Further searches from random points; by default 8, or 0 for a table.
        time_limit: Seconds after which the search ends.
        progress: Called with the number of trials and the least worst case so far.
    """
    horizon = read_count(read_horizon(k), "k", least=1)
    mu = one_mu(mu, q, kappa, L)
    asked = read_choices(terms, start, metric, smooth=smooth)
    if method is None and horizon > MAX_TABLE_HORIZON:
        raise InputError(
            f"A table search is limited to k = {MAX_TABLE_HORIZON}. Choose a smaller k."
        )
    default_restarts = 0 if method is None else _RESTARTS
    restarts = read_count(default_restarts if restarts is None else restarts, "restarts")
    seed, deadline = read_count(seed, "seed"), Deadline.after(read_time_limit(time_limit))
    first = ista_table(horizon) if method is None else resolve(method)
    setting = pose(Cell(first, horizon, first.setting(mu, L, asked))).setting
    history: list[float] = []

    def report(log_value: float) -> None:
        history.append(math.exp(log_value) * float(setting.unit))
        if progress:
            with audible():
                progress(len(history), history[-1])

    names = [free] if isinstance(free, str) else list(free or ())
    with silenced():
        space = space_of(first, names, horizon, setting)
    search = BfgsSearch(LogWorstCase(space, horizon, setting, deadline), deadline, report)
    before = _Candidate.of(Cell(first, horizon, setting), space, is_table=method is None)
    interrupted = False
    try:
        # A method that prints is run thousands of times.
        with one_thread(), silenced():
            search.run(space.start, restarts, seed)
    except KeyboardInterrupt:
        interrupted = True
    best = before
    if search.best:
        with suppress(InputError):
            cell = Cell(space.rounded(search.best.point), horizon, setting)
            best = before.or_better(_Candidate.of(cell, space, is_table=method is None))
    return best.as_tuned(before.result, tuple(history), interrupted=interrupted)


@dataclass(frozen=True)
class _Candidate:
    method: Method
    parameters: dict[str, Any]
    source: str | None
    result: Result

    @classmethod
    def of(cls, cell: Cell, space: Space, *, is_table: bool) -> "_Candidate":
        method, source = cell.method, None
        values = {
            name: start if method.values[name] is None else method.values[name]
            for name, start in space.free.items()
        }
        if is_table:  # What is certified is the very text that can be saved.
            about = f"k = {cell.k}, {cell.setting.describe()} and the metric {cell.setting.metric}"
            source, namespace = source_of(method.values, about), dict[str, Any]()
            exec(compile(source, "<found>", "exec"), namespace)
            method = Method("found", namespace["found"])
        parameters = {name: convert(value, (), float) for name, value in values.items()}
        return cls(
            method, parameters, source, answer(Cell(method, cell.k, cell.setting), Options())
        )

    def or_better(self, other: "_Candidate") -> "_Candidate":
        ours, theirs = self.result.value or math.inf, other.result.value or math.inf
        is_proved = other.result.status in ("certified", "bounded")
        return other if is_proved and theirs < ours else self

    def as_tuned(self, start: Result, history: tuple[float, ...], *, interrupted: bool) -> Tuned:
        method = self.method
        given = {name: convert(v, method.defaults[name], float) for name, v in method.given.items()}
        result = {each.name: getattr(self.result, each.name) for each in fields(Result)}
        del result["start"]
        result["message"] = f"{result['message']} {_caveat(interrupted=interrupted)}".strip()
        return Tuned(
            **result,
            parameters=self.parameters,
            function=partial(method.function, **given),
            start=start,
            history=history,
            interrupted=interrupted,
            _source=self.source,
        )


def _caveat(*, interrupted: bool) -> str:
    was_cut = "was interrupted, and " if interrupted else ""
    return f"The search {was_cut}is local: a better method may exist."
