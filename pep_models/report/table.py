"""Worst cases as text for a terminal."""

from collections.abc import Iterable, Mapping

from pep_models.report.panels import Panel, arrange
from pep_models.report.text import DOWN, UP, align, number, outward, wrap
from pep_models.report.trend import trend
from pep_models.results.row import AnyRow, Row, contradicts_closed_form, failed_check

_LONGEST_NAME = 30  # in a column that is shared with numbers
_MOST_LISTED = 4  # names before one note
_MARKS = {"estimate": "~", "bounded": "≤"}
_MEANINGS = {"estimate": "~ is an estimate", "bounded": "≤ is a proved upper bound"}


def render(rows: Iterable[Row], *, detail: bool = False) -> str:
    """Give each value once, and a verdict on each method. With `detail`, each has its own table."""
    tables = [_panel(panel, methods, detail=detail) for panel, methods in arrange(rows).items()]
    return "\n\n\n".join(tables) + "\n"


def columns_of(series: list[Row]) -> dict[str, list[str]]:
    """Return what is known of these cells, a column for each thing."""
    columns = {
        "k": [str(row.k) for row in series],
        "worst case": [_value(row) for row in series],
        "status": [str(row.status) for row in series],
    }
    if any(row.status == "bounded" for row in series):
        columns["at least"] = [outward(row.lower, DOWN, ".7e") for row in series]
    if any(row.closed_form is not None for row in series):
        columns["closed form"] = [number(row.closed_form) for row in series]
        columns["kind"] = [row.closed_form_kind or "-" for row in series]
        columns["rel. gap"] = [number(row.closed_form_gap, "+.1e") for row in series]
    if any(row.floor is not None for row in series):
        columns["1/(1+qA_k)"] = [number(row.floor) for row in series]
        columns["× floor"] = [number(row.floor_factor, ".4g") for row in series]
    return columns


def _value(row: Row) -> str:
    return outward(row.value, UP, ".7e") if row.status == "bounded" else number(row.value)


def _panel(panel: Panel, methods: dict[str, list[Row]], *, detail: bool) -> str:
    short = {
        _shorten(name, position): series
        for position, (name, series) in enumerate(methods.items(), 1)
    }
    if detail or len(methods) == 1:
        parts = [_cells(name, series) for name, series in methods.items()]
    elif len({row.k for series in methods.values() for row in series}) == 1:
        return "\n\n".join(filter(None, [_by_method(panel, methods), _all_notes(methods)]))
    else:
        parts = [_side_by_side(short), _all_notes(methods)]
    return "\n\n".join(filter(None, [wrap(panel.title), *parts, _verdicts(short)]))


def _shorten(name: str, position: int) -> str:
    """Cut a long name in the middle; its position in the order tells it from another."""
    return name if len(name) <= _LONGEST_NAME else f"[{position}] {name[:8]}…{name[-16:]}"


def _cells(name: str, series: list[Row]) -> str:
    columns = columns_of(series)
    table = align([list(columns), *zip(*columns.values(), strict=True)], indent=2)
    return "\n".join([wrap(name), table, *(wrap(note, "  ", "  ") for note in _notes(series))])


def _by_method(panel: Panel, methods: dict[str, list[Row]]) -> str:
    rows = [series[0] for series in methods.values()]
    columns = {"method": list(methods), **columns_of(rows)}
    if "kind" in columns:
        columns["verdict"] = [_finding([row]) for row in rows]
    for name in ("k", "kind", "1/(1+qA_k)", "rel. gap"):
        columns.pop(name, None)
    table = align([list(columns), *zip(*columns.values(), strict=True)], left=[0], indent=2)
    lines = [wrap(f"{panel.title}, k = {rows[0].k}"), "", table]
    solved = {name: row for name, row in zip(methods, rows, strict=True) if _is_solved(row)}
    if solved:
        least = min(solved, key=lambda name: solved[name].value or 0)
        lines += ["", name_least(least, solved)]
    return "\n".join(lines)


def name_least(least: str, rows: Mapping[str, AnyRow]) -> str:
    """Name the row with the least value, and say so if another may truly be below it."""
    best = rows[least]
    others = [row for name, row in rows.items() if name != least]
    if all(_is_no_worse(best, other) for other in others):
        return wrap(f"Least: {least}")
    return wrap(f"Least: {least} (of the values shown; it is not proved to be the least)")


def _is_no_worse(row: AnyRow, other: AnyRow) -> bool:
    """Tell whether that is proved, given which of them shows the lesser value."""
    if row.status == other.status == "certified":
        return True
    return row.upper is not None and other.lower is not None and row.upper <= other.lower


def _all_notes(methods: dict[str, list[Row]]) -> str:
    names: dict[str, list[str]] = {}
    for name, series in methods.items():
        for note in _notes(series):
            names.setdefault(note, []).append(name)
    return "\n".join(wrap(f"{listed(each)}, {note}", "  ", "  ") for note, each in names.items())


def listed(names: list[str]) -> str:
    """Name a few, and count the rest."""
    if len(names) <= _MOST_LISTED:
        return ", ".join(names)
    shown = names[: _MOST_LISTED - 1]
    return f"{', '.join(shown)} and {len(names) - len(shown)} more"


def failure_note(row: AnyRow) -> str:
    """Say which check a row fails, if any."""
    reason = failed_check(row)
    return f"FAILED CHECK: {reason}." if reason else ""


def _notes(series: list[Row]) -> list[str]:
    horizons: dict[str, list[int]] = {}
    for row in series:
        notes = [row.message]
        if row.status == "inaccurate" and (row.lower or row.upper):
            notes.append(f"Proved: lower {row.lower or 'none'}, upper {row.upper or 'none'}.")
        notes.append(failure_note(row))
        for note in filter(None, notes):
            horizons.setdefault(note, []).append(row.k)
    return [f"k = {_span(ks)}: {note}" for note, ks in horizons.items()]


def _span(ks: list[int]) -> str:
    consecutive = len(ks) > 2 and ks[-1] - ks[0] == len(ks) - 1
    return f"{ks[0]}..{ks[-1]}" if consecutive else ", ".join(map(str, ks))


def _side_by_side(methods: dict[str, list[Row]]) -> str:
    rows = [row for series in methods.values() for row in series]
    ks = sorted({row.k for row in rows})
    columns = [["k", *map(str, ks)]]
    floors = {row.k: row.floor for row in rows if row.floor is not None}
    # Methods that differ in their calls a step have different floors.
    if floors and all(row.floor in (None, floors.get(row.k)) for row in rows):
        columns.append(["1/(1+qA_k)", *(number(floors.get(k)) for k in ks)])
    keys = len(columns)
    for name, series in methods.items():
        cells = {row.k: _marked(row) for row in series}
        columns.append([name, *(cells.get(k, "") for k in ks)])
    statuses = {row.status for row in rows}
    legend = [meaning for status, meaning in _MEANINGS.items() if status in statuses]
    if "certified" in statuses:
        legend.append("the other values are certified" if legend else "each value is certified")
    title = wrap(f"Side by side ({'; '.join(legend)})" if legend else "Side by side")
    return f"{title}\n{align(list(zip(*columns, strict=True)), indent=2, keys=keys)}"


def _marked(row: Row) -> str:
    return _MARKS.get(row.status, "") + _value(row) if _is_solved(row) else row.status


def _is_solved(row: Row) -> bool:
    return bool(row.value) and row.status in ("certified", "bounded", "estimate")


def _verdicts(methods: dict[str, list[Row]]) -> str:
    if all(row.value is None for series in methods.values() for row in series):
        return ""
    lines = [["method", "trend", "last k", "× floor", "closed form"]]
    for name, series in methods.items():
        solved = list(filter(_is_solved, series))
        last = solved[-1] if solved else None
        factor = number(last.floor_factor if last else None, ".4g")
        fit = trend({row.k: row.value or 0.0 for row in solved})
        lines.append([name, fit, str(last.k) if last else "-", factor, _finding(series)])
    shown = [column for column in zip(*lines, strict=True) if set(column[1:]) != {"-"}]
    table = align(list(zip(*shown, strict=True)), left=(0, len(shown) - 1), indent=2)
    title = "Verdict"
    if any(column[0] == "trend" for column in shown):
        title += " (a trend is a fit to the later horizons, not a proved rate)"
    return f"{wrap(title)}\n{table}"


def _finding(series: list[Row]) -> str:
    if failed := [row.k for row in series if failed_check(row)]:
        return f"FAILED CHECK at k = {failed[0]}"
    if against := [row for row in series if contradicts_closed_form(row)]:
        verdict = "in doubt" if against[0].status == "estimate" else "refuted"
        return f"conjecture {verdict} at k = {against[0].k}"
    checked = [row for row in series if _is_solved(row) and row.closed_form_kind]
    if checked:
        kinds = ", ".join(dict.fromkeys(str(row.closed_form_kind) for row in checked))
        verdict = "held" if all(map(_confirms_closed_form, checked)) else "not refuted"
        return f"{verdict} ({kinds.replace('upper', 'upper bound')})"
    return "not checked" if any(row.closed_form for row in series) else "none known"


def _confirms_closed_form(row: Row) -> bool:
    """A wide interval that holds a formula does not confirm it, unless it is below a bound."""
    if row.status != "bounded":
        return True
    return row.closed_form_kind == "upper" and (row.closed_form_gap or 0) <= 0
