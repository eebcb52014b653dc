"""What is measured at the output, over ‖x₀ − x*‖²."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from pep_models.model.centred import Run


class Objective(NamedTuple):
    """Σ weight·‖vector‖² over `squares`, plus Σ weight·φ[call] over `values`."""

    squares: list[tuple[Any, Any]]
    values: list[tuple[Any, int]]

    def evaluate(self, square: Callable[[Any], Any], phi: Callable[[int], Any]) -> Any:
        """Evaluate it, given how to square a vector and the φ of a call."""
        terms = [square(vector) * weight for weight, vector in self.squares]
        terms += [phi(call) * weight for weight, call in self.values]
        return sum(terms[1:], terms[0])


class Metric(NamedTuple):
    """A metric: its formula for people, how it scales, and its objective in centred form."""

    formula: str
    power_of_L: int
    queries_output: bool  # It needs ∇f at the output, and the output to be a prox point.
    objective: Callable[[Run], Objective]

    @property
    def ratio(self) -> str:
        """The formula of what is reported."""
        return f"{self.formula}/‖x₀ − x*‖²"


def _distance(run: Run) -> Objective:
    return Objective([(1, run.output)], [])


def _gap(run: Run) -> Objective:
    q, call = run.q, run.calls[run.at_output["f"]]
    weights = {"f": 1 - q, "g": 1}
    values = [(weights[function], index) for function, index in run.at_output.items()]
    return Objective([(q / 2, call.input), ((1 - q) / 2, call.u)], values)


def _gradient(run: Run) -> Objective:
    parts = [run.gradient(run.calls[index]) for index in run.at_output.values()]
    return Objective([(1, sum(parts[1:], parts[0]))], [])


METRICS: Mapping[str, Metric] = MappingProxyType(
    {
        "distance": Metric("‖x − x*‖²", 0, False, _distance),
        "gap": Metric("(F(x) − F*)", 1, True, _gap),
        "gradient": Metric("‖∇f(x) + s‖²", 2, True, _gradient),
    }
)
