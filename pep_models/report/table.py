"""Results as text for a terminal, at most 100 columns wide."""

import textwrap
from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from pep_models.report.row import (
    Panel,
    Row,
    arrange,
    contradicts_closed_form,
    failed_check,
    printable,
)

WIDTH = 100
_LONGEST_NAME = 30  # in a column that is shared with numbers


def render(rows: Iterable[Row]) -> str:
    """Give each method's cells, then the methods side by side, then a verdict on each."""
    return "\n\n\n".join(_panel(*panel) for panel in arrange(rows).items()) + "\n"


def align(lines: Sequence[Sequence[str]], left: Iterable[int] = ()) -> str:
    """Pad cells into columns, flush right except for those in `left`."""
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    flush_left = set(left)

    def pad(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column in flush_left else space + cell

    return "\n".join("  ".join(pad(*cell) for cell in enumerate(line)).rstrip() for line in lines)


def wrap(text: str, indent: str = "", hanging: str = "") -> str:
    """Break a paragraph at the table's width."""
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + hanging,
        break_on_hyphens=False,
    )


def number(value: float | None, form: str = ".7e") -> str:
    """Format a number; eight digits unless told otherwise."""
    return "-" if value is None else format(value, form)


def _panel(panel: Panel, methods: dict[str, list[Row]]) -> str:
    parts = [panel.title, *(_cells(name, series) for name, series in methods.items())]
    short = {name: _shorten(name, place) for place, name in enumerate(methods, 1)}
    named = {short[name]: series for name, series in methods.items()}
    if len(methods) > 1 and any(len(series) > 1 for series in methods.values()):
        parts += _side_by_side(named)
    return "\n\n".join([*parts, _verdicts(named)])


def _shorten(name: str, place: int) -> str:
    """Cut a long name in the middle; its place in the order tells it from another."""
    return name if len(name) <= _LONGEST_NAME else f"[{place}] {name[:8]}…{name[-16:]}"


def _cells(name: str, series: list[Row]) -> str:
    columns = {
        "k": [str(row.k) for row in series],
        "worst case": [number(row.value) for row in series],
        "status": [str(row.status) for row in series],
    }
    if any(row.closed_form is not None for row in series):
        columns["closed form"] = [number(row.closed_form) for row in series]
        columns["kind"] = [row.closed_form_kind or "-" for row in series]
        columns["rel. gap"] = [number(row.closed_form_gap, "+.1e") for row in series]
    if any(row.floor is not None for row in series):
        columns["1/(1+qA_k)"] = [number(row.floor) for row in series]
        columns["× floor"] = [number(row.floor_factor, ".4g") for row in series]
    table = align([list(columns), *zip(*columns.values(), strict=True)])
    return "\n".join([wrap(name), textwrap.indent(table, "  "), *_notes(series)])


def _notes(series: list[Row]) -> list[str]:
    horizons: dict[str, list[int]] = {}
    for row in series:
        notes = [row.message]
        if row.status == "inaccurate" and (row.lower or row.upper):
            notes.append(f"Proved: lower {row.lower or 'none'}, upper {row.upper or 'none'}.")
        if reason := failed_check(row):
            notes.append(f"FAILED CHECK: {reason}.")
        for note in filter(None, notes):
            horizons.setdefault(note, []).append(row.k)
    return [wrap(f"k = {_span(ks)}: {note}", "  ", "  ") for note, ks in horizons.items()]


def _span(ks: list[int]) -> str:
    consecutive = len(ks) > 2 and ks[-1] - ks[0] == len(ks) - 1
    return f"{ks[0]}..{ks[-1]}" if consecutive else ", ".join(map(str, ks))


def _side_by_side(methods: dict[str, list[Row]]) -> list[str]:
    rows = [row for series in methods.values() for row in series]
    ks = sorted({row.k for row in rows})
    shared = [["k", *map(str, ks)]]
    floors = {(row.k, row.floor) for row in rows if row.floor is not None}
    if len(floors) == len(dict(floors)) > 0:  # unless methods differ in their calls a step
        shared.append(["1/(1+qA_k)", *(number(dict(floors).get(k)) for k in ks)])
    tables = [list(shared)]
    for name, series in methods.items():
        cells = {row.k: _marked(row) for row in series}
        column = [name, *(cells.get(k, "") for k in ks)]
        if sum(max(map(cell_len, each)) + 2 for each in (*tables[-1], column)) > WIDTH:
            tables.append(list(shared))
        tables[-1].append(column)
    title = "Side by side"
    if any(row.status != "certified" for row in rows):
        title += " (~ is an estimate; the other values are certified)"
    texts = (textwrap.indent(align(list(zip(*table, strict=True))), "  ") for table in tables)
    return [f"{title}\n{text}" for text in texts]


def _marked(row: Row) -> str:
    if row.status == "estimate":
        return "~" + number(row.value)
    return number(row.value) if row.status == "certified" else row.status


def _verdicts(methods: dict[str, list[Row]]) -> str:
    lines = [["method", "rate per step", "last k", "× floor", "closed form"]]
    for name, series in methods.items():
        solved = [row for row in series if row.value and row.status in ("certified", "estimate")]
        last = solved[-1] if solved else None
        factor = number(last.floor_factor if last else None, ".4g")
        rate = number(_rate(solved), ".6g")
        lines.append([name, rate, str(last.k) if last else "-", factor, _finding(series, solved)])
    table = textwrap.indent(align(lines, left=(0, 4)), "  ")
    return f"Verdict (the rate is taken over the later half of the horizons)\n{table}"


def _rate(solved: list[Row]) -> float | None:
    known = {row.k: row.value or 0.0 for row in solved}
    if len(known) == 1 and solved[0].metric == "distance":
        known = {0: 1.0, **known}
    if len(known) < 2:
        return None
    first, last = list(known)[(len(known) - 1) // 2], max(known)
    return float((known[last] / known[first]) ** (1 / (last - first)))


def _finding(series: list[Row], solved: list[Row]) -> str:
    if failed := [row.k for row in series if failed_check(row)]:
        return f"FAILED CHECK at k = {failed[0]}"
    if refuted := [row.k for row in series if contradicts_closed_form(row)]:
        return f"conjecture refuted at k = {refuted[0]}"
    kinds = dict.fromkeys(row.closed_form_kind for row in solved if row.closed_form_kind)
    if kinds:
        return f"held ({', '.join(kinds).replace('upper', 'upper bound')})"
    return "not checked" if any(row.closed_form for row in series) else "none known"
