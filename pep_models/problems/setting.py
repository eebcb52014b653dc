"""A question apart from its method and horizon: the terms, the start and the metric."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, cast

from pep_models.checker.classes import Term
from pep_models.checker.field import Field
from pep_models.errors import InputError
from pep_models.exact import read_number, write_number
from pep_models.problems.measures import DISTANCE, Measure, ratio_formula, read_measure
from pep_models.problems.terms import ZERO, TermClass, TermsLike, read_terms

_COMPOSITE = {"f": TermClass("function"), "g": TermClass("function")}
_METRICS_OF_FORMAT_1 = ("distance", "gap", "gradient")
# Within these, every quantity of a solve is a float, and 1 − q keeps seven digits.
_LEAST_L = Fraction(1, 10**100)
_GREATEST_L = 10**100
_LEAST_Q = Fraction(1, 10**100)
_GREATEST_Q = 1 - Fraction(1, 10**9)

# The default problem's terms as they are typed: f + g, and f alone.
COMPOSITE_TERMS = "f=function g=function"
SMOOTH_TERMS = f"f=function g={ZERO}"


class Choices(NamedTuple):
    """Terms, a start and a metric, as far as a method or a caller has named them."""

    terms: tuple[tuple[str, TermClass], ...] = ()
    start: Measure | None = None
    metric: Measure | None = None


@dataclass(frozen=True)
class Setting:
    """`mu` and `L` are the options, and `classes` the terms as typed, zero ones included."""

    mu: Fraction
    L: Fraction
    classes: tuple[tuple[str, TermClass], ...]
    start: Measure
    metric: Measure
    g_is_assumed: bool = field(default=False, compare=False)  # nobody has named it
    added: tuple[str, ...] = field(default=(), compare=False)  # by the caller, to the method's own

    @property
    def q(self) -> Fraction:
        """μ/L."""
        return self.mu / self.L

    @cached_property
    def declared(self) -> Mapping[str, Term]:
        """Each term with its numbers, in the user's units."""
        return {name: typed.term(name, self.mu, self.L) for name, typed in self.classes}

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The terms that are not zero, over L."""
        terms = self.declared.values()
        return tuple(term.divided_by(self.L) for term in terms if term.kind != ZERO)

    @property
    def terms_text(self) -> str:
        """The terms, as they can be typed again."""
        return " ".join(f"{name}={typed}" for name, typed in self.classes)

    @property
    def depends_on_mu(self) -> bool:
        """Whether a term takes its μ from the options. Only f can."""
        f = dict(self.classes).get("f")
        return f is not None and f.kind != ZERO and f.mu is None

    @property
    def smooth(self) -> bool:
        """Whether g = 0."""
        return ("g", TermClass(ZERO)) in self.classes

    @cached_property
    def unit(self) -> Fraction:
        """What a worst case at L = 1 is multiplied by."""
        return self.metric.at_unit_L(self.L)[1] / self.start.at_unit_L(self.L)[1]

    @property
    def ratio(self) -> str:
        """The formula of what is reported."""
        return ratio_formula(self.start, self.metric)

    @cached_property
    def is_composite(self) -> bool:
        """Whether f is the function that the options describe, and g is any convex one or 0."""
        f = Term("f", "function", self.q, 1)
        g = Term("g", "function", Fraction(0), math.inf)
        return set(self.terms) in ({f}, {f, g})

    @property
    def fits_format_1(self) -> bool:
        """Whether `smooth` and the name of a metric say it all."""
        return fits_format_1(self.terms_text, str(self.start), str(self.metric))

    def without_g(self) -> "Setting":
        """Return the same with g = 0."""
        classes = dict(self.classes) | {"g": TermClass(ZERO)}
        return replace(self, classes=tuple(classes.items()), g_is_assumed=False)

    def over(self, numbers: Field) -> "Setting":
        """Return the same with μ = q·L in a field, where q may be the variable."""
        if numbers.variable is None:
            return self
        return replace(self, mu=cast(Fraction, numbers.q * numbers.convert(self.L)))

    def describe(self) -> str:
        """Say which class this is."""
        numbers = f"q = {write_number(self.q)}, L = {write_number(self.L)}"
        terms = describe_terms(self.terms_text)
        return f"{numbers}, {terms}" if terms else numbers


def composite_terms(*, smooth: bool) -> str:
    """Write the default problem's terms."""
    return SMOOTH_TERMS if smooth else COMPOSITE_TERMS


def describe_terms(text: str) -> str:
    """Say how terms differ from the default, if they do."""
    return {COMPOSITE_TERMS: "", SMOOTH_TERMS: "g = 0"}.get(text, text)


def fits_format_1(terms: str, start: str, metric: str) -> bool:
    """Tell whether a question is on f + g from a distance, in one of three metrics."""
    is_composite = terms in (COMPOSITE_TERMS, SMOOTH_TERMS)
    return is_composite and start == "distance" and metric in _METRICS_OF_FORMAT_1


def read_choices(
    terms: TermsLike = None, start: object = None, metric: object = None, *, smooth: bool = False
) -> Choices:
    """Read what a caller or a method names."""
    classes = read_terms(terms)
    if smooth and classes.setdefault("g", TermClass(ZERO)).kind != ZERO:
        raise InputError(f"smooth means g=zero, but g={classes['g']} is given too. Keep one.")
    return Choices(
        tuple(classes.items()),
        None if start is None else read_measure(start, "start"),
        None if metric is None else read_measure(metric, "metric"),
    )


def read_setting(
    mu: object, L: object, asked: Choices | None = None, usual: Choices | None = None
) -> Setting:
    """Read μ and L exactly, and lay the caller's choices over the method's usual ones."""
    asked = asked or Choices()
    usual = usual or Choices()
    own = dict(usual.terms) or _COMPOSITE
    classes = own | dict(asked.terms)
    setting = Setting(
        *_read_options(mu, L),
        tuple(classes.items()),
        asked.start or usual.start or DISTANCE,
        asked.metric or usual.metric or DISTANCE,
        g_is_assumed=not usual.terms and "g" not in dict(asked.terms),
        added=tuple(name for name, typed in asked.terms if name not in own and typed.kind != ZERO),
    )
    if not setting.terms:
        raise InputError("Every term of the problem is zero. Give one a class, as in g=function.")
    operators = [term for term in setting.terms if not term.has_values]
    if operators and (setting.start.reads("values") or setting.metric.reads("values")):
        raise InputError(
            f"A gap needs every term to be a function, but {operators[0].name} is an operator "
            f"({operators[0].kind}) and has no values. Use distance, gradient or fixed-point."
        )
    return setting


def _read_options(mu_given: object, L_given: object) -> tuple[Fraction, Fraction]:
    mu = read_number(mu_given, "mu")
    L = read_number(L_given, "L")
    got = f"but mu = {write_number(mu)} and L = {write_number(L)}"
    if L <= 0:
        raise InputError(f"L must be positive, {got}.")
    if mu < 0:
        raise InputError(
            f"mu must not be negative, {got}. Use 0 for a merely convex f, "
            f"or the term f=function:mu={write_number(mu)}."
        )
    if mu >= L:
        raise InputError(f"mu must be less than L, so that q = mu/L < 1, {got}.")
    if not _LEAST_L <= L <= _GREATEST_L:
        raise InputError(f"L must be between 1e-100 and 1e100, {got}. Rescale the problem.")
    if mu and not _LEAST_Q <= mu / L <= _GREATEST_Q:
        raise InputError(f"q = mu/L must be 0, or between 1e-100 and 1 - 1e-9, {got}.")
    return mu, L
