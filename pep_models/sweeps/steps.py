"""Asking how many steps some methods need to reach an accuracy."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import TYPE_CHECKING, Self, overload

from pep_models.analysis.cell import read_time_limit
from pep_models.analysis.result import Cell
from pep_models.analysis.step_count import StepCount, count_steps, unanswered
from pep_models.errors import InputError
from pep_models.exact import Number, read_number
from pep_models.files import PathLike
from pep_models.methods.catalogue import DEFAULT_METHODS
from pep_models.methods.resolve import MethodLike
from pep_models.problems.convexity import Numbers, each_mu
from pep_models.problems.limits import LARGEST_RATIO, SMALLEST_RATIO, listed
from pep_models.problems.setting import read_choices
from pep_models.problems.terms import TermsLike
from pep_models.report import steps as report
from pep_models.sweeps.cells import Cells, Vary
from pep_models.sweeps.compare import DEFAULT_MU
from pep_models.sweeps.sweep import Progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class StepCounts(Sequence[StepCount]):
    """Step counts in order. Printing it gives the table of the command line."""

    def __init__(self, results: Iterable[StepCount]) -> None:
        self.results = tuple(results)

    def plot(
        self,
        path: PathLike | None = None,
        *,
        size: tuple[float, float] | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the steps against the target or q, and save the figure if a file is named."""
        from pep_models.report import steps_plot, style
        from pep_models.report.canvas import Request

        return style.saved(steps_plot.draw(self, Request(size=size, axes=ax)), path)

    @overload
    def __getitem__(self, index: int) -> StepCount: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> "StepCount | Self":
        return type(self)(self.results[index]) if isinstance(index, slice) else self.results[index]

    def __iter__(self) -> Iterator[StepCount]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return report.render(self)


def steps(
    methods: MethodLike | Iterable[MethodLike] = DEFAULT_METHODS,
    target: Number | Iterable[Number] = 1e-6,
    mu: Numbers | None = None,
    L: Number = 1.0,
    *,
    q: Numbers | None = None,
    kappa: Numbers | None = None,
    terms: TermsLike = None,
    start: str | None = None,
    metric: str | None = None,
    smooth: bool = False,
    vary: Vary = None,
    time_limit: Number | None = None,
    progress: Progress | None = None,
) -> StepCounts:
    """Prove bounds on the steps until the worst case is at most `target`.

    There is a row for each `mu`, each method and each target, in that order. At k = `upper` the
    worst case is proved to reach the target, and every k below `lower` is proved to miss it. The
    other arguments are those of `compare`.

    Args:
        target: The ratio of the metric to the start. By default that is of squared distances.
        time_limit: Seconds for each row, after which it has the bounds proved so far.

    Returns:
        `StepCounts`, with a `StepCount` for each row.

    Raises:
        InputError: The question is not valid, or no method can be analysed.
    """
    given: list[Number] = listed(target, "targets")
    targets = list(dict.fromkeys(map(_read_target, given)))
    seconds = read_time_limit(time_limit)
    asked = read_choices(terms, start, metric, smooth=smooth)
    if mu is None and q is None and kappa is None:
        mu = DEFAULT_MU
    cells = Cells(Cell, methods, vary, each_mu(mu, q, kappa, L), L, asked, [1])
    total = len(cells) * len(targets)
    rows: list[StepCount] = []
    errors: list[InputError] = []
    for index, goal in product(range(len(cells)), targets):
        if progress:
            progress(len(rows), total)
        cell = cells[index]
        try:
            rows.append(count_steps(cell.method, cell.setting, goal, seconds))
        except InputError as error:
            errors.append(error)
            rows.append(unanswered(cell.method, cell.setting, goal, "failed", str(error)))
    if len(errors) == total:
        raise errors[0]
    if progress:
        progress(total, total)
    return StepCounts(rows)


def _read_target(target: Number) -> Fraction:
    ratio = read_number(target, "The target")
    if not SMALLEST_RATIO <= ratio <= LARGEST_RATIO:
        raise InputError(
            f"The target must be a ratio between {SMALLEST_RATIO:g} and {LARGEST_RATIO:g}, "
            f"such as 1e-6, not {target}."
        )
    return ratio
