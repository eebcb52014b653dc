"""Many cells: traced here, looked up in the cache, and solved by workers."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing

from pep_models.errors import InputError
from pep_models.model.trace import Trace
from pep_models.study.cache import Cache, key_of
from pep_models.study.cell import Options, Outcome
from pep_models.study.result import Cell, Result, assemble
from pep_models.study.single import pose
from pep_models.study.workers import Workers

Progress = Callable[[int, int], None]


class Sweep:
    """Solves cells in any order, stores each as it ends, and returns them in the order given."""

    def __init__(
        self, cells: list[Cell], options: Options, cache: Cache, progress: Progress | None
    ) -> None:
        self._cells, self._options, self._cache, self._progress = cells, options, cache, progress
        self._results: dict[int, Result] = {}
        self._running: dict[Future[Outcome], tuple[int, Trace, str]] = {}

    def run(self, workers: Workers, posed: dict[int, Trace]) -> list[Result]:
        """Solve every cell. `posed` holds those that are traced already."""
        with closing(workers):
            self._report()
            for index in range(len(self._cells)):
                self._start(workers, index, posed.get(index))
                self._collect(workers, block=len(self._running) >= workers.capacity)
            while self._running:
                self._collect(workers, block=True)
        return [self._results[index] for index in range(len(self._cells))]

    def _start(self, workers: Workers, index: int, traced: Trace | None) -> None:
        try:
            traced = traced or pose(self._cells[index])
        except InputError as error:
            self._finish(index, None, Outcome("failed", str(error)))
            return
        if traced.unbounded:
            self._finish(index, traced, Outcome("unbounded", traced.unbounded))
            return
        key = key_of(traced.question, self._options)
        if stored := self._cache.get(key):
            self._finish(index, traced, stored)
        else:
            self._running[workers.submit(traced.question, self._options)] = index, traced, key

    def _collect(self, workers: Workers, block: bool) -> None:
        done, _ = wait(self._running, None if block else 0, FIRST_COMPLETED)
        for future in done:
            index, traced, key = self._running.pop(future)
            try:
                outcome = future.result()
            except (Exception, CancelledError) as error:
                outcome = workers.recover(traced.question, self._options, error)
            self._cache.put(key, outcome)
            self._finish(index, traced, outcome)

    def _finish(self, index: int, traced: Trace | None, outcome: Outcome) -> None:
        self._results[index] = assemble(self._cells[index], traced, outcome, self._options.engine)
        self._report()

    def _report(self) -> None:
        if self._progress:
            self._progress(len(self._results), len(self._cells))
