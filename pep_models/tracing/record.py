"""One run of a method on traced points, written down as a step table."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from functools import partial
from typing import NamedTuple, Protocol

from flint import arb

from pep_models.checker.balls import precision
from pep_models.checker.classes import Term
from pep_models.checker.table import Step, StepTable
from pep_models.errors import LimitError, MethodError
from pep_models.exact import exact_roots
from pep_models.methods.method import Method
from pep_models.methods.problem import Coefficient, Point, Problem, oracle_of, problem_of
from pep_models.problems.limits import MAX_CALLS
from pep_models.problems.setting import Setting
from pep_models.problems.terms import ZERO
from pep_models.tracing.points import TracedPoint, TracedRun, as_combination
from pep_models.tracing.refusals import NotFiniteError, by_a_matrix, nothing_caught
from pep_models.tracing.scalars import exact

_CANCELLED = 4  # A term has cancelled if it was this many times larger than its whole sum now is.
# A.dot(x) gives a point no say, and NumPy then complains of its length, which is 1.
_MATRIX_DOT_POINT = re.compile(r"shapes \(\d+,\d+\) and \(1,\) not aligned")


class Recording(NamedTuple):
    """A table whose outputs are x₀ and each point yielded, and the notes of its run."""

    table: StepTable
    run: TracedRun


class Answers(Protocol):
    """Answers the calls that a method makes of each term."""

    def grad(self, term: Term, y: Point, /) -> Point:
        """Return the term's gradient, or its value if it is an operator."""

    def prox(self, term: Term, v: Point, step: Coefficient, /) -> Point:
        """Return its prox, or resolvent."""


def record(method: Method, k: int, setting: Setting, bits: int, *, exactly: bool) -> Recording:
    """Run the method, with balls for μ, L and its parameters if `exactly`, or else with floats."""
    number: Callable[[Fraction], Coefficient] = exact if exactly else float
    run = TracedRun(method.code)
    with precision(bits), exact_roots(exact) if exactly else nullcontext():
        outputs = write_run(run, method, k, setting, number)
        rounded = run.rounded or not exactly
        steps = map(_with_cancelled, run.steps, run.gross) if rounded else run.steps
        return Recording(StepTable(tuple(steps), outputs, bits, rounded), run)


def write_run(
    run: TracedRun,
    method: Method,
    k: int,
    setting: Setting,
    number: Callable[[Fraction], Coefficient],
) -> tuple[int, ...]:
    """Write a method's steps into a run, and return x₀ and each point yielded."""
    with running(method):
        problem = problem_for(setting, number, _Recorder(run, setting))
        outputs = [0]
        x0 = TracedPoint(run, run.point(0))
        for yielded, point in enumerate(method.iterates(problem, x0, k, number)):
            run.in_method = False
            outputs.append(as_combination(run, point, "its output").settle(run))
            run.in_method = True
            count(yielded, "yielding points")
        return tuple(outputs)


def problem_for(
    setting: Setting, number: Callable[[Fraction], Coefficient], answers: Answers
) -> Problem:
    """Give a method the terms of a setting."""
    terms = {
        name: oracle_of(term, number, partial(answers.grad, term), partial(answers.prox, term))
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
        cause = f"the method raised {type(error).__name__}: {error}"
        if isinstance(error.__cause__, MethodError):
            # NumPy wraps what a point raises as it fills an array of floats.
            cause = str(error.__cause__)
        elif _MATRIX_DOT_POINT.match(str(error)):
            cause = str(by_a_matrix())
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

    def __init__(self, run: TracedRun, setting: Setting) -> None:
        self._run = run
        self._L = run.arithmetic.convert(setting.L)
        self._calls = 0

    def grad(self, term: Term, y: object) -> TracedPoint:
        run = self._run
        index = self._index_of(y, "the argument of grad")
        if term.kind == ZERO:
            return TracedPoint(run, run.point(index) * 0)
        answer = run.write(Step("grad", (index,), (), term.name))
        return TracedPoint(run, run.point(answer) * self._L)

    def prox(self, term: Term, v: object, step: object) -> TracedPoint:
        run = self._run
        index = self._index_of(v, "the first argument of prox")
        size = run.read(step, "the step of prox")
        if not size > 0:
            raise MethodError(f"the step of prox must be positive, but it is {float(size):g}.")
        if term.kind != ZERO:
            index = run.write(Step("prox", (index,), (size * self._L,), term.name))
        return TracedPoint(run, run.point(index))

    def _index_of(self, point: object, role: str) -> int:
        self._calls += 1
        count(self._calls, "calling the oracle")
        return as_combination(self._run, point, role).settle(self._run)


def _with_cancelled(step: Step, gross: dict[int, float]) -> Step:
    """Write large terms that cancelled back into a sum: their rounding is part of its own."""
    least = _CANCELLED * sum(abs(float(number)) for number in step.numbers)
    for source, size in gross.items():
        if least < size < math.inf:
            halves = arb(size / 2), arb(-size / 2)
            step = Step("sum", (*step.sources, source, source), (*step.numbers, *halves))
    return step
