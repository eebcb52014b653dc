"""Many cells: traced here as the workers need them, looked up in the cache, and solved."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

from pep_models.analysis.cell import Options, Outcome
from pep_models.analysis.result import Cell
from pep_models.analysis.single import announce_wait
from pep_models.errors import InputError
from pep_models.results.row import Status
from pep_models.sweeps.cache import Cache, key_of
from pep_models.sweeps.cells import Cells, CellT
from pep_models.sweeps.claim_store import ClaimStore
from pep_models.sweeps.workers import AnyOutcome, OtherCodeError, Reply, Task, Workers

Progress = Callable[[int, int], None]
RowT = TypeVar("RowT")

_LOOK_EVERY = 1.0  # seconds between looks at the workers, while no cell ends


class Traced(Protocol):
    """What tracing makes of a cell: a question, or the reason why it has no finite answer."""

    @property
    def question(self) -> object: ...
    @property
    def unbounded(self) -> str: ...
    @property
    def seconds(self) -> float: ...


@dataclass(frozen=True)
class Job(Generic[CellT, RowT]):
    """What is done with each cell: the same four things for a worst case and for a rate."""

    pose: Callable[[CellT], Traced]
    solve: Callable[..., AnyOutcome]
    outcome: Callable[[Status, str], AnyOutcome]  # of a status and a message
    assemble: Callable[..., RowT]


class _Running(NamedTuple):
    number: int
    traced: Traced
    cache_key: str
    task: Task


class Sweep(Generic[CellT, RowT]):
    """Solves cells in any order, stores each as it ends, and returns them in the order given."""

    def __init__(
        self,
        job: Job[CellT, RowT],
        cells: Cells[CellT],
        options: Options,
        cache: Cache,
        progress: Progress | None,
    ) -> None:
        self._job = job
        self._cells = cells
        self._options = options
        self._cache = cache
        self._progress = progress
        self._claims = ClaimStore()
        self._rows: dict[int, RowT] = {}
        self._running: dict[Future[Reply], _Running] = {}
        self._first_refusal: InputError | None = None
        self._has_traced_any = False

    def run(self, workers: Workers, posed: dict[int, Traced]) -> list[RowT]:
        """Solve every cell. `posed` holds those that are traced already."""
        with closing(workers):
            self._report()
            for number in range(len(self._cells)):
                self._start(workers, number, posed.pop(number, None))
                self._collect(workers, until_fewer_than=workers.capacity)
            self._collect(workers, until_fewer_than=1)
        if self._first_refusal and not self._has_traced_any:
            raise self._first_refusal
        return [self._rows[number] for number in range(len(self._cells))]

    def _start(self, workers: Workers, number: int, traced: Traced | None) -> None:
        try:
            traced = traced or self._job.pose(self._cells[number])
        except InputError as error:
            self._first_refusal = self._first_refusal or error
            self._finish(number, None, self._job.outcome("failed", str(error)))
            return
        self._has_traced_any = True
        if traced.unbounded:
            self._finish(number, traced, self._job.outcome("unbounded", traced.unbounded))
            return
        key = key_of(traced.question, self._options)
        if stored := self._cache.get(key):
            self._finish(number, traced, stored)
        else:
            task = Task(self._job.solve, traced.question, self._options.after(traced.seconds))
            self._running[workers.submit(task)] = _Running(number, traced, key, task)

    def _collect(self, workers: Workers, until_fewer_than: int) -> None:
        """Take what has ended, and wait until fewer than this many cells are under way."""
        self._take_ended(workers, timeout=0)
        while len(self._running) >= until_fewer_than:
            if not self._take_ended(workers, timeout=_LOOK_EVERY):
                workers.tend()

    def _take_ended(self, workers: Workers, timeout: float) -> bool:
        """Take the cells that end within this many seconds, and tell whether any did."""
        ended, _ = wait(self._running, timeout, FIRST_COMPLETED)
        for future in ended:
            self._take(workers, future)
        return bool(ended)

    def _take(self, workers: Workers, future: Future[Reply]) -> None:
        running = self._running.pop(future)
        try:
            reply = future.result()
        except OtherCodeError:
            raise
        except (Exception, CancelledError) as error:
            reply = workers.recover(running.task, error)
        outcome = self._job.outcome("failed", reply) if isinstance(reply, str) else reply
        if outcome.wait:
            self._go_on(workers, running, outcome)
        else:
            self._cache.put(running.cache_key, outcome)
            self._finish(running.number, running.traced, outcome)

    def _go_on(self, workers: Workers, running: _Running, so_far: AnyOutcome) -> None:
        """Say that a worst case will take long, and send it back for its dense solve."""
        cell = self._cells[running.number]
        assert isinstance(cell, Cell) and isinstance(so_far, Outcome)
        announce_wait(cell, so_far)
        task = running.task._replace(so_far=so_far)
        self._running[workers.submit(task)] = running._replace(task=task)

    def _finish(self, number: int, traced: Traced | None, outcome: AnyOutcome) -> None:
        cell = self._cells[number]
        self._rows[number] = self._job.assemble(cell, traced, outcome, keep=self._claims.keep)
        self._report()

    def _report(self) -> None:
        if self._progress:
            self._progress(len(self._rows), len(self._cells))
