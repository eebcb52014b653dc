"""Certified results beside a textbook PEPit model, as ratios in one run."""

import argparse
import math
import os
import platform
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from benchmarks.measure import Answer, Measurement, measure
from benchmarks.work import (
    Q,
    by_pepit,
    certified,
    default_comparison,
    examples,
    proved,
    rate,
    rate_search,
    steps,
    table_search,
    textbook,
)

_NAME_WIDTH = 45  # A longer name gets a line to itself.


class Target(NamedTuple):
    """Work that should take at most `units` times as long as a textbook model at k = 20."""

    name: str
    work: Callable[[], Answer]
    units: float | None
    against: tuple[str, float] = ("prox-item", Q)
    megabytes: float = math.inf
    status: str = "certified"
    width: float = math.inf
    warm_up: Callable[[], Answer] = partial(certified, "prox-item", 2)
    rival: Callable[[], Answer] | None = None  # other work whose time is the unit


def _cell(
    method: str,
    k: int,
    q: float,
    units: float | None,
    *,
    metric: str | None = None,
    engine: str | None = None,
    against: tuple[str, float] = ("prox-item", Q),
    megabytes: float = math.inf,
    status: str = "certified",
    width: float = math.inf,
) -> Target:
    name = ", ".join(filter(None, [method, f"q = {q:g}", f"k = {k}", metric, engine]))
    work = partial(certified, method, k, q, metric, engine or "structured")
    return Target(name, work, units, against, megabytes, status, width)


def _proved(method: str, k: int, units: float | None, megabytes: float = math.inf) -> Target:
    return Target(
        f"prove textbook {method}, k = {k}",
        partial(proved, method, k),
        units,
        megabytes=megabytes,
        warm_up=partial(proved, method, 2),
        rival=partial(textbook, method, 20, Q, "CLARABEL"),
    )


def _by_pepit(k: int, solver: str) -> Target:
    name = f"PEPit engine, k = {k}, {solver}"
    return Target(name, partial(by_pepit, k, solver), None, warm_up=partial(by_pepit, 1, "scs"))


def _primal_dual_rate(method: str, terms: str | None = None, mu: float = Q, L: float = 1) -> Target:
    label = ", ".join(filter(None, [f"rate of {method}", terms]))
    return Target(label, partial(rate, method, terms, mu, L), 0.3, warm_up=partial(rate, "ista"))


def _rate_search(name: str, q: float = Q, free: tuple[str, ...] = ()) -> Target:
    label = ", ".join([f"best rate of {name}", *free, f"q = {q:g}"])
    work = partial(rate_search, name, q, free)
    return Target(label, work, 2, status="", width=1e-4, warm_up=partial(rate_search, "ista", Q))


TARGETS = (
    _cell("prox-item", 20, Q, 0.01),
    _cell("prox-item", 100, Q, 0.5),
    _cell("prox-item", 200, Q, 0.1, megabytes=1000),
    *(_cell(name, 1000, 0.001, 1, megabytes=300) for name in ("prox-item", "prox-tmm", "ista")),
    _cell("prox-item", 10_000, 1e-5, 15, megabytes=1000, status="", width=1e-4),
    _cell("fista", 1000, 0.001, 1, engine="chain", status="bounded"),
    _cell("fista", 20, Q, 0.05, against=("fista", Q)),
    _cell("fista", 50, Q, 1),
    _cell("fista", 100, Q, 0.7),
    _cell("v-fista", 100, 0.01, 2),
    _cell("optista", 30, 0, 1, metric="gap"),
    _cell("optista", 50, 0, 3, metric="gap"),
    _cell("silver", 63, 0, 2.5, metric="gap"),
    _cell("douglas-rachford", 20, Q, 0.05, against=("douglas-rachford", Q)),
    _cell("ogm-g", 20, 0, 0.1, against=("ogm-g", 0)),
    Target("rate of prox-tmm", partial(rate, "prox-tmm"), 0.2, warm_up=partial(rate, "ista")),
    Target("rate of v-fista", partial(rate, "v-fista"), 1, status="bounded"),
    _primal_dual_rate("admm"),
    _primal_dual_rate("admm:step=3", "g=monotone"),
    _primal_dual_rate("chambolle-pock", "g=function:L=1"),
    # Both steps are 1.6, at L = 50.
    _primal_dual_rate(
        "chambolle-pock:tau=80:sigma=0.032:theta=0.22", "g=function:mu=0.05:L=50", 0.05, 50
    ),
    _primal_dual_rate("condat-vu", "h=function:L=1"),
    _primal_dual_rate("tracking"),
    _primal_dual_rate("tracking:step=0.7:keep=0.6"),
    _primal_dual_rate("extra"),
    _primal_dual_rate("malitsky_tam"),
    Target("default comparison, 2 workers", partial(default_comparison, 2), 1),
    Target("default comparison, 1 process", partial(default_comparison, 1), None),
    Target("the same, with no proof", partial(default_comparison, 1, prove=False), None),
    Target("table search, k = 5", partial(table_search, 5), 3, warm_up=partial(table_search, 1)),
    _rate_search("ista"),
    _rate_search("momentum", free=("step", "beta")),
    *(_rate_search(name, q) for name in ("momentum", "prox_momentum") for q in (Q, 0.01)),
    _rate_search("douglas_rachford"),
    Target("steps of prox-item, kappa = 1000", partial(steps, "prox-item", 1000), 0.5),
    _proved("prox-item", 20, 1),
    _proved("fista", 20, 1),
    _proved("fista", 40, math.inf, megabytes=1000),
    Target(
        "prove PEPit's examples",
        examples,
        1,
        warm_up=partial(examples, count=1),
        rival=partial(examples, "CLARABEL"),
    ),
    _by_pepit(10, "scs"),
    _by_pepit(10, "clarabel"),
    _by_pepit(20, "clarabel"),
)


def main() -> None:
    """Print a line for each measurement as it ends."""
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the work whose name holds one of these")
    words = parser.parse_args().words or [""]
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
    print(_line("work", "status", "seconds", "MB", "error", "units", "target"))
    for target in (target for target in TARGETS if any(word in target.name for word in words)):
        unit = _rival_seconds(target.rival) if target.rival else _textbook_seconds(*target.against)
        found = measure(target.work, target.warm_up)
        units = found.seconds / unit
        verdict = ""
        if target.units:
            met = units <= target.units and found.megabytes < target.megabytes
            met &= target.status in found.answer.status and (found.answer.error or 1) < target.width
            verdict = f"{target.units:g}, {'met' if met else 'MISSED'}"
        _report(target.name, found, found.answer.error, f"{units:.3g}", verdict)


def _rival_seconds(rival: Callable[[], Answer]) -> float:
    found = measure(rival, partial(textbook, "ista", 2, Q, "CLARABEL"))
    _report("Clarabel, for the next line", found, None, "", "")
    return found.seconds


@cache
def _textbook_seconds(method: str, q: float) -> float:
    """Time both solvers, and return the faster's time, whether or not it gave an answer."""
    truth = certified(method, 20, q).value
    times = []
    for solver in ("SCS", "CLARABEL"):
        found = measure(*(partial(textbook, method, k, q, solver) for k in (20, 2)))
        value = found.answer.value
        error = abs(value / truth - 1) if value and truth else None
        _report(f"textbook {method}, k = 20, {solver}", found, error, "", "")
        times.append(found.seconds)
    return min(times)


def _report(name: str, found: Measurement, error: float | None, *verdict: str) -> None:
    figures = f"{found.seconds:.3g}", f"{found.megabytes:.0f}", f"{error:.1e}" if error else "-"
    print(_line(name, found.answer.status, *figures, *verdict), flush=True)


def _line(*cells: str) -> str:
    name, *rest = cells
    if len(name) >= _NAME_WIDTH:
        name += "\n" + " " * _NAME_WIDTH
    return name.ljust(_NAME_WIDTH) + "{:13}{:>8}{:>7}{:>10}{:>10}  {}".format(*rest).rstrip()


if __name__ == "__main__":
    main()
