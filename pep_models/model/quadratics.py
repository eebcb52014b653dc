"""A step table on one-dimensional quadratics, in floats or in balls."""

from typing import Any

from pep_models.model.centred import Query, Run, run_centred
from pep_models.model.metrics import METRICS
from pep_models.model.table import Question


def run_quadratics(question: Question, q: Any, x0: Any, slopes: dict[str, Any]) -> tuple[Run, Any]:
    """Run on the f and g that have u/p = (1 + slope)/(1 − slope); return the run and the metric.

    As its slope goes from −1 to 1, the curvature of f goes from q to 1, and g goes from zero to
    the indicator of {0}. For quadratics, φ = u·p/2.
    """

    def answer(query: Query) -> Any:
        rise, fall = (1 + slopes[query.function]) * query.step, 1 - slopes[query.function]
        return query.input * ((rise - fall) / (rise + fall))

    run = run_centred(question.table, q, x0, answer)
    objective = METRICS[question.metric].objective(run)
    return run, objective.evaluate(lambda x: x * x, lambda i: run.calls[i].u * run.calls[i].p / 2)
