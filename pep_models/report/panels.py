"""Grouping results that can be compared with each other."""

from collections.abc import Iterable
from typing import NamedTuple

from pep_models.problems.measures import ratio_formula, read_measure
from pep_models.problems.setting import COMPOSITE_TERMS, SMOOTH_TERMS, describe_terms
from pep_models.results.row import AnyRow, Row, printable


class Panel(NamedTuple):
    """What rows must share to be compared. `terms` is set if all have the same unusual ones."""

    mu: float
    L: float
    metric: str
    start: str
    terms: str = ""

    @property
    def ratio(self) -> str:
        """The formula of what is reported."""
        return ratio_formula(read_measure(self.start, "start"), read_measure(self.metric, "metric"))

    @property
    def title(self) -> str:
        """What is measured, and on which class."""
        return f"Worst case of {self.ratio} at {self.describe()}"

    def describe(self) -> str:
        """Say which class this is."""
        numbers = f"q = {self.mu / self.L:.10g}, L = {self.L:.10g}"
        return f"{numbers}, {self.terms}" if self.terms else numbers


def arrange(rows: Iterable[Row]) -> dict[Panel, dict[str, list[Row]]]:
    """Group rows by class and then by method, each method's in order of k."""
    groups: dict[Panel, list[Row]] = {}
    for row in rows:
        groups.setdefault(Panel(row.mu, row.L, row.metric, row.start_name), []).append(row)
    panels: dict[Panel, dict[str, list[Row]]] = {}
    for panel, group in groups.items():
        shared = shared_terms(group)
        methods: dict[str, list[Row]] = {name_of(row, shared): [] for row in group}
        panels[panel._replace(terms=shared)] = methods
        for row in sorted(group, key=lambda row: row.k):
            methods[name_of(row, shared)].append(row)
    return panels


def shared_terms(rows: Iterable[AnyRow]) -> str:
    """Return the terms that all these rows have, unless they are f + g or f."""
    terms = {row.terms for row in rows}
    is_shared = len(terms) == 1 and not terms & {COMPOSITE_TERMS, SMOOTH_TERMS}
    return terms.pop() if is_shared else ""


def name_of(row: AnyRow, shared: str = "", method: str | None = None) -> str:
    """Name a row's method, with whatever else sets it apart."""
    name = row.method if method is None else method
    notes = []
    if row.terms != shared:
        notes.append(describe_terms(row.terms))
    if isinstance(row, Row) and row.engine != "structured":
        notes.append(row.engine)
    note = ", ".join(filter(None, notes))
    return printable(f"{name} ({note})" if note else name)
