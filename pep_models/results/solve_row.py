"""The answer for one PEPit model, as plain data."""

from dataclasses import dataclass

from pep_models.results.row import Status


@dataclass(frozen=True)
class SolveRow:
    """One call of `solve`. `rounding` is the share of the value that PEPit's rounding may move."""

    file: str
    line: int
    status: Status
    value: float | None
    lower: float | None
    upper: float | None
    rounding: float | None
    message: str
    seconds: float
