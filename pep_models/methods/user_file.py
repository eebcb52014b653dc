"""Loading a method from a user's Python file. The file is code, and is run."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from pep_models.errors import InputError, unknown
from pep_models.files import read_bytes
from pep_models.methods.method import Method, place


def load(path: str, name: str | None) -> Method:
    """Return the method of this name, or the only one that the file defines."""
    module = _run(path)
    found = _methods_in(module)
    if name and callable(chosen := vars(module).get(name)):
        return Method(f"{path}::{name}", chosen)
    if not found:
        raise InputError(f"{path} defines no method. Add a function my_method(problem, x0, k).")
    if name:
        raise unknown(f"{path} method", name, found)
    if len(found) > 1:
        choices = ", ".join(f"{path}::{each}" for each in found)
        raise InputError(f"{path} defines several methods. Choose one of: {choices}.")
    [(name, function)] = found.items()
    return Method(f"{path}::{name}", function)


def takes_method_arguments(function: Callable[..., Any]) -> bool:
    """Tell whether a function can be called as `function(problem, x0, k)`, parameters apart."""
    try:
        signature = inspect.signature(function)
        bound = signature.bind_partial(None, None, None)
    except (TypeError, ValueError):
        return False
    return all(
        argument.name in bound.arguments or argument.default is not argument.empty
        for argument in signature.parameters.values()
        if argument.kind in (argument.POSITIONAL_ONLY, argument.POSITIONAL_OR_KEYWORD)
    )


def _run(path: str) -> ModuleType:
    # Compiled from the source each time: cached bytecode can miss an edit within the second.
    source = read_bytes(path, megabytes=16)
    location = Path(path).expanduser().resolve()
    module = ModuleType(f"_method_file_{location.stem}")
    module.__file__ = str(location)
    # As for a script: its neighbours can be imported, and dataclasses can find their module.
    sys.path.insert(0, str(location.parent))
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise InputError(
            f"{error.filename or path}, line {error.lineno or 1}: syntax error: {error.msg}."
        ) from None
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{place(path, error, 1)}: loading the file raised {type(error).__name__}: {error}"
        ) from error
    finally:
        sys.path.remove(str(location.parent))
        del sys.modules[module.__name__]
    return module


def _methods_in(module: ModuleType) -> dict[str, Callable[..., Any]]:
    candidates = {
        name: value
        for name, value in vars(module).items()
        if inspect.isfunction(value)
        and value.__module__ == module.__name__
        and not name.startswith("_")
        and takes_method_arguments(value)
    }
    # A helper may take three arguments too; the usual names tell a method from it.
    for position, usual in ((0, "problem"), (2, "k")):
        candidates = {
            name: function
            for name, function in candidates.items()
            if usual in list(inspect.signature(function).parameters)[position : position + 1]
        } or candidates
    return dict(candidates)
