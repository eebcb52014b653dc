"""Noticing that a method draws random numbers, even if no draw has changed its steps yet."""

import os
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from types import FrameType, FunctionType, ModuleType
from typing import TypeAlias

import numpy as np

from pep_models.methods.method import Method

_Generator: TypeAlias = random.Random | np.random.Generator | np.random.RandomState

# How far the search for generators goes: references deep, objects at each depth, and entries of one
# container. A method may hold a whole data set.
_DEPTH = 4
_MOST_OBJECTS = 3000
_MOST_ENTRIES = 100
_LIBRARIES = ("numpy", "scipy", "random")  # whose own generators are watched in other ways
_SOMEWHERE = "it"  # stands for the method, where no line is known


def draws(method: Method, run: Callable[[], object]) -> str | None:
    """Run a method that has run before. If it is random, say where it draws, as far as is known.

    A method that seeds its generator in each run leaves it as the last run did, and is not random.
    """
    generators = [np.random.mtrand._rand, *_reachable(method)]
    states = [_state(generator) for generator in generators]
    pythons_state = random.getstate()
    watch = _Watch(method)
    if sys.getprofile() is None:  # A profiler that is running is left alone.
        sys.setprofile(watch)
    try:
        run()
    finally:
        if sys.getprofile() is watch:
            sys.setprofile(None)
    if watch.entropy:
        return watch.entropy
    # Other threads use Python's own generator too, so its state alone says nothing.
    if watch.draw and random.getstate() != pythons_state:
        return watch.draw
    if [_state(generator) for generator in generators] != states:
        return watch.draw or _SOMEWHERE
    return None


class _Watch:
    """A profiler that notes where this thread first draws a number, and first asks for entropy."""

    def __init__(self, method: Method) -> None:
        self._file = method.code.co_filename if method.code else ""
        self.draw = ""
        self.entropy = ""

    def __call__(self, frame: FrameType, event: str, function: object) -> None:
        if event == "c_call":
            if function is os.urandom:
                self.entropy = self.entropy or self._location(frame)
            elif isinstance(getattr(function, "__self__", None), random.Random):
                self.draw = self.draw or self._location(frame)
        elif event == "call" and _seeds_from_the_system(frame):
            self.entropy = self.entropy or self._location(frame)

    def _location(self, frame: FrameType | None) -> str:
        while frame and frame.f_code.co_filename != self._file:
            frame = frame.f_back
        return f"line {frame.f_lineno}" if frame else _SOMEWHERE


def _seeds_from_the_system(frame: FrameType) -> bool:
    return frame.f_code is random.Random.seed.__code__ and frame.f_locals["a"] is None


def _state(generator: _Generator) -> object:
    if isinstance(generator, random.SystemRandom):
        return None
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.Generator):
        return repr(generator.bit_generator.state)
    return pickle.dumps(generator.get_state())


def _reachable(method: Method) -> Iterator[_Generator]:
    """Yield the generators that a method's code names, directly or through its helpers."""
    level: list[object] = [method.function, *method.values.values()]
    seen: set[int] = set()
    names: set[str] = set()
    for _ in range(_DEPTH):
        fresh = [each for each in level if id(each) not in seen][:_MOST_OBJECTS]
        seen.update(map(id, fresh))
        yield from (each for each in fresh if isinstance(each, _Generator))
        level = [held for each in fresh for held in _held_by(each, names)]


def _held_by(value: object, names: set[str]) -> list[object]:
    """List what an object refers to. `names` gathers the names that the code seen so far uses."""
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
        is_library = value.__name__.partition(".")[0] in _LIBRARIES
        return [] if is_library else [vars(value).get(name) for name in names]
    if isinstance(value, dict | list | tuple):
        return list(value.values() if isinstance(value, dict) else value)[:_MOST_ENTRIES]
    own = [getattr(value, name, None) for name in ("__self__", "__func__", "func", "args")]
    return [*own, *getattr(value, "__dict__", {}).values(), type(value).__dict__.get("__call__")]
