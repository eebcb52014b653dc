"""Members of the classes in the plane, in exact rationals. They share no code with the package."""

import math
from fractions import Fraction
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

AXES = np.array([[3, 4], [-4, 3]]) * Fraction(1, 5)
ORIGIN = np.array([Fraction(0), Fraction(0)])


def fraction(draw, low, high):
    return low + (high - low) * Fraction(draw.randint(0, 64), 64)


def random_vector(draw, size=3):
    return np.array([fraction(draw, -size, size) for _ in range(2)])


class Profile:
    """A piecewise quadratic function of one variable, as the corners of its derivative's graph."""

    FAR = 10**9

    def __init__(self, draw, curvatures, *, kinks, least_at_0):
        left, right = (self._half(draw, curvatures, kinks, least_at_0) for _ in range(2))
        self.corners = [(-x, -s) for x, s in reversed(left[1:])] + right

    def _half(self, draw, curvatures, kinks, least_at_0):
        corners = [(Fraction(0), Fraction(0))]
        for length in [*(fraction(draw, Fraction(1, 8), 2) for _ in range(3)), self.FAR]:
            x, s = corners[-1]
            if kinks and draw.random() < 0.4:
                s += fraction(draw, Fraction(1, 8), 1)
                corners.append((x, s))
            rise = draw.choice(curvatures) * length
            corners.append((x + length, s + (max(rise, -s) if least_at_0 else rise)))
        return corners

    def solve(self, v, gamma):
        """Return the pair of the graph with x + gamma·s = v."""
        for (x, s), (next_x, next_s) in pairwise(self.corners):
            low, high = x + gamma * s, next_x + gamma * next_s
            if low <= v < high:
                share = (v - low) / (high - low)
                return x + share * (next_x - x), s + share * (next_s - s)
        raise AssertionError("the run went past the last corner")

    def value(self, point):
        total = Fraction(0)
        low, high = sorted([0, point])
        for (x, s), (next_x, next_s) in pairwise(self.corners):
            a, b = max(x, low), min(next_x, high)
            if a < b:
                total += (b - a) * (s + (next_s - s) * ((a + b) / 2 - x) / (next_x - x))
        return total if point >= 0 else -total


class Function:
    """A sum of two profiles along turned axes. Many have one curvature, at an end of the class."""

    def __init__(self, draw, mu, L, *, least_at_0):
        top = mu + 5 if math.inf == L else L
        curvatures = draw.choice([[mu], [top], [mu, top], [mu, top, fraction(draw, mu, top)]])
        kinks = math.inf == L and len(curvatures) > 1
        self.profiles = [
            Profile(draw, curvatures, kinks=kinks, least_at_0=least_at_0) for _ in range(2)
        ]

    def solve(self, v, gamma):
        pairs = [each.solve(t, gamma) for each, t in zip(self.profiles, AXES @ v, strict=True)]
        x, s = np.array(pairs).T
        return AXES.T @ x, AXES.T @ s

    def value(self, x):
        return sum(each.value(t) for each, t in zip(self.profiles, AXES @ x, strict=True))


class Operator:
    """A scaled rotation, on the edge of the set of numbers that its kind allows."""

    def __init__(self, draw, kind, mu, L):
        t = fraction(draw, -3, 3)
        cosine, sine = (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)
        if math.inf == L:
            self.real, self.imaginary = mu, t
            return
        low = {"sector": mu, "cocoercive": 0, "monotone": -L}[kind]
        self.real = max((L + low) / 2 + (L - low) / 2 * cosine, mu)
        self.imaginary = (L - low) / 2 * sine
        if (self.real - low) * (L - self.real) < self.imaginary**2:
            self.imaginary = Fraction(0)

    def solve(self, v, gamma):
        a, b = 1 + gamma * self.real, gamma * self.imaginary
        x = np.array([[a, b], [-b, a]]) @ v / (a * a + b * b)
        return x, np.array([[self.real, -self.imaginary], [self.imaginary, self.real]]) @ x


class Problem:
    """Members, moved to a random solution, tilted against each other, and raised by constants."""

    def __init__(self, draw, terms, *, least_at_0):
        self.terms = {term.name: term for term in terms}
        self.x_star = random_vector(draw)
        self.s_star = {term.name: random_vector(draw) for term in terms}
        self.s_star[terms[-1].name] -= sum(self.s_star.values())
        self.constants = {term.name: fraction(draw, -5, 5) for term in terms}
        self.members = {
            term.name: Function(draw, term.mu, term.L, least_at_0=least_at_0)
            if term.kind == "function"
            else Operator(draw, term.kind, term.mu, term.L)
            for term in terms
        }

    def solve(self, name, v, gamma):
        tilt = self.s_star[name]
        x, s = self.members[name].solve(v - self.x_star - gamma * tilt, gamma)
        return x + self.x_star, s + tilt

    def at_rest(self, name, v, gamma):
        return self.x_star, self.s_star[name]

    def value(self, name, x):
        away = x - self.x_star
        return self.members[name].value(away) + self.s_star[name] @ away + self.constants[name]

    def total(self, x):
        return sum(self.value(name, x) for name in self.terms)

    def run(self, method, x0, k, solve=None):
        """Run a method as written. Return x₀, each point yielded, and each prox's subgradient."""
        solve, found = solve or self.solve, {}

        def oracle(name):
            def prox(v, step):
                x, found[name, tuple(solve(name, v, step)[0])] = solve(name, v, step)
                return x

            return SimpleNamespace(grad=lambda y: solve(name, y, 0)[1], prox=prox)

        problem = SimpleNamespace(**{name: oracle(name) for name in self.terms})
        return [x0, *method(problem, x0, k)], found
