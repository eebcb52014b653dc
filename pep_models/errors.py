"""The errors that users see. Each message gives the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The question, or a file, is not one that can be answered or read."""


class MethodError(InputError):
    """A method cannot be analysed: it raises, is random, or is not fixed-step."""


class ProofError(Exception):
    """A certificate does not prove what it claims."""


def unknown(what: str, given: object, choices: Iterable[str]) -> InputError:
    """Build the error for a name that is not among `choices`, suggesting the nearest."""
    names = list(choices)
    nearest = get_close_matches(str(given).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {given!r}.{hint} The choices are: {', '.join(names)}.")
