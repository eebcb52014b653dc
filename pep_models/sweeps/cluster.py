"""Solving cells on a Dask cluster, which itself reruns the cells of a worker that dies."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from weakref import WeakSet

from pep_models.errors import InputError
from pep_models.sweeps.code import CODE
from pep_models.sweeps.workers import OtherCodeError, Reply, Task, run_task

_CONNECT_SECONDS = 4
# Cells under way at once: enough that no thread waits for the network.
_CELLS_FOR_A_THREAD = 4
_FEWEST_CELLS = 32

_log = logging.getLogger(__name__)


class Cluster:
    """A connection to a scheduler. It is sent step tables, and never a file of the user's."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. In the checkout, run: pip install ".[cluster]"'
            ) from None
        self.capacity = _FEWEST_CELLS
        self._address = address
        self._threads: dict[str, int] | None = None  # of each worker, at the last look
        self._futures: WeakSet[Future[Reply]] = WeakSet()
        with ExitStack() as stack:
            # Dask logs a traceback for each fault that the cells' messages explain.
            for logger in ("distributed", "distributed.client", "tornado.application"):
                stack.enter_context(_silenced(logger))
            try:
                _greet(address)
                self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except Exception as error:  # What is not a scheduler may answer anything.
                reason = str(error).rstrip(".") or "what is there does not answer as one"
                raise InputError(
                    f"Cannot reach a Dask scheduler at {address}: {reason}. "
                    "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT, "
                    "which is not the dashboard's."
                ) from None
            stack.callback(self._client.close)
            self.tend()
            self._connection = stack.pop_all()
        self._executor = self._client.get_executor(pure=False)

    def submit(self, task: Task) -> Future[Reply]:
        """Start solving."""
        try:
            future: Future[Reply] = self._executor.submit(_run_on_worker, task, CODE)
        except Exception as error:  # Once the scheduler is gone, Dask raises a bare Exception.
            future = Future()
            future.set_exception(error)
        self._futures.add(future)
        return future

    def tend(self) -> None:
        """Say so if there is no worker, and refuse a new one whose code is not ours."""
        if self._client.status == "closed":  # Dask may leave a cell that was sent too late pending.
            for future in list(self._futures):
                with suppress(InvalidStateError):
                    future.set_exception(ConnectionError())
        codes: dict[str, str] = {}
        with suppress(Exception):  # A scheduler that is gone fails the cells, with a message.
            if joined := self._look_at_workers():
                codes = self._client.run(_own_code(), workers=joined, on_error="ignore")
        for worker, code in codes.items():
            if code != CODE:
                raise OtherCodeError.of(f"The worker {worker}", code, CODE)

    def _look_at_workers(self) -> list[str]:
        """Count the workers' threads, and return the workers that are new."""
        before = self._threads
        now: dict[str, int] = self._client.nthreads()
        self._threads = now
        self.capacity = _FEWEST_CELLS + _CELLS_FOR_A_THREAD * sum(now.values())
        has_been_said = before == {}
        if not now and not has_been_said:
            _log.warning("The scheduler at %s has no workers. Waiting for one.", self._address)
        return [worker for worker in now if worker not in (before or {})]

    def recover(self, task: Task, error: BaseException) -> str:
        """Report what the cluster could not do."""
        self.tend()
        return (
            f"The cluster at {self._address} did not finish this cell ({type(error).__name__}). "
            "Check that it is up and has this release of pep-models, and run the command again."
        )

    def close(self) -> None:
        """Disconnect, which cancels the cells that are left."""
        self._connection.close()


def _greet(address: str) -> None:
    """Connect once, within a time limit, before there is a client.

    The client's own limit does not cover the handshake, and one that fails to start is slow and
    loud when it is collected.
    """
    from distributed.comm import connect
    from distributed.security import Security

    async def shake_hands() -> None:
        arguments = Security().get_connection_args("client")
        connecting = connect(address, timeout=_CONNECT_SECONDS, **arguments)
        # A little longer than Dask's limit, so that its reason is given where it has one.
        connection = await asyncio.wait_for(connecting, _CONNECT_SECONDS + 1)
        await connection.close()

    with ThreadPoolExecutor(1) as thread:  # A notebook's own thread already runs an event loop.
        thread.submit(asyncio.run, shake_hands()).result()


def _own_code() -> Callable[[], str]:
    """Return a function that travels by value, so that a worker of any release can run it."""

    def own_code() -> str:
        try:
            from pep_models.sweeps import code
        except ImportError:
            return "unknown"
        return code.CODE

    return own_code


def _run_on_worker(task: Task, code: str) -> Reply:
    """Dask cannot stop a thread. It marks the task, and the solve looks at that mark."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()

    def abandoned() -> bool:
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    outcome = run_task(task, code, abandoned)
    if abandoned():
        return "The cell was cancelled."
    return outcome


@contextmanager
def _silenced(logger: str) -> Iterator[None]:
    log = logging.getLogger(logger)
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        log.setLevel(level)
