"""Results as a LaTeX tabular that needs no package."""

from collections.abc import Iterable

from pep_models.report.row import Row, arrange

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
_HEADER = r"method & $k$ & worst case & status & closed form & kind & rel.\ gap & $\times$ floor"


def render(rows: Iterable[Row]) -> str:
    """Give one block of lines for each class."""
    lines = [r"\begin{tabular}{lrrlrlrr}", r"\hline", _HEADER + r" \\"]
    for panel, methods in arrange(rows).items():
        title = f"{panel.metric}, $q = {_plain(panel.mu / panel.L)}$, $L = {_plain(panel.L)}$"
        lines += [r"\hline", rf"\multicolumn{{8}}{{l}}{{{title}}} \\", r"\hline"]
        lines += [_line(name, row) for name, series in methods.items() for row in series]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _line(name: str, row: Row) -> str:
    cells = [
        name.translate(_ESCAPES),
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
    return "--" if value is None else f"${_plain(value, form)}$"


def _plain(value: float, form: str = ".10g") -> str:
    digits, _, exponent = format(value, form).partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent and int(exponent) else digits
