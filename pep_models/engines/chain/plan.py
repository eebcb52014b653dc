"""Where a model is cut into blocks, and which vectors and forms belong to each."""

from itertools import pairwise
from typing import NamedTuple

from pep_models.checker.expressions import Expression
from pep_models.model.measured import Model

_CALLS_IN_A_BLOCK = 4  # Fewer make more equalities, and more make larger matrices.
_MOST_CROSSING = 48  # vectors at one cut, before those that depend on others are removed
_FARTHEST = 64  # calls between two samples whose inequality is kept

TOO_MANY_POINTS = "the method remembers too many points"


class NoChainError(Exception):
    """A model cannot be cut into small blocks. The message says why."""


class Plan(NamedTuple):
    """The cuts. `forms` holds the start, then the inequality of each pair, and then the metrics."""

    pairs: list[tuple[int, int]]
    forms: list[Expression]
    spans: list[range]  # the times of each block
    crossing: list[list[int]]  # the vectors that leave each block
    members: list[list[int]]  # the forms that end in each block

    @property
    def first_metric(self) -> int:
        """The position of the first metric among the forms."""
        return 1 + len(self.pairs)


def neighbours(model: Model) -> list[tuple[int, int]]:
    """List the inequalities with sample 0, which is x*, and between a term's successive calls."""
    times = [sample.time for sample in model.samples]
    return [
        (i, j)
        for i, j in model.pairs(reach=1)
        if i == 0 or j == 0 or abs(times[i] - times[j]) <= _FARTHEST
    ]


def plan(model: Model, pairs: list[tuple[int, int]], calls: int = _CALLS_IN_A_BLOCK) -> Plan:
    """Cut a model after every so many calls, keeping these inequalities."""
    gram = model.gram
    inequalities = [model.inequality(i, j) for i, j in pairs]
    forms = [model.in_variables(form) for form in (model.start, *inequalities, *model.metrics)]
    ends = [model.time_of(form) for form in forms]
    needs = ((node, end) for form, end in zip(forms, ends, strict=True) for node in form.nodes)

    # Time 0 has no call, so the first block takes one time more.
    times = len(gram.stages)
    spans = [range(*pair) for pair in pairwise([0, *range(calls + 1, times, calls), times])]
    last_times = {span[-1] for span in spans}
    crossing = []
    for time, live in enumerate(gram.crossing(gram.last_uses(needs))):
        if len(live) > _MOST_CROSSING and len(spans) > 1:
            raise NoChainError(TOO_MANY_POINTS)
        if time in last_times:
            crossing.append(live)
    members: list[list[int]] = [[] for _ in spans]
    for number, end in enumerate(ends):
        members[max(end - 1, 0) // calls].append(number)
    return Plan(pairs, forms, spans, crossing, members)
