"""Pieces of mathematics for the pages of a proof."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from fractions import Fraction

from pep_models.checker.classes import KINDS, Sector, Term
from pep_models.checker.run import SOLUTION, Centre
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
    "Σ": r"\textstyle\sum ", "s*": r"s^\star",
}
# fmt: on
_LINE = 62  # visible characters in a line of a long sum
_LONGEST_FRACTION = 10**6  # A numerator or denominator past this is not written out.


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


def less(weight: Fraction, what: str) -> list[str]:
    """Write the term −weight·what of a sum, exactly; or none, if the weight is zero."""
    if not weight:
        return []
    return [rf"{'-' if weight > 0 else '+'} {_fraction(abs(weight))}\,{what}"]


def broken(terms: Sequence[str], indent: int = 1) -> str:
    """Join terms, going on to a new line of an alignment where one gets long."""
    lines = [""]
    length = 0
    for term in terms:
        visible = len(re.sub(r"\\[a-zA-Z]+|[\\{}_^ ,]", "", term)) + 2
        if length and length + visible > _LINE:
            lines.append("")
            length = 0
        lines[-1] += f" {term}"
        length += visible
    return (" \\\\\n&" + r"\qquad" * indent + " {}").join(lines)


def aligned(lines: Iterable[str]) -> str:
    """Display lines, aligned at their &."""
    return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"


def the_class(terms: Sequence[Term], L: Fraction, centre: Centre) -> str:
    """State the problem."""
    total = " + ".join(symbol(term.name) for term in terms)
    meanings = [
        f"${symbol(term.name)}$ is "
        + KINDS[term.kind].meaning.format(mu=f"${exact(term.mu)}$", L=f"${exact(term.L)}$")
        for term in terms
    ]
    sentences = [f"Let $F = {total}$, in any dimension.", f"Here {'; '.join(meanings)}."]
    if centre is Centre.SOLUTION:
        at_solution = " + ".join(subgradient(term, point(SOLUTION)) for term in terms)
        sentences.append(rf"Let $x^\star$ be a solution: ${at_solution} = 0$.")
    elif centre is Centre.INFIMUM:
        sentences.append(r"Its infimum $F^\star$ is finite, and need not be attained.")
    if centre is Centre.INFIMUM and len(terms) > 1:
        sentences.append(
            r"By Fenchel duality, there are vectors $\sigma_t$ for the terms $t$ that sum to $0$, "
            r"such that the infima $c_t$ of $t - \langle \sigma_t, \cdot \rangle$ sum to $F^\star$."
        )
    if L != 1:
        sentences.append(
            f"Each term has been divided by $L = {exact(L)}$, and each step multiplied by it."
        )
    return " ".join(sentences)


def inequality(term: Term, sector: Sector) -> str:
    """Define the interpolation inequality of one sector, between points a and b."""
    own = symbol(term.name)
    at_b = subgradient(term, "b")
    excess = " ".join([subgradient(term, "a"), f"- {at_b}", *less(sector.mu, "(a - b)")])
    if term.has_values:
        terms = [f"{own}(a) - {own}(b)", rf"- \langle {at_b}, a - b \rangle"]
        terms += less(sector.mu / 2, r"\|a - b\|^2")
        terms += less(sector.inverse_width / 2, rf"\|{excess}\|^2")
    else:
        terms = [rf"\langle {excess}, a - b \rangle"]
        terms += less(sector.inverse_width, rf"\|{excess}\|^2")
    return f"{family(term.name, sector.label)}(a, b) &= {broken(terms)}"


def family(term: str, label: str = "") -> str:
    """Write the symbol of a family of inequalities."""
    return rf"I_{{{symbol(term)}}}^{{\mathrm{{{label}}}}}" if label else f"I_{{{symbol(term)}}}"


def _fraction(number: Fraction) -> str:
    if number.denominator > 1 and max(number.numerator, number.denominator) < _LONGEST_FRACTION:
        return rf"\tfrac{{{number.numerator}}}{{{number.denominator}}}"
    return plain(float(number))
