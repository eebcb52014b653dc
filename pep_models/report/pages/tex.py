"""Pieces of mathematics for the pages of a proof."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from fractions import Fraction

from pep_models.checker.classes import Term
from pep_models.checker.run import SOLUTION
from pep_models.exact import write_number
from pep_models.problems.terms import write_curvature
from pep_models.report.latex import escape, plain
from pep_models.report.text import legible, outward

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage{amsmath}
\addtolength{\textwidth}{3cm}\addtolength{\oddsidemargin}{-1.5cm}
\addtolength{\textheight}{4.6cm}\addtolength{\topmargin}{-2.6cm}
\setlength{\parindent}{0pt}\setlength{\parskip}{4pt}\setlength{\emergencystretch}{3em}
\allowdisplaybreaks
\begin{document}
"""
# fmt: off
_SYMBOLS = {
    "x̄₀": r"\bar x_0", "x̄": r"\bar x", "x₀": "x_0", "x⁻": "x^-", "x*": r"x^\star", "F*": r"F^\star",
    "‖": r"\|", "²": "^2", "−": "-", "∇": r"\nabla ", "·": r"\,", "min": r"\min_x",
    "Σ": r"\textstyle\sum ", "s*": r"s^\star", "≤": r"\le", "τ": r"\tau", "ρ": r"\rho",
    "σ": r"\sigma", "⟨": r"\langle ", "⟩": r" \rangle", "∙": r"\cdot", "⁺": "^+",
    "step": r"\text{step}", "sign": r"\operatorname{sign}",
}
# fmt: on
_LINE = 62  # visible characters in a line of a long sum
_ROOT_SIGN = 2  # characters
_QUAD = 3  # characters in an indent


def page(title: str, sections: Iterable[tuple[str, str]]) -> str:
    """Return a whole document."""
    body = [rf"\begin{{center}}\Large {title}\end{{center}}"]
    body += [rf"\subsection*{{{heading}}}" + f"\n{content}" for heading, content in sections]
    return _PREAMBLE + "\n\n".join(body) + "\n\\end{document}\n"


def text(name: str) -> str:
    """Set a user's text in typewriter type, in characters that pdflatex knows."""
    pieces = textwrap.wrap(
        legible(name, "ascii"), 12, drop_whitespace=False, break_on_hyphens=False
    )
    return r"\texttt{" + r"\allowbreak{}".join(map(escape, pieces)) + "}"


def formula(written: str) -> str:
    """Turn one of our own formulas into mathematics."""
    return re.sub("|".join(map(re.escape, _SYMBOLS)), lambda found: _SYMBOLS[found[0]], written)


def symbol(name: str) -> str:
    """Write a term's name."""
    return name if len(name) == 1 else rf"\mathit{{{escape(name)}}}"


def point(name: str, index: str | None = None) -> str:
    """Write the name of a point, such as y_0 or zf_2; or a stem such as zf, with another index."""
    if name == SOLUTION:
        return r"x^\star"
    if name == "output":
        return r"x_{\mathrm{out}}"
    stem = name
    if index is None:
        stem, _, index = name.rpartition("_")
    if stem == "output":
        return rf"x_{{{index}}}^{{\mathrm{{out}}}}"
    term = f"^{{{symbol(stem[1:])}}}" if len(stem) > 1 else ""
    return f"{stem[0]}{term}_{{{index}}}"


def subgradient(term: Term, at: str) -> str:
    """Write a term's gradient or subgradient at a point, or an operator's value."""
    if not term.has_values:
        return f"{symbol(term.name)}({at})"
    sign = r"\nabla" if term.is_smooth else r"\tilde\nabla"
    return f"{sign} {symbol(term.name)}({at})"


def tilt(term: Term) -> str:
    """Write the vector by which a term is tilted to have an infimum."""
    return rf"\sigma_{{{symbol(term.name)}}}"


def exact(number: Fraction | float) -> str:
    """Write a number as it was typed."""
    written = write_curvature(number) if number == float("inf") else write_number(Fraction(number))
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", written).replace("inf", r"\infty")


def bound(number: Fraction, direction: int) -> str:
    """Write a bound to eight digits, rounded up or down so that it still holds."""
    return plain(float(outward(float(number), direction)))


def signed_terms(weights: Iterable[float], names: Iterable[str]) -> list[str]:
    """Write the terms of a sum, each with its sign, and leave out those that are zero."""
    terms = []
    for weight, name in zip(weights, names, strict=True):
        if weight:
            size = plain(abs(weight), ".7g")
            factor = "" if size == "1" else rf"{size}\,"
            terms.append(f"{'-' if weight < 0 else '+'} {factor}{name}")
    return [terms[0].removeprefix("+ "), *terms[1:]] if terms else ["0"]


def width(formula: str) -> int:
    """Count the visible characters. A fraction is as wide as the wider of its halves."""
    flat = re.sub(r"(?:\^|sqrt)\{([^{}]*)\}", r" \1", formula)
    stacked = re.sub(r"\\t?frac\{([^{}]*)\}\{([^{}]*)\}", lambda m: max(m.groups(), key=len), flat)
    roots = _ROOT_SIGN * formula.count(r"\sqrt")
    return len(re.sub(r"\\[a-zA-Z]+|[\\{}_^ ,]", "", stacked)) + roots


def broken(terms: Sequence[str], indent: int = 1) -> str:
    """Join terms, going on to a new line of an alignment where one gets long."""
    lines = [""]
    length = 0
    for term in terms:
        visible = width(term) + 2
        if length and length + visible > _LINE - _QUAD * (indent - 1):
            lines.append("")
            length = 0
        lines[-1] += f" {term}"
        length += visible
    return (" \\\\\n&" + r"\qquad" * indent + " {}").join(lines)


def aligned(lines: Iterable[str]) -> str:
    """Display lines, aligned at their &."""
    return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"


def family(term: str, label: str = "") -> str:
    """Write the symbol of a family of inequalities."""
    return rf"I_{{{symbol(term)}}}^{{\mathrm{{{label}}}}}" if label else f"I_{{{symbol(term)}}}"
