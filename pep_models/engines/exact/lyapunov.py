"""An exact Lyapunov function: the squared error of the output, plus terms that are never negative.

Each term a adds the candidate a⁺ − factor·a to the search, beside the inequalities.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple, cast

import numpy as np
from flint import fmpq

from pep_models.checker.expressions import Expression, vector
from pep_models.checker.field import Field, Number
from pep_models.checker.identity import (
    Nonnegative,
    Numbers,
    a_period_later,
    output_error,
    rows_over,
    zeros,
)
from pep_models.checker.line import LineRun
from pep_models.checker.rate import Asymptotics
from pep_models.checker.run import SOLUTION
from pep_models.engines.exact.frame import Frame
from pep_models.engines.exact.search import Search
from pep_models.engines.exact.squares import factored, ways_to_write
from pep_models.engines.exact.worst_case import active_constraints, widening
from pep_models.model.elimination import Echelon
from pep_models.model.vocabulary import NamedSum, Square, Symbol, Vocabulary
from pep_models.resources import Deadline

_IN_V = "V: "  # before the name of a candidate that is a term of V
_MOST_PRUNED = 60


class Found(NamedTuple):
    """The other terms of V, and a few ways to write the slack of its fall."""

    lyapunov: NamedSum
    slacks: list[NamedSum]


class LyapunovSearch:
    """Functions of `history` periods that fall by a factor. The `ties` fall by just that."""

    def __init__(
        self,
        question: Asymptotics,
        history: int,
        factor: Number,
        ties: Sequence[LineRun],
        deadline: Deadline,
    ) -> None:
        self._question = question
        self._history = history
        self._factor = factor
        self._ties = ties
        self._deadline = deadline
        self._sdp = sdp = question.sdp(history + 1)
        self._vocabulary = Vocabulary(sdp)
        self._rows = rows_over(sdp, self._vocabulary.basis)
        self._inequalities = active_constraints(sdp, ties, deadline)

    def short(self) -> Found | None:
        """Try squares of the method's own vectors, and inequalities with x*."""
        vectors = self._distinct(self._own_vectors())
        with_solution = [name for name in self._in_window() if SOLUTION in name]
        terms = {name: self._inner(name, name) for name in vectors}
        terms |= {name: self._sdp.constraint(name).expression for name in with_solution}
        rises = {_IN_V + name: self._rise(term) for name, term in terms.items()}
        if (found := self._solve(Frame(self._vocabulary), rises, ())) is None:
            return None
        squares = [
            Square(found[_IN_V + name], {name: fmpq(1)})
            for name in vectors
            if _IN_V + name in found
        ]
        return self._written(found, squares)

    def general(self) -> Found | None:
        """Try any form P ⪰ 0 of the window's vectors, and any of its inequalities.

        To keep P so, the slack gets the block Σ P_ij·⟨u_i, u_j⟩, in new vectors u.
        """
        spanned = Echelon()
        states = [name for name in self._vocabulary.symbols if name.startswith("state")]
        vectors = [name for name in (*self._own_vectors(), *states) if spanned.add(self._row(name))]
        wider = replace(self._question).sdp(self._history + 1)
        u = [vector(wider.vectors.new(f"u_{i}")) for i in range(len(vectors))]
        entries = {f"P{i},{j}": (i, j) for i, j in combinations_with_replacement(range(len(u)), 2)}
        rises = {
            _IN_V + name: self._rise(self._sdp.constraint(name).expression)
            for name in self._in_window()
        }
        for name, (i, j) in entries.items():
            rises[name] = self._rise(self._inner(vectors[i], vectors[j])) - u[i] @ u[j]
        if (found := self._solve(Frame(Vocabulary(wider)), rises, entries)) is None:
            return None
        P = zeros(len(u), len(u))
        for name, entry in entries.items():
            P[entry] += found.get(name, 0)
        squares = [
            Square(weight / 2, {vectors[i]: row[i] for i in np.flatnonzero(row)})
            for weight, row in factored(P + P.T, range(len(P)), self._deadline) or []
        ]
        return self._written(found, squares)

    def _solve(
        self, frame: Frame, rises: Mapping[str, Expression], signless: Container[str]
    ) -> dict[str, Number] | None:
        """Drop the terms of V first, and then the inequalities."""
        claimed = self._rise(output_error(self._sdp)) * -1
        search = Search(frame, claimed, {**rises, **self._inequalities}, self._deadline, signless)
        for run in self._ties:
            search.add_tie(run)
        for chosen in widening(self._sdp, list(self._inequalities)):
            names = [*rises, *chosen]
            if not search.is_feasible(names):
                continue
            kept = names
            if len(chosen) <= _MOST_PRUNED:
                kept = search.pruned(kept, [name for name in rises if name not in signless])
                kept = search.pruned(kept, chosen)
            if (found := search.exactly(kept) or search.exactly(names)) is not None:
                return found
        return None

    def _written(self, found: Mapping[str, Number], squares: list[Square]) -> Found:
        sdp = self._sdp
        in_v = {name.removeprefix(_IN_V): y for name, y in found.items() if name.startswith(_IN_V)}
        lyapunov = NamedSum(
            {name: y for name, y in in_v.items() if name not in self._vocabulary.symbols}, squares
        )
        multipliers = {name: y for name, y in found.items() if name in self._inequalities}
        field = cast(Field, sdp.arithmetic)
        V = output_error(sdp) + self._vocabulary.for_checker(lyapunov).expression(field, sdp)
        remainder = self._rise(V) * -1 - Nonnegative(multipliers, []).expression(field, sdp)
        ways = ways_to_write(self._vocabulary, remainder, self._deadline)
        return Found(lyapunov, [NamedSum(multipliers, each) for each in ways])

    def _rise(self, term: Expression) -> Expression:
        return a_period_later(self._sdp, term) - term * self._factor

    def _inner(self, first: str, second: str) -> Expression:
        return self._vocabulary.vector(first) @ self._vocabulary.vector(second)

    def _row(self, name: str) -> Numbers:
        return self._rows[self._vocabulary.node(name)]

    def _own_vectors(self) -> list[str]:
        """Name the outputs, points and subgradients that V may read, the latest of each first."""
        sdp = self._sdp
        calls = list(sdp.calls.values())[: -sdp.calls_in_a_period][::-1]
        outputs = [f"x_{n}" for n in range(self._history * sdp.period, 0, -1)]
        subgradients = [str(Symbol(call.name, call.term.name)) for call in calls]
        return [*outputs, *(call.name for call in calls), *subgradients]

    def _distinct(self, names: Sequence[str]) -> list[str]:
        """Leave out the first vector, which V has anyway, and any that repeats an earlier one."""
        first_names: dict[tuple[Number, ...], str] = {}
        for name in names:
            first_names.setdefault(tuple(self._row(name)), name)
        return [name for name in list(first_names.values())[1:] if any(self._row(name))]

    def _in_window(self) -> Iterator[str]:
        """Yield the inequalities that V may read."""
        return self._question.sdp(self._history).constraint_names()
