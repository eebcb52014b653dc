"""The vectors of the engines' SDP, as a straight-line program over its basis.

Each node is a basis vector, or a short combination of earlier nodes. Its time is that of the last
call in it. So the program can be cut after any time, and few nodes cross the cut.
"""

from collections.abc import Callable, Iterable, Iterator, MutableMapping
from functools import cached_property
from typing import NamedTuple, cast

from pep_models.checker.balls import Ball, Scalar
from pep_models.checker.classes import Sector, Term
from pep_models.checker.expressions import is_zero
from pep_models.checker.table import ONE, Point, combine

ZERO = 0  # the node of the zero vector

# In a run of more calls than the first, a sum of more terms than the second is a running sum.
_SHORT_RUN = 32
_SHORT_SUM = 4


class Query(NamedTuple):
    """The call that a basis vector answers. Its `input` is x + γs = a·p + b·u in this sector.

    The vector is w = b·u − a·p, or else the subgradient s itself.
    """

    term: Term
    sector: Sector
    input: int
    a: Ball
    b: Ball
    is_subgradient: bool


class GramNode(NamedTuple):
    """Σ numbers[i]·nodes[sources[i]]; with no sources, a start or the answer to a query."""

    sources: tuple[int, ...]
    numbers: tuple[Scalar, ...]
    time: int
    query: Query | None = None


class GramBasis:
    """The nodes, and which of them are the basis."""

    def __init__(self) -> None:
        self.nodes = [GramNode((), (), 0)]
        self.starts: list[int] = []
        self.basis: list[int] = []
        self.stages: list[list[int]] = [[]]  # the nodes of each time, starts apart

    def start(self, *, in_basis: bool = True) -> int:
        """Add a vector that is there from time 0. Outside the basis, an SDP takes it as 0."""
        node = len(self.nodes)
        self.nodes.append(GramNode((), (), 0))
        self.starts.append(node)
        if in_basis:
            self.basis.append(node)
        return node

    def ask(self, query: Query) -> int:
        """Add a basis vector, at a time of its own."""
        node = len(self.nodes)
        self.nodes.append(GramNode((), (), len(self.stages), query))
        self.basis.append(node)
        self.stages.append([node])
        return node

    def query_of(self, node: int) -> Query:
        """Return the call that a basis vector answers."""
        query = self.nodes[node].query
        assert query is not None
        return query

    def add(self, *terms: tuple[Scalar, int]) -> int:
        """Return the node of Σ weight·node."""
        weights: dict[int, Scalar] = {}
        for weight, node in terms:
            if node != ZERO:
                weights[node] = weights[node] + weight if node in weights else weight
        weights = {node: weight for node, weight in weights.items() if not is_zero(weight)}
        if not weights:
            return ZERO
        if len(weights) == 1 and next(iter(weights.values())) == 1:
            return next(iter(weights))
        if len(weights) > _SHORT_SUM and len(self.stages) > _SHORT_RUN:
            return self._add_in_turn(weights)
        numbers = tuple(ONE if type(w) is int and w == 1 else w for w in weights.values())
        time = max(self.nodes[node].time for node in weights)
        self.stages[time].append(len(self.nodes))
        self.nodes.append(GramNode(tuple(weights), numbers, time))
        return len(self.nodes) - 1

    def _add_in_turn(self, weights: dict[int, Scalar]) -> int:
        """Keep a running sum, so that an average does not carry every point across each cut."""
        total = ZERO
        for node in sorted(weights, key=lambda node: self.nodes[node].time):
            total = self.add((1, total), (weights[node], node))
        return total

    def last_uses(self, needs: Iterable[tuple[int, int]] = ()) -> list[int]:
        """Give the last time at which each node is read, by a later one or a (node, time) need."""
        last = list(self._last_reads)
        for node, time in needs:
            last[node] = max(last[node], time)
        return last

    @cached_property
    def _last_reads(self) -> list[int]:
        last = [node.time for node in self.nodes]
        for node in self.nodes:
            for source in (node.query.input,) if node.query else node.sources:
                last[source] = max(last[source], node.time)
        return last

    @cached_property
    def in_floats(self) -> list[GramNode]:
        """The nodes, with floats in the place of their weights, to run on arrays."""
        return [
            GramNode(sources, cast(tuple[Scalar, ...], tuple(map(float, numbers))), time, query)
            for sources, numbers, time, query in self.nodes
        ]

    def run(
        self,
        vectors: MutableMapping[int, Point],
        times: Iterable[int],
        answer: Callable[[int], Point],
        *,
        floats: bool = False,
    ) -> None:
        """Add the nodes of these times to `vectors`. `answer` gives each basis node's vector."""
        nodes = self.in_floats if floats else self.nodes
        for time in times:
            for index in self.stages[time]:
                node = nodes[index]
                vectors[index] = answer(index) if node.query else combine(node, vectors)

    def on_basis(
        self,
        rows: Iterable[Point],
        *,
        floats: bool = False,
        before_each: Callable[[], None] = lambda: None,
    ) -> dict[int, Point]:
        """Return every node, given a vector for each member of the basis."""
        given = dict(zip(self.basis, rows, strict=True))
        zero = combine(GramNode((self.basis[0],), (0,), 0), given)
        vectors = {node: given.get(node, zero) for node in (ZERO, *self.starts)}
        for time in range(len(self.stages)):
            before_each()
            self.run(vectors, [time], given.__getitem__, floats=floats)
        return vectors

    def bounding_vector(self, node: int) -> int:
        """Return a vector that is at least as long as this basis vector, and seldom far longer."""
        query = self.nodes[node].query
        if query and not query.is_subgradient and query.input != ZERO:
            return query.input
        return node

    def crossing(self, last: list[int]) -> Iterator[list[int]]:
        """Yield, for each time, the nodes that exist by then and are read later."""
        live = list(self.starts)
        for time, stage in enumerate(self.stages):
            live = [node for node in (*live, *stage) if last[node] > time]
            yield live
