"""Tracing a method in a field of exact numbers, which notes every sign that the method reads."""

import numbers
import operator
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import NoReturn, cast

import numpy as np
from flint import fmpq

from pep_models.checker.balls import TABLE_BITS, Ball
from pep_models.checker.errors import ProofError
from pep_models.checker.field import Element, Field, Number, RationalFunction, ratios_in
from pep_models.checker.table import StepTable
from pep_models.errors import MethodError
from pep_models.exact import exact_roots
from pep_models.methods.method import Method
from pep_models.model.roots import square_root
from pep_models.problems.setting import Setting
from pep_models.process import silenced
from pep_models.tracing.bounded import with_gradients_read
from pep_models.tracing.points import TracedRun
from pep_models.tracing.record import write_run
from pep_models.tracing.scalars import exact, is_number
from pep_models.tracing.simplify import merge_repeats
from pep_models.tracing.trace import as_measured

SPELLING = (
    "Build its coefficients from problem.mu, problem.L, parameters, integers and pm.sqrt: write "
    "Fraction(i, i + 3) for i / (i + 3), Fraction(9, 10) for 0.9, and pm.sqrt for math.sqrt."
)
_LARGEST_EXPONENT = 1000


def exact_run(field: Field, method: Method, k: int, setting: Setting) -> StepTable:
    """Trace a method. The table has no repeats, and its outputs are x₀ and each point yielded."""
    run = _ExactRun(method, field)
    number = partial(_traced, run)
    in_field = setting.over(field)
    try:
        with exact_roots(number), silenced():
            outputs = write_run(run, method, k, in_field, number)
    except MethodError as error:
        if isinstance(error.__cause__, ProofError):  # That is no fault of the method.
            raise error.__cause__ from None
        raise
    if run.refusal:  # The method has caught it, and gone on.
        raise MethodError(f"{method.locate()}: {run.refusal}")
    table = StepTable(tuple(run.steps), outputs, TABLE_BITS, arithmetic=field)
    return merge_repeats(table, in_field.terms)


def exact_table(field: Field, method: Method, k: int, setting: Setting) -> StepTable:
    """Return the table of a worst case."""
    table = as_measured(exact_run(field, method, k, setting), setting)
    return with_gradients_read(table, setting)


class _ExactRun(TracedRun):
    def __init__(self, method: Method, field: Field) -> None:
        super().__init__(method.code, field)
        self.field = field
        self.refusal = ""

    def refuse(self, reason: str) -> NoReturn:
        self.refusal = reason
        raise MethodError(reason)

    def number_of(self, value: object) -> Number:
        """Return a number as it is. A float stands for itself, and not for a decimal near it."""
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, _Traced):
            return value.number
        if isinstance(value, (fmpq, Element, numbers.Rational)):
            return self.field.convert(value)
        if isinstance(value, (float, np.floating, Decimal)):
            return fmpq(*value.as_integer_ratio())
        if not isinstance(value, np.bool_):
            self.refuse(f"a {type(value).__name__} is not an exact number. {SPELLING}")
        return fmpq(int(value))

    def operand(self, value: object) -> Number:
        """Accept a number that goes into a coefficient."""
        if isinstance(value, (float, np.floating)) and exact(value).rounded:
            self.refuse(f"the float {float(value)!r} is rounded. {SPELLING}")
        return self.number_of(value)

    def divisor(self, number: Number) -> Number:
        """Note where a divisor is 0, since the quotient may not show it."""
        self.field.sign(number)
        return number

    def read(self, value: object, role: str) -> Ball:
        return cast(Ball, self.operand(value))

    def read_divisor(self, value: object) -> Ball:
        return cast(Ball, self.divisor(self.operand(value)))


def _traced(run: _ExactRun, value: object) -> "_Traced":
    return _Traced(run, run.operand(value))


def _arithmetic(
    operation: Callable[["_Traced", Number, Number], Number], *, reflected: bool = False
) -> Callable[["_Traced", object], "_Traced"]:
    def apply(self: "_Traced", other: object) -> "_Traced":
        if not is_number(other):
            return NotImplemented  # type: ignore[no-any-return]
        operand = self.run.operand(other)
        left, right = (operand, self.number) if reflected else (self.number, operand)
        return _Traced(self.run, operation(self, left, right))

    return apply


def _comparison(holds: Callable[[int, int], bool]) -> Callable[["_Traced", object], bool]:
    def apply(self: "_Traced", other: object) -> bool:
        if not is_number(other):
            return NotImplemented  # type: ignore[no-any-return]
        if isinstance(other, float) and np.isinf(other):
            return holds(-1 if other > 0 else 1, 0)
        return holds(self.run.field.sign(self.number - self.run.number_of(other)), 0)

    return apply


@numbers.Real.register
class _Traced:
    """What a method computes with. It can learn nothing of q that the field does not note."""

    __slots__ = ("number", "run")

    def __init__(self, run: _ExactRun, number: Number) -> None:
        self.run = run
        self.number = number

    def _quotient(self, top: Number, bottom: Number) -> Number:
        return top / self.run.divisor(bottom)

    def _power(self, base: Number, exponent: Number) -> Number:
        is_simple = not isinstance(exponent, Element) and exponent.q in (1, 2, 4)
        if not (is_simple and abs(exponent) <= _LARGEST_EXPONENT):
            self.run.refuse(f"a power is neither whole nor a square root. {SPELLING}")
        while exponent.q > 1:
            base = square_root(self.run.field, base)
            exponent *= 2
        return (self.run.divisor(base) if exponent < 0 else base) ** int(exponent.p)

    __add__ = __radd__ = _arithmetic(lambda self, a, b: a + b)
    __mul__ = __rmul__ = _arithmetic(lambda self, a, b: a * b)
    __sub__ = _arithmetic(lambda self, a, b: a - b)
    __rsub__ = _arithmetic(lambda self, a, b: a - b, reflected=True)
    __truediv__ = _arithmetic(_quotient)
    __rtruediv__ = _arithmetic(_quotient, reflected=True)
    __pow__ = _arithmetic(_power)
    __rpow__ = _arithmetic(_power, reflected=True)

    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)
    __eq__ = _comparison(operator.eq)
    __ne__ = _comparison(operator.ne)

    def __neg__(self) -> "_Traced":
        return _Traced(self.run, -self.number)

    def __pos__(self) -> "_Traced":
        return self

    def __abs__(self) -> "_Traced":
        return self if self.run.field.is_nonnegative(self.number) else -self

    def __bool__(self) -> bool:
        return self.run.field.sign(self.number) != 0

    def __deepcopy__(self, memo: object) -> "_Traced":
        return self

    def sqrt(self) -> "_Traced":
        return _Traced(self.run, square_root(self.run.field, self.number))

    def _transcendental(self) -> NoReturn:
        self.run.refuse(f"exp, log, sin, cos and tan give no exact number. {SPELLING}")

    # NumPy's functions look for methods of these names.
    exp = log = sin = cos = tan = _transcendental

    def _depends_on_q(self) -> bool:
        if self.run.field.variable is None or isinstance(self.number, fmpq):
            return False
        mentioned = [self.number, *self.run.field.radicands]
        return any(isinstance(r, RationalFunction) for n in mentioned for r in ratios_in(n))

    def __float__(self) -> float:
        if self._depends_on_q():
            self.run.refuse(
                "the method turns a function of q into a float or an integer, so its steps are no "
                f"formula in q. {SPELLING}"
            )
        return float(self.number)

    def __int__(self) -> int:
        return int(float(self))

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __format__(self, form: str) -> str:
        return "a function of q" if self._depends_on_q() else format(float(self), form)
