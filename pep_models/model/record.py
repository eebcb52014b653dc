"""One run of a method on traced points, written down as a step table."""

from collections.abc import Callable
from contextlib import nullcontext
from fractions import Fraction
from typing import Any, NamedTuple

from pep_models.errors import MethodError
from pep_models.exact import ball, exact_roots, precision
from pep_models.methods.method import Method
from pep_models.methods.problem import Problem
from pep_models.model.points import TracedPoint, read_scalar
from pep_models.model.setting import MAX_HORIZON, Setting
from pep_models.model.table import Step, StepTable

MAX_CALLS = 10 * MAX_HORIZON


class Recording(NamedTuple):
    """A table, and the oracle calls that the method made to produce it."""

    table: StepTable
    gradient_calls: int
    prox_calls: int


def record(method: Method, k: int, setting: Setting, bits: int, exact: bool) -> Recording:
    """Run the method, with balls for μ, L and its parameters if `exact`, or else with floats."""
    number: Callable[[Fraction], Any] = ball if exact else float
    with precision(bits), exact_roots() if exact else nullcontext():
        oracle = _Oracle(setting)
        problem = Problem(number(setting.mu), number(setting.L), oracle.grad, oracle.prox)
        try:
            output = x0 = TracedPoint(oracle.steps, {0: ball(1)})
            for count, point in enumerate(method.iterates(problem, x0, k, number)):
                output = point
                if count > MAX_CALLS:
                    raise _never_stops("yielding points")
            index = oracle.index_of(output, "its output")
        except MethodError as error:
            raise MethodError(f"{method.locate(error)}: {error}") from None
        except (Exception, SystemExit) as error:
            cause = f"the method raised {type(error).__name__}: {error}"
            raise MethodError(f"{method.locate(error)}: {cause}") from error
    table = StepTable(tuple(oracle.steps), index, bits)
    return Recording(table, oracle.gradient_calls, oracle.prox_calls)


class _Oracle:
    """Writes calls into a table, as calls of f/L and g/L."""

    def __init__(self, setting: Setting) -> None:
        self.steps: list[Step] = []
        self.gradient_calls = self.prox_calls = 0
        self._L = ball(setting.L)
        self._smooth = setting.smooth

    def grad(self, y: Any) -> TracedPoint:
        self.gradient_calls += 1
        self.steps.append(Step("grad", (self.index_of(y, "the argument of grad"),)))
        return TracedPoint(self.steps, {len(self.steps): self._L})

    def prox(self, v: Any, step: Any) -> TracedPoint:
        self.prox_calls += 1
        index = self.index_of(v, "the first argument of prox")
        size = read_scalar(step, "the step of prox")
        if not size > 0:
            raise MethodError(f"the step of prox must be positive, but it is {float(size):g}.")
        if not self._smooth:
            self.steps.append(Step("prox", (index,), (size * self._L,)))
            index = len(self.steps)
        return TracedPoint(self.steps, {index: ball(1)})

    def index_of(self, point: Any, role: str) -> int:
        if self.gradient_calls + self.prox_calls > MAX_CALLS:
            raise _never_stops("calling the oracle")
        if not isinstance(point, TracedPoint):
            kind = "None" if point is None else f"a {type(point).__name__}"
            raise MethodError(
                f"{role} is {kind}, not a point. A method builds points from x0, grad and prox, "
                "and yields or returns one at a time."
            )
        return point.settle(self.steps)


def _never_stops(doing: str) -> MethodError:
    return MethodError(
        f"the method never stops {doing}: it went past the limit of {MAX_CALLS} times. "
        "It must end after k steps."
    )
