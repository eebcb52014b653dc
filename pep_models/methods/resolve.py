"""From what a user passes as a method, a text or a function, to a `Method`."""

import functools
import inspect
import re
from typing import TypeAlias

from pep_models.errors import InputError, unknown
from pep_models.methods import parameters, user_file
from pep_models.methods.catalogue import CATALOGUE, SYNONYMS, look_up
from pep_models.methods.method import Method, MethodFunction, method_of

MethodLike: TypeAlias = str | MethodFunction | Method

_FILE = re.compile(r"(?P<path>.+?\.py)(::(?P<name>[^:]*))?(?P<settings>(:.*)?)", re.I | re.S)


def resolve(method: MethodLike) -> Method:
    """Accept `fista`, `ista:step=1.5`, `my.py`, `my.py::name:step=2`, or a function."""
    if isinstance(method, Method):
        return method
    found = _from_function(method) if callable(method) else _from_text(str(method))
    if not user_file.takes_method_arguments(found.function):
        raise InputError(f"{found.locate()}: a method takes (problem, x0, k, *, parameters).")
    for key, value in found.values.items():
        if value is parameters.REQUIRED:
            raise InputError(
                f"The parameter {key} of {found.name} has no default. Add one, or give a value."
            )
    return found


def file_named_in(text: str) -> str | None:
    """Return the path in a text such as `my.py::name:step=2`. This never runs the file."""
    match = _FILE.fullmatch(text)
    return match["path"] if match else None


def built_in(text: str) -> Method | None:
    """Return the catalogue method that a text names, if it names one. This never runs a file."""
    name, *assignments = text.split(":")
    method = look_up(name)
    if method is None:
        return None
    return with_assignments(method, assignments)


def with_assignments(method: Method, assignments: list[str]) -> Method:
    """Set parameters from texts such as "step=1.5"."""
    # Every built-in parameter is a list of real numbers, which is cycled.
    like = dict.fromkeys(method.defaults, (1.0,)) if method.source else method.defaults
    return method.with_parameters(parameters.parse(method.name, like, assignments))


def _from_text(text: str) -> Method:
    if match := _FILE.fullmatch(text):
        method = user_file.load(match["path"], match["name"])
        return with_assignments(method, match["settings"].split(":")[1:])
    found = built_in(text)
    if found is None:
        raise unknown("method", text.split(":")[0], [*CATALOGUE, "FILE.py"], SYNONYMS)
    return found


def _from_function(function: MethodFunction) -> Method:
    given: dict[str, parameters.Value] = {}
    if isinstance(function, functools.partial) and not function.args:
        keywords = function.keywords
        if keywords.keys() <= parameters.declared(function.func).keys():
            given = {key: parameters.as_typed(value) for key, value in keywords.items()}
    named = function.func if isinstance(function, functools.partial) else function
    name = getattr(named, "__name__", type(named).__name__)
    if isinstance(function, functools.partial):
        _refuse_unknown_keywords(function, name)
    if look_up(name.split(":")[0]):  # A user's `fista` must not pass for the catalogue's.
        name = f"user::{name}"
    return method_of(name, function, given=given)


def _refuse_unknown_keywords(function: functools.partial[object], name: str) -> None:
    arguments = inspect.signature(function.func).parameters
    if any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values()):
        return
    declared = parameters.declared(function.func)
    for key in function.keywords:
        if key in arguments:
            continue
        if not declared:
            raise InputError(f"{name} has no parameters, but is given {key}. Remove it.")
        raise unknown(f"{name} parameter", key, declared)
