"""The catalogue as text for a terminal."""

import inspect

from pep_models.methods import parameters
from pep_models.methods.catalogue import CATALOGUE
from pep_models.methods.method import Method
from pep_models.report.table import align, wrap

_INDENT = " " * 4


def render() -> str:
    """Describe each method: what it does, its parameters, its known bounds and its source."""
    footer = (
        "Bounds are over ‖x₀ − x*‖², for k ≥ 1. A parameter may be a list, which is cycled: "
        "ista:step=1.41,1.88. For a method of your own, give its file: my.py or my.py::name."
    )
    return "\n\n".join([*map(_describe, CATALOGUE.values()), wrap(footer)])


def _describe(method: Method) -> str:
    lines = [method.name, wrap(_summary(method), _INDENT)]
    if method.values:
        defaults = (
            f"{name} (default {'set by q' if value is None else parameters.write(value)})"
            for name, value in method.values.items()
        )
        lines.append(wrap(f"parameters: {', '.join(defaults)}", _INDENT))
    if method.bounds and not method.smooth:
        bounds = [(_INDENT[2:], b.metric, b.text, b.kind, b.where) for b in method.bounds]
        lines.append(align(bounds, left=range(5)))
    return "\n".join([*lines, wrap(f"source: {method.source}", _INDENT)])


def _summary(method: Method) -> str:
    if method.smooth:
        general = next(m.name for m in CATALOGUE.values() if m.function is method.function)
        return f"{general} with g = 0."
    return (inspect.getdoc(method.function) or "").partition("\n")[0]
