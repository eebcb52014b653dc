"""What an exact proof says, in any notation: its steps, its identity and its example."""

from flint import fmpq

from pep_models.checker.classes import Term
from pep_models.checker.field import Field, Number
from pep_models.checker.interval import Interval
from pep_models.checker.line import LineMember, corner_of
from pep_models.checker.run import SOLUTION
from pep_models.model.vocabulary import NamedSum, Square, Symbol
from pep_models.problems.measures import Measure
from pep_models.proof.exact import ExactClaim, ExactRateClaim
from pep_models.report.notation import Notation, surrounded
from pep_models.report.terms import Equation, ExactWriter, PeriodsWriter


class WorstCaseParts:
    """The formulas of the exact proof of a worst case."""

    def __init__(self, notation: Notation, claim: ExactClaim) -> None:
        self._notation = notation
        self._claim = claim
        self._writer = ExactWriter(notation, claim.sdp)
        count = len(claim.table.outputs)
        self._outputs = [notation.point(f"output_{n}") for n in range(1, count)]
        self._outputs.append(notation.point("output"))
        self._x0 = notation.point("x_0")

    def steps(self) -> list[Equation]:
        """The method, and the limits that the start and the metric read."""
        question = self._claim.question
        outputs = list(zip(self._outputs, question.table.outputs, strict=True))
        limits = [(self._x0, 0)] if question.start.reads("limit") else []
        limits += outputs if question.metric.reads("limit") else []
        bars = [Equation(self._notation.bar(name), self._limit(point)) for name, point in limits]
        return self._writer.steps([self._x0], outputs) + bars

    def bound(self) -> str:
        """metric ≤ τ·start."""
        metric = self._claim.question.metric
        measured = self._measure(metric, "x" if metric.best else self._outputs[-1])
        return f"{measured} {self._notation.formula('≤')} {self._scaled_start()}"

    def left_side(self) -> list[str]:
        """τ·start, less the metric at each point where it is taken."""
        claim = self._claim
        metric = Measure(claim.question.metric.parts)
        points = self._outputs[1:] if metric.is_relative else self._outputs
        measured = [self._measure(metric, x) for x in points]
        if metric.is_relative:
            pairs = zip(measured, self._outputs, strict=False)
            measured = [each.replace(self._notation.formula("x⁻"), x) for each, x in pairs]
        shares = [claim.slack.multipliers.get(name, fmpq(0)) for name in claim.sdp.metric_names]
        weights = [fmpq(1), *(-share for share in shares)]
        return self._notation.sum(weights, [self._scaled_start(), *measured])

    def right_side(self) -> list[list[str]]:
        """The inequalities, and the squares."""
        return self._writer.lines(self._claim.slack)

    def _scaled_start(self) -> str:
        return self._notation.formula("τ·") + self._measure(self._claim.question.start, self._x0)

    def _measure(self, measure: Measure, x: str) -> str:
        return self._notation.formula(measure.formula(x, self._notation.bar(x)))

    def _limit(self, point: int) -> list[str]:
        sdp = self._claim.sdp
        parts = [(fmpq(0 if sdp.is_dual(point) else 1), Symbol(SOLUTION))]
        parts += [(Field.convert(c), Symbol(SOLUTION, n)) for n, c in sdp.limit(point).items()]
        return self._writer.combination(parts)


class RateParts:
    """The formulas of the exact proof of a rate."""

    def __init__(self, notation: Notation, claim: ExactRateClaim) -> None:
        self._notation = notation
        self._claim = claim
        self._now = PeriodsWriter(notation, claim.sdp)
        self._later = PeriodsWriter(notation, claim.sdp, later=True)
        period = claim.recurrence.period
        self._error = Square(fmpq(1), {f"x_{claim.history * period}": fmpq(1)})
        self.V = notation.point("V_", "k")
        self.V_later = notation.point("V_", f"k+{period}")
        self._factor = notation.power(notation.formula("ρ"), period)

    @property
    def states(self) -> list[str]:
        """The names of the vectors that the steps begin from."""
        return [f"state_{n}" for n in range(1, self._claim.recurrence.loop.starts + 1)]

    def steps(self) -> list[Equation]:
        """The steps that V and its successor read."""
        sdp = self._claim.sdp
        outputs = [(self._now.point(f"x_{n}"), point) for n, point in enumerate(sdp.yields, 1)]
        read = {name for square in self._claim.lyapunov.squares for name in square.coefficients}
        later = zip(self.states, sdp.states[1], strict=True)
        outputs += [(self._later.point(name), point) for name, point in later if name in read]
        return self._now.steps(map(self._now.point, self.states), outputs)

    def function(self, *, later: bool = False) -> list[list[str]]:
        """The terms of V, or of V a period later."""
        writer = self._later if later else self._now
        multipliers, squares = self._claim.lyapunov
        error = writer.square(self._error)
        if not (multipliers or squares):
            return [error]
        first, *others = writer.lines(NamedSum(multipliers, squares))
        return [error, surrounded("+ ", first, ""), *others]

    def error(self) -> str:
        """The squared error that V bounds."""
        return " ".join(self._now.square(self._error))

    def falls(self) -> str:
        """V⁺ ≤ ρ·V."""
        return f"{self.V_later} {self._notation.formula('≤')} {self._scaled()}"

    def value(self) -> str:
        """ρ, or its power, as an equation."""
        return f"{self._factor} = {self._notation.short(self._claim.value)}"

    def left_side(self) -> list[str]:
        """ρ·V − V⁺."""
        return [self._scaled(), f"{self._notation.minus} {self.V_later}"]

    def right_side(self) -> list[list[str]]:
        """The inequalities, and the squares."""
        return self._now.lines(self._claim.slack)

    def _scaled(self) -> str:
        return f"{self._factor}{self._notation.times}{self.V}"


def interval(notation: Notation, ends: Interval) -> str:
    """Write where a formula holds."""
    low, high = (notation.number(Field.convert(end)) for end in ends)
    return f"{low} < q < {high}"


def tightness(notation: Notation, claim: ExactClaim | ExactRateClaim, starts: list[str]) -> str:
    """Describe the problem that attains the value, or say that there is none."""
    if (given := claim.example) is None:
        return "This is not shown to be tight: it is a short decimal just above the computed bound."
    members = [
        _member(notation, term, given.members[name]) for name, term in claim.sdp.terms.items()
    ]
    places = zip(starts, given.starts, strict=True)
    begins = [f"{notation.point(name)} = {notation.short(x)}" for name, x in places]
    return (
        f"This is tight. It is attained on the real line, from "
        f"{' and '.join(map(notation.inline, begins))}, where {'; and '.join(members)}."
    )


def _member(notation: Notation, term: Term, member: LineMember) -> str:
    inline = notation.inline
    if member.curvature is None:
        kind = "indicator" if term.has_values else "normal cone"
        return f"{inline(notation.term(term.name))} is the {kind} of the point {inline('0')}"
    weights: list[Number] = [member.curvature, member.kink]
    slope = " ".join(notation.sum(weights, ["x", notation.formula("sign(x)")]))
    text = inline(f"{notation.subgradient(term, 'x')} = {slope}")
    if corner := corner_of(term, member):
        [steep] = notation.sum([Field.convert(term.greatest_curvature)], ["x"])
        text += f" if {inline('|x| > ' + notation.short(corner))}, and {inline(steep)} if not"
    return text
