"""Loading a method from a user's Python file. The file is code, and is run."""

import inspect
from types import ModuleType

from pep_models.errors import InputError, unknown
from pep_models.files import expand, read_bytes
from pep_models.methods.method import Method, MethodFunction, file_and_line, method_of
from pep_models.methods.neighbours import Neighbours, source_text


def load(path: str, name: str | None) -> Method:
    """Return the method of this name, or the only one that the file defines."""
    module = _run(path)
    found = _methods_in(module)
    if name and callable(chosen := vars(module).get(name)):
        return method_of(f"{path}::{name}", chosen)
    if not found:
        raise InputError(f"{path} defines no method. Add a function my_method(problem, x0, k).")
    if name:
        raise unknown(f"{path} method", name, found)
    if len(found) > 1:
        choices = ", ".join(f"{path}::{each}" for each in found)
        raise InputError(f"{path} defines several methods. Choose one of: {choices}.")
    [(name, function)] = found.items()
    return method_of(f"{path}::{name}", function)


def takes_method_arguments(function: MethodFunction) -> bool:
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
    source = _read_source(path)
    location = expand(path).resolve()
    try:
        with Neighbours(location) as module:
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise InputError(
            f"{error.filename or path}, line {error.lineno or 1}: syntax error: {error.msg}."
        ) from None
    except (Exception, SystemExit) as error:
        where = file_and_line(path, error, default_line=1)
        raise InputError(
            f"{where}: loading the file raised {type(error).__name__}: {error}"
        ) from error
    return module


def _read_source(path: str) -> str:
    content = read_bytes(path, megabytes=16)
    try:
        return source_text(content)
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None


def _methods_in(module: ModuleType) -> dict[str, MethodFunction]:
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
        likelier = {
            name: function
            for name, function in candidates.items()
            if _argument_name(function, position) == usual
        }
        candidates = likelier or candidates
    return dict(candidates)


def _argument_name(function: MethodFunction, position: int) -> str | None:
    names = list(inspect.signature(function).parameters)
    return names[position] if position < len(names) else None
