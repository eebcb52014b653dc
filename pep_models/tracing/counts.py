"""The whole numbers that a method names. Any of them may be a step at which it changes."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from types import CodeType, FunctionType

from pep_models.methods.method import Method
from pep_models.problems.limits import MAX_HORIZON


def largest_count(method: Method) -> int:
    """Find the largest possible step in a method's parameters, code and helpers; or return 0."""
    if method.source:  # The tests confirm the catalogue once and for all.
        return 0
    largest = 0
    waiting: list[object] = [method.function, dict(method.values)]
    seen: dict[int, object] = {}  # Holding each object keeps its id from being used again.
    while waiting:
        held = waiting.pop()
        if isinstance(held, int | float | Fraction):
            if largest < held <= MAX_HORIZON and held == int(held):
                largest = int(held)
        elif id(held) not in seen:
            seen[id(held)] = held
            waiting += _parts_of(held, method.code.co_filename if method.code else "")
    return largest


def _parts_of(held: object, filename: str) -> Iterator[object]:
    """List what an object holds. Functions from other files, such as NumPy's, are passed over."""
    if isinstance(held, list | tuple | set | frozenset):
        yield from held
    elif isinstance(held, dict):
        yield from held.items()
    elif isinstance(held, CodeType):
        yield from held.co_consts
    elif isinstance(held, partial):
        yield from (held.func, held.args, held.keywords)
    elif isinstance(held, FunctionType):
        with suppress(ValueError):  # A variable of the closure has no value yet.
            yield from inspect.getclosurevars(held).nonlocals.values()
        if held.__code__.co_filename == filename:
            yield from (held.__code__, held.__defaults__, held.__kwdefaults__)
            yield from (held.__globals__.get(name) for name in _names_in(held.__code__))


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
