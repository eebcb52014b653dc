"""Reading an exact page as a referee would: only what is printed, expanded in SymPy.

A vector is one symbol, since an identity between quadratic forms holds in any dimension if it holds
as one between polynomials. Nothing is centred.
"""

import re
from itertools import count

import sympy

Q = sympy.Symbol("q", positive=True)
_POINT = re.compile(
    r"(\\bar )?(x\^\\star|x_0|(\\xi|[xyz])(\^\{\w\})?_\{(\\mathrm\{out\}|[k\d+-]+)\}"
    r"(\^\{\\mathrm\{out\}\}|\^\+)?)"
)
_TOKEN = re.compile(r"[A-Za-z_]\w*|\d+\.?\d*|\*\*|'[^']*'|\S")
_CALLED = ("sqrt", "slope", "value", "rule", "inner", "total")


class Page:
    """`difference()` is the left side of its identity, less the right."""

    def __init__(self, text):
        text = re.sub(r"\\allowbreak ?|\\[bB]ig[lr]|\\cdot|\\textstyle", "", text)
        self._sections = dict(
            re.findall(r"subsection\*\{The (.*?)\}(.*?)(?=\\subs|\\end\{doc)", text, re.S)
        )
        self._terms = re.search(r"\$F = (.*?)\$", text)[1].split(" + ")
        self._operators = re.findall(r"\$(\w)\$ is an? (?!closed)", text)
        self._names = {"q": Q, "sqrt": sympy.sqrt, "number": sympy.Rational}
        self._names |= {"slope": self._slope, "value": self._value, "rule": self._rule}
        self._names |= {"inner": lambda a, b: a * b, "total": self._total}
        self._slopes = {}
        self._fresh = (sympy.Symbol(f"s{n}") for n in count())
        self._read_constants()
        self._read_steps()
        self._rules = dict(self._equations("inequalities"))

    def difference(self):
        if "V_" in self._sections["theorem"]:
            for name, terms in self._equations("theorem"):
                self._names[_identifier(name)] = self._evaluate(terms)
        left, right = _displays(self._sections["proof"])[0].split(r"\quad =")
        return _simplified(self._evaluate(left) - self._evaluate(right))

    def _equations(self, section):
        for display in _displays(self._sections[section]):
            for line in re.split(r"\\\\\n(?!&)", display):
                yield tuple(side.strip() for side in line.split("&="))

    def _read_constants(self):
        for name, number in re.findall(
            r"\$(\\kappa.*?) = (.*?)\$", self._sections.get("long numbers", "")
        ):
            self._names[_identifier(name)] = self._evaluate(number)
        stated = r"\\(tau|rho)(?:\^\{(\d+)\})? = (.*?)\. \\\]"
        name, power, number = re.search(stated, self._sections["theorem"]).groups("1")
        self._names[name] = self._evaluate(number) ** sympy.Rational(1, int(power))
        last = self._terms[-1]
        at_solution = self._point(r"x^\star")
        others = [self._slope(term, at_solution) for term in self._terms[:-1]]
        self._slopes[last, at_solution] = -sum(others)
        self._names |= {f"sigma_{term}": self._slope(term, at_solution) for term in self._terms}

    def _read_steps(self):
        for name, right in self._equations("method"):
            prox = re.fullmatch(r"\\operatorname\{prox\}_\{(.*?)(\w)\}(\(.*)", right, re.S)
            prox = prox or re.fullmatch(r"\(I \+ (.*?)(\w)\)\^\{-1\}(\(.*)", right, re.S)
            if prox:
                step, term, asked = prox.groups()
                slope = next(self._fresh)
                point = _simplified(self._evaluate(asked) - self._evaluate(f"{step} 1") * slope)
                self._slopes[term, point] = slope
            else:
                point = _simplified(self._evaluate(right))
            self._names[_identifier(name)] = point

    def _point(self, written):
        name = _identifier(written)
        return self._names.setdefault(name, sympy.Symbol(name))

    def _slope(self, term, at):
        return self._slopes.setdefault((term, at), next(self._fresh))

    def _value(self, term, at):
        if term in self._operators:
            return self._slope(term, at)
        return self._slopes.setdefault((f"value of {term}", at), next(self._fresh))

    def _total(self, kind, at=None):
        if kind == "least" and "infimum" in self._sections["problem"]:
            return sum(sympy.Symbol(f"c_{term}") for term in self._terms)
        each = self._slope if kind == "slope" else self._value
        return sum(
            each(term, self._point(r"x^\star") if at is None else at) for term in self._terms
        )

    def _rule(self, family, a, b=None):
        rules = {_identifier(left): right for left, right in self._rules.items()}
        if b is None:
            [(_, right)] = [each for each in rules.items() if each[0].startswith(family)]
        elif b == self._point(r"x^\star") and f"{family}axstar" in rules:
            right = rules[f"{family}axstar"]
        else:
            right = rules[f"{family}ab"]
        return self._evaluate(right, a=a, b=b)

    def _evaluate(self, tex, **points):
        tex = re.sub(r"\\\\\n|&|\\qquad|\{\}|\\,", " ", tex)
        tex = re.sub(
            r"I_\{\w\}(\^\{\\mathrm\{\w+\}\})?\(", lambda m: f"rule('{_identifier(m[0])}', ", tex
        )
        for found in _POINT.finditer(tex):
            self._point(found[0])
        tex = _POINT.sub(lambda m: f" {_identifier(m[0])} ", tex)
        tex = re.sub(r"V_\{.*?\}|\\kappa_\{\d+\}", lambda m: f" {_identifier(m[0])} ", tex)
        for pattern, replacement in [
            (
                r"\\sum \\\|s\^\\star\\\|\^2",
                "(" + " + ".join(f"sigma_{t}**2" for t in self._terms) + ")",
            ),
            (r"(\\tilde)?\\nabla ([a-z])\(", r"slope('\2', "),
            (r"\\nabla F\(", "total('slope', "),
            (r"\bF\(", "total('value', "),
            (r"F\^\\star", "total('least')"),
            (r"\b([fgh])\(", r"value('\1', "),
            (r"\\sigma_\{(\w)\}", r" sigma_\1 "),
            (r"c_\{(\w)\}", r" c_\1 "),
            (r"\\\|\^2", ")**2"),
            (r"\\\|", "("),
            (r"\\langle", "inner("),
            (r"\\rangle", ")"),
            (r"\}\{", "}/{"),
            (r"\\t?frac", ""),
            (r"\^", "**"),
            (r"\\", " "),
        ]:
            tex = re.sub(pattern, replacement, tex)
        infima = {f"c_{term}": sympy.Symbol(f"c_{term}") for term in self._terms}
        return eval(_python(tex.replace("{", "(").replace("}", ")")), self._names | infima | points)


def _displays(section):
    return re.findall(r"\\begin\{align\*\}\n(.*?)\n\\end\{align\*\}", section, re.S)


def _identifier(written):
    return re.sub(r"\W|_", "", written.replace("+", "p").replace("-", "m"))


def _python(text):
    """Write in the products, and keep each number exact."""
    code = []
    ends_a_factor = False
    for token in _TOKEN.findall(text):
        is_atom = token[0].isalnum()
        if ends_a_factor and (is_atom or token == "("):
            code.append("*")
        code.append(f"number('{token}')" if token[0].isdigit() else token)
        ends_a_factor = token == ")" or (is_atom and token not in _CALLED)
    return " ".join(code)


def _simplified(expression):
    """Write a polynomial in the vectors and values in one way."""
    expanded = sympy.expand(expression)
    unknowns = sorted(expanded.free_symbols - {Q}, key=str)
    if not expanded.has(Q):
        return expanded
    root = sympy.Symbol("root", positive=True)
    parts = sympy.Poly(expanded.subs(Q, root**2), *unknowns).as_dict() if unknowns else {}
    terms = (
        sympy.factor(coefficient).subs(root, sympy.sqrt(Q)) * sympy.prod(map(pow, unknowns, powers))
        for powers, coefficient in parts.items()
    )
    return sum(terms, sympy.Integer(0))
