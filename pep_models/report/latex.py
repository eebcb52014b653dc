"""Results as a LaTeX tabular that needs no package."""

import unicodedata
from collections.abc import Sequence

from pep_models.report.panels import arrange, name_of
from pep_models.report.text import DOWN, UP, legible, outward
from pep_models.results.row import RateRow, Row, printable

_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After a line end, these would be read as its options.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
# The Greek letters that LaTeX has a command for. The others look Latin, and are spelled out.
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_HEADER = r"method & $k$ & worst case & status & closed form & kind & rel.\ gap & $\times$ floor"
_OF_RATES = r"method & $q$ & $L$ & lower & upper & linear & status & closed form"


def escape(text: str) -> str:
    """Keep a user's text as text."""
    return "".join(map(_escape_character, printable(text)))


def _escape_character(character: str) -> str:
    """Write one character so that pdflatex sets it with no package."""
    letter = unicodedata.normalize("NFKC", character)  # The micro sign is a μ.
    if len(letter) == 1 and letter in _GREEK:
        name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        return rf"$\{name.capitalize() if letter.isupper() else name}$"
    is_accented = character.isalpha() and unicodedata.normalize("NFD", character)[0].isascii()
    if is_accented and "À" <= character <= "ÿ":
        return character
    return legible(character, "ascii").translate(_ESCAPES)


def of_results(rows: Sequence[Row]) -> str:
    """Give one block of lines for each class."""
    lines = [_HEADER + r" \\"]
    for panel, methods in arrange(rows).items():
        title = escape(panel.metric)
        if panel.start != "distance":
            title += f" from {escape(panel.start)}"
        title += f", $q = {plain(panel.mu / panel.L)}$, $L = {plain(panel.L)}$"
        if panel.terms:
            title += f", {escape(panel.terms)}"
        lines += [r"\hline", rf"\multicolumn{{8}}{{l}}{{{title}}} \\", r"\hline"]
        lines += [_line(name, row) for name, series in methods.items() for row in series]
    return _tabular("lrrlrlrr", lines)


def of_rates(rows: Sequence[RateRow]) -> str:
    """Give a line for each rate, with its bounds rounded outward."""
    lines = [_OF_RATES + r" \\", r"\hline"]
    for row in rows:
        cells = [escape(name_of(row)), _cell(row.mu / row.L, ".10g"), _cell(row.L, ".10g")]
        cells += [
            outward(row.lower, DOWN),
            outward(row.upper, UP),
            outward(row.linear, DOWN),
            row.status,
        ]
        lines.append(" & ".join([*cells, _cell(row.closed_form, ".8g")]) + r" \\")
    return _tabular("lrrrrrlr", lines)


def _tabular(columns: str, lines: list[str]) -> str:
    return "\n".join(
        [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *lines, r"\hline", r"\end{tabular}", ""]
    )


def _line(name: str, row: Row) -> str:
    cells = [
        escape(name),
        str(row.k),
        _cell(row.value, ".7e"),
        row.status,
        _cell(row.closed_form, ".7e"),
        row.closed_form_kind or "--",
        _cell(row.closed_form_gap, ".1e"),
        _cell(row.floor_factor, ".4g"),
    ]
    return " & ".join(cells) + r" \\"


def _cell(value: float | None, form: str) -> str:
    return "--" if value is None else f"${plain(value, form)}$"


def plain(value: float, form: str = ".10g") -> str:
    """Write a number for mathematics mode."""
    digits, _, exponent = format(value, form).partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent and int(exponent) else digits
