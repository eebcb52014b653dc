"""The errors that users see. Each message gives the cause and the cure."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

# The cure for a method that does what no fixed-step method does.
USE_PROVE = "For any other method, write a PEPit script, and `pep-models prove` proves its result."


class InputError(ValueError):
    """The question, or a file, is not one that can be answered or read."""


class MethodError(InputError):
    """A method cannot be analysed: it raises, is random, or is not fixed-step."""


class LimitError(MethodError):
    """A method goes past a limit, so that trying it at other horizons would only take long."""


def unknown(
    what: str, given: object, choices: Iterable[str], synonyms: Mapping[str, str] | None = None
) -> InputError:
    """Build the error for a name that is not among `choices`, suggesting the nearest."""
    names = list(choices)
    spelled = {name.lower(): name for name in names} | dict(synonyms or {})
    nearest = get_close_matches(str(given).lower(), spelled, n=1, cutoff=0.6)
    hint = f" Did you mean {spelled[nearest[0]]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {given!r}.{hint} The choices are: {', '.join(names)}.")
