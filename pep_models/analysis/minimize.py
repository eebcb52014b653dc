"""Running a method on data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pep_models.checker.classes import Term
from pep_models.errors import InputError, MethodError
from pep_models.exact import Number
from pep_models.methods.method import Method
from pep_models.methods.resolve import MethodLike, resolve
from pep_models.problems.convexity import one_mu
from pep_models.problems.limits import MAX_CALLS, read_count
from pep_models.problems.setting import Setting, read_choices
from pep_models.problems.terms import ZERO
from pep_models.tracing.arrays import Point
from pep_models.tracing.confirm import refuse_lost_update
from pep_models.tracing.record import count, problem_for

Array: TypeAlias = NDArray[Any]  # real or complex, in the precision that the caller chose

_CALLS_IN_A_STEP = 1000  # on average; past that and MAX_CALLS, a method is taken to be endless
_STEPS_LOOKED_AT = 8  # when an update in place is checked; a lost one shows in the first few


@dataclass(frozen=True)
class Run:
    """The output `x` of a method, and on request the `history`: x0 and each point yielded."""

    x: Array
    history: list[Array] | None


def minimize(
    method: MethodLike,
    *,
    grad: object = None,
    prox: object = None,
    terms: Mapping[str, object] | None = None,
    x0: ArrayLike,
    mu: Number | None = None,
    L: Number,
    q: Number | None = None,
    kappa: Number | None = None,
    k: int,
    callback: Callable[[Array], object] | None = None,
    history: bool = False,
) -> Run:
    """Run `k` steps of a method on data. No array of the caller's is changed.

    Args:
        method: As for `worst_case`.
        grad: For f, a function `grad(x)`, or an object with that method.
        prox: For g, a function `prox(v, step)`, or an object with that method; None for g = 0.
        terms: In their place, an object for each term by name, such as a PyProximal operator, with
            whichever of `grad` and `prox` the method calls. None is a term that is zero.
        x0: The first point, of any shape.
        mu: The strong convexity of f.
        L: The smoothness of f.
        q: mu/L, in place of `mu`.
        kappa: L/mu, in place of `mu`.
        k: The number of steps.
        callback: Called with a copy of each point that the method yields.
        history: Keep x0 and those points. Without it, memory does not grow with `k`.

    Returns:
        A `Run`, whose `x` is the output.
    """
    chosen = resolve(method)
    steps = read_count(k, "k")
    x = read_start(x0)
    limit = max(MAX_CALLS, _CALLS_IN_A_STEP * steps)
    # A type for each run, since it is the type that remembers an update.
    point_type: type[_WatchedPoint] = type("Point", (_WatchedPoint,), {})
    oracle = Data(grad, prox, terms, x.shape, limit, point_type)
    setting = oracle.setting_for(chosen, one_mu(mu, q, kappa, L), L)
    kept = [np.array(x)] if history else None
    try:
        with chosen.surroundings():
            problem = problem_for(setting, float, oracle)
            for number, point in enumerate(chosen.iterates(problem, x.view(point_type), steps)):
                count(number, "yielding points", limit)
                if not isinstance(point, np.ndarray | np.generic):
                    raise MethodError("the method must yield or return its points.")
                x = np.asarray(point)
                if kept is not None:
                    kept.append(np.array(x))
                if callback:
                    callback(np.array(x))
    except MethodError as error:
        raise MethodError(f"{chosen.locate(error)}: {error}") from None
    if point_type.was_updated:
        refuse_lost_update(chosen, min(steps, _STEPS_LOOKED_AT), setting)
    return Run(np.array(x), kept)


class Data:
    """The caller's terms. It copies what goes in and out: an oracle may work in place."""

    def __init__(
        self,
        grad: object,
        prox: object,
        terms: Mapping[str, object] | None,
        shape: tuple[int, ...],
        limit: float = np.inf,
        point_type: type[Array] = np.ndarray,
    ) -> None:
        if not isinstance(terms, Mapping | None):
            raise InputError('terms must give an object for each name, as in {"f": f, "g": g}.')
        self.given = dict(terms or {})
        self._shape = shape
        self._limit = limit
        self._point_type = point_type
        self._calls = 0
        self._functions: dict[tuple[str, str], object] = {}
        if grad is not None:
            self._add("f", "grad", grad)
        if prox is not None:
            self._add("g", "prox", prox)

    def _add(self, name: str, kind: str, oracle: object) -> None:
        if name in self.given:
            raise InputError(f"{name} is given twice, as {kind} and in terms. Give it once.")
        # An operator is callable too, but calling it gives its value.
        function = getattr(oracle, kind, oracle)
        if not callable(function):
            raise InputError(
                f"{kind} must be a function, or have a method {kind}; got {oracle!r:.60}."
            )
        self.given[name] = oracle
        self._functions[name, kind] = function

    def setting_for(self, method: Method, mu: Number, L: Number) -> Setting:
        """Return the method's setting, once the terms given are seen to be its own."""
        usual = dict(method.usual.terms)
        own_names = list(usual) or ["f", "g"]
        extra = {name: "function" for name in self.given if name not in own_names}
        if usual and extra:
            raise InputError(
                f"{method.name} has no term {next(iter(extra))}. Its terms are {', '.join(usual)}."
            )
        setting = method.setting(mu, L, read_choices(extra))
        for name, term in setting.declared.items():
            if term.kind == ZERO and self.given.get(name) is not None:
                raise InputError(
                    f"{method.name} means {name} = 0. Pass no prox, or use its proximal form."
                )
            may_be_left_out = term.kind == ZERO or (name == "g" and "f" in self.given)
            if name not in self.given and not may_be_left_out and (usual or not self.given):
                raise InputError(f"{method.name} needs the term {name}. Give it in terms.")
        return setting

    def grad(self, term: Term, y: Array) -> Array:
        """Return a term's gradient."""
        return self._call(term.name, "grad", y)

    def prox(self, term: Term, v: Array, step: float) -> Array:
        """Return a term's prox."""
        return self._call(term.name, "prox", v, float(step))

    def _call(self, name: str, kind: str, point: Array, *step: float) -> Array:
        count(self._calls, "calling the oracle", self._limit)
        self._calls += 1
        owner = self.given.get(name)
        if owner is None:  # The term is zero: its prox is the identity.
            answer = np.array(point) if kind == "prox" else np.zeros_like(point)
            return answer.view(self._point_type)
        function = self._functions.get((name, kind)) or getattr(owner, kind, None)
        if not callable(function):
            raise MethodError(
                f"the method needs {kind} of {name}. Give an object with that method."
            )
        argument = np.array(point).reshape(input_shape(owner, self._shape))
        answer = np.array(function(argument, *step))
        self._check(answer, np.size(point), name, kind)
        return answer.reshape(self._shape).view(self._point_type)

    def _check(self, answer: Array, size: int, name: str, kind: str) -> None:
        is_numeric = answer.dtype.kind in "fciu"
        fits = answer.size == size and (answer.ndim <= 1 or answer.shape == self._shape)
        if not (is_numeric and fits):
            raise InputError(
                f"{kind} must return numbers in the shape {self._shape} of x0, "
                f"but for {name} it returned {answer.dtype} in the shape {answer.shape}."
            )
        if not np.isfinite(answer).all():
            raise InputError(
                f"{kind} returned NaN or infinity. If the iterates diverge, check that L is no "
                "less than the Lipschitz constant of the gradient."
            )


def input_shape(oracle: object, shape: tuple[int, ...]) -> tuple[int, ...]:
    """PyProximal's operators take flat arrays, unless they hold data in the shape of the points."""
    owner = getattr(oracle, "__self__", oracle)
    if not any(kind.__module__.startswith("pyproximal") for kind in type(owner).__mro__):
        return shape
    is_shaped = any(
        np.shape(each) == shape for each in vars(owner).values() if isinstance(each, np.ndarray)
    )
    return shape if is_shaped and getattr(owner, "Op", None) is None else (-1,)


def _noting(operation: Callable[..., Array]) -> Callable[..., Array]:
    def update(point: "_WatchedPoint", other: ArrayLike) -> Array:
        type(point).was_updated = True
        return operation(point, other)

    return update


class _WatchedPoint(Point):
    """A point whose type notes whether any point of that type was updated in place."""

    was_updated = False

    __iadd__ = _noting(Point.__iadd__)  # type: ignore[assignment]
    __isub__ = _noting(Point.__isub__)  # type: ignore[assignment]
    __imul__ = _noting(Point.__imul__)  # type: ignore[assignment]
    __itruediv__ = _noting(Point.__itruediv__)  # type: ignore[assignment]


def read_start(x0: ArrayLike) -> Array:
    """Copy a first point into an array of floats."""
    try:
        x = np.array(x0)
        x = x if x.dtype.kind in "fc" else x.astype(float)
    except (TypeError, ValueError):
        raise InputError("x0 must be an array of numbers.") from None
    if not np.isfinite(x).all():
        raise InputError("x0 must be finite, but it holds NaN or infinity.")
    return x
