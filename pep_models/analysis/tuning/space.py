"""A method's numeric parameters, as one vector."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from pep_models.errors import InputError, unknown
from pep_models.methods.method import Method
from pep_models.methods.parameters import as_typed, convert, flatten, shaped
from pep_models.model.evidence import Array
from pep_models.model.table import same_method
from pep_models.problems.setting import Setting
from pep_models.tracing.trace import sketch

_DIGITS = 12  # of a tuned parameter: at a kink of the worst case, each of them can matter
# A coefficient that is nudged moves the steps by more than rounding, and by no great amount.
_NUDGE = 1e-7
_LEAST_CHANGE = 1e-13
_MOST_CHANGE = 1e-4


@dataclass(frozen=True)
class Space:
    """The methods that differ from `method` in the `free` parameters, which hold their start."""

    method: Method
    free: dict[str, Any]

    @property
    def start(self) -> Array:
        """The vector of the method as it was given."""
        return np.array(flatten(tuple(self.free.values())), dtype=float)

    def at(self, vector: Array) -> Method:
        """Return the method with these floats for parameters."""
        return self._with(vector.tolist())

    def rounded(self, vector: Array) -> Method:
        """Return the method with decimals that can be typed again."""
        return self._with(Fraction(f"{entry:.{_DIGITS}g}") for entry in vector)

    def values_in(self, method: Method) -> dict[str, Any]:
        """Return the free parameters of one of these methods, as floats."""
        values = {}
        for name, start in self.free.items():
            own = method.values[name]
            values[name] = convert(start if own is None else own, (), float)
        return values

    def _with(self, numbers: Iterable[float | Fraction]) -> Method:
        entries = iter(numbers)
        values = {name: shaped(entries, start) for name, start in self.free.items()}
        return self.method.with_parameters(values)


def function_of(method: Method) -> Callable[..., Any]:
    """Return a method as a plain function, with its parameters set."""
    given = {name: convert(v, method.defaults[name], float) for name, v in method.given.items()}
    return partial(method.function, **given)


def space_of(method: Method, free: list[str] | None, k: int, setting: Setting) -> Space:
    """Choose the parameters to tune: those named, or else all that are real numbers."""
    values = dict(method.values)
    if method.defaults_at:
        defaults = method.defaults_at(float(setting.q))
        values = {name: value or as_typed(defaults[name]) for name, value in values.items()}
    numeric = {name: v for name, v in values.items() if _is_real(method, name, v, k, setting)}
    if not numeric:
        raise InputError(
            f"{method.name} has no numeric parameter to tune. Give it a keyword-only one, such as "
            "step=1.0, or name no method, to search over all fixed-step tables."
        )
    for name in free or ():
        if name not in numeric:
            raise unknown(f"numeric parameter of {method.name}:", name, numeric)
    return Space(method, {name: v for name, v in numeric.items() if not free or name in free})


def _is_real(method: Method, name: str, value: object, k: int, setting: Setting) -> bool:
    """Tell a coefficient from a count: an int is one only if the steps vary smoothly with it."""
    kinds = set(map(type, flatten(value)))
    if not kinds or not kinds <= {Fraction, int}:
        return False
    if kinds == {Fraction}:
        return True
    space = Space(method, {name: value})
    nudged = [space.at(space.start + _NUDGE), space.at(space.start - _NUDGE)]
    try:
        own = sketch(method, k, setting).question.table
        others = [sketch(each, k, setting).question.table for each in nudged]
    except InputError:
        return False
    return all(
        same_method(own, other, _MOST_CHANGE) and not same_method(own, other, _LEAST_CHANGE)
        for other in others
    )
