"""Evaluating the identity on a LaTeX page, from nothing but what is printed."""

import re

import numpy as np

_TO_PYTHON = [
    (r"\\\\\n&(\\qquad)+ \{\}|\\quad|\\big[lr]|&", " "),
    (r"\\tfrac\{(\d+)\}\{(\d+)\}", r"(\1/\2)"),
    (r"\s*\\(?:times|cdot)\s*10\^\{(-?\d+)\}", r"e\1"),
    (r"\\textstyle\\sum \\\|s\^\\star\\\|\^2", "dual"),
    (r"\\,", "*"),
    (r"\\tau", "tau"),
    (r"x_\{\\mathrm\{out\}\}", "output"),
    (r"x_\{(\d+)\}\^\{\\mathrm\{out\}\}", r"output_\1"),
    (r"(\w+) - \\bar x(_0)?", r"\1 - limit(\1)"),
    (r"(\w+) - x\^-", r"\1 - before(\1)"),
    (r"([xF])\^\\star", r"\1_star"),
    (r"\\mathrm\{(\w+)\}", r"_\1"),
    (r"\\sigma", "sigma"),
    (r"\^\{(\w+)\}", r"\1"),
    (r"_\{(\w+)\}", r"_\1"),
    (r"(\\tilde)?\\nabla (\w)", r"grad_\2"),
    (r"\\\|(.*?)\\\|\^2", r"square(\1)"),
    (r"\\langle(.*?)\\rangle", r"dot(\1)"),
]


class Named(np.ndarray):
    """A point that knows its name, since a subgradient belongs to a sample and not to a point."""

    @classmethod
    def of(cls, name, vector):
        point = np.array(vector, dtype=float).view(cls)
        point.name = name
        return point


def _python(latex):
    for pattern, replacement in _TO_PYTHON:
        latex = re.sub(pattern, replacement, latex, flags=re.S)
    return latex


def _displays(page, heading):
    section = page.split(f"\\subsection*{{{heading}}}")[1].split("\\subsection")[0]
    return re.findall(r"\\begin\{align\*\}\n(.*?)\n\\end\{align\*\}", section, re.S)


def terms_of_identity(page, names):
    """Return the terms of the left side, less those of the right. `names` gives the problem."""
    scope = names | {"square": lambda v: float(v @ v), "dot": lambda a, b: float(a @ b)}
    [tau] = re.findall(r"\\tau = (.*?)\. \\\]", page)
    scope["tau"] = float(_python(tau))
    to_infimum = {}
    for display in _displays(page, "The inequalities"):
        for line in _python(display).split("\\\\\n"):
            head, body = line.split("=")
            name, arguments = re.fullmatch(r"\s*(\w+)\((.*)\)\s*", head).groups()
            if arguments == "a, x_star":
                to_infimum[name] = eval(f"lambda a: {body}", scope)
            elif arguments == "a, b":
                scope[name] = eval(f"lambda a, b: {body}", scope)
            else:
                scope[f"{name}_{arguments}"] = eval(body, scope)
    identity, *definitions = _displays(page, "The proof")
    for name, meaning in re.findall(r"(v_\{\d+\}) &= ([^&]*?)(?=&|\\\\\n|$)", "".join(definitions)):
        scope[_python(name)] = eval(_python(meaning), scope)
    text = re.sub(r"(\w+_average)\((\w+)\)", r"\1_\2", _python(identity)).replace("\\\\\n", " ")
    for name, function in to_infimum.items():
        scope[f"{name}_infimum"] = function
        text = re.sub(rf"{name}\((\w+), x_star\)", rf"{name}_infimum(\1)", text)
    left, right = text.split("=")
    return [*_terms(left, scope), *(-term for term in _terms(right, scope))]


def _terms(side, scope):
    terms, depth = [""], 0
    for position, character in enumerate(side):
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character in "+-" and not depth and side[position - 1] == " ":
            terms.append("")
        terms[-1] += character
    return [float(eval(term.strip(), scope)) for term in terms if term.strip()]
