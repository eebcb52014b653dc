"""One run of a method on traced points, written down as a step table."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from flint import arb

from pep_models.checker.balls import ball, precision
from pep_models.checker.classes import Term
from pep_models.checker.table import Step, StepTable
from pep_models.errors import LimitError, MethodError
from pep_models.exact import exact_roots
from pep_models.methods.method import Method
from pep_models.methods.problem import Problem, oracle_of, problem_of
from pep_models.problems.limits import MAX_CALLS
from pep_models.problems.setting import Setting
from pep_models.problems.terms import ZERO
from pep_models.tracing.combination import NotFiniteError, nothing_caught
from pep_models.tracing.points import Page, TracedPoint, as_combination
from pep_models.tracing.scalars import exact

_CANCELLED = 4  # a term is that many times larger than what is left of its whole sum


class Recording(NamedTuple):
    """A table whose outputs are x₀ and each point yielded, and the page it was written on."""

    table: StepTable
    page: Page


def record(method: Method, k: int, setting: Setting, bits: int, exactly: bool) -> Recording:
    """Run the method, with balls for μ, L and its parameters if `exactly`, or else with floats."""
    number: Callable[[Fraction], Any] = exact if exactly else float
    page = Page(method.code)
    with precision(bits), exact_roots(exact) if exactly else nullcontext(), running(method):
        problem = problem_for(setting, number, _Recorder(page, setting))
        outputs = [0]
        x0 = TracedPoint(page, page.point(0))
        for point in method.iterates(problem, x0, k, number):
            page.running = False
            outputs.append(as_combination(page, point, "its output").settle(page))
            page.running = True
            count(len(outputs) - 2, "yielding points")
        rounded = page.rounded or not exactly
        steps = map(_with_cancelled, page.steps, page.gross) if rounded else page.steps
        return Recording(StepTable(tuple(steps), tuple(outputs), bits, rounded), page)


def problem_for(setting: Setting, number: Callable[[Fraction], Any], oracle: Any) -> Problem:
    """Give a method the terms of a setting, each answered by `oracle.grad` and `oracle.prox`."""
    terms = {
        name: oracle_of(term, number, partial(oracle.grad, term), partial(oracle.prox, term))
        for name, term in setting.declared.items()
    }
    return problem_of(number(setting.mu), number(setting.L), terms)


@contextmanager
def running(method: Method) -> Iterator[None]:
    """Run a user's code among its neighbours, and give each fault its file and line."""
    try:
        with method.surroundings(), nothing_caught():
            yield
    except MethodError as error:
        kind = type(error) if isinstance(error, LimitError | NotFiniteError) else MethodError
        raise kind(f"{method.locate(error)}: {error}") from None
    except (Exception, SystemExit) as error:
        # NumPy wraps what a point raises as it fills an array of floats.
        inner = error.__cause__ if isinstance(error.__cause__, MethodError) else None
        cause = inner or f"the method raised {type(error).__name__}: {error}"
        raise MethodError(f"{method.locate(error)}: {cause}") from error


def count(times: int, doing: str, limit: float = MAX_CALLS) -> None:
    """Stop a method that has done something too often."""
    if times > limit:
        raise LimitError(
            f"the method never stops {doing}: it went past the limit of {limit} times. "
            "It must end after k steps."
        )


class _Recorder:
    """Writes calls into a table, as calls of the terms over L."""

    def __init__(self, page: Page, setting: Setting) -> None:
        self._page, self._L, self._calls = page, ball(setting.L), 0

    def grad(self, term: Term, y: Any) -> TracedPoint:
        page, index = self._page, self._index_of(y, "the argument of grad")
        if term.kind == ZERO:
            return TracedPoint(page, page.point(index) * 0)
        answer = page.write(Step("grad", (index,), (), term.name))
        return TracedPoint(page, page.point(answer) * self._L)

    def prox(self, term: Term, v: Any, step: Any) -> TracedPoint:
        page, index = self._page, self._index_of(v, "the first argument of prox")
        size = page.read(step, "the step of prox")
        if not size > 0:
            raise MethodError(f"the step of prox must be positive, but it is {float(size):g}.")
        if term.kind != ZERO:
            index = page.write(Step("prox", (index,), (size * self._L,), term.name))
        return TracedPoint(page, page.point(index))

    def _index_of(self, point: Any, role: str) -> int:
        self._calls += 1
        count(self._calls, "calling the oracle")
        return as_combination(self._page, point, role).settle(self._page)


def _with_cancelled(step: Step, gross: dict[int, float]) -> Step:
    """Write large terms that cancelled back into a sum: their rounding is part of its own."""
    left = _CANCELLED * sum(abs(float(number)) for number in step.numbers)
    for source, size in gross.items():
        if left < size < float("inf"):
            halves = arb(size / 2), arb(-size / 2)
            step = Step("sum", (*step.sources, source, source), (*step.numbers, *halves))
    return step
