"""The steps that a method needs to reach an accuracy, as plain data."""

from dataclasses import dataclass

from pep_models.results.row import Status


@dataclass(frozen=True)
class StepRow:
    """At k = `upper` the worst case is proved to be at most the target.

    Every k from 1 to `lower` − 1 is proved to miss it. `worst_case` is the bound proved at `upper`.
    """

    method: str
    target: float
    mu: float
    L: float
    terms: str
    start: str
    metric: str
    lower: int | None
    upper: int | None
    worst_case: float | None
    status: Status
    message: str
    seconds: float
