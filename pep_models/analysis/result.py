"""The answer to one question, with its proof and its worst-case terms."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypeVar

from pep_models.analysis.cell import Outcome, read_time_limit
from pep_models.analysis.certificate import Certificate
from pep_models.analysis.kinds import WorstCaseProof
from pep_models.checker.balls import ball, precision
from pep_models.errors import InputError
from pep_models.exact import Number, round_down, round_up
from pep_models.methods import bounds, known
from pep_models.methods.method import Method
from pep_models.methods.resolve import built_in
from pep_models.problems.measures import DISTANCE
from pep_models.problems.setting import Setting
from pep_models.proof.claim import Claim
from pep_models.resources import OUT_OF_TIME, Deadline
from pep_models.results.row import Row
from pep_models.tracing.trace import Trace

if TYPE_CHECKING:
    from pep_models.analysis.exact_result import Exact
    from pep_models.analysis.instance import Instance

AnyClaim = TypeVar("AnyClaim")


@dataclass(frozen=True)
class Cell:
    """One question of a comparison."""

    method: Method
    k: int
    setting: Setting


@dataclass(frozen=True)
class Held(Generic[AnyClaim]):
    """A claim that is kept in memory. A long sweep keeps its claims on disk instead."""

    claim: AnyClaim

    def __call__(self) -> AnyClaim:
        """Return it."""
        return self.claim


@dataclass(frozen=True)
class Origin:
    """The method of a result, for an exact proof to trace again. A function need not pickle."""

    method: Method | None = None

    def __reduce__(self) -> tuple[type["Origin"], tuple[()]]:
        return Origin, ()

    def method_of(self, label: str) -> Method:
        """Return the method, or else the catalogue's of this label."""
        if found := self.method or built_in(label):
            return found
        raise InputError(f"This copy of a result has lost the function {label}. Solve it again.")


@dataclass(frozen=True)
class Result(Row):
    """A worst case of the metric over the start. Look at `status` before using `value`.

    It also holds its question: `method`, `k`, `mu`, `L`, `terms`, `start`, `metric`, `smooth` and
    `engine`.

    Attributes:
        status: "certified", "bounded", "estimate", "inaccurate", "unbounded" or "failed".
        message: The reason for a lesser status, and any notes.
        value: The worst ratio, or None.
        lower: A proved lower bound on it, or None.
        upper: A proved upper bound on it, or None.
        closed_form: The value of the method's known formula, or None.
        closed_form_kind: Whether that formula is "exact", "upper" or "conjectured".
        floor: The ratio that no method can beat with as many gradient calls, where it is known.
        seconds: The time taken to solve and prove.
    """

    _claim: Callable[[], Claim] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )
    _origin: Origin = field(default=Origin(), repr=False, compare=False, kw_only=True)

    @property
    def certificate(self) -> Certificate | None:
        """The proof of `lower` and `upper`; None unless both are proved."""
        return Certificate(WorstCaseProof(self._claim())) if self._claim else None

    @cached_property
    def instance(self) -> "Instance | None":
        """Terms on which the method attains `lower`; None where there is no certificate."""
        from pep_models.analysis.instance import Instance, find_example

        return Instance(find_example(self._claim())) if self._claim else None

    def shortest(self, *, time_limit: Number | None = None) -> "Result":
        """Return the result with a proof that needs each of its inequalities.

        None can be dropped without loosening the bound by more than 1e-6. If `time_limit` seconds
        pass first, it has the proof so far, and its message says so.
        """
        from pep_models.analysis.shortest import shorten

        claim = shorten(claim_of(self), Deadline.after(read_time_limit(time_limit)))
        message = self.message
        if not claim.shortest:
            message = f"{message} {OUT_OF_TIME} A shorter proof may exist.".strip()
        value = claim.upper if self.status == "bounded" else min(self.value or 0, claim.upper)
        return replace(
            self, value=float(value), upper=float(claim.upper), message=message, _claim=Held(claim)
        )

    def exact(self, *, time_limit: Number | None = None) -> "Exact":
        """Prove it in exact numbers: tightly if that is found, or else a decimal just above it."""
        from pep_models.analysis.exact_result import exact_worst_case

        claim = claim_of(self)
        return exact_worst_case(self._origin.method_of(self.method), claim, time_limit)

    def formula(self, *, time_limit: Number | None = None) -> "Exact":
        """Prove it as a function of q, on an interval around this q; or raise `ProofError`."""
        from pep_models.analysis.exact_result import formula

        claim = claim_of(self)
        return formula(self._origin.method_of(self.method), claim, time_limit)

    def _repr_html_(self) -> str:
        from pep_models.report import html

        return html.of_results([self])


def claim_of(result: Result) -> Claim:
    """Return what a result's certificate claims, or say why there is none."""
    if result._claim is None:
        raise InputError(
            f"There is no proof: the result is {result.status}. {result.message}".strip()
        )
    return result._claim()


def assemble(
    cell: Cell,
    traced: Trace | None,
    outcome: Outcome,
    engine: str,
    keep: Callable[[Claim], Callable[[], Claim]] = Held,
) -> Result:
    """Scale an outcome to the cell's L, and set the closed forms beside it."""
    method = cell.method
    setting = traced.setting if traced else cell.setting
    closed_form, kind = known.closed_form(method.bounds, known.Case(setting, cell.k, method.values))
    lower, upper = interval(outcome, setting)
    claim = None
    if traced and lower and upper and outcome.multipliers and outcome.witness:
        claim = keep(
            Claim(
                method=method.label,
                k=cell.k,
                setting=setting,
                table=traced.question.table,
                lower=Fraction(repr(lower)),
                upper=Fraction(repr(upper)),
                multipliers=outcome.multipliers,
                witness=outcome.witness,
            )
        )
    value = float(Fraction(outcome.value) * setting.unit) if outcome.value else None
    return Result(
        method=method.label,
        k=cell.k,
        mu=float(setting.mu),
        L=float(setting.L),
        metric=str(setting.metric),
        smooth=setting.smooth,
        engine=engine,
        value=upper if outcome.status == "bounded" else value,
        lower=lower,
        upper=upper,
        closed_form=closed_form,
        closed_form_kind=kind,
        floor=_floor(traced) if traced else None,
        status=outcome.status,
        message=" ".join(filter(None, [outcome.message, *(traced.notes if traced else ())])),
        seconds=outcome.seconds,
        start=str(setting.start),
        terms=setting.terms_text,
        _claim=claim,
        _origin=Origin(method),
    )


def interval(outcome: Outcome, setting: Setting) -> tuple[float | None, float | None]:
    """Scale the proved bounds to the setting's L, rounding outward."""
    with precision(256):
        unit = ball(setting.unit)
        lower = round_down(unit * outcome.lower) if outcome.lower else None
        upper = round_up(unit * outcome.multipliers.bound) if outcome.multipliers else None
    return lower, upper


def _floor(traced: Trace) -> float | None:
    setting = traced.setting
    applies = setting.is_composite and setting.start == setting.metric == DISTANCE
    if applies and traced.gradient_calls is not None:
        return bounds.floor(setting.q, traced.gradient_calls) or None  # It may underflow.
    return None
