"""The vectors of an SDP, as a straight-line program over its basis.

Each node is a basis vector, or a short combination of earlier nodes. Its time is that of the last
basis vector in it. So the program can be cut after any time, and few nodes cross the cut.
"""

from collections.abc import Callable, Iterable, Iterator, MutableMapping
from functools import cached_property
from typing import Any, NamedTuple

from pep_models.checker.balls import Ball
from pep_models.checker.classes import Sector, Term
from pep_models.checker.table import ONE, combine

ZERO = 0  # the node of the zero vector
_SHORT_SUM, _SHORT_FLOW = 4, 32


class Query(NamedTuple):
    """The call that a basis vector answers. Its `input` is x + γs = a·p + b·u in this sector.

    The vector is w = b·u − a·p, or else the slope s itself.
    """

    term: Term
    sector: Sector
    input: int
    a: Ball
    b: Ball
    is_slope: bool


class Node(NamedTuple):
    """Σ numbers[i]·nodes[sources[i]]; with no sources, a start or the answer to a query."""

    sources: tuple[int, ...]
    numbers: tuple[Any, ...]
    time: int
    query: Query | None = None


class GramBasis:
    """The nodes, and which of them are the basis."""

    def __init__(self) -> None:
        self.nodes = [Node((), (), 0)]
        self.starts: list[int] = []
        self.basis: list[int] = []
        self.stages: list[list[int]] = [[]]  # the nodes of each time, starts apart

    def start(self, in_basis: bool = True) -> int:
        """Add a vector that is there from time 0. Outside the basis, an SDP takes it as 0."""
        self.starts.append(len(self.nodes))
        self.basis += [len(self.nodes)] * in_basis
        self.nodes.append(Node((), (), 0))
        return self.starts[-1]

    def ask(self, query: Query) -> int:
        """Add a basis vector, at a time of its own."""
        self.basis.append(len(self.nodes))
        self.stages.append([len(self.nodes)])
        self.nodes.append(Node((), (), len(self.stages) - 1, query))
        return self.basis[-1]

    def add(self, *terms: tuple[Any, int]) -> int:
        """Return the node of Σ weight·node."""
        weights: dict[int, Any] = {}
        for weight, node in terms:
            if node != ZERO:
                weights[node] = weights[node] + weight if node in weights else weight
        weights = {node: weight for node, weight in weights.items() if not weight == 0}  # noqa: SIM201
        weights = {node: ONE if type(w) is int and w == 1 else w for node, w in weights.items()}
        if not weights or (len(weights) == 1 and next(iter(weights.values())) == 1):
            return next(iter(weights), ZERO)
        if len(weights) > _SHORT_SUM and len(self.stages) > _SHORT_FLOW:
            return self._add_in_turn(weights)
        time = max(self.nodes[node].time for node in weights)
        self.stages[time].append(len(self.nodes))
        self.nodes.append(Node(tuple(weights), tuple(weights.values()), time))
        return len(self.nodes) - 1

    def _add_in_turn(self, weights: dict[int, Any]) -> int:
        """Keep a running sum, so that an average does not carry every point across each cut."""
        total = ZERO
        for node in sorted(weights, key=lambda node: self.nodes[node].time):
            total = self.add((1, total), (weights[node], node))
        return total

    def last_uses(self, needs: Iterable[tuple[int, int]] = ()) -> list[int]:
        """Give the last time at which each node is read, by the flow or by a (node, time) need."""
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
    def in_floats(self) -> list[Node]:
        """The nodes, with floats for weights."""
        return [Node(n.sources, tuple(map(float, n.numbers)), n.time, n.query) for n in self.nodes]

    def run(
        self,
        vectors: MutableMapping[int, Any],
        times: Iterable[int],
        answer: Callable[[int], Any],
        floats: bool = False,
    ) -> None:
        """Add the nodes of these times to `vectors`. `answer` gives each basis node's vector."""
        nodes = self.in_floats if floats else self.nodes
        for time in times:
            for index in self.stages[time]:
                node = nodes[index]
                vectors[index] = answer(index) if node.query else combine(node, vectors)

    def on_basis(
        self, rows: Any, floats: bool = False, before_each: Callable[[], None] = lambda: None
    ) -> dict[int, Any]:
        """Return every node, given a vector for each member of the basis."""
        given = dict(zip(self.basis, rows, strict=True))
        zero = rows[0] * 0
        vectors = {node: given.get(node, zero) for node in (ZERO, *self.starts)}
        for time in range(len(self.stages)):
            before_each()
            self.run(vectors, [time], given.__getitem__, floats)
        return vectors

    def bounding_vector(self, node: int) -> int:
        """Return a vector that is at least as long as this basis vector, and seldom far longer."""
        query = self.nodes[node].query
        return query.input if query and not query.is_slope and query.input else node

    def crossing(self, last: list[int]) -> Iterator[list[int]]:
        """Yield, for each time, the nodes that exist by then and are read later."""
        live = list(self.starts)
        for time, stage in enumerate(self.stages):
            live = [node for node in (*live, *stage) if last[node] > time]
            yield live
