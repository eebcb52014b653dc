"""A sequence of results that can be printed, saved, loaded and drawn."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, overload

from pep_models.files import PathLike
from pep_models.report import formats, table
from pep_models.report.row import COLUMNS, as_record
from pep_models.study.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Comparison(Sequence[Result]):
    """Results in order. Printing it gives the table of the command line."""

    def __init__(self, results: Iterable[Result]) -> None:
        self.results = tuple(results)

    @classmethod
    def load(cls, path: PathLike) -> "Comparison":
        """Read CSV or JSON results, also as a spreadsheet saves them. They hold no certificates."""
        return cls(Result(**vars(row)) for row in formats.load(path))

    def save(self, path: PathLike) -> None:
        """Write the results; the extension .csv, .json, .tex or .txt picks the format."""
        formats.save(self, path)

    def to_pandas(self) -> "DataFrame":
        """Return one row for each result, with the columns of the CSV format."""
        from pandas import DataFrame

        return DataFrame(map(as_record, self), columns=COLUMNS)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the ratios and their gaps, and save the figure if a PNG, PDF or SVG is named."""
        from pep_models.report import plot, style

        figure = plot.draw(self)
        if path is not None:
            style.save(figure, path)
        return figure

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> "Comparison": ...
    def __getitem__(self, index: int | slice) -> "Result | Comparison":
        return Comparison(self.results[index]) if isinstance(index, slice) else self.results[index]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Comparison) and self.results == other.results

    def __repr__(self) -> str:
        return table.render(self)
