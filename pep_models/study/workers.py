"""Where cells are solved: here, in worker processes, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

import psutil

from pep_models.errors import InputError
from pep_models.model.table import Question
from pep_models.study.cell import Options, Outcome, solve_cell

_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "BLIS", "RAYON")
_CONNECT_SECONDS = 4


class Workers(Protocol):
    """Takes up to `capacity` questions at a time."""

    capacity: int

    def submit(self, question: Question, options: Options) -> Future[Outcome]:
        """Start solving."""

    def recover(self, question: Question, options: Options, error: BaseException) -> Outcome:
        """Deal with a question whose future failed."""

    def close(self) -> None:
        """Stop all work at once."""


class Here:
    """Solves in this process."""

    capacity = 1

    def submit(self, question: Question, options: Options) -> Future[Outcome]:
        """Solve now."""
        future: Future[Outcome] = Future()
        future.set_result(solve_cell(question, options))
        return future

    def recover(self, question: Question, options: Options, error: BaseException) -> Outcome:
        """Pass the error on: no future of this kind fails."""
        raise error

    def close(self) -> None:
        """Do nothing."""


class Processes:
    """Solves in joblib's worker processes, which start when the first cell is not in the cache."""

    def __init__(self, jobs: int) -> None:
        self.capacity = 2 * jobs
        self._jobs = jobs
        self._pool: Any = None

    def submit(self, question: Question, options: Options) -> Future[Outcome]:
        """Start solving, in new workers if the old ones have died."""
        if self._pool is not None:
            try:
                return self._pool.submit(solve_cell, question, options)  # type: ignore[no-any-return]
            except BrokenExecutor:
                self.close()
        from joblib.externals.loky import ProcessPoolExecutor

        threads = {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD}
        with _interrupts_ignored():
            self._pool = ProcessPoolExecutor(
                self._jobs, initializer=_serve, initargs=(os.getpid(),), env=threads
            )
            return self._pool.submit(solve_cell, question, options)  # type: ignore[no-any-return]

    def recover(self, question: Question, options: Options, error: BaseException) -> Outcome:
        """Try once more, alone: one worker's death fails every cell that was under way."""
        alone = Processes(1)
        try:
            return alone.submit(question, options).result()
        except BrokenExecutor:
            return Outcome("failed", "Its worker died twice, perhaps for lack of memory.")
        finally:
            alone.close()

    def close(self) -> None:
        """Kill the workers."""
        if self._pool is not None:
            pool, self._pool = self._pool, None
            pool.shutdown(wait=True, kill_workers=True)


class Cluster:
    """Solves on a Dask cluster, which itself reruns the cells of a worker that dies."""

    capacity = 2000

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. In the checkout, run: pip install ".[cluster]"'
            ) from None
        with ExitStack() as stack:
            # Dask logs a traceback for each fault that the cells' messages explain.
            for logger in ("distributed", "distributed.client", "tornado.application"):
                stack.enter_context(_silenced(logger))
            try:
                client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError, AssertionError) as error:
                raise InputError(
                    f"Cannot reach a Dask scheduler at {address}: {str(error).rstrip('.')}. "
                    "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
                ) from None
            stack.callback(client.close)
            self._connection = stack.pop_all()
        self._address = address
        self._executor = client.get_executor(pure=False)

    def submit(self, question: Question, options: Options) -> Future[Outcome]:
        """Send the step table, so that the workers need no file of the user's."""
        try:
            return self._executor.submit(solve_cell, question, options)  # type: ignore[no-any-return]
        except Exception as error:  # Once the scheduler is gone, Dask raises a bare Exception.
            future: Future[Outcome] = Future()
            future.set_exception(error)
            return future

    def recover(self, question: Question, options: Options, error: BaseException) -> Outcome:
        """Report what the cluster could not do."""
        return Outcome(
            "failed",
            f"The cluster at {self._address} did not finish this cell ({type(error).__name__}). "
            "Check that it is up and has this release of pep-models, and run the command again.",
        )

    def close(self) -> None:
        """Disconnect, which cancels the cells that are left."""
        self._connection.close()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent and psutil.pid_exists(parent):
            time.sleep(0.2)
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


@contextmanager
def _silenced(logger: str) -> Iterator[None]:
    log = logging.getLogger(logger)
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        log.setLevel(level)
