"""The results for PEPit models, as text for a terminal and as JSON."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pep_models.report.rates import notes_on
from pep_models.report.text import DOWN, UP, align, number, outward, wrap
from pep_models.results.json_file import render_fields
from pep_models.results.row import printable
from pep_models.results.solve_row import SolveRow

_FORMAT = 1
_SCOPE = (
    "The bounds are on the SDP that PEPit built, with its symmetries fixed. They hold up to the "
    "rounding of its coefficients, which may move each value by the share under rounding."
)


def render(rows: Sequence[SolveRow]) -> str:
    """Give a line to each solve."""
    columns: dict[str, list[str]] = {
        "": [str(count) for count in range(1, len(rows) + 1)],
        "solve": [printable(f"{_short(row.file)}:{row.line}") for row in rows],
        "status": [row.status for row in rows],
        "lower": [outward(row.lower, DOWN, ".7e") for row in rows],
        "upper": [outward(row.upper, UP, ".7e") for row in rows],
        "rounding": [number(row.rounding, ".0e") for row in rows],
        "seconds": [f"{row.seconds:.2f}" for row in rows],
    }
    if any(row.value != row.upper for row in rows):
        columns["estimate"] = [number(None if row.upper is not None else row.value) for row in rows]
    table = align([list(columns), *zip(*columns.values(), strict=True)], left=[1], indent=2)
    notes = notes_on(zip(columns[""], (row.message for row in rows), strict=True))
    return "\n\n".join(filter(None, [table, notes, wrap(_SCOPE)])) + "\n"


def render_multipliers(count: int, multipliers: Mapping[str, float]) -> str:
    """List the multipliers of one solve."""
    lines = [(printable(name), f"{weight:.6e}") for name, weight in multipliers.items()]
    table = align(lines, left=[0], indent=2) if lines else "  none"
    return f"The multipliers that matter in solve {count}:\n\n{table}\n"


def render_json(rows: Sequence[SolveRow]) -> str:
    """Write every field."""
    return render_fields(SolveRow, rows, _FORMAT)


def _short(file: str) -> str:
    """Name a file from the present folder if it lies there, and else by its last part."""
    path = Path(file).resolve()
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else path.name
