"""A question apart from its method and horizon: the terms, the start and the metric."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from pep_models.checker.classes import Term
from pep_models.errors import InputError
from pep_models.exact import read_number, write_number
from pep_models.problems.measures import DISTANCE, Measure, ratio_formula, read_measure
from pep_models.problems.terms import ZERO, TermClass, TermsLike, read_terms

_COMPOSITE = {"f": TermClass("function"), "g": TermClass("function")}
_FIRST_METRICS = ("distance", "gap", "gradient")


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
        return tuple(t.divided_by(self.L) for t in self.declared.values() if t.kind != ZERO)

    @property
    def terms_text(self) -> str:
        """The terms, as they can be typed again."""
        return " ".join(f"{name}={typed}" for name, typed in self.classes)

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
        f, g = Term("f", "function", self.q, 1), Term("g", "function", Fraction(0), math.inf)
        return set(self.terms) in ({f}, {f, g})

    @property
    def fits_format_1(self) -> bool:
        """Whether `smooth` and the name of a metric say it all."""
        return fits_format_1(self.terms_text, str(self.start), str(self.metric))

    def without_g(self) -> "Setting":
        """Return the same with g = 0."""
        classes = dict(self.classes) | {"g": TermClass(ZERO)}
        return replace(self, classes=tuple(classes.items()), g_is_assumed=False)

    def describe(self) -> str:
        """Say which class this is."""
        terms = describe_terms(self.terms_text)
        return f"q = {write_number(self.q)}, L = {write_number(self.L)}{', ' * bool(terms)}{terms}"


def composite_terms(smooth: bool) -> str:
    """Write the default problem's terms."""
    return f"f=function g={ZERO if smooth else 'function'}"


def describe_terms(text: str) -> str:
    """Say how terms differ from the default, if they do."""
    return {composite_terms(False): "", composite_terms(True): "g = 0"}.get(text, text)


def fits_format_1(terms: str, start: str, metric: str) -> bool:
    """Tell whether a question is on f + g from a distance, in one of three metrics."""
    is_composite = terms in (composite_terms(False), composite_terms(True))
    return is_composite and start == "distance" and metric in _FIRST_METRICS


def read_choices(
    terms: TermsLike = None, start: object = None, metric: object = None, smooth: bool = False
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
    asked, usual = asked or Choices(), usual or Choices()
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
    mu, L = read_number(mu_given, "mu"), read_number(L_given, "L")
    if L <= 0:
        rule, cure = "L must be positive", ""
    elif mu < 0:
        rule = "mu must not be negative"
        cure = f" Use 0 for a merely convex f, or the term f=function:mu={write_number(mu)}."
    elif mu >= L:
        rule, cure = "mu must be less than L, so that q = mu/L < 1", ""
    elif not Fraction(1, 10**100) <= L <= 10**100:
        rule, cure = "L must be between 1e-100 and 1e100", " Rescale the problem."
    elif mu and not Fraction(1, 10**100) <= mu / L <= 1 - Fraction(1, 10**9):
        rule, cure = "q = mu/L must be 0, or between 1e-100 and 1 - 1e-9", ""
    else:
        return mu, L
    raise InputError(f"{rule}, but mu = {write_number(mu)} and L = {write_number(L)}.{cure}")
