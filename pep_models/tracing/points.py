"""The points that a method is traced with. To NumPy, each is an array of one combination."""

import operator
from collections.abc import Callable, Mapping, Sequence
from types import CodeType
from typing import Any, NoReturn, Self, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pep_models.checker.table import BALLS, Arithmetic
from pep_models.errors import MethodError
from pep_models.tracing.combination import Combination, TableWriter
from pep_models.tracing.refusals import (
    OnlyLinear,
    as_floats,
    by_a_matrix,
    nonlinear,
    not_fixed_step,
    untraceable,
)
from pep_models.tracing.updates import Update

_LINEAR_UFUNCS = {"add", "subtract", "multiply", "divide", "negative", "positive", "matmul"}
# On arrays of combinations NumPy does these itself. Any that mixes coordinates is found out later,
# when the table is compared with a run on real arrays.
_LINEAR_FUNCTIONS = {
    *("copy", "copyto", "ravel", "reshape", "squeeze", "atleast_1d", "transpose", "tile", "repeat"),
    *("stack", "vstack", "column_stack", "dot", "tensordot", "einsum", "outer", "average"),
    *("zeros_like", "empty_like", "full_like", "ones_like", "shape", "size", "ndim"),
}
# These have no linear spelling, so there is no advice to give on how to write them.
_NONLINEAR_FUNCTIONS = {"norm", "vdot", "inner", "clip", "where", "allclose"}


class TracedRun(TableWriter):
    """A table under construction, with notes on the method's in-place updates.

    Each note is a location: a file and a line.
    """

    def __init__(self, method: CodeType | None, arithmetic: Arithmetic = BALLS) -> None:
        super().__init__(arithmetic)
        self.method = method
        self.in_method = True  # False while we read a point that it has yielded
        self.first_update = ""
        self.lost_update = ""
        self.missed: dict[str, None] = {}  # helpers' updates whose old point was read elsewhere
        self.used: set[str] = set()  # updates whose result was read, other than to update it

    @property
    def idle_update(self) -> str:
        """The first update that can matter only to others who hold the same point."""
        return next((location for location in self.missed if location not in self.used), "")


def _operator(
    operation: Callable[[Any, Any], Any], *, reflected: bool = False
) -> Callable[["TracedPoint", object], object]:
    def apply(self: "TracedPoint", other: object) -> object:
        if isinstance(other, np.ndarray) and other.shape not in ((), (1,)):
            return self._through_numpy(operation, (other, self) if reflected else (self, other), {})
        operand = other.value if type(other) is TracedPoint else _entry(other)
        result = operation(operand, self.value) if reflected else operation(self.value, operand)
        return TracedPoint(self._run, result)

    return apply


def _in_place(operation: Callable[[Any, Any], Any]) -> Callable[["TracedPoint", object], object]:
    def apply(self: "TracedPoint", other: object) -> object:
        run = self._run
        result = operation(TracedPoint(run, self._read()), other)
        self._overtaken_by = update = Update(self, run.method)
        result._update_locations = self._update_locations | {update.location}
        result._updates = (*self._updates[:1], update)
        for each in result._updates:
            each.leads_to(result)
        run.first_update = run.first_update or update.location
        return result

    return apply


class TracedPoint(OnlyLinear):
    """A point of a method. `x += d` makes a new point, and `x[:] = y` changes this one."""

    __slots__ = ("__weakref__", "_overtaken_by", "_run", "_update_locations", "_updates", "_value")
    shape = (1,)
    ndim = 1
    size = 1
    dtype = np.dtype(object)

    def __init__(self, run: TracedRun, value: Combination) -> None:
        self._run = run
        self._value = value
        self._updates: tuple[Update, ...] = ()  # the first and the last of those that made it
        self._update_locations: frozenset[str] = frozenset()  # of them all
        self._overtaken_by: Update | None = None  # the update that began on it

    @property
    def value(self) -> Combination:
        """What it is now."""
        self._run.used |= self._update_locations
        return self._read()

    def _read(self) -> Combination:
        for update in self._updates:
            update.was_read = True
        if later := self._overtaken_by:
            run = self._run
            if later.is_missed():
                run.missed[later.location] = None
            if later.is_lost(self, in_method=run.in_method):
                run.lost_update = run.lost_update or later.location
        return self._value

    __add__ = __radd__ = _operator(operator.add)
    __mul__ = __rmul__ = _operator(operator.mul)
    __sub__ = _operator(operator.sub)
    __rsub__ = _operator(operator.sub, reflected=True)
    __truediv__ = _operator(operator.truediv)
    __iadd__ = _in_place(operator.add)
    __isub__ = _in_place(operator.sub)
    __imul__ = _in_place(operator.mul)
    __itruediv__ = _in_place(operator.truediv)

    def __neg__(self) -> "TracedPoint":
        return TracedPoint(self._run, -self.value)

    def __matmul__(self, other: object) -> NoReturn:
        raise by_a_matrix() if _is_matrix(other) else not_fixed_step("multiplies two points")

    __rmatmul__ = dot = __matmul__

    def copy(self, *how: object, **options: object) -> "TracedPoint":
        """Return an equal point."""
        return TracedPoint(self._run, self.value)

    __pos__ = __copy__ = __deepcopy__ = flatten = copy

    def astype(self, dtype: DTypeLike, copy: bool = True) -> "TracedPoint":  # noqa: FBT001, FBT002
        """Return an equal point, if the type would lose nothing. The signature is NumPy's."""
        if np.dtype(dtype) not in (np.float64, np.longdouble, object):
            raise untraceable(f"rounds a point to {np.dtype(dtype)}", "Leave astype out.")
        return self.copy() if copy else self

    def reshape(self, *shape: int) -> object:
        """Return the point itself, as NumPy returns a view of it."""
        array = np.asarray(self).reshape(*shape)
        return self if array.shape == self.shape else array

    def ravel(self) -> Self:
        """Return the point itself."""
        return self

    def fill(self, value: object) -> None:
        """Set it in place."""
        self[:] = value

    def __len__(self) -> int:
        return 1

    def __getitem__(self, key: object) -> object:
        parts = key if isinstance(key, tuple) else (key,)
        if not all(part is None or part is ... or _is_everything(part) for part in parts):
            raise untraceable("uses the coordinates of a point", "Work on whole points.")
        adds_an_axis = any(part is None for part in parts)
        return np.asarray(self)[parts] if adds_an_axis else self

    def __setitem__(self, key: object, value: object) -> None:
        if self[key] is not self:
            raise untraceable("uses the coordinates of a point", "Write x[:] = y.")
        self._value = as_combination(self._run, value, "what is assigned")
        self._overtaken_by = None

    def __array__(
        self, dtype: DTypeLike | None = None, *, copy: bool | None = None
    ) -> NDArray[np.object_]:
        if dtype is not None and np.dtype(dtype) != object:
            raise as_floats()
        array = np.empty(1, object)
        array[0] = self.value
        return array

    def __array_ufunc__(
        self, ufunc: np.ufunc, how: str, *inputs: object, **options: object
    ) -> object:
        if how != "__call__" or ufunc.__name__ not in _LINEAR_UFUNCS:
            raise nonlinear(f"numpy.{ufunc.__name__}")
        [target] = cast(
            "list[NDArray[np.object_] | TracedPoint | None]", options.pop("out", [None])
        )
        result = self._through_numpy(ufunc, inputs, options)
        if target is None:
            return result
        if isinstance(target, np.ndarray) and target.dtype != object:
            raise untraceable(
                "updates an array of floats with a point",
                "Make that array with np.zeros_like(x0), or write v = v + d for v += d.",
            )
        target[...] = result
        return target

    def __array_function__(
        self,
        function: Callable[..., object],
        types: object,
        arguments: Sequence[Any],
        options: Mapping[str, object],
    ) -> object:
        if function is np.copyto:
            target, source = arguments[:2]
            target[...] = source
            return None
        if function.__name__ not in _LINEAR_FUNCTIONS:
            name = f"{function.__module__}.{function.__name__}"
            if function.__name__ in _NONLINEAR_FUNCTIONS:
                raise nonlinear(name)
            raise untraceable(f"applies {name} to a point", "Write it with +, - and *.")
        options = dict(options)
        if options.get("dtype") in (float, "float64"):  # A point stands for floats already.
            del options["dtype"]
        return self._through_numpy(function, arguments, options)

    def _through_numpy(
        self,
        function: Callable[..., object],
        arguments: Sequence[object],
        options: Mapping[str, object],
    ) -> object:
        if function in (np.matmul, np.dot) and any(map(_is_matrix, arguments)):
            raise by_a_matrix()
        result = function(*map(_as_arrays, arguments), **options)
        if not isinstance(result, np.ndarray):
            return result
        if result.shape == (1,):
            [entry] = result
            if entry is None:  # as np.empty_like leaves it
                entry = 0
            if type(entry) is Combination or entry == 0:
                return TracedPoint(self._run, as_combination(self._run, entry, "a result"))
        is_elementwise = not isinstance(function, type(np.dot))
        if result.ndim == 1 and len(result) > 1 and is_elementwise:
            raise untraceable(
                "mixes a point with an array of a fixed length",
                "A method must work in any dimension: use numbers, and np.zeros_like(x0).",
            )
        return result

    def __getattr__(self, name: str) -> Self:
        if name in ("T", "real"):
            return self
        if name.startswith("_"):
            raise AttributeError(name)
        if name == "clip":
            raise nonlinear(".clip")
        raise untraceable(f"uses .{name} of a point", "Use +, - and * on whole points.")


def as_combination(writer: TableWriter, point: object, role: str) -> Combination:
    """Accept a point, also from inside an array; zeros are the origin."""
    value = point.value if type(point) is TracedPoint else _entry(point)
    if type(value) is Combination:
        return value
    if isinstance(value, float | int) and value == 0:
        return writer.point(0) * 0
    kind = "None" if point is None else f"a {type(point).__name__}"
    raise MethodError(
        f"{role} is {kind}, not a point. A method builds points from x0, grad and prox, "
        "and yields or returns one at a time."
    )


def _entry(value: object) -> object:
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def _is_matrix(value: object) -> bool:
    """Tell a matrix of numbers from points that are stacked, and from a column of weights."""
    shape = getattr(value, "shape", ())
    return len(shape) == 2 and min(shape) > 1 and getattr(value, "dtype", None) != np.dtype(object)


def _is_everything(key: object) -> bool:
    return isinstance(key, slice) and key == slice(None)


def _as_arrays(value: object) -> object:
    if type(value) is list or type(value) is tuple:
        return type(value)(map(_as_arrays, value))
    return np.asarray(value) if type(value) is TracedPoint else value
