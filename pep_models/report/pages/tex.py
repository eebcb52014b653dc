"""Pieces of mathematics for the pages of a proof."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from fractions import Fraction

from pep_models.checker.classes import KINDS, Sector, Term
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
}
# fmt: on
_LINE = 62  # visible characters in a line of a long sum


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
    """Write the name of a sample, such as y_0 or zf_2."""
    stem, _, number = name.rpartition("_") if index is None else (name, "", index)
    if not stem:
        return r"x^\star" if name == "x*" else r"x_{\mathrm{out}}"
    return stem[0] + f"^{{{symbol(stem[1:])}}}" * (len(stem) > 1) + f"_{{{number}}}"


def slope(term: Term, at: str) -> str:
    """Write a term's gradient, subgradient or value at a point."""
    sign = "" if not term.has_values else r"\nabla " if term.is_smooth else r"\tilde\nabla "
    return f"{sign}{symbol(term.name)}({at})"


def exact(number: Fraction | float) -> str:
    """Write a number as it was typed."""
    written = write_curvature(number) if number == float("inf") else write_number(Fraction(number))
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", written).replace("inf", r"\infty")


def bound(number: Fraction, direction: int) -> str:
    """Write a bound to eight digits, rounded up or down so that it still holds."""
    return plain(float(outward(float(number), direction)))


def signed_terms(weights: Iterable[float], names: Iterable[str]) -> list[str]:
    """Write the terms of a sum, each with its sign, and leave out those that are zero."""
    terms = [
        ("- " if weight < 0 else "+ ")
        + ("" if (size := plain(abs(weight), ".7g")) == "1" else size + r"\,")
        + name
        for weight, name in zip(weights, names, strict=True)
        if weight
    ]
    return [terms[0].removeprefix("+ "), *terms[1:]] if terms else ["0"]


def broken(terms: Sequence[str], indent: int = 1) -> str:
    """Join terms, going on to a new line of an alignment where one gets long."""
    lines, length = [""], 0
    for term in terms:
        visible = len(re.sub(r"\\[a-zA-Z]+|[\\{}_^ ,]", "", term)) + 2
        if length and length + visible > _LINE:
            lines, length = [*lines, ""], 0
        lines[-1], length = f"{lines[-1]} {term}", length + visible
    return (" \\\\\n&" + r"\qquad" * indent + " {}").join(lines)


def aligned(lines: Iterable[str]) -> str:
    """Display lines, aligned at their &."""
    return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"


def the_class(terms: Sequence[Term], L: Fraction) -> str:
    """State the problem."""
    total = " + ".join(symbol(term.name) for term in terms)
    slopes = r"\partial F" if all(term.has_values for term in terms) else "F"
    goal = rf"$F = {total}$, in any dimension, and let $0 \in {slopes}(x^\star)$"
    meanings = [
        f"${symbol(t.name)}$ is "
        + KINDS[t.kind].meaning.format(mu=f"${exact(t.mu)}$", L=f"${exact(t.L)}$")
        for t in terms
    ]
    scaled = f" Each term has been divided by $L = {exact(L)}$, and each step multiplied by it." * (
        L != 1
    )
    return f"Let {goal}. Here {'; '.join(meanings)}.{scaled}"


def inequality(term: Term, sector: Sector) -> str:
    """Define the interpolation inequality of one sector, between points a and b."""

    def less(weight: Fraction, what: str) -> list[str]:
        return [rf"{'-' if weight > 0 else '+'} {_fraction(abs(weight))}\,{what}"] * bool(weight)

    own, at_b = symbol(term.name), slope(term, "b")
    excess = " ".join([slope(term, "a"), f"- {at_b}", *less(sector.mu, "(a - b)")])
    if term.has_values:
        terms = [f"{own}(a) - {own}(b)", rf"- \langle {at_b}, a - b \rangle"]
        terms += less(sector.mu / 2, r"\|a - b\|^2")
    else:
        terms = [rf"\langle {excess}, a - b \rangle"]
    terms += less(sector.inverse_width / (1 + term.has_values), rf"\|{excess}\|^2")
    return f"{family(term.name, sector.label)}(a, b) &= {broken(terms)}"


def family(term: str, label: str = "") -> str:
    """Write the symbol of a family of inequalities."""
    return f"I_{{{symbol(term)}}}" + rf"^{{\mathrm{{{label}}}}}" * bool(label)


def _fraction(number: Fraction) -> str:
    is_short = number.denominator > 1 and max(number.numerator, number.denominator) < 10**6
    return (
        rf"\tfrac{{{number.numerator}}}{{{number.denominator}}}"
        if is_short
        else plain(float(number))
    )
