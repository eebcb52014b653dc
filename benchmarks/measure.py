"""Timing one piece of work in a fresh process, on one thread, after its imports."""

import os
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "RAYON")
_REPEAT_FOR = 2.0  # seconds


class Answer(NamedTuple):
    """What a piece of work found: its value if it has one, its status, and a bound on its error."""

    value: float | None
    status: str
    error: float | None = None


class Measurement(NamedTuple):
    """An answer, with the median time and the peak memory of the largest process."""

    answer: Answer
    seconds: float
    megabytes: float


def measure(work: Callable[[], Answer], warm_up: Callable[[], Answer]) -> Measurement:
    """Run `warm_up`, which loads the libraries, and then time `work`; quick work is repeated."""
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _LIBRARIES})
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_measure_here, work, warm_up).result()


def _measure_here(work: Callable[[], Answer], warm_up: Callable[[], Answer]) -> Measurement:
    warm_up()
    times: list[float] = []
    while sum(times) < _REPEAT_FOR:
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    processes = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(who).ru_maxrss for who in processes)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return Measurement(answer, statistics.median(times), peak * bytes_per_unit / 1e6)
