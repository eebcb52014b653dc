"""Reading horizons and the problem class from the text of the options."""

import re
from collections.abc import Collection
from fractions import Fraction

from pep_models.errors import InputError, unknown
from pep_models.exact import read_number, write_number
from pep_models.problems.convexity import DEFAULT_Q, to_mu
from pep_models.problems.limits import MAX_CELLS, read_horizon

_WHOLE = r"-?\d{1,30}"
_HORIZONS = re.compile(
    rf"(?P<first>{_WHOLE})(\.\.(?P<last>{_WHOLE})(\.\.(?P<stride>{_WHOLE}))?)?", re.ASCII
)


def horizons(text: str) -> list[int]:
    """Read `20`, `1..20`, `1,2,5,10` or `10..100..10`."""
    return [k for part in text.split(",") for k in _horizon_range(part.strip())]


def one_horizon(text: str) -> int:
    """Read the horizon of a command that takes only one."""
    first, *others = horizons(text)
    if others:
        raise InputError(f"This command takes one horizon, not -k {text}. Give one, as in -k 5.")
    return first


def strong_convexities(
    q: list[str] | None, mu: list[str] | None, kappa: list[str] | None, L: str
) -> list[Fraction]:
    """Return each μ that --q, --mu or --kappa names."""
    given = {name: texts for name, texts in {"q": q, "mu": mu, "kappa": kappa}.items() if texts}
    if len(given) > 1:
        both = " and ".join(f"--{name}" for name in given)
        raise InputError(f"q is given in two ways, by {both}. Keep one.")
    [(name, texts)] = (given or {"q": [str(DEFAULT_Q)]}).items()
    smoothness = read_number(L, "--L")
    return [to_mu(name, value, smoothness) for text in texts for value in _numbers(name, text)]


def one_strong_convexity(
    q: list[str] | None, mu: list[str] | None, kappa: list[str] | None, L: str
) -> Fraction:
    """Return the μ of a command that takes only one class."""
    first, *others = strong_convexities(q, mu, kappa, L)
    if others:
        raise InputError("This command takes one value of q. compare, rate and steps take a list.")
    return first


def varied(texts: list[str] | None) -> dict[str, list[str]]:
    """Read `step=1,1.5,2` or `step=0.1..2..0.05`, for each parameter."""
    grid: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, values = (part.strip() for part in text.partition("="))
        if not (name and equals and values):
            raise InputError(
                f"Write --vary as step=1,1.5,2 or step=0.1..2..0.05, not as {text!r:.40}."
            )
        if name in grid:
            raise InputError(f"{name} is varied twice. Give all its values in one --vary.")
        parts = [part.strip() for part in values.split(",")]
        grid[name] = [value for part in parts for value in _values_in(part, name)]
    return grid


def _values_in(text: str, name: str) -> list[str]:
    """List a range FIRST..LAST..STRIDE. Whole numbers need no stride. Other text stays as it is."""
    if ".." not in text:
        return [text]
    parts = [read_number(part, f"Each part of the range of {name}") for part in text.split("..")]
    if len(parts) == 2 and all(part.denominator == 1 for part in parts):
        parts.append(Fraction(1))
    if len(parts) != 3:
        raise InputError(f"Write the range of {name} as FIRST..LAST..STRIDE, as in 0.1..2..0.05.")
    first, last, stride = parts
    if last < first or stride <= 0:
        raise InputError(f"The range {text} of {name} must rise, with a positive stride.")
    count = (last - first) // stride + 1
    if count > MAX_CELLS:
        raise InputError(
            f"The range {text} is past the limit of {MAX_CELLS} cells. Widen its stride."
        )
    return [write_number(first + index * stride) for index in range(count)]


def choice(what: str, text: str, choices: Collection[str]) -> str:
    """Accept one of the choices, in any case."""
    if text.lower() not in choices:
        raise unknown(what, text, choices)
    return text.lower()


def _horizon_range(text: str) -> range:
    match = _HORIZONS.fullmatch(text)
    if not match:
        problem = f"cannot hold {text[:40]!r}" if text else "has an empty entry"
        raise InputError(f"-k {problem}. Write whole numbers, as 20, 1..20, 1,2,5 or 10..100..10.")
    first = read_horizon(int(match["first"]))
    last = read_horizon(int(match["last"] or first))
    stride = int(match["stride"] or 1)
    if last < first:
        raise InputError(f"The range -k {text} runs backward. Write {last}..{first}.")
    if stride < 1:
        raise InputError(f"The stride of -k {text} must be positive, as in 10..100..10.")
    return range(first, last + 1, stride)


def _numbers(name: str, text: str) -> list[Fraction]:
    # For kappa, 10,100 is a plain list; for q and mu such a list is far likelier a slip.
    if name != "kappa" and re.fullmatch(r"\s*\d+,\d+\s*", text):
        whole, _, rest = text.strip().partition(",")
        raise InputError(
            f"--{name} {text} may have a decimal comma. Write {whole}.{rest} for one number; "
            "in a list, give each number a decimal point, as in 0.0,0.1."
        )
    values = [value for part in text.split(",") for value in _values_in(part.strip(), name)]
    return [read_number(value, f"--{name}") for value in values]
