"""The points that a method is traced with. To NumPy, each is an array of one combination."""

import operator
from collections.abc import Callable
from types import CodeType
from typing import Any

import numpy as np

from pep_models.errors import MethodError
from pep_models.tracing.combination import (
    AS_FLOATS,
    Combination,
    Sheet,
    not_fixed_step,
    refusal,
    untraceable,
)
from pep_models.tracing.updates import Update

_UFUNCS = {"add", "subtract", "multiply", "divide", "negative", "positive", "matmul"}
# On arrays of combinations NumPy does these itself. Any that mixes coordinates is found out later,
# when the table is compared with a run on real arrays.
_FUNCTIONS = {
    *("copy", "copyto", "ravel", "reshape", "squeeze", "atleast_1d", "transpose", "tile", "repeat"),
    *("stack", "vstack", "column_stack", "dot", "tensordot", "einsum", "outer", "average"),
    *("zeros_like", "empty_like", "full_like", "ones_like", "shape", "size", "ndim"),
}


class Page(Sheet):
    """A sheet that also notes in-place updates: where the first was, and the first that is lost."""

    def __init__(self, method: CodeType | None) -> None:
        super().__init__()
        self.method, self.running = method, True
        self.updated = self.lost = ""
        self.missed: dict[str, None] = {}  # helpers' lines whose old point was read elsewhere
        self.seen: set[str] = set()  # the lines whose result was read, other than to update it

    @property
    def idle(self) -> str:
        """The first line whose updates can matter only to others who hold the same point."""
        return next((place for place in self.missed if place not in self.seen), "")


def _operator(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    def apply(self: "TracedPoint", other: Any) -> Any:
        if isinstance(other, np.ndarray) and other.shape not in ((), (1,)):
            return self._through_numpy(operation, (other, self) if reflected else (self, other), {})
        other = other.value if type(other) is TracedPoint else _entry(other)
        result = operation(other, self.value) if reflected else operation(self.value, other)
        return TracedPoint(self._page, result)

    return apply


def _in_place(operation: Callable[[Any, Any], Any]) -> Any:
    def apply(self: "TracedPoint", other: Any) -> Any:
        result = operation(TracedPoint(self._page, self._read()), other)
        self._left_behind = Update(self, self._page.method)
        result._lines = self._lines | {self._left_behind.place}
        result._updates = (*self._updates[:1], self._left_behind)
        for update in result._updates:
            update.leads_to(result)
        self._page.updated = self._page.updated or self._left_behind.place
        return result

    return apply


class TracedPoint:
    """A point of a method. `x += d` makes a new point, and `x[:] = y` changes this one."""

    __slots__ = ("__weakref__", "_left_behind", "_lines", "_page", "_updates", "_value")
    shape, ndim, size, dtype = (1,), 1, 1, np.dtype(object)

    def __init__(self, page: Page, value: Combination) -> None:
        self._page, self._value = page, value
        self._updates: tuple[Update, ...] = ()  # the first and the last of those that made it
        self._lines: frozenset[str] = frozenset()  # the lines of them all
        self._left_behind: Update | None = None  # the one that began on it

    @property
    def value(self) -> Combination:
        """What it is now."""
        self._page.seen |= self._lines
        return self._read()

    def _read(self) -> Combination:
        for update in self._updates:
            update.was_read = True
        if behind := self._left_behind:
            if behind.is_missed():
                self._page.missed[behind.place] = None
            if behind.is_lost(self, self._page.running):
                self._page.lost = self._page.lost or behind.place
        return self._value

    def settle(self, sheet: Sheet) -> int:
        """Make this point a line of the table, and return its index."""
        return self.value.settle(sheet)

    __add__ = __radd__ = _operator(operator.add)
    __mul__ = __rmul__ = _operator(operator.mul)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, reflected=True)
    __truediv__ = _operator(operator.truediv)
    __iadd__, __isub__ = _in_place(operator.add), _in_place(operator.sub)
    __imul__, __itruediv__ = _in_place(operator.mul), _in_place(operator.truediv)

    def __neg__(self) -> "TracedPoint":
        return TracedPoint(self._page, -self.value)

    def copy(self, *how: Any, **options: Any) -> "TracedPoint":
        """Return an equal point."""
        return TracedPoint(self._page, self.value)

    __pos__ = __copy__ = __deepcopy__ = flatten = copy

    def astype(self, dtype: Any, copy: bool = True) -> "TracedPoint":
        """Return an equal point, if the type would lose nothing."""
        if np.dtype(dtype) not in (np.float64, np.longdouble, object):
            raise untraceable(f"rounds a point to {np.dtype(dtype)}", "Leave astype out.")
        return self.copy() if copy else self

    def reshape(self, *shape: Any) -> Any:
        """Return the point itself, as NumPy returns a view of it."""
        array = np.asarray(self).reshape(*shape)
        return self if array.shape == self.shape else array

    def ravel(self) -> "TracedPoint":
        """Return the point itself."""
        return self

    def fill(self, value: Any) -> None:
        """Set it in place."""
        self[:] = value

    def __len__(self) -> int:
        return 1

    def __getitem__(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        if not all(part is None or part is ... or _is_everything(part) for part in parts):
            raise untraceable("uses the coordinates of a point", "Work on whole points.")
        return np.asarray(self)[key] if any(part is None for part in parts) else self

    def __setitem__(self, key: Any, value: Any) -> None:
        if self[key] is not self:
            raise untraceable("uses the coordinates of a point", "Write x[:] = y.")
        self._value, self._left_behind = as_combination(self._page, value, "what is assigned"), None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        if dtype is not None and np.dtype(dtype) != object:
            raise untraceable(*AS_FLOATS)
        array = np.empty(1, object)
        array[0] = self.value
        return array

    def __array_ufunc__(self, ufunc: np.ufunc, how: str, *inputs: Any, **options: Any) -> Any:
        if how != "__call__" or ufunc.__name__ not in _UFUNCS:
            raise not_fixed_step(f"applies numpy.{ufunc.__name__} to a point")
        [target] = options.pop("out", [None])
        result = self._through_numpy(ufunc, inputs, options)
        if isinstance(target, np.ndarray) and target.dtype != object:
            raise untraceable(
                "updates an array of floats with a point",
                "Make that array with np.zeros_like(x0), or write v = v + d for v += d.",
            )
        if target is not None:
            target[...] = result
        return result if target is None else target

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.copyto:
            arguments[0][...] = arguments[1]
            return None
        if function.__name__ not in _FUNCTIONS:
            name = f"{function.__module__}.{function.__name__}"
            if function.__name__ in ("norm", "vdot", "inner", "clip", "where", "allclose"):
                raise not_fixed_step(f"applies {name} to a point")
            raise untraceable(f"applies {name} to a point", "Write it with +, - and *.")
        options = {
            k: v for k, v in options.items() if not (k == "dtype" and v in (float, "float64"))
        }
        return self._through_numpy(function, arguments, options)

    def _through_numpy(self, function: Any, arguments: Any, options: dict[str, Any]) -> Any:
        result = function(*map(_as_arrays, arguments), **options)
        if not isinstance(result, np.ndarray):
            return result
        if result.shape == (1,):
            is_blank = result[0] is None  # as np.empty_like leaves it
            if is_blank or type(result[0]) is Combination or result[0] == 0:
                return TracedPoint(
                    self._page, as_combination(self._page, 0 if is_blank else result, "")
                )
        if result.ndim == 1 and len(result) > 1 and not isinstance(function, type(np.dot)):
            raise untraceable(
                "mixes a point with an array of a fixed length",
                "A method must work in any dimension: use numbers, and np.zeros_like(x0).",
            )
        return result

    __lt__ = __le__ = __gt__ = __ge__ = refusal(not_fixed_step, "compares points")
    __eq__ = __ne__ = __bool__ = __lt__
    __matmul__ = __rmatmul__ = __pow__ = dot = refusal(not_fixed_step, "multiplies two points")
    __rtruediv__ = refusal(not_fixed_step, "divides by a point")
    __abs__ = refusal(not_fixed_step, "takes the norm of a point")
    __float__ = __int__ = refusal(untraceable, *AS_FLOATS)
    __hash__ = object.__hash__

    def __getattr__(self, name: str) -> Any:
        if name in ("T", "real"):
            return self
        if name.startswith("_"):
            raise AttributeError(name)
        raise untraceable(f"uses .{name} of a point", "Use +, - and * on whole points.")

    def __repr__(self) -> str:
        return "<point>"


def as_combination(sheet: Sheet, point: Any, role: str) -> Combination:
    """Accept a point, also from inside an array; zeros are the origin."""
    value = point.value if type(point) is TracedPoint else _entry(point)
    if type(value) is Combination:
        return value
    if isinstance(value, float | int) and value == 0:
        return sheet.point(0) * 0  # type: ignore[no-any-return]
    kind = "None" if point is None else f"a {type(point).__name__}"
    raise MethodError(
        f"{role} is {kind}, not a point. A method builds points from x0, grad and prox, "
        "and yields or returns one at a time."
    )


def _entry(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def _is_everything(key: Any) -> bool:
    return isinstance(key, slice) and key == slice(None)


def _as_arrays(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_as_arrays, value))
    return np.asarray(value) if type(value) is TracedPoint else value
