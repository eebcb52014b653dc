"""Where cells are solved: here, or in worker processes."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol, TypeAlias

import psutil

from pep_models.analysis.cell import Options, Outcome
from pep_models.analysis.rate_cell import RateOutcome
from pep_models.errors import InputError
from pep_models.sweeps.code import CODE

AnyOutcome: TypeAlias = Outcome | RateOutcome
Reply: TypeAlias = AnyOutcome | str  # The text says why there is no outcome.

_THREADED_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "RAYON")
_TASKS_FOR_A_WORKER = 2  # one to solve, and one to start as soon as that ends
# Open files in this process: for each worker, and for the queues, the cache and imports.
_FILES_FOR_A_WORKER = 4
_SPARE_FILES = 32
# In seconds: how long closing waits for loky, how often it looks, and how often a worker looks
# for its parent.
_GRACE = 0.5
_LOOK_AT_QUEUE_EVERY = 0.002
_LOOK_FOR_PARENT_EVERY = 0.2


class Task(NamedTuple):
    """A question, the function that solves it, and an earlier outcome to go on from."""

    solve: Callable[..., AnyOutcome]
    question: object
    options: Options
    so_far: AnyOutcome | None = None


class OtherCodeError(InputError):
    """A worker would solve with other code than the caller's."""

    @classmethod
    def of(cls, worker: str, theirs: str, ours: str) -> "OtherCodeError":
        """Name the mismatch."""
        return cls(
            f"{worker} has other pep-models code than this process: its hash is {theirs[:12]}, and "
            f"ours is {ours[:12]}. Install the same release everywhere, and start both again."
        )


def run_task(task: Task, code: str, abandoned: Callable[[], bool] | None = None) -> AnyOutcome:
    """Solve, if this process has the code of the one that asks."""
    if code != CODE:
        raise OtherCodeError.of("A worker", CODE, code)
    return task.solve(task.question, task.options, task.so_far, abandoned)


class Workers(Protocol):
    """Takes up to `capacity` tasks at a time."""

    capacity: int

    def submit(self, task: Task) -> Future[Reply]:
        """Start solving."""

    def tend(self) -> None:
        """Look after the workers, while no task ends."""

    def recover(self, task: Task, error: BaseException) -> Reply:
        """Return the outcome of a task whose future failed, or else the reason as text."""

    def close(self) -> None:
        """Stop all work at once."""


class Here:
    """Solves in this process."""

    capacity = 1

    def submit(self, task: Task) -> Future[Reply]:
        """Solve now."""
        future: Future[Reply] = Future()
        future.set_result(run_task(task, CODE))
        return future

    def tend(self) -> None:
        """Do nothing."""

    def recover(self, task: Task, error: BaseException) -> Reply:
        """Pass the error on: no future of this kind fails."""
        raise error

    def close(self) -> None:
        """Do nothing."""


class Processes:
    """Solves in joblib's worker processes, which start when the first cell is not in the cache."""

    def __init__(self, jobs: int) -> None:
        self.capacity = _TASKS_FOR_A_WORKER * jobs
        self._jobs = jobs
        self._pool: Any = None  # loky's executor, which has no types
        self._last: Future[Reply] = Future()
        self._other_threads = set(threading.enumerate())

    def submit(self, task: Task) -> Future[Reply]:
        """Start solving, in new workers if the old ones have died."""
        if self._pool is not None:
            try:
                return self._send(task)
            except BrokenExecutor:
                self.close()
        from joblib.externals.loky import ProcessPoolExecutor

        threads = {f"{library}_NUM_THREADS": "1" for library in _THREADED_LIBRARIES}
        with _interrupts_ignored():
            self._pool = ProcessPoolExecutor(
                self._jobs, initializer=_serve, initargs=(os.getpid(),), env=threads
            )
            return self._send(task)

    def _send(self, task: Task) -> Future[Reply]:
        self._last = Future()  # If Ctrl-C comes now, `close` still waits for this task.
        future: Future[Reply] = self._pool.submit(run_task, task, CODE)
        self._last = future
        return future

    def tend(self) -> None:
        """Do nothing: a worker that dies fails its future."""

    def recover(self, task: Task, error: BaseException) -> Reply:
        """Try once more, alone: one worker's death fails every cell that was under way."""
        alone = Processes(1)
        try:
            return alone.submit(task).result()
        except BrokenExecutor:
            return "Its worker died twice, perhaps for lack of memory."
        finally:
            alone.close()

    def close(self) -> None:
        """Kill the workers.

        Loky prints a traceback if it has yet to queue a task, and warns of leaks if the process
        ends before the thread of that queue does. So each gets a moment.
        """
        if self._pool is None:
            return
        pool = self._pool
        self._pool = None
        end = time.monotonic() + _GRACE
        while not (self._last.running() or self._last.done()) and time.monotonic() < end:
            time.sleep(_LOOK_AT_QUEUE_EVERY)
        pool.shutdown(wait=True, kill_workers=True)
        for thread in set(threading.enumerate()) - self._other_threads:
            if thread.name == "QueueFeederThread":
                thread.join(_GRACE)


def most_processes() -> int:
    """Return how many worker processes this process may start."""
    if multiprocessing.current_process().daemon:  # as in a multiprocessing.Pool
        return 0
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    allowed, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if allowed == resource.RLIM_INFINITY:
        return sys.maxsize
    in_use: int = psutil.Process().num_fds()
    return (allowed - in_use - _SPARE_FILES) // _FILES_FOR_A_WORKER


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent and psutil.pid_exists(parent):
            time.sleep(_LOOK_FOR_PARENT_EVERY)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Have new workers inherit this, or Ctrl-C during their imports prints a traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
