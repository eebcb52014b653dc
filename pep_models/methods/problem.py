"""What a method sees of the problem."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from pep_models.checker.classes import Term
from pep_models.errors import USE_PROVE, MethodError
from pep_models.exact import Coefficient as Coefficient

# A method runs on traced points, on arrays and on SymPy's untyped symbols alike.
Point: TypeAlias = Any
Iterates: TypeAlias = Iterator[Point]

_NO_VALUES = f"A fixed-step method sees no values, but only grad and prox. {USE_PROVE}"
_USE_GRAD = "Did you mean grad?"
_USE_PROX = "Did you mean prox? It is also the projection onto a convex set."
# How names that users try begin, in lower case, and what to tell them.
_HINTS = {
    ("grad", "subgrad", "nabla", "deriv"): _USE_GRAD,
    ("prox", "proj", "resolvent"): _USE_PROX,
    ("value", "objective", "loss", "cost", "func", "eval"): _NO_VALUES,
}


@dataclass(frozen=True)
class Oracle:
    """One term: the numbers of its class, its gradient or value, and its prox or resolvent."""

    mu: Coefficient
    L: Coefficient
    grad: Callable[[Point], Point]
    prox: Callable[..., Point]

    def __call__(self, *arguments: object) -> NoReturn:
        """Refuse to give the term's value."""
        raise MethodError(f"the method calls a term for its value. {_NO_VALUES}")

    if not TYPE_CHECKING:  # A type checker should still notice a mistyped name.

        def __getattr__(self, name):
            if name.startswith("_"):
                raise AttributeError(name)
            hint = _hint(name) or "A term has mu, L, grad(y) and prox(v, step)."
            raise MissingTermError(f"the method uses .{name} of a term, which has none. {hint}")


@dataclass(frozen=True)
class Problem:
    """Find x with 0 in the sum of the terms; by default, minimise f + g.

    Each term is an attribute, such as `problem.f`, with its own `mu`, `L`, `grad(y)` and
    `prox(v, step)`, the minimiser of term(z) + ‖z − v‖²/(2·step). Here `grad` is that of f,
    `prox` is that of g, and `mu` and `L` are those of the question.
    """

    mu: Coefficient
    L: Coefficient
    grad: Callable[[Point], Point]
    prox: Callable[[Point, Coefficient], Point]
    _terms: Mapping[str, Oracle] | None = field(default=None, kw_only=True, repr=False, hash=False)

    def __getattr__(self, name: str) -> Oracle:
        if name.startswith("_"):
            raise AttributeError(name)
        terms = self._terms or {
            "f": Oracle(self.mu, self.L, self.grad, _lacking("the prox of f", ())),
            "g": Oracle(0, math.inf, _lacking("the gradient of g", ()), self.prox),
        }
        if name not in terms:
            if hint := _hint(name):
                raise MissingTermError(
                    f"the method uses problem.{name}, which does not exist. {hint}"
                )
            _lacking(name, terms)()
        return terms[name]


class MissingTermError(MethodError, AttributeError):
    """A method asks for a term that the problem lacks."""


def problem_of(mu: Coefficient, L: Coefficient, terms: Mapping[str, Oracle]) -> Problem:
    """Gather terms into a problem."""
    grad = terms["f"].grad if "f" in terms else _lacking("f", terms)
    prox = terms["g"].prox if "g" in terms else _lacking("g", terms)
    return Problem(mu, L, grad, prox, _terms=terms)


def oracle_of(
    term: Term,
    number: Callable[[Fraction], Coefficient],
    grad: Callable[..., Point],
    prox: Callable[..., Point],
) -> Oracle:
    """Give a term's calls the numbers of its class."""
    L = math.inf if math.isinf(term.L) else number(Fraction(term.L))
    return Oracle(number(term.mu), L, grad, prox)


def _hint(name: str) -> str:
    return next((hint for stems, hint in _HINTS.items() if name.lower().startswith(stems)), "")


def _lacking(name: str, terms: Iterable[str]) -> Callable[..., NoReturn]:
    def refuse(*arguments: object, **keywords: object) -> NoReturn:
        cure = (
            f" Its terms are {', '.join(terms)}. Name each term that the method calls with "
            f"pm.solves, or add this one, as in --term {name}=function."
        )
        raise MissingTermError(
            f"the method uses {name}, which the problem lacks.{cure if terms else ''}"
        )

    return refuse
