"""Text for a terminal: columns and paragraphs that fit its width and its encoding."""

import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len

from pep_models.results.row import printable

WIDEST, _NARROWEST_TEXT = 100, 14
# fmt: off
_SPELLED = {
    "−": "-", "√": "sqrt ", "‖": "||", "≤": "<=", "≥": ">=", "∇": "grad ", "·": "*", "×": "x",
    "²": "^2", "³": "^3", "⁺": "+", "⁻": "-", "→": "->", "…": "...", "⟨": "<", "⟩": ">",
    "±": "+-", "∞": "inf", "Σ": "Sum", "̄": "bar",
}
# fmt: on


class Screen(NamedTuple):
    """Where text is going."""

    width: int = WIDEST
    encoding: str = "utf-8"


_SCREEN = ContextVar("screen", default=Screen())  # noqa: B039


@contextmanager
def showing_on(screen: Screen) -> Iterator[None]:
    """Lay text out for this screen."""
    token = _SCREEN.set(screen)
    try:
        yield
    finally:
        _SCREEN.reset(token)


def legible(text: str, encoding: str | None = None) -> str:
    """Spell out each character that an encoding lacks."""
    encoding = encoding or _SCREEN.get().encoding
    return text if _encodes(text, encoding) else "".join(_spelled(c, encoding) for c in text)


def _encodes(text: str, encoding: str) -> bool:
    return text.encode(encoding, "ignore").decode(encoding) == text


def _spelled(character: str, encoding: str) -> str:
    if _encodes(character, encoding):
        return character
    name, plain = unicodedata.name(character, ""), unicodedata.normalize("NFKC", character)
    if name.startswith("GREEK"):
        return name.rpartition(" ")[2].lower()
    return _SPELLED.get(character) or (plain if plain.isascii() else ascii(character)[1:-1])


def wrap(text: str, indent: str = "", hanging: str = "") -> str:
    """Break a paragraph at the screen's width."""
    return textwrap.fill(
        legible(printable(text)),
        _SCREEN.get().width,
        initial_indent=indent,
        subsequent_indent=indent + hanging,
        break_on_hyphens=False,
    )


def align(
    lines: Sequence[Sequence[str]],
    left: Iterable[int] = (),
    indent: int = 0,
    keys: int = 1,
    wraps: bool = True,
) -> str:
    """Pad cells into columns, flush right except for those in `left`.

    What is too wide has its text wrapped, and then goes on below, with the first `keys` columns.
    """
    columns = [[legible(cell) for cell in column] for column in zip(*lines, strict=True)]
    widths, flush_left = [max(map(cell_len, column)) for column in columns], set(left)
    room = _SCREEN.get().width - indent + 2
    while wraps and flush_left and sum(widths) + 2 * len(widths) > room:
        if widths[widest := max(flush_left, key=widths.__getitem__)] <= _NARROWEST_TEXT:
            break
        widths[widest] -= 1
    parts: list[list[int]] = [list(range(min(keys + 1, len(columns))))]
    for index in range(keys + 1, len(columns)):
        if sum(widths[each] + 2 for each in (*parts[-1], index)) > room:
            parts.append(list(range(keys)))
        parts[-1].append(index)

    def block(part: list[int]) -> Iterator[str]:
        for cells in zip(*(columns[index] for index in part), strict=True):
            pieces = (_pieces(cell, widths[index]) for cell, index in zip(cells, part, strict=True))
            for line in zip_longest(*pieces, fillvalue=""):
                padded = (
                    _pad(cell, widths[i], i in flush_left)
                    for cell, i in zip(line, part, strict=True)
                )
                yield (" " * indent + "  ".join(padded)).rstrip()

    return "\n\n".join("\n".join(block(part)) for part in parts)


def _pieces(cell: str, width: int) -> list[str]:
    return [cell] if cell_len(cell) <= width else textwrap.wrap(cell, width, break_on_hyphens=False)


def _pad(cell: str, width: int, flush_left: bool) -> str:
    space = " " * (width - cell_len(cell))
    return cell + space if flush_left else space + cell


def number(value: float | None, form: str = ".7e") -> str:
    """Format a number; eight digits unless told otherwise."""
    return "-" if value is None else format(value, form)


def outward(bound: float | None, direction: int, form: str = "#.8g") -> str:
    """Format a bound to eight digits, rounded up or down so that it still holds."""
    if bound is None:
        return "-"
    rounding = Context(8, ROUND_CEILING if direction > 0 else ROUND_FLOOR)
    return format(float(rounding.plus(Decimal(repr(bound)))), form)
