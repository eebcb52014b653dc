"""Results and rates as tables in a notebook. Every cell is escaped."""

import html
from collections.abc import Sequence

from pep_models.report import rates, table
from pep_models.report.panels import arrange, shared_terms
from pep_models.results.row import AnyRow, RateRow, Row, printable

_MOST_ROWS = 200
# A notebook typesets whatever stands between dollars, unless one of these classes forbids it.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def of_results(rows: Sequence[Row]) -> str:
    """Give a table for each class."""
    tables = []
    for panel, methods in arrange(rows).items():
        cells = [row for series in methods.values() for row in series]
        names = [name for name, series in methods.items() for _ in series]
        tables.append(_table(panel.title, {"method": names, **table.columns_of(cells)}, cells))
    return "\n".join(tables)


def of_rates(rows: Sequence[RateRow]) -> str:
    """Give one table."""
    return _table(
        ", ".join(filter(None, [rates.TITLE, shared_terms(rows)])), rates.columns_of(rows), rows
    )


def _table(title: str, columns: dict[str, list[str]], rows: Sequence[AnyRow]) -> str:
    notes = [table.failure_note(row) or row.message for row in rows]
    if any(notes):
        columns = {**columns, "message": notes}
    shown = list(zip(*columns.values(), strict=True))[:_MOST_ROWS]
    lines = [_line("td", cells) for cells in shown]
    if len(rows) > _MOST_ROWS:
        title += f" (the first {_MOST_ROWS} of {len(rows)} rows)"
    head = f"<caption>{_text(title)}</caption><thead>{_line('th', list(columns))}</thead>"
    return f'<table class="{_NO_MATHEMATICS}">{head}<tbody>{"".join(lines)}</tbody></table>'


def _line(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"


def _text(text: str) -> str:
    return html.escape(printable(text)).replace("$", "&#36;")
