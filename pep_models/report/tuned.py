"""The outcome of a search, as text for a terminal."""

import textwrap
from collections.abc import Mapping
from typing import Any

from pep_models.report.row import Panel, Row, printable
from pep_models.report.table import align, number, wrap


def render(best: Row, start: Row, parameters: Mapping[str, Any], trials: int) -> str:
    """Give the worst case before and after, and the parameters that were found."""
    title = f"{Panel(best.mu, best.L, best.metric).title}{', g = 0' * best.smooth}, k = {best.k}"
    lines = [["", "worst case", "status", "× floor" if best.floor else ""]]
    for name, row in (("start", start), ("tuned", best)):
        factor = number(row.floor_factor, ".8g") if best.floor else ""
        lines.append([name, number(row.value), row.status, factor])
    found = [_parameter(name, value) for name, value in parameters.items()]
    ending = f"Method: {printable(best.method)}\n" + wrap(f"Trials: {trials}. {best.message}")
    return "\n\n".join([title, textwrap.indent(align(lines, left=[0]), "  "), *found, ending])


def _parameter(name: str, value: Any) -> str:
    if isinstance(value, tuple) and isinstance(value[0], tuple):
        rows = (wrap(f"{index}: {_numbers(row)}", "    ", "   ") for index, row in enumerate(value))
        return "\n".join([f"  {name}", *rows])
    return wrap(f"{name} = {_numbers(value if isinstance(value, tuple) else (value,))}", "  ", "  ")


def _numbers(values: tuple[float, ...]) -> str:
    return ", ".join(f"{value:.8g}" for value in values)
