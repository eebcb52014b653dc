"""The answer to one question, with its proof and its worst-case functions."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from pep_models.exact import ball, precision, round_down, round_up
from pep_models.methods import bounds
from pep_models.methods.method import Method
from pep_models.model.setting import Setting
from pep_models.model.trace import Trace
from pep_models.proof.certificate import Certificate
from pep_models.proof.claim import Claim
from pep_models.report.row import Row
from pep_models.study.cell import Outcome

if TYPE_CHECKING:
    from pep_models.study.instance import Instance


@dataclass(frozen=True)
class Cell:
    """One question of a comparison."""

    method: Method
    k: int
    setting: Setting


@dataclass(frozen=True)
class Result(Row):
    """A worst case over ‖x₀ − x*‖². Look at `status` before using `value`."""

    _claim: Claim | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def certificate(self) -> Certificate | None:
        """The proof of `lower` and `upper`; None unless both are proved."""
        return Certificate(self._claim) if self._claim else None

    @cached_property
    def instance(self) -> "Instance | None":
        """Functions on which the method is slowest; None where there is no certificate."""
        from pep_models.study.instance import find_instance

        return find_instance(self._claim) if self._claim else None


def assemble(cell: Cell, traced: Trace | None, outcome: Outcome, engine: str) -> Result:
    """Scale an outcome to the cell's L, and set the closed forms beside it."""
    method, setting = cell.method, traced.setting if traced else cell.setting
    smooth = setting.smooth or method.smooth
    case = bounds.Case(setting.q, cell.k, smooth, bounds.constant_step(method.values))
    closed_form, kind = bounds.closed_form(method.bounds, setting.metric, case, setting.unit)
    floor = None
    if traced and setting.metric == "distance":
        floor = bounds.floor(setting.q, traced.gradient_calls)
    with precision(256):
        unit = ball(setting.unit)
        lower = round_down(unit * outcome.lower) if outcome.lower else None
        upper = round_up(unit * outcome.multipliers.bound) if outcome.multipliers else None
    claim = None
    if traced and lower and upper and outcome.multipliers and outcome.witness:
        interval = Fraction(repr(lower)), Fraction(repr(upper))
        evidence = outcome.multipliers, outcome.witness
        claim = Claim(method.label, cell.k, setting, traced.question.table, *interval, *evidence)
    return Result(
        method=method.label,
        k=cell.k,
        mu=float(setting.mu),
        L=float(setting.L),
        metric=setting.metric,
        smooth=smooth,
        engine=engine,
        value=float(Fraction(outcome.value) * setting.unit) if outcome.value else None,
        lower=lower,
        upper=upper,
        closed_form=closed_form,
        closed_form_kind=kind,
        floor=floor,
        status=outcome.status,
        message=f"{outcome.message} {traced.note if traced else ''}".strip(),
        seconds=outcome.seconds,
        _claim=claim,
    )
