"""A method's keyword-only arguments: read exactly, written back, and handed to it."""

import inspect
import numbers
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from pep_models.errors import InputError, unknown
from pep_models.exact import Coefficient, read_number, write_number

# Whatever a user's function has as a default: a number, a text, a flag, a list or a table of
# numbers, or any other object, which is passed on untouched.
Value: TypeAlias = Any

_FIXED_ARGUMENTS = 3  # problem, x0 and k
REQUIRED = inspect.Parameter.empty
_TRUTH = {"true": True, "false": False, "1": True, "0": False}


def declared(function: Callable[..., object]) -> dict[str, Value]:
    """Return each parameter's default, or `REQUIRED`."""
    arguments = list(inspect.signature(function).parameters.values())
    return {
        argument.name: argument.default
        for position, argument in enumerate(arguments)
        if argument.kind is argument.KEYWORD_ONLY
        or (position >= _FIXED_ARGUMENTS and argument.kind is argument.POSITIONAL_OR_KEYWORD)
    }


def parse(name: str, defaults: Mapping[str, Value], assignments: list[str]) -> dict[str, Value]:
    """Read texts such as "step=1.5", in the order in which the method declares them."""
    values: dict[str, Value] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not defaults:
            raise InputError(f"{name} has no parameters, but got {assignment!r}. Remove it.")
        if not equals:
            example = f"{name}:{next(iter(defaults))}=1.5"
            raise InputError(f"Write a parameter as in {example}, not as {assignment!r}.")
        if key not in defaults:
            raise unknown(f"{name} parameter", key, defaults)
        if key in values:
            raise InputError(f"The parameter {key} of {name} is given twice. Give it once.")
        values[key] = _parse_value(text, defaults[key], f"The parameter {key} of {name}")
    return {key: values[key] for key in defaults if key in values}


def as_typed(value: Value) -> Value:
    """Turn the floats in a default value into the fractions that were typed."""
    if isinstance(value, float | np.floating) and np.isfinite(value):
        return Fraction(str(value))
    if _is_list(value):
        return tuple(as_typed(entry) for entry in value)
    return value


def convert(value: Value, like: Value, number: Callable[[Fraction], Coefficient]) -> Value:
    """Pass each fraction through `number`, in a container of the same type as `like`."""
    if not isinstance(value, tuple):
        return number(value) if type(value) is Fraction else value
    entries = [convert(entry, (), number) for entry in value]
    if isinstance(like, np.ndarray):
        return np.array(entries)
    return entries if isinstance(like, list) else tuple(entries)


def write(value: Value) -> str:
    """Write a value as `parse` reads it."""
    if isinstance(value, tuple):
        return ",".join(map(write, flatten(value)))
    return write_number(value) if isinstance(value, Fraction) else str(value)


def flatten(value: Value) -> list[Value]:
    """List the entries of a value, row after row."""
    return [leaf for entry in value for leaf in flatten(entry)] if _is_list(value) else [value]


def shaped(entries: Iterator[Value], like: Value) -> Value:
    """Undo `flatten`."""
    return tuple(shaped(entries, entry) for entry in like) if _is_list(like) else next(entries)


def _is_list(value: Value) -> bool:
    return type(value) in (list, tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _parse_value(text: str, default: Value, name: str) -> Value:
    if isinstance(default, str):
        return text
    if isinstance(default, bool):
        if text.lower() not in _TRUTH:
            raise InputError(f"{name} must be true or false, not {text!r}.")
        return _TRUTH[text.lower()]
    if not _is_list(default) and "," not in text:
        return _parse_number(text, default, name)
    like = flatten(default)
    are_counts = bool(like) and all(isinstance(entry, numbers.Integral) for entry in like)
    like_entry = 0 if are_counts else 0.0
    entries = tuple(_parse_number(entry, like_entry, name) for entry in text.split(","))
    is_table = _is_list(default) and any(map(_is_list, default))
    if not is_table:
        return entries
    if len(entries) != len(like):
        raise InputError(f"{name} is a table of {len(like)} numbers, but got {len(entries)}.")
    return shaped(iter(entries), default)


def _parse_number(text: str, default: Value, name: str) -> Fraction | int:
    """Read a number. A whole one stays an int, fit for `range`, unless the default is a float."""
    number = read_number(text, name)
    may_count = default is None or default is REQUIRED or isinstance(default, numbers.Integral)
    return int(number) if may_count and text.strip().lstrip("+-").isdigit() else number
