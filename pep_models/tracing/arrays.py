"""Confirming that a table is the method: the function is run on real arrays, and compared."""

from typing import NamedTuple, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from pep_models.checker.classes import Term
from pep_models.checker.table import StepTable
from pep_models.methods.method import Method
from pep_models.model.evidence import Array
from pep_models.problems.setting import Setting
from pep_models.problems.terms import ZERO
from pep_models.tracing.record import Recording, count, problem_for, running

_DIMENSION = 7  # one that a method's own fixed sizes are unlikely to match
_LARGEST_ENTRY = 2.0  # of x₀, and of an answer
_AGREEMENT = 1e-9  # of the size of a sum's terms; floats give its coefficients no better
_SEED = 2026
# An answer is a sine, which turns a few times over the range of its input.
_FREQUENCY = 3
_LARGEST_PHASE = 6


class Point(np.ndarray):
    """An array for which `x += d` makes a new point, as it does when the method is analysed."""

    __iadd__ = np.ndarray.__add__  # type: ignore[assignment]
    __isub__ = np.ndarray.__sub__  # type: ignore[assignment]
    __imul__ = np.ndarray.__mul__  # type: ignore[assignment]
    __itruediv__ = np.ndarray.__truediv__  # type: ignore[assignment]


class Call(NamedTuple):
    """A call of a run on arrays, at L = 1."""

    kind: str
    term: str
    step: float
    input: Array
    answer: Array


class Run(NamedTuple):
    """The calls of a run on arrays, and x₀ with each point yielded."""

    calls: list[Call]
    outputs: list[Array]


def run_on_arrays(method: Method, k: int, setting: Setting, array_type: type = Point) -> Run:
    """Run on a seeded problem that is not linear, with points of this type of array."""
    answers = _Sines(float(setting.L), array_type)
    outputs = [answers.x0]
    with running(method), np.errstate(all="ignore"):
        problem = problem_for(setting, float, answers)
        x0: Array = answers.x0.copy().view(array_type)
        for yielded, point in enumerate(method.iterates(problem, x0, k)):
            outputs.append(np.array(point, dtype=float))
            count(yielded, "yielding points")
    return Run(answers.calls, outputs)


def follows(run: Run, recording: Recording) -> bool:
    """Tell whether a table asks what the run asked, and yields what it yielded.

    The table is given the run's own answers, and goes on from each point that agrees. So rounding
    does not build up, and each point is judged by the size of its own terms.
    """
    table = recording.table
    if not _has_the_calls(run, table) or len(run.outputs) != len(table.outputs):
        return False
    seen = _seen_at(run, table)
    answers = iter([run.outputs[0], *(call.answer for call in run.calls)])
    points: list[Array] = []
    sizes: list[float] = []
    with np.errstate(all="ignore"):
        for index, gross in enumerate([{}, *recording.run.gross]):
            is_sum = bool(gross)
            if is_sum:
                step = recording.run.steps[index - 1]
                point = np.dot(list(map(float, step.numbers)), [points[i] for i in step.sources])
                size = sum(weight * sizes[source] for source, weight in gross.items())
            else:
                point = next(answers)
                size = _LARGEST_ENTRY
            if any(_differ(real, point, size) for real in seen.get(index, ())):
                return False
            if is_sum and index in seen:
                point = seen[index][0]
                size = float(np.abs(point).max())
            points.append(point)
            sizes.append(size)
    return True


def _seen_at(run: Run, table: StepTable) -> dict[int, list[Array]]:
    """For each point that the table queries or yields, list the arrays that the run had there."""
    indices = [*(step.sources[0] for step in table.calls), *table.outputs]
    arrays = [*(call.input for call in run.calls), *run.outputs]
    seen: dict[int, list[Array]] = {}
    for index, array in zip(indices, arrays, strict=True):
        seen.setdefault(index, []).append(array.ravel())
    return seen


def _has_the_calls(run: Run, table: StepTable) -> bool:
    return len(run.calls) == len(table.calls) and all(
        (call.kind, call.term) == (step.kind, step.term)
        and abs(float(step.gamma) - call.step) <= _AGREEMENT * abs(call.step)
        for call, step in zip(run.calls, table.calls, strict=True)
    )


def _differ(real: Array, point: Array, size: float) -> bool:
    return real.size != _DIMENSION or bool(np.abs(real - point).max() > _AGREEMENT * size)


class _Sines:
    """Answers each call with a bounded function of its input, which differs from term to term."""

    def __init__(self, L: float, array_type: type) -> None:
        self._L = L
        self._array_type = array_type
        self._draw = np.random.default_rng(_SEED)
        self._phases: dict[tuple[str, str], Array] = {}
        self._asked = 0
        self.x0 = self._draw.uniform(-_LARGEST_ENTRY, _LARGEST_ENTRY, _DIMENSION)
        self.calls: list[Call] = []

    def grad(self, term: Term, y: ArrayLike) -> Array:
        return self._for_the_method(self._answer("grad", term, y, 0.0) * self._L)

    def prox(self, term: Term, v: ArrayLike, step: SupportsFloat) -> Array:
        return self._for_the_method(self._answer("prox", term, v, float(step) * self._L))

    def _for_the_method(self, answer: Array) -> Array:
        """Return a copy, since the method may change it in place."""
        own: Array = answer.copy().view(self._array_type)
        return own

    def _answer(self, kind: str, term: Term, point: ArrayLike, step: float) -> Array:
        self._asked += 1
        count(self._asked, "calling the oracle")
        v = np.array(point, dtype=float)
        if term.kind == ZERO:
            return v if kind == "prox" else 0 * v
        if (kind, term.name) not in self._phases:
            self._phases[kind, term.name] = self._draw.uniform(0, _LARGEST_PHASE, _DIMENSION)
        answer: Array = np.sin(_FREQUENCY * v.ravel()[::-1] + self._phases[kind, term.name])
        self.calls.append(Call(kind, term.name, step, v, answer))
        return answer
