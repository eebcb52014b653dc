"""The steps to an accuracy, as text for a terminal and as JSON."""

from collections.abc import Sequence

from pep_models.problems.measures import ratio_formula, read_measure
from pep_models.problems.setting import describe_terms
from pep_models.report.rates import notes_on
from pep_models.report.text import UP, align, outward, wrap
from pep_models.results.json_file import render_fields
from pep_models.results.row import printable
from pep_models.results.step_row import StepRow

_FORMAT = 1


def render(rows: Sequence[StepRow]) -> str:
    """Give a table for each ratio that is measured."""
    by_ratio: dict[str, list[StepRow]] = {}
    for row in rows:
        by_ratio.setdefault(ratio_of(row), []).append(row)
    return "\n\n\n".join(_table(ratio, group) for ratio, group in by_ratio.items()) + "\n"


def render_json(rows: Sequence[StepRow]) -> str:
    """Write every field."""
    return render_fields(StepRow, rows, _FORMAT)


def ratio_of(row: StepRow) -> str:
    """Return the formula of what must reach the target."""
    return ratio_formula(read_measure(row.start, "start"), read_measure(row.metric, "metric"))


def name_of(row: StepRow) -> str:
    """Name a row's method, with its terms unless they are f + g."""
    terms = describe_terms(row.terms)
    return printable(f"{row.method} ({terms})" if terms else row.method)


def _table(ratio: str, rows: list[StepRow]) -> str:
    names = [name_of(row) for row in rows]
    asked = {
        "target": [f"{row.target:.10g}" for row in rows],
        "q": [f"{row.mu / row.L:.10g}" for row in rows],
        "L": [f"{row.L:.10g}" for row in rows],
    }
    varying = {name: values for name, values in asked.items() if len(set(values)) > 1}
    goal = "the target" if "target" in varying else asked["target"][0]
    shared = [f"{name} = {asked[name][0]}" for name in ("q", "L") if name not in varying]
    title = ", ".join([f"Steps until {ratio} ≤ {goal} in the worst case", *shared])
    columns = {
        "method": names,
        **varying,
        "steps": [_steps(row) for row in rows],
        "status": [row.status for row in rows],
        "ratio by then": [outward(row.worst_case, UP, ".7e") for row in rows],
    }
    table = align([list(columns), *zip(*columns.values(), strict=True)], left=[0], indent=2)
    notes = []
    for index, row in enumerate(rows):
        where = ", ".join(f"{name} = {values[index]}" for name, values in varying.items())
        notes.append((f"{names[index]} at {where}" if where else names[index], row.message))
    return "\n\n".join(filter(None, [wrap(title), table, notes_on(notes)]))


def _steps(row: StepRow) -> str:
    if row.lower is None:
        return "-"
    if row.upper is None:
        return f"at least {row.lower}"
    return str(row.upper) if row.lower == row.upper else f"{row.lower} to {row.upper}"
