"""A step table in centred form: x* = 0, ∇f(x*) = 0 and f(x*) = g(x*) = 0, at L = 1.

Each oracle call is described by one new vector w, with ‖w‖ ≤ ‖input‖:

    gradient at y:        p = (y − w)/2,   u = (y + w)/2,      ∇f(y) = q·y + (1 − q)·u
    prox at v, step γ:    p = (v − w)/2,   u = (v + w)/(2γ),   prox(v) = p

The calls of one function come from a member of the class exactly when there are numbers φ with

    φ_i − φ_j − ⟨u_j, p_i − p_j⟩ ≥ 0    for all i ≠ j, where (p, u, φ) = 0 at x*.

Then g(p) = φ and f(y) = q/2·‖y‖² + (1 − q)(φ + ‖u‖²/2).
"""

from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

from pep_models.model.table import Step, StepTable, replay


class Query(NamedTuple):
    """What a call asks. Calls are numbered from 1, and a gradient call has the step 1."""

    number: int
    function: str  # "f" or "g"
    input: Any
    step: Any


class Call(NamedTuple):
    """One oracle call: of which function, its input, its answer and its pair."""

    function: str
    input: Any
    w: Any
    p: Any
    u: Any


class Run(NamedTuple):
    """A method's calls and output. `at_output` gives each function's call there, if it has one."""

    q: Any
    calls: list[Call]
    output: Any
    at_output: dict[str, int]

    def gradient(self, call: Call) -> Any:
        """Return ∇f at a call of f, or the subgradient of g at a call of g."""
        return _gradient(self.q, call) if call.function == "f" else call.u


class CentredOracle:
    """Answers calls by `w`, and keeps them."""

    def __init__(self, q: Any, w: Callable[[Query], Any]) -> None:
        self.calls: list[Call] = []
        self._q, self._w = q, w

    def grad(self, y: Any) -> Any:
        """Return ∇f(y)."""
        return _gradient(self._q, self._ask("f", y, 1))

    def prox(self, v: Any, step: Any) -> Any:
        """Return the prox of g."""
        return self._ask("g", v, step).p

    def _ask(self, function: str, at: Any, step: Any) -> Call:
        answer = self._w(Query(len(self.calls) + 1, function, at, step))
        p, u = (at - answer) * 0.5, (at + answer) * (0.5 / step)
        self.calls.append(Call(function, at, answer, p, u))
        return self.calls[-1]


def run_centred(table: StepTable, q: Any, x0: Any, w: Callable[[Query], Any]) -> Run:
    """Run a table, in floats if `q` is one. `w` answers each query."""
    oracle, steps = CentredOracle(q, w), table.rounded if isinstance(q, float) else table.steps
    points = replay(steps, x0, oracle.grad, oracle.prox)
    return Run(q, oracle.calls, points[table.output], calls_at_output(table))


def run_on_vectors(table: StepTable, q: float, vectors: Any) -> Run:
    """Run in floats, with the rows of `vectors` as x₀ and each w."""
    return run_centred(table, q, vectors[0], lambda query: vectors[query.number])


def function_of(call: Step) -> str:
    """Name the function that a `grad` or `prox` step queries."""
    return "f" if call.kind == "grad" else "g"


def members(table: StepTable, function: str) -> list[int]:
    """List the positions, among all calls, of one function's calls."""
    return [index for index, call in enumerate(table.calls) if function_of(call) == function]


def point_names(table: StepTable) -> list[str]:
    """Name x* and each call's point: gradients are taken at y_0, y_1, …; prox gives z_1, z_2, …"""
    numbers = {"grad": count(0), "prox": count(1)}
    letters = {"grad": "y", "prox": "z"}
    return ["x*", *(f"{letters[call.kind]}_{next(numbers[call.kind])}" for call in table.calls)]


def pair_name(first: str, second: str) -> str:
    """Name the inequality that bounds the value at `first` by the tangent at `second`."""
    function = "f" if "y" in first + second else "g"
    return f"{function}({first}, {second})"


def _gradient(q: Any, call: Call) -> Any:
    return call.input * q + call.u * (1 - q)


def calls_at_output(table: StepTable) -> dict[str, int]:
    """Give the position of each function's call at the output, if it has one."""
    calls = ((point, step) for point, step in enumerate(table.steps, 1) if step.kind != "sum")
    return {
        function_of(step): index
        for index, (point, step) in enumerate(calls)
        if table.output == (step.sources[0] if step.kind == "grad" else point)
    }
