"""What a known bound is, and finding the one that applies to a question."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from pep_models.checker.balls import Ball, ball, precision
from pep_models.checker.classes import Curvature, Term
from pep_models.exact import exact_roots
from pep_models.methods.parameters import Value
from pep_models.problems.setting import Setting

Kind: TypeAlias = Literal["exact", "upper", "conjectured"]

RATE = "rate"  # in place of a metric: the asymptotic factor per step, which is taken at k = 1


class Case(NamedTuple):
    """A question, as far as a closed form depends on it."""

    setting: Setting
    k: int
    parameters: Mapping[str, Value]

    @property
    def composite(self) -> bool:
        """Whether the problem is the default f + g, or f alone."""
        return self.setting.is_composite

    @property
    def smooth(self) -> bool:
        """Whether the problem has one term."""
        return len(self.setting.terms) == 1

    @property
    def q(self) -> Fraction:
        """The least curvature of f, over L."""
        return next((term.mu for term in self.setting.terms if term.name == "f"), Fraction(0))

    @property
    def h(self) -> Fraction | None:
        """The constant step, if there is one."""
        return self.constant("step")

    def constant(self, name: str) -> Fraction | None:
        """Return a list parameter's entry, if all are equal."""
        entries = self.parameters.get(name)
        return entries[0] if isinstance(entries, tuple) and len(set(entries)) == 1 else None

    def has(self, **classes: tuple[str, Fraction | int, Curvature]) -> bool:
        """Tell whether the terms are just these, each given by its kind, μ and L at L = 1."""
        terms = {Term(name, kind, Fraction(mu), L) for name, (kind, mu, L) in classes.items()}
        return set(self.setting.terms) == terms


@dataclass(frozen=True)
class Bound:
    """A known formula for the worst case, and where it holds."""

    metric: str
    kind: Kind
    text: str
    at_unit_L: Callable[[Ball, int, Ball], Ball]  # of q, k and h
    where: str
    holds: Callable[[Case], bool]
    start: str = "distance"
    least_k: int = 1
    needs_g: bool = False  # It does not hold where g = 0.
    proved_for: Sequence[int] = ()  # the k at which an exact proof has settled a conjecture

    def applies(self, case: Case) -> bool:
        """Tell whether it holds in this case."""
        return not (self.needs_g and case.smooth) and self.holds(case)


def closed_form(bounds: Iterable[Bound], case: Case) -> tuple[float, Kind] | tuple[None, None]:
    """Evaluate the first bound on the worst case that holds in this case."""
    asked = str(case.setting.start), str(case.setting.metric)
    for bound in bounds:
        if (bound.start, bound.metric) == asked and case.k >= bound.least_k and bound.applies(case):
            return _evaluate(bound, case, case.setting.unit), bound.kind
    return None, None


def closed_rate(bounds: Iterable[Bound], case: Case) -> float | None:
    """Evaluate the known rate, if there is one in this case."""
    known = (bound for bound in bounds if bound.metric == RATE and bound.applies(case))
    return next((_evaluate(bound, case, Fraction(1)) for bound in known), None)


def _evaluate(bound: Bound, case: Case, unit: Fraction) -> float:
    with precision(512), exact_roots():
        return float(bound.at_unit_L(ball(case.q), case.k, ball(case.h or 0)) * ball(unit))
