"""Symbols to step the package's own recurrences on, and tests of what comes out.

Points are scalar symbols. That loses nothing: each claim is a quadratic form in the points, and
two quadratic forms that agree on scalars have the same coefficients.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import sympy

from pep_models.methods.problem import Problem

Expr: TypeAlias = Any  # SymPy has no types.

# r = √q. And t² = (1 + qA)/(1 + A), which runs over (q, 1] as A runs over [0, ∞). In r and t,
# every square root of the paper is rational.
r, t, L = sympy.symbols("r t L", positive=True)
q = r**2
mu = q * L
A = (1 - t**2) / (t**2 - q)
sigma = t * (1 + A)


class Sample(NamedTuple):
    """A point, with a (sub)gradient and a value of f or g there."""

    x: Expr
    gradient: Expr
    value: Expr


x_star, gradient_star = sympy.symbols("x_star gradient_star")
F_STAR = Sample(x_star, gradient_star, sympy.Symbol("f_star"))
G_STAR = Sample(x_star, -gradient_star, sympy.Symbol("g_star"))


class SymbolicOracle:
    """Answers each call with new symbols, and keeps the samples of f and of g."""

    def __init__(self) -> None:
        self.f: list[Sample] = []
        self.g: list[Sample] = []
        self.problem = Problem(mu, L, self._grad, self._prox)

    def _grad(self, y: Expr) -> Expr:
        self.f.append(Sample(y, *sympy.symbols(f"gradient{len(self.f)} f{len(self.f)}")))
        return self.f[-1].gradient

    def _prox(self, v: Expr, step: Expr) -> Expr:
        s, value = sympy.symbols(f"s{len(self.g)} g{len(self.g)}")
        self.g.append(Sample(v - step * s, s, value))
        return self.g[-1].x


def I_g(a: Sample, b: Sample) -> Expr:
    """The interpolation inequality of g: this is not negative."""
    return a.value - b.value - b.gradient * (a.x - b.x)


def I_f(a: Sample, b: Sample) -> Expr:
    """The interpolation inequality of f: this is not negative."""
    curved = mu / 2 * (a.x - b.x) ** 2
    return I_g(a, b) - curved - (a.gradient - b.gradient - mu * (a.x - b.x)) ** 2 / (2 * (L - mu))


def residue(expression: Expr) -> float:
    """Return 0 if the expression is identically zero, or else its size at an arbitrary point."""
    symbols = sorted(sympy.sympify(expression).free_symbols, key=str)
    point = {symbol: sympy.Rational(3 + n**2, 7 + n) for n, symbol in enumerate(symbols)}
    point |= {r: sympy.Rational(1, 3), t: sympy.Rational(4, 5)}
    if size := abs(complex(sympy.sympify(expression).xreplace(point))):
        return size
    field = sympy.field(symbols or [r], sympy.QQ)[0]
    return 0.0 if field.from_expr(expression) == 0 else math.inf


def sign_fault(expression: Expr) -> float:
    """Return 0 if the expression is shown not to be negative for 0 < r < t ≤ 1, or else 1.

    Put r = 1/(1 + a) and t = r + (1 − r)/(1 + b), with a > 0 and b ≥ 0. It then suffices that the
    numerator's and the denominator's coefficients all have one sign.
    """
    field, a, b = sympy.field("a b", sympy.QQ)
    a, b = a.as_expr(), b.as_expr()
    moved = sympy.sympify(expression).subs(t, r + (1 - r) / (1 + b)).subs({r: 1 / (1 + a), L: 1})
    ratio = field.from_expr(moved)
    signs = {coefficient > 0 for coefficient in (*ratio.numer.coeffs(), *ratio.denom.coeffs())}
    return 1.0 if len(signs) > 1 else 0.0
