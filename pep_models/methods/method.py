"""A recurrence together with its name, its parameters and what is known about it."""

import functools
import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from types import CodeType
from typing import TypeAlias, TypeVar

from pep_models.methods import parameters
from pep_models.methods.known import Bound
from pep_models.methods.neighbours import surroundings_of
from pep_models.methods.problem import Coefficient, Iterates, Point, Problem
from pep_models.problems.setting import Choices, Setting, read_choices, read_setting

# Takes (problem, x0, k, *, parameters), and yields its points or returns the last.
MethodFunction: TypeAlias = Callable[..., Point]
Function = TypeVar("Function", bound=MethodFunction)

_USUAL = "_pep_models_solves"


def solves(
    *, start: str | None = None, metric: str | None = None, **terms: str
) -> Callable[[Function], Function]:
    """Name a method's terms, and its usual start and metric. A caller may override each.

    For example::

        @pm.solves(f="function", g="monotone", start="fixed-point", metric="fixed-point")
        def my_method(problem, x0, k): ...
    """
    choices = read_choices(terms, start, metric)

    def declare(function: Function) -> Function:
        setattr(function, _USUAL, choices)
        return function

    return declare


def method_of(
    name: str,
    function: MethodFunction,
    *,
    given: Mapping[str, parameters.Value] | None = None,
    bounds: tuple[Bound, ...] = (),
    source: str = "",
    validate: Callable[["Method", Fraction], None] | None = None,
    defaults_at: Callable[[float], Mapping[str, parameters.Value]] | None = None,
) -> "Method":
    """Name a function, and take up what `solves` has said of it."""
    usual = getattr(unwrapped(function), _USUAL, Choices())
    return Method(name, function, given or {}, usual, bounds, source, validate, defaults_at)


def unwrapped(function: MethodFunction) -> MethodFunction:
    """Return the function inside any `functools.partial`."""
    while isinstance(function, functools.partial) and not hasattr(function, _USUAL):
        function = function.func
    return function


@dataclass(frozen=True)
class Method:
    """A function `(problem, x0, k, *, parameters)`, ready to run."""

    name: str
    function: MethodFunction
    given: Mapping[str, parameters.Value] = field(
        default_factory=dict
    )  # parameters that the user has set
    usual: Choices = field(default_factory=Choices)  # its terms, start and metric
    bounds: tuple[Bound, ...] = ()
    source: str = ""  # who published it; a user's method has none
    # Raises InputError for a q or parameters that the recurrence is not defined for.
    validate: Callable[["Method", Fraction], None] | None = None
    # Numbers for the parameters whose default is None because it depends on q.
    defaults_at: Callable[[float], Mapping[str, parameters.Value]] | None = None

    @property
    def label(self) -> str:
        """The name with the parameters that were set, as it can be typed."""
        given = [(key, self.given[key]) for key in self.defaults if key in self.given]
        settings = (f":{key}={parameters.write(value)}" for key, value in given)
        return self.name + "".join(settings)

    @functools.cached_property
    def defaults(self) -> dict[str, parameters.Value]:
        """Each parameter's default, as the function declares it."""
        return parameters.declared(self.function)

    @functools.cached_property
    def values(self) -> dict[str, parameters.Value]:
        """Each parameter's exact value."""
        typed = {key: parameters.as_typed(value) for key, value in self.defaults.items()}
        return {**typed, **self.given}

    def with_parameters(self, values: Mapping[str, parameters.Value]) -> "Method":
        """Return the same method with some parameters set."""
        changed = replace(self, given={**self.given, **values})
        vars(changed)["defaults"] = self.defaults  # A search would read the signature each time.
        return changed

    def setting(self, mu: object, L: object, asked: Choices | None = None) -> Setting:
        """Read the question that a caller asks of this method."""
        setting = read_setting(mu, L, asked, self.usual)
        self.check(setting.q)
        return setting

    def surroundings(self) -> AbstractContextManager[object]:
        """Return the context to run it in, where it can import the neighbours of its file."""
        return surroundings_of(unwrapped(self.function))

    @functools.cached_property
    def code(self) -> CodeType | None:
        """The function's code object, if it has one."""
        function = self.function
        while isinstance(function, functools.partial):
            function = function.func
        return getattr(inspect.unwrap(function), "__code__", None)

    def check(self, q: Fraction) -> None:
        """Refuse a class on which the method is not defined."""
        if self.validate:
            self.validate(self, q)

    def iterates(
        self, problem: Problem, x0: Point, k: int, number: Callable[[Fraction], Coefficient] = float
    ) -> Iterates:
        """Yield the method's points; the last is its output. `number` converts the parameters."""
        arguments = {
            key: parameters.convert(value, self.defaults[key], number)
            for key, value in self.values.items()
        }
        outcome = self.function(problem, x0, k, **arguments)
        if not isinstance(outcome, Iterator):
            yield outcome
            return
        point = None
        try:
            while True:
                point = next(outcome)
                yield point
        except StopIteration as end:  # A generator may also return its output.
            if end.value is not None and end.value is not point:
                yield end.value

    def locate(self, error: BaseException | None = None) -> str:
        """Name the file and line of the method that `error` passed through, or else its `def`."""
        if self.code is None or self.source:
            return self.name
        return file_and_line(self.code.co_filename, error, self.code.co_firstlineno)


def file_and_line(filename: str, error: BaseException | None, default_line: int) -> str:
    """Name the innermost line of a file that `error` passed through."""
    frames = traceback.walk_tb(error.__traceback__ if error else None)
    lines = [line for frame, line in frames if frame.f_code.co_filename == filename]
    return f"{filename}, line {lines[-1] if lines else default_line}"
