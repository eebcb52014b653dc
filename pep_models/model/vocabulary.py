"""The vectors that an exact proof is written in: a run's own, each less what it is at a solution.

None of this is trusted, since the square of any vector is a square.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from pep_models.checker.centring import Translation
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Vector
from pep_models.checker.field import Field, Number
from pep_models.checker.identity import Nonnegative
from pep_models.checker.recurrence import PeriodsSdp
from pep_models.checker.run import SOLUTION, RunSdp
from pep_models.checker.worst_case import WorstCaseSdp

_SHARE = re.compile(r"metric\(\d+\)")


class Symbol(NamedTuple):
    """The point of this name; or, with a term, its subgradient there."""

    at: str
    term: str = ""

    def __str__(self) -> str:
        return f"∇{self.term}({self.at})" if self.term else self.at


class Square(NamedTuple):
    """weight·‖Σ coefficient·vector‖², over vectors by name."""

    weight: Number
    coefficients: Mapping[str, Number]


class NamedSum(NamedTuple):
    """Σ multiplier·constraint + Σ squares."""

    multipliers: Mapping[str, Number]
    squares: Sequence[Square]

    @property
    def inequalities(self) -> dict[str, Number]:
        """The multipliers, but for the shares of the points at which a metric is taken."""
        return {name: y for name, y in self.multipliers.items() if not _SHARE.fullmatch(name)}


class Vocabulary:
    """`symbols` has each vector by name. `pivots` are the vectors that centring takes to 0."""

    def __init__(self, sdp: RunSdp) -> None:
        self.sdp = sdp
        centring = sdp.usual_centring() if isinstance(sdp, WorstCaseSdp) else sdp.centring()
        self.pivots: Mapping[int, Translation] = centring.translations
        self.basis = [node for node in sdp.vectors.basis if node not in self.pivots]
        self.nodes = {Symbol(name): node for name, node in _points(sdp).items()}
        for call in sdp.calls.values():
            self.nodes[Symbol(call.name)] = call.x
            self.nodes[Symbol(call.name, call.term.name)] = call.s
        self.nodes[Symbol(SOLUTION)] = sdp.x_star
        self.nodes |= {Symbol(SOLUTION, name): node for name, node in sdp.s_star.items()}
        self.symbols = {str(symbol): symbol for symbol in self.nodes}

    def node(self, name: str) -> int:
        """Return the vector of this name, before it is centred."""
        return self.nodes[self.symbols[name]]

    def name(self, node: int) -> str:
        """Return the first name of a vector."""
        return next(name for name in self.symbols if self.node(name) == node)

    def centred(self, name: str) -> list[tuple[Number, Symbol]]:
        """Write a vector less what it is at a solution, such as y_0 − x*."""
        if name not in self.symbols:
            raise ProofError(f"a square reads {name[:40]!r}, which is no vector of the run")
        symbol = self.symbols[name]
        parts = [(fmpq(1), symbol)]
        if symbol.term and self.sdp.s_star and len(self.pivots) > 1:
            return [*parts, (fmpq(-1), Symbol(SOLUTION, symbol.term))]
        for pivot, translation in reversed(list(self.pivots.items())):
            if move := translation.displacements()[self.nodes[symbol]]:
                parts.append((-Field.convert(move), self.symbols[self.name(pivot)]))
        return parts

    def vector(self, name: str) -> Vector:
        """Return a centred vector, to compute with."""
        return Vector([(weight, self.nodes[symbol]) for weight, symbol in self.centred(name)])

    def for_checker(self, named: NamedSum) -> Nonnegative:
        """Put vectors in the place of their names."""
        squares = []
        for weight, coefficients in named.squares:
            parts = (self.vector(name) * each for name, each in coefficients.items())
            squares.append((weight, sum(parts, Vector([]))))
        return Nonnegative(named.multipliers, squares)


def _points(sdp: RunSdp) -> dict[str, int]:
    """Name the starts, and the outputs."""
    starts = sdp.points[: sdp.table.starts]
    if not isinstance(sdp, PeriodsSdp):
        return {"x_0": starts[0], "output": sdp.points[sdp.table.output]}
    outputs = {f"x_{n}": sdp.points[point] for n, point in enumerate(sdp.yields, 1)}
    return outputs | {f"state_{n}": node for n, node in enumerate(starts, 1)}
