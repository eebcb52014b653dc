"""The vectors of an SDP. Each is a basis vector, or a short sum of earlier ones.

The basis vectors come one at a time, and a sum has the time of the last one in it. So a long run
can be cut after any time, and only a few vectors cross the cut.
"""

from collections.abc import Callable, Iterable, Iterator, MutableMapping
from typing import NamedTuple

from pep_models.checker.balls import Scalar
from pep_models.checker.table import ONE, Point, combine

ZERO = 0  # the number of the zero vector

# In a run of more basis vectors than the first, a sum of more terms than the second is kept as a
# running sum. Otherwise an average would carry every point across each cut.
_SHORT_RUN = 32
_SHORT_SUM = 4


class Node(NamedTuple):
    """Σ numbers[i]·vectors[sources[i]]. A basis vector has no sources."""

    sources: tuple[int, ...]
    numbers: tuple[Scalar, ...]
    time: int


class Vectors:
    """The nodes, by their numbers. `stages[time]` lists those of a time, its basis vector first."""

    def __init__(self, one: Scalar = ONE) -> None:
        self._one = one
        self.nodes = [Node((), (), 0)]
        self.stages = [[ZERO]]
        self.basis: dict[int, str] = {}  # with each one's name

    def new(self, name: str) -> int:
        """Add a basis vector: one that may be anything."""
        node = len(self.nodes)
        self.nodes.append(Node((), (), len(self.stages)))
        self.stages.append([node])
        self.basis[node] = name
        return node

    def sum(self, terms: Iterable[tuple[Scalar, int]]) -> int:
        """Add the vector Σ weight·vector."""
        kept = [(weight, node) for weight, node in terms if node != ZERO]
        if len(kept) <= _SHORT_SUM or len(self.basis) <= _SHORT_RUN:
            return self._append(kept)
        kept.sort(key=lambda term: self.nodes[term[1]].time)
        total = self._append(kept[:1])
        for term in kept[1:]:
            total = self._append([(self._one, total), term])
        return total

    def _append(self, terms: list[tuple[Scalar, int]]) -> int:
        if not terms:
            return ZERO
        numbers, sources = zip(*terms, strict=True)
        time = max(self.nodes[source].time for source in sources)
        self.stages[time].append(len(self.nodes))
        self.nodes.append(Node(sources, numbers, time))
        return len(self.nodes) - 1

    def run(
        self,
        known: MutableMapping[int, Point],
        times: Iterable[int],
        basis_vector: Callable[[int], Point],
    ) -> None:
        """Add to `known` the vectors of these times that it lacks."""
        for time in times:
            for index in self.stages[time]:
                if index not in known:
                    node = self.nodes[index]
                    known[index] = combine(node, known) if node.sources else basis_vector(index)

    def last_reads(self, needs: Iterable[tuple[int, int]]) -> list[int]:
        """Give the last time at which each vector is read, by a sum or a (vector, time) need."""
        last = [node.time for node in self.nodes]
        in_sums = ((source, node.time) for node in self.nodes for source in node.sources)
        for reads in (in_sums, needs):
            for index, time in reads:
                if time > last[index]:
                    last[index] = time
        return last

    def crossing(self, last_reads: list[int]) -> Iterator[list[int]]:
        """Yield, for each time, the vectors that exist by then and are read later."""
        live: list[int] = []
        for time, stage in enumerate(self.stages):
            live = [index for index in (*live, *stage) if last_reads[index] > time]
            yield live
