"""The engines' picture of a worst case: a table's samples, with the start and the metric."""

from typing import NamedTuple

from pep_models.checker.balls import Ball, Scalar, ball, is_nil, precision
from pep_models.checker.classes import Term
from pep_models.checker.expressions import Expression, weighted_sum
from pep_models.checker.measures import WeightedQuantities
from pep_models.checker.run import Centre
from pep_models.checker.worst_case import WorstCaseSdp
from pep_models.errors import MethodError
from pep_models.model.evidence import Multipliers
from pep_models.model.forms import square
from pep_models.model.gram import ZERO
from pep_models.model.pep import CENTRE, Pep, SectorSample


class Model(Pep):
    """Maximise the least of `metrics`, subject to `start` ≤ 1 and to the inequalities."""

    def __init__(self, sdp: WorstCaseSdp) -> None:
        question = sdp.question
        super().__init__(sdp.table, question.terms, sdp.centre, free_tilts=not sdp.is_tilt_free)
        self.sdp = sdp
        # The samples that have a value and no tangent, by their term and their point.
        self.without_tangent: dict[tuple[str, int], int] = {}
        with precision(self.table.bits):
            self.start = self._measure(question.start, _Position(self, 0, 0))
            positions = (_Position(self, *at) for at in question.measured)
            self.metrics = [self._measure(question.metric, position) for position in positions]
        self.reads_terms = any(
            measure.reads("values") or measure.reads("subgradients")
            for measure in (question.start, question.metric)
        )

    @property
    def needs_independence(self) -> bool:
        """Whether the metric reads a value that vectors attain only if they are independent."""
        read = [self.samples[number] for metric in self.metrics for _, number in metric.values]
        return any(sample.u is None or self.centre is Centre.INFIMUM for sample in read)

    def in_variables(self, form: Expression) -> Expression:
        """Put, for the φ at an average, the most that Jensen's inequality allows."""
        total = Expression(list(form.products))
        for weight, number in form.values:
            average = self.samples[number]
            if not average.mixture:
                total.values.append((weight, number))
                continue
            total.values += [(weight * share, sample) for share, sample in average.mixture]
            # Elsewhere φ is the value less μ/2·‖x‖², so that the term in μ is inside it.
            if self.centre is Centre.INFIMUM and average.term.least_curvature:
                half_mu = weight * ball(average.term.least_curvature / 2)
                total.products.append((half_mu, average.x, average.x))
                for share, sample in average.mixture:
                    x = self.samples[sample].x
                    total.products.append((-half_mu * share, x, x))
        return total

    def remainder(self, multipliers: Multipliers, bound: Ball) -> Expression:
        """Return bound·start − metric − Σ λ·inequality."""
        parts: list[tuple[Scalar, Expression]] = [(bound, self.start)]
        for share, metric in zip(multipliers.shares, self.metrics, strict=True):
            parts.append((-ball(share), metric))
        for (i, j), weight in zip(multipliers.pairs.tolist(), multipliers.weights, strict=True):
            parts.append((-ball(weight), self.inequality(i, j)))
        return self.in_variables(weighted_sum(parts))

    def sample_at(self, term: Term, point: int) -> int | None:
        """Return the number of a term's sample at a point, if there is one."""
        call = self.table.sampled.get((term.name, point))
        return (
            self.without_tangent.get((term.name, point)) if call is None else self.sample_of[call]
        )

    def add_value(self, term: Term, point: int) -> int:
        """Give a term a value and no tangent at x₀, or at an average of points with a value."""
        mixture = self._mixture(term, point) if point else ()
        name = self.sdp.without_subgradient[term.name, point].name
        node = self.points[point]
        time = self.gram.nodes[node].time
        [sector] = self.sectors(term)
        self.without_tangent[term.name, point] = len(self.samples)
        self.samples.append(SectorSample(name, term, sector, node, None, node, None, time, mixture))
        return len(self.samples) - 1

    def _mixture(self, term: Term, point: int) -> tuple[tuple[Ball, int], ...]:
        if self.sdp.without_subgradient[term.name, point].value not in self.sdp.averages:
            raise MethodError(
                f"the metric gap needs the output to be a prox point of {term.name}, or an "
                "average of such points, and it is not one. Output what prox returned, use "
                f"the metric distance, or give {term.name} a finite L."
            )
        shares = self.table.expand(point).items()
        return tuple((w, self.sample_at(term, at) or CENTRE) for at, w in shares if not is_nil(w))

    def _measure(self, measure: WeightedQuantities, at: "_Position") -> Expression:
        return weighted_sum((ball(weight), amount) for weight, amount in measure.amounts(at))


class _Position(NamedTuple):
    """A point of the table, for a start or a metric to measure."""

    model: Model
    point: int
    before: int

    def distance(self) -> Expression:
        return square(self.model.points[self.point])

    def distance_from_limit(self) -> Expression:
        limit = self.model.sdp.limit(self.point)
        tilts = [(-weight, self.model.tilts[name]) for name, weight in limit.items()]
        return square(self.model.gram.add((1, self.model.points[self.point]), *tilts))

    def move(self) -> Expression:
        points = self.model.points
        return square(self.model.gram.add((1, points[self.point]), (-1, points[self.before])))

    def gap(self) -> Expression:
        numbers = [
            self.model.sample_at(term, self.point) or self.model.add_value(term, self.point)
            for term in self.model.terms
        ]
        return weighted_sum((1, self.model.value_of(number)) for number in numbers)

    def gradient(self) -> Expression:
        subgradients = []
        for term in self.model.terms:
            number = self.model.sample_at(term, self.point)
            s = self.model.samples[number].s if number else self.model.tilts[term.name]
            subgradients.append((1, s or ZERO))
        return square(self.model.gram.add(*subgradients))

    def dual(self) -> Expression:
        return weighted_sum((1, square(tilt)) for tilt in self.model.tilts.values())
