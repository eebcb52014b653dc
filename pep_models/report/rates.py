"""Rates as text for a terminal."""

from collections.abc import Iterable, Sequence

from pep_models.report.panels import name_of, shared_terms
from pep_models.report.table import failure_note, listed, name_least
from pep_models.report.text import DOWN, UP, align, number, outward, wrap
from pep_models.results.row import RateRow, is_doubtful

TITLE = "Rate per step, on squared distance"


def render(rows: Sequence[RateRow]) -> str:
    """Give a line for each rate, and then each message once."""
    columns = columns_of(rows)
    title = [TITLE]
    for name in ("q", "L"):
        if len(set(columns[name])) == 1:
            title.append(f"{name} = {columns.pop(name)[0]}")
    title.append(shared_terms(rows))
    table = align([list(columns), *zip(*columns.values(), strict=True)], left=[0], indent=2)
    labels = columns["method"]
    if "q" in columns:
        labels = [f"{name} at q = {q}" for name, q in zip(labels, columns["q"], strict=True)]
    parts = [wrap(", ".join(filter(None, title))), table, _least(rows), _notes(rows, labels)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _least(rows: Sequence[RateRow]) -> str:
    """Name the least upper bound, where several rates are of one class."""
    shared = shared_terms(rows)
    bounded = {name_of(row, shared): row for row in rows if row.upper and not is_doubtful(row)}
    if len(bounded) < 2 or len({(row.mu, row.L) for row in rows}) > 1:
        return ""
    return name_least(min(bounded, key=lambda name: bounded[name].upper or 0), bounded)


def _notes(rows: Sequence[RateRow], labels: list[str]) -> str:
    return notes_on(
        (label, note)
        for row, label in zip(rows, labels, strict=True)
        for note in (row.message, failure_note(row))
    )


def notes_on(labelled: Iterable[tuple[str, str | None]]) -> str:
    """Give each note once, after the labels of all that have it."""
    labels_by_note: dict[str, list[str]] = {}
    for label, note in labelled:
        if note:
            labels_by_note.setdefault(note, []).append(label)
    notes = (f"{listed(labels)}: {note}" for note, labels in labels_by_note.items())
    return "\n".join(wrap(note, "  ", "  ") for note in notes)


def columns_of(rows: Sequence[RateRow]) -> dict[str, list[str]]:
    """Return what is known of these rates, with the bounds rounded outward."""
    shared = shared_terms(rows)
    columns = {
        "method": [name_of(row, shared) for row in rows],
        "q": [f"{row.mu / row.L:.10g}" for row in rows],
        "L": [f"{row.L:.10g}" for row in rows],
        "lower": [outward(row.lower, DOWN) for row in rows],
        "upper": [outward(row.upper, UP) for row in rows],
        "status": [str(row.status) for row in rows],
        "linear": [number(row.linear, "#.8g") for row in rows],
        "history": [number(row.history, "d") for row in rows],
    }
    if any(row.closed_form is not None for row in rows):
        columns["closed form"] = [number(row.closed_form, "#.8g") for row in rows]
    return columns
