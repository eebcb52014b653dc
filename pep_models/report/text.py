"""Text for a terminal: columns and paragraphs that fit its width and its encoding."""

import re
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

WIDEST = 100
_NARROWEST_TEXT = 14  # A column is not wrapped below the width of a number.
_GAP = 2  # spaces between columns
DOWN = -1  # the directions of `outward`
UP = 1
_POWER = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_BEFORE_COLON = re.compile("(?<!:)(?=:)")
# fmt: off
_SPELLED = {
    "−": "-", "√": "sqrt ", "‖": "||", "≤": "<=", "≥": ">=", "∇": "grad ", "·": "*", "×": "x",
    "⁺": "+", "⁻": "-", "→": "->", "…": "...", "⟨": "<", "⟩": ">",
    "±": "+-", "∞": "inf", "Σ": "Sum", "̄": "bar", "≈": "~", "∙": ".", "ũ": "u",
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
    if _encodes(text, encoding):
        return text
    text = _POWER.sub(lambda found: "^" + unicodedata.normalize("NFKC", found[0]), text)
    return "".join(_spelled(character, encoding) for character in text)


def _encodes(text: str, encoding: str) -> bool:
    return text.encode(encoding, "ignore").decode(encoding) == text


def _spelled(character: str, encoding: str) -> str:
    if _encodes(character, encoding):
        return character
    name = unicodedata.name(character, "")
    plain = unicodedata.normalize("NFKC", character)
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
    *,
    wraps: bool = True,
) -> str:
    """Pad cells into columns, flush right except for those in `left`.

    What is too wide has its text wrapped, and then goes on below, with the first `keys` columns.
    """
    columns = [[legible(cell) for cell in column] for column in zip(*lines, strict=True)]
    flush_left = set(left)
    room = _SCREEN.get().width - indent
    widths = [max(map(cell_len, column)) for column in columns]
    if wraps:
        widths = _narrowed(widths, flush_left, room)
    padded = [
        [_padded(cell, widths[index], flush_left=index in flush_left) for cell in column]
        for index, column in enumerate(columns)
    ]
    blocks = []
    for indices in _blocks(widths, keys, room):
        block = []
        blanks = [" " * widths[index] for index in indices]
        for cells in zip(*(padded[index] for index in indices), strict=True):
            for pieces in zip_longest(*cells):
                filled = [piece or blank for piece, blank in zip(pieces, blanks, strict=True)]
                block.append((" " * indent + (" " * _GAP).join(filled)).rstrip())
        blocks.append("\n".join(block))
    return "\n\n".join(blocks)


def _total_width(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _narrowed(widths: list[int], text_columns: set[int], room: int) -> list[int]:
    """Narrow the widest column of text, until the table fits or none can give more."""
    widths = list(widths)
    while text_columns and _total_width(widths) > room:
        widest = max(text_columns, key=widths.__getitem__)
        if widths[widest] <= _NARROWEST_TEXT:
            break
        widths[widest] -= 1
    return widths


def _blocks(widths: list[int], keys: int, room: int) -> list[list[int]]:
    """Deal the columns into blocks that fit. Each has the keys, and at least one other column."""
    blocks = [list(range(min(keys + 1, len(widths))))]
    for index in range(keys + 1, len(widths)):
        if _total_width([widths[each] for each in (*blocks[-1], index)]) > room:
            blocks.append(list(range(keys)))
        blocks[-1].append(index)
    return blocks


def _padded(cell: str, width: int, *, flush_left: bool) -> list[str]:
    """Return a cell's lines, each of this width."""
    pieces = [cell]
    if cell_len(cell) > width:
        pieces = _broken(cell, width)
    lines = []
    for piece in pieces:
        space = " " * (width - cell_len(piece))
        lines.append(piece + space if flush_left else space + piece)
    return lines


def _broken(cell: str, width: int) -> list[str]:
    """Break a cell at spaces, and a long name before a colon: "step=1.32" must not read as 1."""
    pieces = []
    for line in textwrap.wrap(cell, width, break_on_hyphens=False, break_long_words=False):
        parts = [""]
        for part in _BEFORE_COLON.split(line):
            if cell_len(parts[-1] + part) > width:
                parts.append("")
            parts[-1] += part
        for part in parts:
            pieces += textwrap.wrap(part, width, break_on_hyphens=False)
    return pieces


def number(value: float | None, form: str = ".7e") -> str:
    """Format a number; eight digits unless told otherwise."""
    return "-" if value is None else format(value, form)


def outward(bound: float | None, direction: int, form: str = "#.8g") -> str:
    """Format a bound to eight digits, rounded up or down so that it still holds."""
    if bound is None:
        return "-"
    rounding = Context(8, ROUND_CEILING if direction > 0 else ROUND_FLOOR)
    return format(float(rounding.plus(Decimal(repr(bound)))), form)
