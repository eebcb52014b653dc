"""The steps of a method and the terms of a proof, in any notation."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pep_models.checker.field import Number, Surd
from pep_models.checker.recurrence import PeriodsSdp
from pep_models.checker.run import SOLUTION, Centre, RunSdp
from pep_models.model.vocabulary import NamedSum, Square, Symbol, Vocabulary
from pep_models.report.notation import Notation, surrounded

_CONSTRAINT = re.compile(r"(?P<term>[^.(]+)(\.(?P<label>[^(]+))?\((?P<points>.*)\)")


class Equation(NamedTuple):
    """left = the sum of some terms."""

    left: str
    terms: list[str]


class Writer:
    """Writes what is in one SDP."""

    def __init__(self, notation: Notation, sdp: RunSdp) -> None:
        self.notation = notation
        self.sdp = sdp

    def point(self, name: str) -> str:
        """Write a point."""
        return self.notation.point(name)

    def constraint(self, name: str) -> str:
        """Write the symbol of a constraint, such as f(y_0, x*) or g.average(output)."""
        match = _CONSTRAINT.fullmatch(name)
        assert match
        points = ", ".join(map(self.point, match["points"].split(", ")))
        return f"{self.notation.family(match['term'], match['label'] or '')}({points})"

    def steps(self, starts: Iterable[str], outputs: Iterable[tuple[str, int]]) -> list[Equation]:
        """Write each call's input, and each output, over the points that have names."""
        notation = self.notation
        table = self.sdp.table
        names = dict(enumerate(starts))
        lines = []
        for point, call in self.sdp.calls.items():
            step = table.steps[point - table.starts]
            name = self.point(call.name)
            asked = self._over(names, step.sources[0])
            if step.kind == "prox":
                [scaled] = notation.sum([step.gamma], [notation.term(call.term.name)])
                opening = notation.resolvent(call.term, scaled) + notation.opening
                terms = surrounded(opening, asked, notation.closing)
                if isinstance(step.gamma, Surd):  # Let a line break after so long a step.
                    terms = [opening, *surrounded("", asked, notation.closing)]
                lines.append(Equation(name, terms))
                names[point] = name
                continue
            if call.name != "x_0":
                lines.append(Equation(name, asked))
            names.setdefault(step.sources[0], name)
            names[point] = notation.subgradient(call.term, name)
        return lines + [Equation(name, self._over(names, point)) for name, point in outputs]

    def _over(self, names: dict[int, str], point: int) -> list[str]:
        weights = self.sdp.table.expand(point, names)
        order = sorted(weights, key=lambda source: (float(weights[source]) < 0, source))
        return self.notation.sum([weights[i] for i in order], [names[i] for i in order])


class ExactWriter(Writer):
    """Writes an exact proof, with nothing centred."""

    def __init__(self, notation: Notation, sdp: RunSdp) -> None:
        super().__init__(notation, sdp)
        self._vocabulary = Vocabulary(sdp)

    def lines(self, named: NamedSum) -> list[list[str]]:
        """Write the weighted inequalities as one list of terms, and each square as another."""
        rules = named.inequalities
        lines = [self.notation.sum(rules.values(), map(self.constraint, rules))] if rules else []
        lines += map(self.square, named.squares)
        first, *others = lines or [["0"]]
        return [first, *(surrounded("+ ", line, "") for line in others)]

    def square(self, square: Square) -> list[str]:
        """Write a weighted square."""
        inside = self.notation.squared(self._vector(square.coefficients))
        [opening] = self.notation.sum([square.weight], inside[:1])
        return [opening, *inside[1:]]

    def combination(self, parts: Iterable[tuple[Number, Symbol]]) -> list[str]:
        """Write a weighted sum of points and subgradients."""
        weights, symbols = zip(*parts, strict=True)
        return self.notation.sum(weights, map(self._symbol, symbols))

    def _vector(self, coefficients: Mapping[str, Number]) -> list[str]:
        weights = []
        names = []
        for name, coefficient in coefficients.items():
            parts = self._vocabulary.centred(name)
            if len(parts) == 1 or coefficient == 1:
                weights += [coefficient * weight for weight, _ in parts]
                names += [self._symbol(symbol) for _, symbol in parts]
            else:
                weights.append(coefficient)
                names.append(self.notation.bracketed(" ".join(self.combination(parts))))
        return self.notation.sum(weights, names)

    def _symbol(self, symbol: Symbol) -> str:
        if not symbol.term:
            return self.point(symbol.at)
        term = self.sdp.terms[symbol.term]
        if symbol.at == SOLUTION and self.sdp.centre is Centre.INFIMUM:
            return self.notation.tilt(term)
        return self.notation.subgradient(term, self.point(symbol.at))


class PeriodsWriter(ExactWriter):
    """Counts points from x_k, the last output before the last period, or from a period `later`."""

    def __init__(self, notation: Notation, sdp: PeriodsSdp, *, later: bool = False) -> None:
        super().__init__(notation, sdp)
        calls = list(sdp.calls.values())[: sdp.calls_in_a_period]
        self._in_a_period = Counter(call.name.rpartition("_")[0] for call in calls)
        self._in_a_period["x"] = sdp.period
        self._periods_back = len(sdp.yields) // sdp.period - (2 if later else 1)
        self._later = later

    def point(self, name: str) -> str:
        """Write a point."""
        stem, _, index = name.rpartition("_")
        if stem == "state" and self._later:
            return self.notation.formula(self.notation.point(name) + "⁺")
        if stem not in self._in_a_period:
            return self.notation.point(name)
        offset = int(index) - self._in_a_period[stem] * self._periods_back
        return self.notation.point(name, f"k{offset:+d}" if offset else "k")
