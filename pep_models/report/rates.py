"""Rates as text for a terminal."""

from collections.abc import Sequence

from pep_models.report.panels import name_of, shared_terms
from pep_models.report.table import listed
from pep_models.report.text import align, number, outward, wrap
from pep_models.results.row import RateRow, failed_check

TITLE = "Rate per step, on squared distance"


def render(rows: Sequence[RateRow]) -> str:
    """Give a line for each rate, and then each message once."""
    columns, shared = columns_of(rows), shared_terms(rows)
    same = [f"{name} = {columns.pop(name)[0]}" for name in "qL" if len(set(columns[name])) == 1]
    table = align([list(columns), *zip(*columns.values(), strict=True)], left=[0], indent=2)
    names: dict[str, list[str]] = {}
    for row in rows:
        place = name_of(row, shared) + f" at q = {row.mu / row.L:.10g}" * ("q" in columns)
        for note in filter(
            None, [row.message, failed_check(row) and f"FAILED CHECK: {failed_check(row)}."]
        ):
            names.setdefault(note, []).append(place)
    notes = "\n".join(wrap(f"{listed(each)}: {note}", "  ", "  ") for note, each in names.items())
    title = wrap(", ".join(filter(None, [TITLE, *same, shared])))
    return "\n\n".join(filter(None, [title, table, notes])) + "\n"


def columns_of(rows: Sequence[RateRow]) -> dict[str, list[str]]:
    """Return what is known of these rates, with the bounds rounded outward."""
    shared = shared_terms(rows)
    columns = {
        "method": [name_of(row, shared) for row in rows],
        "q": [f"{row.mu / row.L:.10g}" for row in rows],
        "L": [f"{row.L:.10g}" for row in rows],
        "lower": [outward(row.lower, -1) for row in rows],
        "upper": [outward(row.upper, 1) for row in rows],
        "status": [str(row.status) for row in rows],
        "linear": [number(row.linear, "#.8g") for row in rows],
        "history": [number(row.history, "d") for row in rows],
    }
    if any(row.closed_form is not None for row in rows):
        columns["closed form"] = [number(row.closed_form, "#.8g") for row in rows]
    return columns
