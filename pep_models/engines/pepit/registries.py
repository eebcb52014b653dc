"""PEPit keeps the current model in class attributes, which each `PEP()` resets."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

from PEPit import PEP, BlockPartition, Constraint, Expression, Function, Point, PSDMatrix

Registries: TypeAlias = dict[tuple[type, str], object]

_LOCK = threading.RLock()
_LISTS = {
    BlockPartition: "list_of_partitions",
    Expression: "list_of_leaf_expressions",
    Function: "list_of_functions",
    Point: "list_of_leaf_points",
}


def current() -> Registries:
    """Return the current model's lists, which go on growing with it, and its counters."""
    counters = [(owner, "counter") for owner in (*_LISTS, Constraint, PEP, PSDMatrix)]
    return {key: getattr(*key) for key in (*_LISTS.items(), *counters)}


@contextmanager
def using(registries: Registries | None = None) -> Iterator[None]:
    """Make a model the current one for a while, and then put back the one that was."""
    with _LOCK:
        before = current()
        if registries and registries[Point, _LISTS[Point]] is Point.list_of_leaf_points:
            yield
            return
        try:
            _install(registries or before)
            yield
        finally:
            _install(before)


def _install(registries: Registries) -> None:
    for (owner, name), value in registries.items():
        setattr(owner, name, value)
    # These counters index the SDP's variables, and the lists may have grown since.
    for owner in (Expression, Point):
        owner.counter = len(getattr(owner, _LISTS[owner]))
