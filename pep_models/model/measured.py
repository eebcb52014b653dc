"""A table's samples together with the start and the metric: the whole SDP, exactly."""

from collections.abc import Sequence
from typing import NamedTuple

from pep_models.checker.balls import Ball, ball, is_nil, precision
from pep_models.checker.classes import Term
from pep_models.checker.table import StepTable
from pep_models.errors import MethodError
from pep_models.model.forms import Form, square, weighted_sum
from pep_models.model.gram import ZERO
from pep_models.model.pep import Centre, Pep, Sample
from pep_models.problems.measures import Measure

_NO_WEIGHT = 600  # bits, below which a ball around 0 is taken for a weight that cancels


def places_of(outputs: Sequence[int], metric: Measure) -> list[tuple[int, int]]:
    """List each point at which the metric is taken, with the point before it if that is read."""
    return list(zip(outputs[metric.is_relative :], outputs, strict=False))


class Model(Pep):
    """Maximise the least of `metrics`, subject to `start` ≤ 1 and to the inequalities."""

    def __init__(
        self,
        table: StepTable,
        terms: tuple[Term, ...],
        anchor: Centre,
        start: Measure,
        metric: Measure,
    ) -> None:
        super().__init__(table, terms, anchor)
        self._bare: dict[tuple[str, int], int] = {}
        with precision(table.bits):
            self.start = self._measure(start, _Place(self, 0, 0))
            places = (_Place(self, *at) for at in places_of(table.outputs, metric))
            self.metrics = [self._measure(metric, place) for place in places]
        self.reads_terms = any(q.reads != "points" for q in start.quantities + metric.quantities)

    @property
    def needs_independence(self) -> bool:
        """Whether the metric reads a value that vectors attain only if they are independent."""
        read = [self.samples[number] for metric in self.metrics for _, number in metric.values]
        return any(sample.u is None or self.centre is Centre.INFIMUM for sample in read)

    def in_variables(self, form: Form) -> Form:
        """Put, for the φ at an average, the average of the φ, which bounds it."""
        values = [
            (weight * share, sample)
            for weight, number in form.values
            for share, sample in self.samples[number].mixture or ((1, number),)
        ]
        products = list(form.products)
        for weight, number in form.values:
            average = self.samples[number]
            # Elsewhere φ is the value less μ/2·‖x‖², so that Jensen's term in μ is inside it.
            if self.centre is Centre.INFIMUM and average.mixture and average.term.least_curvature:
                half_mu = weight * ball(average.term.least_curvature / 2)
                products.append((half_mu, average.x, average.x))
                for share, sample in average.mixture:
                    x = self.samples[sample].x
                    products.append((-half_mu * share, x, x))
        return Form(products, values)

    def sample_at(self, term: Term, point: int) -> int | None:
        """Return the number of a term's sample at a point, if a call makes one."""
        call = self.table.sampled.get((term.name, point))
        return None if call is None else self.sample_of[call]

    def bare_sample(self, term: Term, point: int) -> int:
        """Give a term a value and no tangent at x₀, or at an average of points with a value."""
        if (term.name, point) not in self._bare:
            mixture = self._mixture(term, point) if point else ()
            node, name = self.points[point], "output" if point else "x_0"
            time = self.gram.nodes[node].time
            self._bare[term.name, point] = len(self.samples)
            [sector] = self.sectors(term)
            self.samples.append(Sample(name, term, sector, node, None, node, None, time, mixture))
        return self._bare[term.name, point]

    def _mixture(self, term: Term, point: int) -> tuple[tuple[Ball, int], ...]:
        mixture = []
        for source, weight in self.table.expand(point).items():
            if is_nil(weight, _NO_WEIGHT):
                continue
            is_prox = source and self.table.steps[source - 1][::3] == ("prox", term.name)
            sample = self.sample_of[source] if is_prox else self._bare.get((term.name, source))
            if not sample or not weight > 0:
                raise MethodError(
                    f"the metric gap needs the output to be a prox point of {term.name}, or an "
                    "average of such points, and it is not one. Output what prox returned, use "
                    f"the metric distance, or give {term.name} a finite L."
                )
            mixture.append((weight, sample))
        return tuple(mixture)

    def _measure(self, measure: Measure, place: "_Place") -> Form:
        parts = zip(measure.parts, measure.quantities, strict=True)
        return weighted_sum((ball(weight), quantity.form(place)) for (weight, _), quantity in parts)


class _Place(NamedTuple):
    """A point of the table, for `problems.measures` to measure."""

    model: Model
    point: int
    before: int

    def distance(self) -> Form:
        return square(self.model.points[self.point])

    def move(self) -> Form:
        points = self.model.points
        return square(self.model.gram.add((1, points[self.point]), (-1, points[self.before])))

    def value(self) -> Form:
        numbers = []
        for term in self.model.terms:
            number = self.model.sample_at(term, self.point)
            if number is None and term.is_smooth:
                raise MethodError(
                    f"the table lacks a gradient of {term.name} where a gap is taken."
                )
            numbers.append(number or self.model.bare_sample(term, self.point))
        return weighted_sum((1, self.model.value_of(number)) for number in numbers)

    def slope(self) -> Form:
        slopes = []
        for term in self.model.terms:
            call = self.model.table.sampled.get((term.name, self.point))
            if call is None:
                raise MethodError(
                    f"the metric gradient needs the output to be a prox point of {term.name}, and "
                    "it is not one. Output what prox returned, use the metric distance, or give "
                    f"{term.name} a finite L."
                )
            number = self.model.sample_of[call]
            slopes.append(self.model.samples[number].s if number else self.model.tilts[term.name])
        return square(self.model.gram.add(*((1, slope or ZERO) for slope in slopes)))
