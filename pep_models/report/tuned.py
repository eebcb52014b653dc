"""The outcome of a search, as text for a terminal."""

from collections.abc import Mapping

from pep_models.methods.parameters import Value
from pep_models.problems.setting import describe_terms
from pep_models.report import rates
from pep_models.report.panels import arrange
from pep_models.report.text import DOWN, UP, align, number, outward, wrap
from pep_models.results.row import AnyRow, RateRow, Row, printable


def render(best: Row, start: Row, parameters: Mapping[str, Value], trials: int) -> str:
    """Give the worst case before and after, and the parameters that were found."""
    [panel] = arrange([best])
    without_g = ", g = 0" if best.smooth and not panel.terms else ""
    title = wrap(f"{panel.title}{without_g}, k = {best.k}")
    lines = [["", "worst case", "status", "× floor" if best.floor else ""]]
    for name, row in (("start", start), ("tuned", best)):
        factor = number(row.floor_factor, ".8g") if best.floor else ""
        lines.append([name, number(row.value), row.status, factor])
    return _with_parameters(title, lines, best, parameters, trials)


def render_rate(best: RateRow, start: RateRow, parameters: Mapping[str, Value], trials: int) -> str:
    """Give the rate before and after, and the parameters that were found."""
    terms = describe_terms(best.terms)
    title = [rates.TITLE, f"q = {best.mu / best.L:.10g}", f"L = {best.L:.10g}", terms]
    lines = [["", "lower", "upper", "status"]]
    for name, row in (("start", start), ("tuned", best)):
        lines.append([name, outward(row.lower, DOWN), outward(row.upper, UP), row.status])
    return _with_parameters(wrap(", ".join(filter(None, title))), lines, best, parameters, trials)


def _with_parameters(
    title: str, lines: list[list[str]], best: AnyRow, parameters: Mapping[str, Value], trials: int
) -> str:
    found = [_parameter(name, value) for name, value in parameters.items()]
    ending = f"Method: {printable(best.method)}\n" + wrap(f"Trials: {trials}. {best.message}")
    return "\n\n".join([title, align(lines, left=[0], indent=2), *found, ending])


def _parameter(name: str, value: Value) -> str:
    if isinstance(value, tuple) and isinstance(value[0], tuple):
        rows = (wrap(f"{index}: {_numbers(row)}", "    ", "   ") for index, row in enumerate(value))
        return "\n".join([f"  {name}", *rows])
    return wrap(f"{name} = {_numbers(value if isinstance(value, tuple) else (value,))}", "  ", "  ")


def _numbers(values: tuple[float, ...]) -> str:
    return ", ".join(f"{value:.8g}" for value in values)
