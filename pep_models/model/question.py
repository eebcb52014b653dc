"""A question at L = 1: all that an engine, the checker, the cache or a worker gets."""

from dataclasses import dataclass, fields
from functools import cached_property

from pep_models.checker.table import StepTable
from pep_models.checker.worst_case import WorstCase
from pep_models.model.evidence import ScalarProblem
from pep_models.model.measured import Model
from pep_models.model.scalar_runs import ScalarRuns, sample, slowest_scalar_problem
from pep_models.problems.measures import Measure
from pep_models.problems.setting import Setting


@dataclass(frozen=True)
class Question(WorstCase):
    """A worst case, with what the engines make of it."""

    start: Measure
    metric: Measure

    @classmethod
    def of(cls, table: StepTable, setting: Setting) -> "Question":
        """Scale a setting to L = 1."""
        start, _ = setting.start.at_unit_L(setting.L)
        metric, _ = setting.metric.at_unit_L(setting.L)
        return cls(table, setting.terms, start, metric)

    @cached_property
    def model(self) -> Model:
        """Its SDP for the engines. Raises `MethodError` if no rule bounds what the metric reads."""
        return Model(self.sdp)

    @cached_property
    def scalar_runs(self) -> ScalarRuns:
        """Its runs in one dimension."""
        return sample(self.model)

    @cached_property
    def slowest(self) -> tuple[ScalarProblem, float]:
        """The slowest problem in one dimension that a search finds, and its ratio."""
        return slowest_scalar_problem(self.model, self.scalar_runs)

    @property
    def is_exact(self) -> bool:
        """Whether every point of its SDP comes from a problem of the class."""
        return all(term.is_exact for term in self.terms)

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
