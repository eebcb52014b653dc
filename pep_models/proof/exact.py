"""What an exact certificate claims, and the check that it is so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pep_models.checker.errors import ProofError
from pep_models.checker.field import Field, Number
from pep_models.checker.identity import prove_bound, prove_fall
from pep_models.checker.interval import Interval, interval_of
from pep_models.checker.line import LineMember, LineRun, factor_on, ratio_on
from pep_models.checker.recurrence import PeriodsSdp, Recurrence
from pep_models.checker.table import StepTable
from pep_models.checker.worst_case import WorstCaseSdp
from pep_models.model.exact_table import asymptotics_of
from pep_models.model.question import Question
from pep_models.model.vocabulary import NamedSum, Vocabulary
from pep_models.problems.setting import Setting

_NOT_TIGHT = "it is called tight, but its example does not attain the value"


class Example(NamedTuple):
    """A one-dimensional problem, and where the run on it starts."""

    members: Mapping[str, LineMember]
    starts: Sequence[Number]


@dataclass(frozen=True)
class ExactClaim:
    """At L = 1, value·start − metric is `slack`. An `example` attains the value.

    With an `interval`, the numbers are functions of q, and this holds for every q in it.
    """

    method: str
    k: int
    setting: Setting
    field: Field
    table: StepTable
    value: Number
    slack: NamedSum
    example: Example | None
    interval: Interval | None = None

    @cached_property
    def question(self) -> Question:
        """The question at L = 1."""
        return Question.of(self.table, self.setting.over(self.field))

    @property
    def sdp(self) -> WorstCaseSdp:
        """Its explicit SDP."""
        return self.question.sdp

    def prove(self) -> None:
        """Prove it at the given q, and note in the field how far the proof holds."""
        slack = Vocabulary(self.sdp).for_checker(self.slack)
        prove_bound(self.field, self.sdp, self.value, slack)
        if self.example:
            run = LineRun(self.field, self.sdp, *self.example)
            if ratio_on(self.field, self.sdp, run) != self.value:
                raise ProofError(_NOT_TIGHT)

    def check(self) -> None:
        """Prove all of it, or raise `ProofError`."""
        self.prove()
        if self.interval and not (proved := interval_of(self.field)).holds(self.interval):
            raise ProofError(f"its proof is shown to hold only for {proved}")


@dataclass(frozen=True)
class ExactRateClaim:
    """value·V − V⁺ is `slack`, where V⁺ is V one period later. An `example` falls no faster.

    V is the squared error of the last output of `history` periods, plus `lyapunov`.
    """

    method: str
    setting: Setting
    field: Field
    recurrence: Recurrence
    value: Number
    history: int
    lyapunov: NamedSum
    slack: NamedSum
    example: Example | None

    @cached_property
    def sdp(self) -> PeriodsSdp:
        """The explicit SDP of the periods that V and V⁺ read."""
        return asymptotics_of(self.recurrence, self.setting.terms).sdp(self.history + 1)

    def check(self) -> None:
        """Prove it, or raise `ProofError`."""
        others, slack = map(Vocabulary(self.sdp).for_checker, (self.lyapunov, self.slack))
        prove_fall(self.field, self.sdp, self.value, others, slack)
        if self.example:
            run = LineRun(self.field, self.sdp, *self.example)
            if factor_on(self.field, self.sdp, run) != self.value:
                raise ProofError(_NOT_TIGHT)
