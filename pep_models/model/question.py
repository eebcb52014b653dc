"""A question at L = 1: all that an engine, the checker, the cache or a worker gets."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from pep_models.checker.classes import Term
from pep_models.checker.table import StepTable
from pep_models.errors import MethodError
from pep_models.model.evidence import ScalarProblem
from pep_models.model.measured import Model, places_of
from pep_models.model.pep import Centre
from pep_models.model.scalar_runs import ScalarRuns, sample, slowest_scalar_problem
from pep_models.problems.measures import Measure
from pep_models.problems.setting import Setting


@dataclass(frozen=True)
class Question:
    """All that a worst case at L = 1 depends on."""

    table: StepTable
    terms: tuple[Term, ...]
    start: Measure
    metric: Measure

    @classmethod
    def of(cls, table: StepTable, setting: Setting) -> "Question":
        """Scale a setting to L = 1."""
        start, metric = (each.at_unit_L(setting.L)[0] for each in (setting.start, setting.metric))
        return cls(table, setting.terms, start, metric)

    @property
    def centre(self) -> Centre:
        """What to centre on: x*, if the start or strong monotonicity bounds its distance."""
        if self.start.locates or sum(term.least_curvature for term in self.terms) > 0:
            return Centre.SOLUTION
        return Centre.INFIMUM if self.start.reads("values") else Centre.START

    @property
    def places(self) -> list[tuple[int, int]]:
        """Each point at which the metric is taken, with the point before it."""
        return places_of(self.table.outputs, self.metric)

    @property
    def obstacle(self) -> str:
        """Why the SDP of this question would not be its answer; empty if it is."""
        curvatures = [term.least_curvature for term in self.terms]
        if self.centre is not Centre.SOLUTION and self.metric.locates:
            return "with no strong convexity, this start does not bound the distance to x*"
        if self.centre is Centre.START and self.metric.reads("values"):
            return "with no strong convexity, a small gradient does not bound the gap"
        if self.centre is Centre.INFIMUM and len(curvatures) > 1 and any(curvatures):
            return "a gap of several terms needs a strongly convex sum, or convex terms"
        has_gap = self.start.reads("values") or self.metric.reads("values")
        if self.centre is Centre.SOLUTION and has_gap and sum(curvatures) < 0:
            return "x* need not minimise a sum that is not convex, so its distance bounds no gap"
        return ""

    @cached_property
    def model(self) -> Model:
        """Its SDP. Raises `MethodError` if the table does not give what the metric reads."""
        if self.obstacle:
            raise MethodError(f"{self.obstacle}.")
        return Model(self.table, self.terms, self.centre, self.start, self.metric)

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

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
