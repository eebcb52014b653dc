"""Running a method on data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pep_models.checker.classes import Term
from pep_models.errors import InputError, MethodError
from pep_models.exact import Number
from pep_models.methods.method import Method
from pep_models.methods.resolve import MethodLike, resolve
from pep_models.problems.limits import MAX_CALLS, read_count
from pep_models.problems.setting import Setting, read_choices
from pep_models.problems.terms import ZERO
from pep_models.tracing.arrays import Point
from pep_models.tracing.confirm import refuse_lost_update
from pep_models.tracing.record import count, problem_for

_CALLS_IN_A_STEP = 1000  # on average; past that and MAX_CALLS, a method is taken to be endless
_STEPS_LOOKED_AT = 8


@dataclass(frozen=True)
class Run:
    """The output `x` of a method, and on request the `history`: x0 and each point yielded."""

    x: NDArray[Any]
    history: list[NDArray[Any]] | None


def minimize(
    method: MethodLike,
    *,
    grad: Any = None,
    prox: Any = None,
    terms: Mapping[str, Any] | None = None,
    x0: ArrayLike,
    mu: Number,
    L: Number,
    k: int,
    callback: Callable[[NDArray[Any]], object] | None = None,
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
        k: The number of steps.
        callback: Called with a copy of each point that the method yields.
        history: Keep x0 and those points. Without it, memory does not grow with `k`.
    """
    chosen, steps, x = resolve(method), read_count(k, "k"), read_start(x0)
    oracle = Data(grad, prox, terms, x.shape, max(MAX_CALLS, _CALLS_IN_A_STEP * steps))
    setting, oracle.kind = oracle.setting_for(chosen, mu, L), _watched_points()
    kept = [np.array(x)] if history else None
    try:
        with chosen.surroundings():
            points = chosen.iterates(
                problem_for(setting, float, oracle), x.view(oracle.kind), steps
            )
            for number, point in enumerate(points):
                count(number, "yielding points", oracle.limit)
                if not isinstance(point, np.ndarray | np.generic):
                    raise MethodError("the method must yield or return its points.")
                x = np.asarray(point)
                if kept is not None:
                    kept.append(np.array(x))
                if callback:
                    callback(np.array(x))
    except MethodError as error:
        raise MethodError(f"{chosen.locate(error)}: {error}") from None
    if oracle.kind.updated:
        refuse_lost_update(chosen, min(steps, _STEPS_LOOKED_AT), setting)
    return Run(np.array(x), kept)


class Data:
    """The caller's terms. It copies what goes in and out: an oracle may work in place."""

    def __init__(
        self, grad: Any, prox: Any, terms: Any, shape: tuple[int, ...], limit: float = np.inf
    ) -> None:
        self.kind: Any = np.ndarray
        self.limit, self._shape, self._calls = limit, shape, 0
        if not isinstance(terms, Mapping | None):
            raise InputError('terms must give an object for each name, as in {"f": f, "g": g}.')
        self.given = dict(terms or {})
        self._functions: dict[tuple[str, str], Any] = {}
        for name, kind, oracle in (("f", "grad", grad), ("g", "prox", prox)):
            if oracle is None:
                continue
            if name in self.given:
                raise InputError(f"{name} is given twice, as {kind} and in terms. Give it once.")
            # An operator is callable too, but calling it gives its value.
            self.given[name], self._functions[name, kind] = oracle, getattr(oracle, kind, oracle)
            if not callable(self._functions[name, kind]):
                raise InputError(
                    f"{kind} must be a function, or have a method {kind}; got {oracle!r:.60}."
                )

    def setting_for(self, method: Method, mu: Number, L: Number) -> Setting:
        """Return the method's setting, once the terms given are seen to be its own."""
        usual = dict(method.usual.terms)
        extra = {name: "function" for name in self.given if name not in (usual or "fg")}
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

    def grad(self, term: Term, y: Any) -> Any:
        """Return a term's gradient."""
        return self._call(term.name, "grad", y)

    def prox(self, term: Term, v: Any, step: Any) -> Any:
        """Return a term's prox."""
        return self._call(term.name, "prox", v, float(step))

    def _call(self, name: str, kind: str, point: Any, *step: float) -> Any:
        self._calls += 1
        count(self._calls - 1, "calling the oracle", self.limit)
        owner = self.given.get(name)
        if owner is None:
            return (np.array(point) * (kind == "prox")).view(self.kind)
        function = self._functions.get((name, kind)) or getattr(owner, kind, None)
        if not callable(function):
            raise MethodError(
                f"the method needs {kind} of {name}. Give an object with that method."
            )
        answer = np.array(function(np.array(point).reshape(input_shape(owner, self._shape)), *step))
        if (
            answer.size != np.size(point)
            or answer.dtype.kind not in "fciu"
            or (answer.ndim > 1 and answer.shape != self._shape)
        ):
            raise InputError(
                f"{kind} must return numbers in the shape {self._shape} of x0, "
                f"but for {name} it returned {answer.dtype} in the shape {answer.shape}."
            )
        if not np.isfinite(answer).all():
            raise InputError(
                f"{kind} returned NaN or infinity. If the iterates diverge, check that L is no "
                "less than the Lipschitz constant of the gradient."
            )
        return answer.reshape(self._shape).view(self.kind)


def input_shape(oracle: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    """PyProximal's operators take flat arrays, unless they hold data in the shape of the points."""
    owner = getattr(oracle, "__self__", oracle)
    if not any(kind.__module__.startswith("pyproximal") for kind in type(owner).__mro__):
        return shape
    is_shaped = any(
        np.shape(each) == shape for each in vars(owner).values() if isinstance(each, np.ndarray)
    )
    return shape if is_shaped and getattr(owner, "Op", None) is None else (-1,)


def _watched_points() -> type:
    """Return a type of points that notes whether any of them was updated in place."""

    def noting(operation: Any) -> Any:
        def update(self: Any, other: Any) -> Any:
            type(self).updated = True
            return operation(self, other)

        return update

    names = ("__iadd__", "__isub__", "__imul__", "__itruediv__")
    return type(
        "Point", (Point,), {"updated": False} | {n: noting(getattr(Point, n)) for n in names}
    )


def read_start(x0: ArrayLike) -> NDArray[Any]:
    """Copy a first point into an array of floats."""
    try:
        x = np.array(x0)
        x = x if x.dtype.kind in "fc" else x.astype(float)
    except (TypeError, ValueError):
        raise InputError("x0 must be an array of numbers.") from None
    if not np.isfinite(x).all():
        raise InputError("x0 must be finite, but it holds NaN or infinity.")
    return x
