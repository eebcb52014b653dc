"""Many cells: traced here as the workers need them, looked up in the cache, and solved."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing
from typing import Any, NamedTuple

from pep_models.analysis.cell import Options
from pep_models.analysis.single import announce_wait
from pep_models.errors import InputError
from pep_models.sweeps.cache import Cache, key_of
from pep_models.sweeps.shelf import Shelf
from pep_models.sweeps.workers import OtherCodeError, Task, Workers

Progress = Callable[[int, int], None]

_LOOK_EVERY = 1.0  # seconds, while no cell ends


class Job(NamedTuple):
    """What is done with each cell: the same four things for a worst case and for a rate."""

    pose: Callable[[Any], Any]
    solve: Callable[..., Any]
    outcome: Callable[[Any, str], Any]  # of a status and a message
    assemble: Callable[..., Any]


class _Running(NamedTuple):
    number: int
    traced: Any
    key: str
    task: Task


class Sweep:
    """Solves cells in any order, stores each as it ends, and returns them in the order given."""

    def __init__(
        self,
        job: Job,
        cells: Sequence[Any],
        options: Options,
        cache: Cache,
        progress: Progress | None,
    ) -> None:
        self._job, self._cells, self._options = job, cells, options
        self._cache, self._progress, self._shelf = cache, progress, Shelf()
        self._results: dict[int, Any] = {}
        self._running: dict[Future[Any], _Running] = {}
        self._refusals: list[InputError] = []
        self._analysed = False

    def run(self, workers: Workers, posed: dict[int, Any]) -> list[Any]:
        """Solve every cell. `posed` holds those that are traced already."""
        with closing(workers):
            self._report()
            for number in range(len(self._cells)):
                self._start(workers, number, posed.pop(number, None))
                self._collect(workers, until=workers.capacity)
            self._collect(workers, until=1)
        if not self._analysed:
            raise self._refusals[0]
        return [self._results[number] for number in range(len(self._cells))]

    def _start(self, workers: Workers, number: int, traced: Any) -> None:
        try:
            traced = traced or self._job.pose(self._cells[number])
        except InputError as error:
            self._refusals[:] = self._refusals or [error]
            self._finish(number, None, self._job.outcome("failed", str(error)))
            return
        self._analysed = True
        if traced.unbounded:
            self._finish(number, traced, self._job.outcome("unbounded", traced.unbounded))
            return
        key = key_of(traced.question, self._options)
        if stored := self._cache.get(key):
            self._finish(number, traced, stored)
        else:
            task = Task(self._job.solve, traced.question, self._options)
            self._running[workers.submit(task)] = _Running(number, traced, key, task)

    def _collect(self, workers: Workers, until: int) -> None:
        """Take what has ended, and wait while this many cells, or more, are under way."""
        while True:
            must_wait = len(self._running) >= until
            done, _ = wait(self._running, _LOOK_EVERY * must_wait, FIRST_COMPLETED)
            for future in done:
                self._take(workers, future)
            if len(self._running) < until:
                return
            if must_wait and not done:
                workers.tend()

    def _take(self, workers: Workers, future: Future[Any]) -> None:
        running = self._running.pop(future)
        try:
            outcome = future.result()
        except OtherCodeError:
            raise
        except (Exception, CancelledError) as error:
            outcome = workers.recover(running.task, error)
        if isinstance(outcome, str):
            outcome = self._job.outcome("failed", outcome)
        if outcome.wait:
            announce_wait(self._cells[running.number], outcome)
            task = running.task._replace(so_far=outcome)
            self._running[workers.submit(task)] = running._replace(task=task)
        else:
            self._cache.put(running.key, outcome)
            self._finish(running.number, running.traced, outcome)

    def _finish(self, number: int, traced: Any, outcome: Any) -> None:
        cell = self._cells[number]
        self._results[number] = self._job.assemble(cell, traced, outcome, keep=self._shelf.keep)
        self._report()

    def _report(self) -> None:
        if self._progress:
            self._progress(len(self._results), len(self._cells))
