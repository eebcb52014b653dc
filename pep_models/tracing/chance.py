"""Noticing that a method draws random numbers, even if no draw has changed its steps yet."""

import os
import random
import sys
from collections.abc import Callable, Iterator
from types import FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pep_models.methods.method import Method

_GENERATORS = (np.random.Generator, np.random.RandomState)
_DEPTH, _MOST_LOOKS = 4, 3000


def draws(method: Method, run: Callable[[], object]) -> str | None:
    """Run a method that has run before. If it is random, say where it draws, as far as is known.

    A method that seeds its generator in each run leaves it as the last run did, and is not random.
    """
    generators = [np.random.mtrand._rand, *_reachable(method)]
    before, pythons = list(map(_state, generators)), random.getstate()
    watch = _Watch(method)
    if sys.getprofile() is None:  # A profiler that is running keeps its place.
        sys.setprofile(watch)
    try:
        run()
    finally:
        if sys.getprofile() is watch:
            sys.setprofile(None)
    # Other threads use Python's own generator too, so its state alone says nothing.
    if watch.entropy or (watch.draw and random.getstate() != pythons):
        return watch.entropy or watch.draw
    changed = list(map(_state, generators)) != before
    return (watch.draw or "it") if changed else None


class _Watch:
    """Sees the calls of compiled functions in this thread."""

    def __init__(self, method: Method) -> None:
        self._file = method.code.co_filename if method.code else ""
        self.draw = self.entropy = ""

    def __call__(self, frame: FrameType, event: str, function: Any) -> None:
        if event == "c_call":
            if function is os.urandom:
                self.entropy = self.entropy or self._place(frame)
            elif isinstance(getattr(function, "__self__", None), random.Random):
                self.draw = self.draw or self._place(frame)
        elif event == "call" and frame.f_code is random.Random.seed.__code__:  # noqa: SIM102
            if frame.f_locals["a"] is None:
                self.entropy = self.entropy or self._place(frame)

    def _place(self, frame: FrameType | None) -> str:
        while frame and frame.f_code.co_filename != self._file:
            frame = frame.f_back
        return f"line {frame.f_lineno}" if frame else "it"


def _state(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return None if isinstance(generator, random.SystemRandom) else generator.getstate()
    if isinstance(generator, np.random.Generator):
        return repr(generator.bit_generator.state)
    name, keys, *rest = generator.get_state()
    return name, keys.tobytes(), rest


def _reachable(method: Method) -> Iterator[Any]:
    """Yield the generators that a method's code names, directly or through its helpers."""
    level, seen = [method.function, *method.values.values()], set[int]()
    names: set[str] = set()
    for _ in range(_DEPTH):
        fresh = [each for each in level if id(each) not in seen][:_MOST_LOOKS]
        seen.update(map(id, fresh))
        yield from (each for each in fresh if isinstance(each, (random.Random, *_GENERATORS)))
        level = [held for each in fresh for held in _held_by(each, names)]


def _held_by(value: Any, names: set[str]) -> list[Any]:
    if isinstance(value, FunctionType):
        codes = [value.__code__]
        for code in codes:
            codes += [constant for constant in code.co_consts if isinstance(constant, type(code))]
            names.update(code.co_names)
        cells = [
            cell.cell_contents for cell in value.__closure__ or () if "empty" not in repr(cell)
        ]
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        return [*cells, *defaults, *(value.__globals__.get(name) for name in names)]
    if isinstance(value, ModuleType):
        is_numpy = value.__name__.partition(".")[0] in ("numpy", "scipy", "random")
        return [] if is_numpy else [vars(value).get(name) for name in names]
    if isinstance(value, dict | list | tuple):
        return list(value.values() if isinstance(value, dict) else value)[:100]
    own = [getattr(value, name, None) for name in ("__self__", "__func__", "func", "args")]
    return [*own, *getattr(value, "__dict__", {}).values(), type(value).__dict__.get("__call__")]
