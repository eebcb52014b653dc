"""The worst case of a step table: maximise the metric at its output, with the start at most 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from flint import arb_mat

from pep_models.checker import rules
from pep_models.checker.balls import Scalar, precision, rational, stack
from pep_models.checker.centring import Centring
from pep_models.checker.classes import Term
from pep_models.checker.definite import is_positive_definite
from pep_models.checker.errors import HypothesisError, ProofError
from pep_models.checker.expressions import Expression, value, vector, weighted_sum
from pep_models.checker.measures import WeightedQuantities
from pep_models.checker.run import Centre, Departure, RunSdp, Sampled, earliest, first_moves
from pep_models.checker.sdp import Constraint
from pep_models.checker.table import StepTable

START = "start"


class Measured(NamedTuple):
    """A point of the table at which the metric is taken, and the point yielded before it."""

    point: int
    before: int


@dataclass(frozen=True)
class WorstCase:
    """All that a worst case at L = 1 depends on."""

    table: StepTable
    terms: tuple[Term, ...]
    start: WeightedQuantities
    metric: WeightedQuantities

    @property
    def measured(self) -> list[Measured]:
        """Where the metric is taken. The least of these amounts counts."""
        outputs = self.table.outputs
        if self.metric.is_relative:
            return list(map(Measured, outputs[1:], outputs))
        return list(map(Measured, outputs, outputs))

    @property
    def centre(self) -> Centre:
        """There is an x* if the start speaks of it, or if the sum is strongly monotone."""
        if self.start.locates or sum(term.least_curvature for term in self.terms) > 0:
            return Centre.SOLUTION
        return Centre.INFIMUM if self.start.reads("values") else Centre.START

    @property
    def obstacle(self) -> str:
        """Which hypothesis of the rules this question fails; empty if none."""
        curvatures = [term.least_curvature for term in self.terms]
        has_gap = self.start.reads("values") or self.metric.reads("values")
        if self.centre is Centre.SOLUTION:
            if has_gap and sum(curvatures) < 0:
                return (
                    "x* need not minimise a sum that is not convex, so its distance bounds no gap"
                )
            return ""
        if self.metric.locates:
            return "with no strong convexity, this start does not bound the distance to x*"
        if self.start.reads("the dual solution"):
            return "with no strong convexity and no distance in the start, x* need not exist"
        if self.centre is Centre.START and has_gap:
            return "with no strong convexity, a small gradient does not bound the gap"
        if self.centre is Centre.INFIMUM and len(curvatures) > 1 and any(curvatures):
            return "a gap of several terms needs a strongly convex sum, or convex terms"
        return ""

    @cached_property
    def sdp(self) -> "WorstCaseSdp":
        """Its SDP. Raises `HypothesisError` if that would not be its answer."""
        if self.obstacle:
            raise HypothesisError(self.obstacle)
        return WorstCaseSdp(self, self.centre)


class WorstCaseSdp(RunSdp):
    """Maximise a value that is below each of `metrics`, subject to `start` ≤ 1 and to the rules."""

    def __init__(self, question: WorstCase, centre: Centre) -> None:
        super().__init__(
            question.table, question.terms, centre, partial(first_moves, question.table)
        )
        self.question = question
        # The values of terms that are not smooth, where no call gives a subgradient.
        self.without_subgradient: dict[tuple[str, int], Sampled] = {}
        self.averages: dict[int, str] = {}  # the name of Jensen's rule for each value that has it
        with precision(self.bits):
            self.start = self._amount(question.start, _Position(self, "start", 0, 0))
            positions = [_Position(self, "output", *each) for each in question.measured]
            self.metrics = [self._amount(question.metric, position) for position in positions]
            self.objective = value(self.new_value("worst case"))
            self.named[START] = Constraint(Expression(constant=1) - self.start)
            for name, metric in zip(self.metric_names, self.metrics, strict=True):
                self.named[name] = Constraint(metric - self.objective)

    def _amount(self, measure: WeightedQuantities, at: "_Position") -> Expression:
        convert = self.arithmetic.convert
        return weighted_sum((convert(weight), amount) for weight, amount in measure.amounts(at))

    @property
    def metric_names(self) -> list[str]:
        """The names of the constraints that keep the objective below each metric."""
        return [f"metric({n})" for n in range(1, len(self.metrics) + 1)]

    @property
    def is_tilt_free(self) -> bool:
        """Whether a tilt leaves the start unchanged. If not, the s* stay in the SDP."""
        return not self.question.start.reads("the dual solution")

    def usual_centring(self) -> Centring:
        """Propose every symmetry that the start allows."""
        return self.centring(with_tilts=self.is_tilt_free)

    def first_departure(self) -> Departure | None:
        """Return the earliest point that breaks one of those symmetries."""
        return earliest(d for d in self.departures if d.direction.shift or self.is_tilt_free)

    def sample_at(self, term: Term, point: int) -> Sampled | None:
        """Return a term's sample at a point of the table, if there is one."""
        call = self.table.sampled.get((term.name, point))
        if call is None:
            return self.without_subgradient.get((term.name, point))
        return self.samples[term.name][self.calls[call].name]

    def value_at(self, term: Term, point: int, role: str) -> int:
        """Return a function's value at a point of the table. Add it if no call gives it."""
        if not term.has_values:
            raise HypothesisError(f"a gap needs functions, and {term.name} is an operator")
        sample = self.sample_at(term, point) or self._add_value(term, point, role)
        assert sample.value is not None
        return sample.value

    def _add_value(self, term: Term, point: int, role: str) -> Sampled:
        if term.is_smooth:
            raise HypothesisError(f"the table lacks a gradient of {term.name} where a gap is taken")
        x = self.points[point]
        self.pin(x, lambda direction: direction.shift, role, point)
        if point == 0:
            sample = self.add_sample(term, "x_0", x, None)
        else:
            name = self._output_name(point)
            index = self.new_value_at(term, name, x)
            sample = Sampled(name, x, None, index)
            if parts := self._as_average(term, point):
                rule = rules.jensen(sample.for_rules, parts, rational(term.least_curvature))
                self.averages[index] = f"{term.name}.average({name})"
                self.named[self.averages[index]] = Constraint(
                    rule.collected(self.arithmetic.convert)
                )
        self.without_subgradient[term.name, point] = sample
        return sample

    def _output_name(self, point: int) -> str:
        if point == self.table.output:
            return "output"
        return f"output_{self.table.outputs.index(point) + 1}"

    def _as_average(self, term: Term, point: int) -> list[tuple[Scalar, rules.Sample]]:
        """Write a point as an average of the term's samples, if it is one."""
        if self.shift.is_broken:  # If not, it and the samples move alike, so the weights sum to 1.
            return []
        parts: list[tuple[Scalar, rules.Sample]] = []
        for source, weight in self.table.expand(point).items():
            if self.arithmetic.is_nil(weight):
                continue
            sample = self.sample_at(term, source)
            if sample is None or not weight > 0:
                return []
            parts.append((weight, sample.for_rules))
        return parts

    def require_sufficient(self, vectors: Mapping[int, arb_mat]) -> None:
        """Check the conditions under which each rule is sufficient, where the metric needs them."""
        super().require_sufficient(vectors)
        read = {index for metric in self.metrics for _, index in metric.values}
        independent = []
        for (name, point), sample in self.without_subgradient.items():
            if sample.value in read and point != 0 and sample.value not in self.averages:
                raise ProofError(f"no rule bounds the value of {name} where the gap is taken")
        for name in {name for (name, _), s in self.without_subgradient.items() if s.value in read}:
            first, *others = (vectors[sample.x] for sample in self.samples[name].values())
            independent.append([x - first for x in others])
        if read and self.centre is Centre.INFIMUM:
            calls = self.calls.values()
            independent.append([vectors[c.s] - vectors[self.s_star[c.term.name]] for c in calls])
        for rows in filter(None, independent):
            V = stack(rows, rows[0].ncols())
            if not is_positive_definite(V * V.transpose()):
                raise ProofError("the vectors of the example are not shown to be independent")


class _Position(NamedTuple):
    """A point of the table, for a start or a metric to measure."""

    sdp: WorstCaseSdp
    role: str
    point: int
    before: int

    def distance(self) -> Expression:
        terms = [(1, self.sdp.points[self.point]), (-1, self.sdp.x_star)]
        return _squared(self.sdp.invariant(terms, self.role, self.point))

    def distance_from_limit(self) -> Expression:
        if not self.sdp.is_tilt_free and any(each.role == "call" for each in self.sdp.departures):
            raise HypothesisError(
                "fixed-point measures from where a point stays, and this method stays on a "
                "solution from no x0. Use distance"
            )
        return _squared(self.sdp.less_limit(self.point, self.role))

    def move(self) -> Expression:
        terms = [(1, self.sdp.points[self.point]), (-1, self.sdp.points[self.before])]
        return _squared(self.sdp.invariant(terms, "move", self.point))

    def gap(self) -> Expression:
        gaps = [
            value(self.sdp.value_at(term, self.point, self.role))
            - value(self.sdp.least_values[name])
            for name, term in self.sdp.terms.items()
        ]
        return weighted_sum((1, gap) for gap in gaps)

    def gradient(self) -> Expression:
        terms = []
        for name, term in self.sdp.terms.items():
            sample = self.sdp.sample_at(term, self.point)
            if sample is None or sample.s is None:
                raise HypothesisError(
                    f"the metric gradient needs the output to be a prox point of {name}, and it is "
                    "not one. Output what prox returned, use the metric distance, or give "
                    f"{name} a finite L"
                )
            terms.append((1, sample.s))
        return _squared(self.sdp.invariant(terms, self.role, self.point))

    def dual(self) -> Expression:
        return weighted_sum((1, _squared(s_star)) for s_star in self.sdp.s_star.values())


def _squared(node: int) -> Expression:
    return vector(node) @ vector(node)
