"""The catalogue as text for a terminal."""

import inspect

from pep_models.methods import parameters
from pep_models.methods.catalogue import CATALOGUE, WITHOUT_G
from pep_models.methods.known import RATE, Bound
from pep_models.methods.method import Method
from pep_models.report.text import align, wrap

_INDENT = " " * 4


def render() -> str:
    """Describe each method: what it does, its parameters, its known bounds and its source."""
    footer = (
        "Bounds hold for k ≥ 1, with h for the step, and from a distance unless a start is shown. "
        "A parameter may be a list, which is cycled: ista:step=1.41,1.88. For a method of your "
        "own, give its file: my.py or my.py::name."
    )
    return "\n\n".join([*map(_describe, CATALOGUE.values()), wrap(footer)])


def _describe(method: Method) -> str:
    lines = [method.name, wrap(_summary(method), _INDENT)]
    if method.usual.terms and method.usual != WITHOUT_G:
        terms, start, metric = method.usual
        usual = [f"{name}={typed}" for name, typed in terms]
        usual = [" ".join(usual), f"start {start or 'distance'}", f"metric {metric or 'distance'}"]
        lines.append(wrap(f"problem: {', '.join(usual)}", _INDENT))
    if method.values:
        defaults = (
            f"{name} (default {'set by q' if value is None else parameters.write(value)})"
            for name, value in method.values.items()
        )
        lines.append(wrap(f"parameters: {', '.join(defaults)}", _INDENT))
    shown = [b for b in method.bounds if not (b.needs_g and method.usual == WITHOUT_G)]
    if shown:
        bounds = [(_asked(bound), bound.text, _kind(bound), bound.where) for bound in shown]
        lines.append(align(bounds, left=range(4), indent=len(_INDENT)))
    return "\n".join([*lines, wrap(f"source: {method.source}", _INDENT)])


def _kind(bound: Bound) -> str:
    if not bound.proved_for:
        return bound.kind
    if isinstance(bound.proved_for, range):
        return f"{bound.kind}; proved for k ≤ {bound.proved_for[-1]}"
    return f"{bound.kind}; proved for k = {', '.join(map(str, bound.proved_for))}"


def _asked(bound: Bound) -> str:
    is_usual = bound.start == "distance" or bound.metric == RATE
    return bound.metric if is_usual else f"{bound.start} → {bound.metric}"


def _summary(method: Method) -> str:
    if method.usual == WITHOUT_G:
        general = next(m.name for m in CATALOGUE.values() if m.function is method.function)
        return f"{general} with g = 0."
    return " ".join((inspect.getdoc(method.function) or "").split())
