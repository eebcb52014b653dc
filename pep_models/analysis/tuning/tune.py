"""Tuning a method, or searching over all fixed-step methods."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, TypedDict, Unpack, overload

from pep_models.analysis.cell import Options, read_time_limit
from pep_models.analysis.result import Cell, Result
from pep_models.analysis.single import answer, pose
from pep_models.analysis.tuning.derivative import LogWorstCase
from pep_models.analysis.tuning.search import BfgsSearch
from pep_models.analysis.tuning.session import Session
from pep_models.analysis.tuning.space import Space, function_of, space_of
from pep_models.analysis.tuning.table_method import ista_table, source_of
from pep_models.analysis.tuning.tune_rate import TunedRate, tune_rate
from pep_models.errors import InputError
from pep_models.exact import Number
from pep_models.files import PathLike, check_writable, write_atomically
from pep_models.methods.method import Method
from pep_models.methods.resolve import MethodLike, resolve
from pep_models.problems.convexity import one_mu
from pep_models.problems.limits import read_count, read_horizon
from pep_models.problems.setting import read_choices
from pep_models.problems.terms import TermsLike
from pep_models.process import silenced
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


class SharedOptions(TypedDict, total=False):
    """The arguments of `tune` that are alike for a worst case and for a rate."""

    mu: Number | None
    L: Number
    q: Number | None
    kappa: Number | None
    terms: TermsLike
    start: str | None
    metric: str | None
    smooth: bool
    free: str | Iterable[str] | None
    seed: int
    restarts: int | None
    time_limit: Number | None
    progress: Callable[[int, float], None] | None


@overload
def tune(
    method: MethodLike | None = None,
    *,
    k: int,
    rate: Literal[False] = False,
    **options: Unpack[SharedOptions],
) -> Tuned: ...
@overload
def tune(
    method: MethodLike | None, *, rate: Literal[True], **options: Unpack[SharedOptions]
) -> TunedRate: ...
def tune(
    method: MethodLike | None = None,
    *,
    k: int | None = None,
    mu: Number | None = None,
    L: Number = 1.0,
    q: Number | None = None,
    kappa: Number | None = None,
    rate: bool = False,
    terms: TermsLike = None,
    start: str | None = None,
    metric: str | None = None,
    smooth: bool = False,
    free: str | Iterable[str] | None = None,
    seed: int = 0,
    restarts: int | None = None,
    time_limit: Number | None = None,
    progress: Callable[[int, float], None] | None = None,
) -> Tuned | TunedRate:
    """Search locally for the parameters with the least worst case, or rate, and prove the best.

    Ctrl-C ends the search and keeps the best so far. The result is never worse than the start. The
    arguments that are not listed here are those of `worst_case`.

    Args:
        method: The method whose numeric parameters are tuned. With None, the search is over all
            fixed-step proximal-gradient tables, from ISTA.
        rate: Minimise the asymptotic rate of a stationary method. There is then no `k`, `start` or
            `metric`.
        free: The parameters that may change; by default, all.
        seed: The seed of the restarts.
        restarts: Further searches from random points; by default 8, or 0 for a table or a rate.
        time_limit: Seconds after which the search ends.
        progress: Called with the number of trials and the least value so far.

    Returns:
        A `Tuned`, or with `rate=True` a `TunedRate`.
    """
    mu = one_mu(mu, q, kappa, L)
    asked = read_choices(terms, start, metric, smooth=smooth)
    if restarts is None:
        restarts = 0 if method is None or rate else _RESTARTS
    session = Session(
        free=[free] if isinstance(free, str) else list(free or ()),
        restarts=read_count(restarts, "restarts"),
        seed=read_count(seed, "seed"),
        deadline=Deadline.after(read_time_limit(time_limit)),
        progress=progress,
    )
    if rate:
        if method is None:
            raise InputError("A rate is tuned for one method. Name it, as in heavy-ball.")
        if not (k is None and start is None and metric is None):
            raise InputError("A rate has no horizon k, start or metric. Leave them out.")
        first = resolve(method)
        return tune_rate(first, first.setting(mu, L, asked), session)
    if k is None:
        raise InputError("Give the horizon k to tune for, or rate=True for the asymptotic rate.")
    horizon = read_count(read_horizon(k), "k", least=1)
    if method is None and horizon > MAX_TABLE_HORIZON:
        raise InputError(
            f"A table search is limited to k = {MAX_TABLE_HORIZON}. Choose a smaller k."
        )
    first = ista_table(horizon) if method is None else resolve(method)
    setting = pose(Cell(first, horizon, first.setting(mu, L, asked))).setting
    return _tune_worst_case(Cell(first, horizon, setting), session, is_table=method is None)


def _tune_worst_case(cell: Cell, session: Session, *, is_table: bool) -> Tuned:
    with silenced():
        space = space_of(cell.method, session.free, cell.k, cell.setting)
    unit = float(cell.setting.unit)
    search = BfgsSearch(
        LogWorstCase(space, cell.k, cell.setting, session.deadline),
        session.deadline,
        lambda logarithm: session.report(math.exp(logarithm) * unit),
    )
    before = _Candidate.of(cell, space, is_table=is_table)
    session.run(lambda: search.run(space.start, session.restarts, session.seed))
    best = before
    if search.best:
        with suppress(InputError):
            found = replace(cell, method=space.rounded(search.best.point))
            best = before.or_better(_Candidate.of(found, space, is_table=is_table))
    return best.as_tuned(before.result, session)


@dataclass(frozen=True)
class _Candidate:
    method: Method
    parameters: dict[str, Any]
    source: str | None
    result: Result

    @classmethod
    def of(cls, cell: Cell, space: Space, *, is_table: bool) -> "_Candidate":
        parameters = space.values_in(cell.method)
        source = None
        if is_table:  # What is certified is the very text that can be saved.
            about = f"k = {cell.k}, {cell.setting.describe()} and the metric {cell.setting.metric}"
            source = source_of(cell.method.values, about)
            namespace: dict[str, Any] = {}
            exec(compile(source, "<found>", "exec"), namespace)
            cell = replace(cell, method=Method("found", namespace["found"]))
        return cls(cell.method, parameters, source, answer(cell, Options()))

    def or_better(self, other: "_Candidate") -> "_Candidate":
        is_proved = other.result.status in ("certified", "bounded")
        is_less = (other.result.value or math.inf) < (self.result.value or math.inf)
        return other if is_proved and is_less else self

    def as_tuned(self, start: Result, session: Session) -> Tuned:
        result = replace(self.result, message=session.with_caveat(self.result.message))
        inherited = {each.name: getattr(result, each.name) for each in fields(Result)}
        del inherited["start"]
        return Tuned(
            **inherited,
            parameters=self.parameters,
            function=function_of(self.method),
            start=start,
            history=tuple(session.values),
            interrupted=session.interrupted,
            _source=self.source,
        )
