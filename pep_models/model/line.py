"""A step table on one-dimensional problems, in balls or on arrays of floats."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import arb

from pep_models.model.centred import Query, Run, run_centred
from pep_models.model.metrics import METRICS
from pep_models.model.table import Question


def run_on_line(question: Question, q: Any, x0: Any, line: Mapping[str, Any]) -> tuple[Run, Any]:
    """Run on the problem that has these fields of a `Line`; return the run and the metric."""

    def answer(query: Query) -> Any:
        slope, kink = line[query.function], line.get(f"{query.function}_kink")
        rise, fall = (1 + slope) * query.step, 1 - slope
        ratio = (rise - fall) / (rise + fall)
        if kink is None:
            return query.input * ratio
        absorbed = _clip(query.input, kink * query.step)
        return absorbed + (query.input - absorbed) * ratio

    def phi(index: int) -> Any:
        call = run.calls[index]
        return (call.u * call.p + line.get(f"{call.function}_kink", 0) * abs(call.p)) / 2

    run = run_centred(question.table, q, x0, answer)
    return run, METRICS[question.metric].objective(run).evaluate(lambda x: x * x, phi)


def _clip(value: Any, limit: Any) -> Any:
    if isinstance(value, arb):
        return value.max(-limit).min(limit)
    return np.minimum(np.maximum(value, -limit), limit)
