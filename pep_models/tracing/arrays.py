"""Confirming that a table is the method: the function is run on real arrays, and compared."""

from typing import Any, NamedTuple

import numpy as np

from pep_models.checker.classes import Term
from pep_models.checker.table import StepTable
from pep_models.methods.method import Method
from pep_models.model.evidence import Array
from pep_models.problems.setting import Setting
from pep_models.problems.terms import ZERO
from pep_models.tracing.record import Recording, count, problem_for, running

_DIMENSION, _LARGEST_ANSWER = 7, 2.0
_AGREEMENT = 1e-9  # of the size of a sum's terms; floats give its coefficients no better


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


def run_on_arrays(method: Method, k: int, setting: Setting, kind: type = Point) -> Run:
    """Run on a seeded problem that is not linear, with points of this type of array."""
    oracle = _Waves(float(setting.L), kind)
    outputs = [oracle.x0]
    with running(method), np.errstate(all="ignore"):
        problem = problem_for(setting, float, oracle)
        for point in method.iterates(problem, oracle.x0.copy().view(kind), k):
            outputs.append(np.array(point, dtype=float))
            count(len(outputs) - 2, "yielding points")
    return Run(oracle.calls, outputs)


def follows(run: Run, recording: Recording) -> bool:
    """Tell whether a table asks what the run asked, and yields what it yielded.

    The table is given the run's own answers, and goes on from each point that agrees. So rounding
    does not build up, and each point is judged by the size of its own terms.
    """
    table, page = recording.table, recording.page
    if not _has_the_calls(run, table) or len(run.outputs) != len(table.outputs):
        return False
    seen: dict[int, list[Array]] = {}
    places = [*(step.sources[0] for step in table.calls), *table.outputs]
    for place, real in zip(
        places, [*(call.input for call in run.calls), *run.outputs], strict=True
    ):
        seen.setdefault(place, []).append(real.ravel())
    answers = iter([run.outputs[0], *(call.answer for call in run.calls)])
    points, sizes = list[Array](), list[float]()
    with np.errstate(all="ignore"):
        for index, gross in enumerate([{}, *page.gross]):
            if gross:
                _, sources, numbers, _ = page.steps[index - 1]
                point = np.dot(list(map(float, numbers)), [points[source] for source in sources])
                size = sum(weight * sizes[source] for source, weight in gross.items())
            else:
                point, size = next(answers), _LARGEST_ANSWER
            if any(_differ(real, point, size) for real in seen.get(index, ())):
                return False
            if gross and index in seen:
                point, size = seen[index][0], float(np.abs(seen[index][0]).max())
            points.append(point)
            sizes.append(size)
    return True


def _has_the_calls(run: Run, table: StepTable) -> bool:
    return len(run.calls) == len(table.calls) and all(
        (call.kind, call.term) == (step.kind, step.term)
        and abs(float(step.gamma) - call.step) <= _AGREEMENT * abs(call.step)
        for call, step in zip(run.calls, table.calls, strict=True)
    )


def _differ(real: Array, point: Array, size: float) -> bool:
    return real.size != _DIMENSION or bool(np.abs(real - point).max() > _AGREEMENT * size)


class _Waves:
    """Answers each call with a bounded function of its input, which differs from term to term."""

    def __init__(self, L: float, kind: type) -> None:
        self._draw, self._L, self._kind = np.random.default_rng(2026), L, kind
        self._phases: dict[tuple[str, str], Array] = {}
        self._asked = 0
        self.x0 = self._draw.uniform(-_LARGEST_ANSWER, _LARGEST_ANSWER, _DIMENSION)
        self.calls: list[Call] = []

    def grad(self, term: Term, y: Any) -> Any:
        return (self._answer("grad", term, y, 0.0) * self._L).view(self._kind)

    def prox(self, term: Term, v: Any, step: Any) -> Any:
        return self._answer("prox", term, v, float(step) * self._L).copy().view(self._kind)

    def _answer(self, kind: str, term: Term, point: Any, step: float) -> Any:
        self._asked += 1
        count(self._asked, "calling the oracle")
        v = np.array(point, dtype=float)
        if term.kind == ZERO:
            return v * (kind == "prox")
        if (kind, term.name) not in self._phases:
            self._phases[kind, term.name] = self._draw.uniform(0, 6, _DIMENSION)
        answer = np.sin(3 * v.ravel()[::-1] + self._phases[kind, term.name])
        self.calls.append(Call(kind, term.name, step, v, answer))
        return answer
