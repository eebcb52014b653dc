"""Confirming that a table is the method: the function is run on real arrays, and compared."""

from typing import Any, NamedTuple

import numpy as np

from pep_models.methods.method import Method
from pep_models.model.evidence import Array
from pep_models.problems.setting import Setting
from pep_models.problems.terms import ZERO, Term
from pep_models.tracing.record import Recording, count, problem_for, running

_DIMENSION = 7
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
    table = recording.table.in_floats()
    shapes = [[(call.kind, call.term) for call in each.calls] for each in (run, table)]
    if shapes[0] != shapes[1] or len(run.outputs) != len(table.outputs):
        return False
    seen: dict[int, list[Array]] = {}
    for step, call in zip(table.calls, run.calls, strict=True):
        if not abs(step.gamma - call.step) <= _AGREEMENT * abs(call.step):
            return False
        seen.setdefault(step.sources[0], []).append(call.input)
    for index, output in zip(table.outputs, run.outputs, strict=True):
        seen.setdefault(index, []).append(output)
    answers = iter([run.outputs[0], *(call.answer for call in run.calls)])
    points, sizes = list[Array](), list[float]()
    with np.errstate(all="ignore"):
        for index, (step, gross) in enumerate(
            [(None, {}), *zip(table.steps, recording.page.gross, strict=True)]
        ):
            if step and step.kind == "sum":
                terms = dict.fromkeys(step.sources, 0.0)
                for source, number in zip(step.sources, step.numbers, strict=True):
                    terms[source] += number
                point = np.dot(list(terms.values()), [points[source] for source in terms])
                size = sum(weight * sizes[source] for source, weight in gross.items())
            else:
                point, size = next(answers), 2.0
            for real in seen.get(index, ()):
                if (
                    real.size != _DIMENSION
                    or np.abs(real.ravel() - point).max() > _AGREEMENT * size
                ):
                    return False
                point, size = real.ravel(), size if step is None else float(np.abs(real).max())
            points.append(point)
            sizes.append(size)
    return True


class _Waves:
    """Answers each call with a bounded function of its input, which differs from term to term."""

    def __init__(self, L: float, kind: type) -> None:
        self._draw, self._L, self._kind = np.random.default_rng(2026), L, kind
        self._phases: dict[tuple[str, str], Array] = {}
        self._asked = 0
        self.x0 = self._draw.uniform(-2, 2, _DIMENSION)
        self.calls: list[Call] = []

    def grad(self, term: Term, y: Any) -> Any:
        return (self._answer("grad", term, y, 0.0) * self._L).view(self._kind)

    def prox(self, term: Term, v: Any, step: Any) -> Any:
        return self._answer("prox", term, v, float(step) * self._L).copy().view(self._kind)

    def _answer(self, kind: str, term: Term, point: Any, step: float) -> Array:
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
