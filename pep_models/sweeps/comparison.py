"""Sequences of results, and of rates, that can be printed, saved, loaded and drawn."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, Self, TypeVar, overload

from pep_models.analysis.rate import Rate
from pep_models.analysis.result import Result
from pep_models.errors import InputError
from pep_models.files import PathLike
from pep_models.report import formats, html
from pep_models.results import records
from pep_models.results.loading import load

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

Item = TypeVar("Item", Result, Rate)


class _Rows(Sequence[Item]):
    _item: ClassVar[type]
    _layout: ClassVar[records.Layout]
    _renderers: ClassVar[formats.Renderers]

    def __init__(self, results: Iterable[Item]) -> None:
        self.results: tuple[Item, ...] = tuple(results)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read CSV or JSON, also as a spreadsheet saves it. The rows hold no certificates."""
        rows = load(path)
        if not isinstance(rows[0], cls._layout.row):
            other = "Rates" if cls is Comparison else "Comparison"
            raise InputError(
                f"Cannot read {path}: it holds another kind of rows. Use {other}.load."
            )
        return cls(cls._item(**vars(row)) for row in rows)

    def save(self, path: PathLike) -> None:
        """Write the rows; the extension .csv, .json, .tex or .txt picks the format."""
        formats.save(self, self._renderers, path)

    def to_pandas(self) -> "DataFrame":
        """Return the rows, with the columns of the CSV format."""
        from pandas import DataFrame

        rows = (records.as_record(row, self._layout) for row in self)
        return DataFrame(rows, columns=self._layout.columns)

    def plot(
        self,
        path: PathLike | None = None,
        *,
        panel: str | None = None,
        size: tuple[float, float] | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the rows against what varies, and save the figure if a PNG, PDF or SVG is named.

        Args:
            panel: Draw only this one: "value" or, against k, "factor" or "error".
            size: The figure's width and height, in inches.
            ax: Draw one panel on these Matplotlib axes; by default the first.
        """
        from pep_models.report import parameter_plot, style
        from pep_models.report.canvas import Request

        return style.saved(parameter_plot.draw(self, Request(panel, size, ax)), path)

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> "Item | Self":
        return type(self)(self.results[index]) if isinstance(index, slice) else self.results[index]

    def __iter__(self) -> Iterator[Item]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.results == other.results

    def __repr__(self) -> str:
        return self._renderers["table"](self)


class Comparison(_Rows[Result]):
    """Worst cases in order. Printing it gives the table of the command line."""

    _item = Result
    _layout = records.WORST_CASES[-1]
    _renderers = formats.OF_RESULTS

    def _repr_html_(self) -> str:
        return html.of_results(self)


class Rates(_Rows[Rate]):
    """Rates in order. Printing it gives the table of the command line."""

    _item = Rate
    _layout = records.RATES[-1]
    _renderers = formats.OF_RATES

    def _repr_html_(self) -> str:
        return html.of_rates(self)
