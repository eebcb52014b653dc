"""Certified results beside a textbook PEPit model, as ratios in one run."""

import argparse
import os
import platform
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from benchmarks.measure import Answer, Measurement, measure
from benchmarks.work import by_pepit, certified, default_comparison, table_search, textbook


class Target(NamedTuple):
    """Work that should be `speed_up` times faster than the textbook model of a method at k = 20."""

    name: str
    work: Callable[[], Answer]
    speed_up: float | None
    against: str = "prox-item"
    megabytes: float = float("inf")
    warm_up: Callable[[], Answer] = partial(certified, "prox-item", 2)


_LOAD_PEPIT = partial(by_pepit, 1, "scs")
TARGETS = (
    Target("Prox-ITEM, k = 20", partial(certified, "prox-item", 20), 100),
    Target("Prox-ITEM, k = 50", partial(certified, "prox-item", 50), None),
    Target("Prox-ITEM, k = 100", partial(certified, "prox-item", 100), 2),
    Target("Prox-ITEM, k = 200", partial(certified, "prox-item", 200), 1 / 2, megabytes=1000),
    Target("FISTA, k = 20", partial(certified, "fista", 20), 20, against="fista"),
    Target("FISTA, k = 50", partial(certified, "fista", 50), 1),
    Target("OptISTA, gap, q = 0, k = 30", partial(certified, "optista", 30, 0, "gap"), 1),
    Target("default comparison, 2 workers", partial(default_comparison, 2), 1),
    Target("default comparison, 1 process", partial(default_comparison, 1), None),
    Target("the same, with no proof", partial(default_comparison, 1, prove=False), None),
    Target("table search, k = 5", partial(table_search, 5), 1 / 3),
    Target("PEPit engine, k = 10, SCS", partial(by_pepit, 10, "scs"), None, warm_up=_LOAD_PEPIT),
    Target(
        "PEPit engine, k = 10, Clarabel",
        partial(by_pepit, 10, "clarabel"),
        None,
        warm_up=_LOAD_PEPIT,
    ),
    Target(
        "PEPit engine, k = 20, Clarabel",
        partial(by_pepit, 20, "clarabel"),
        None,
        warm_up=_LOAD_PEPIT,
    ),
)


def main() -> None:
    """Print a line for each measurement as it ends."""
    argparse.ArgumentParser("scripts/benchmark", description=__doc__).parse_args()
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
    print(_line("work, at q = 0.1", "status", "seconds", "MB", "error", "speed-up", "target"))
    baseline = {method: _textbook_seconds(method) for method in ("prox-item", "fista")}
    for target in TARGETS:
        found = measure(target.work, target.warm_up)
        speed_up, verdict = baseline[target.against] / found.seconds, ""
        if target.speed_up:
            met = speed_up >= target.speed_up and found.megabytes < target.megabytes
            met &= found.answer.status == "certified"
            verdict = f"{target.speed_up:.3g}, {'met' if met else 'MISSED'}"
        _report(target.name, found, found.answer.error, f"{speed_up:.3g}", verdict)


def _textbook_seconds(method: str) -> float:
    """Time both solvers, and return the faster's time, whether or not it gave an answer."""
    truth, times = certified(method, 20).value, []
    for solver in ("SCS", "CLARABEL"):
        found = measure(partial(textbook, method, 20, solver), partial(textbook, method, 2, solver))
        value = found.answer.value
        error = abs(value / truth - 1) if value and truth else None
        _report(f"textbook {method}, k = 20, {solver}", found, error, "", "")
        times.append(found.seconds)
    return min(times)


def _report(name: str, found: Measurement, error: float | None, *verdict: str) -> None:
    figures = f"{found.seconds:.3g}", f"{found.megabytes:.0f}", f"{error:.1e}" if error else "-"
    print(_line(name, found.answer.status, *figures, *verdict), flush=True)


def _line(*cells: str) -> str:
    return "{:38}{:10}{:>8}{:>7}{:>10}{:>10}  {}".format(*cells).rstrip()


if __name__ == "__main__":
    main()
