"""What varies among some rows, read from the rows alone: k, q, or parameters in their names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pep_models.errors import InputError
from pep_models.exact import read_number
from pep_models.report.panels import Panel, name_of, shared_terms
from pep_models.results.row import AnyRow, Row, is_doubtful

_SETTING = re.compile(r":(\w+)=([^:]*)")
_SPREAD_OF_VALUES = 20  # the greatest over the least, from which a scale is logarithmic


class Dot(NamedTuple):
    """A row, with its coordinate along each thing that can vary."""

    row: AnyRow
    coordinates: dict[str, float]

    @property
    def value(self) -> float | None:
        """The worst case, or the upper bound on a rate."""
        return self.row.value if isinstance(self.row, Row) else self.row.upper

    @property
    def quantity(self) -> str:
        """What `value` is."""
        row = self.row
        if isinstance(row, Row):
            return Panel(row.mu, row.L, row.metric, row.start_name).ratio
        return "upper bound on the rate per step"


def least(dots: list[Dot]) -> Dot | None:
    """Return the dot with the least value that can be relied on."""
    sound = [dot for dot in dots if dot.value and not is_doubtful(dot.row)]
    return min(sound, key=lambda dot: dot.value or 0, default=None)


def needs_log_scale(values: list[float], spread: float = _SPREAD_OF_VALUES) -> bool:
    """Tell whether values are positive, and the greatest is over `spread` times the least."""
    return bool(values) and min(values) > 0 and max(values) > spread * min(values)


class Survey:
    """Rows as dots, and `axes`: the one or two things along which they vary most."""

    def __init__(self, rows: Sequence[AnyRow]) -> None:
        self.dots = [Dot(row, _coordinates(row)) for row in rows]
        self._shared = shared_terms(rows)
        taken: dict[tuple[str, str], set[float]] = {}
        for row, coordinates in self.dots:
            for name, coordinate in coordinates.items():
                taken.setdefault((name, _SETTING.sub("", row.method)), set()).add(coordinate)
        self.counts: dict[str, int] = {}
        for (name, _), values in taken.items():
            self.counts[name] = max(self.counts.get(name, 0), len(values))
        parameters = [
            name for name, count in self.counts.items() if count > 1 and name not in ("k", "q")
        ]
        cells = {tuple(dot.coordinates.get(name) for name in parameters) for dot in self.dots}
        is_grid = (
            len(parameters) == 2
            and len(cells) == self.counts[parameters[0]] * self.counts[parameters[1]]
        )
        self.axes = parameters if is_grid else [max(self.counts, key=self.counts.__getitem__)]

    def series(self) -> dict[str, list[Dot]]:
        """Group the dots that differ along the axes alone."""
        groups: dict[str, list[Dot]] = {}
        for dot in self.dots:
            groups.setdefault(self._name(dot), []).append(dot)
        return groups

    def _name(self, dot: Dot) -> str:
        drawn = dot.coordinates.keys() & self.axes
        method = _SETTING.sub(lambda found: "" if found[1] in drawn else found[0], dot.row.method)
        others = [name for name in ("k", "q") if self.counts.get(name, 0) > 1 and name not in drawn]
        coordinates = (f"{name} = {dot.coordinates[name]:.10g}" for name in others)
        return ", ".join([name_of(dot.row, self._shared, method), *coordinates])

    def title(self, subject: str = "") -> str:
        """Say what is drawn, and what all the rows share."""
        first = self.dots[0]
        subject = subject or ("Worst case" if isinstance(first.row, Row) else "Rate")
        fixed = [
            f"{name} = {first.coordinates[name]:.10g}"
            for name in ("k", "q")
            if self.counts.get(name) == 1
        ]
        return ", ".join(filter(None, [subject, *fixed, self._shared]))


def _coordinates(row: AnyRow) -> dict[str, float]:
    coordinates = {"k": float(row.k)} if isinstance(row, Row) else {}
    coordinates["q"] = float(f"{row.mu / row.L:.12g}")
    for name, text in _SETTING.findall(row.method):
        try:
            coordinates.setdefault(name, float(read_number(text, name)))
        except InputError:
            continue
    return coordinates
