"""A recurrence together with its name, its parameters and what is known about it."""

import functools
import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from pep_models.methods import parameters
from pep_models.methods.bounds import Bound
from pep_models.methods.problem import Iterates, Point, Problem


@dataclass(frozen=True)
class Method:
    """A function `(problem, x0, k, *, parameters)`, ready to run."""

    name: str
    function: Callable[..., Any]
    given: Mapping[str, Any] = field(default_factory=dict)  # parameters that the user has set
    smooth: bool = False  # the name itself means g = 0
    bounds: tuple[Bound, ...] = ()
    source: str = ""
    # Raises InputError for a q or parameters that the recurrence is not defined for.
    validate: Callable[["Method", Fraction], None] | None = None
    # Numbers for the parameters whose default is None because it depends on q.
    defaults_at: Callable[[float], Mapping[str, Any]] | None = None

    @property
    def label(self) -> str:
        """The name with the parameters that were set, as it can be typed."""
        settings = (f":{key}={parameters.write(value)}" for key, value in self.given.items())
        return self.name + "".join(settings)

    @functools.cached_property
    def defaults(self) -> dict[str, Any]:
        """Each parameter's default, as the function declares it."""
        return parameters.declared(self.function)

    @functools.cached_property
    def values(self) -> dict[str, Any]:
        """Each parameter's exact value."""
        typed = {key: parameters.as_typed(value) for key, value in self.defaults.items()}
        return {**typed, **self.given}

    def with_parameters(self, values: Mapping[str, Any]) -> "Method":
        """Return the same method with some parameters set."""
        changed = replace(self, given={**self.given, **values})
        vars(changed)["defaults"] = self.defaults  # A search would read the signature each time.
        return changed

    def check(self, q: Fraction) -> None:
        """Refuse a class on which the method is not defined."""
        if self.validate:
            self.validate(self, q)

    def iterates(
        self, problem: Problem, x0: Point, k: int, number: Callable[[Fraction], Any] = float
    ) -> Iterates:
        """Yield the method's points; the last is its output. `number` converts the parameters."""
        arguments = {
            key: parameters.convert(value, self.defaults[key], number)
            for key, value in self.values.items()
        }
        outcome = self.function(problem, x0, k, **arguments)
        if not isinstance(outcome, Iterator):
            yield outcome
        elif (returned := (yield from outcome)) is not None:  # type: ignore[func-returns-value]
            yield returned

    def locate(self, error: BaseException | None = None) -> str:
        """Name the file and line of the method that `error` passed through, or else its `def`."""
        function = self.function
        while isinstance(function, functools.partial):
            function = function.func
        code = getattr(inspect.unwrap(function), "__code__", None)
        if code is None:
            return self.name
        return place(code.co_filename, error, code.co_firstlineno)


def place(filename: str, error: BaseException | None, default_line: int) -> str:
    """Name the innermost line of a file that `error` passed through."""
    frames = traceback.walk_tb(error.__traceback__ if error else None)
    lines = [line for frame, line in frames if frame.f_code.co_filename == filename]
    return f"{filename}, line {lines[-1] if lines else default_line}"
