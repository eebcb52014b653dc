"""The recurrence of a stationary method in exact numbers. `stationary` has found its period."""

import numpy as np

from pep_models.checker.field import Field
from pep_models.checker.identity import Numbers, units
from pep_models.checker.recurrence import Recurrence
from pep_models.errors import MethodError
from pep_models.methods.method import Method
from pep_models.model.elimination import Echelon, combination
from pep_models.model.exact_table import in_balls
from pep_models.model.recurrence import OPENING_STEPS
from pep_models.problems.setting import Setting
from pep_models.tracing import stationary
from pep_models.tracing.exactly import SPELLING, exact_run
from pep_models.tracing.signals import (
    SPARE_STEPS,
    NoRateError,
    Steps,
    watch,
    with_outputs_of,
    yielded_steps,
)


def exact_recurrence(field: Field, method: Method, setting: Setting, period: int) -> Recurrence:
    """Find the recurrence from a short exact run, and see that a long run in balls follows it."""
    try:
        return _recurrence(field, method, setting, period)
    except NoRateError as error:
        raise MethodError(f"{method.label} has no rate: {error}.") from None


def _recurrence(field: Field, method: Method, setting: Setting, period: int) -> Recurrence:
    depth = stationary.depth_of(period)
    cut = OPENING_STEPS + depth
    steps = _exact_steps(field, method, setting, cut + period + depth + SPARE_STEPS)
    past = 1 + steps.ends[cut]  # x₀, and the answers before the cut
    given = units(1 + steps.ends[cut + period])
    future = stationary.responses(steps, given, cut + period + depth)[cut:]
    seen = stationary.shown(future[:depth])
    spanned = Echelon()
    chosen = [index for index, row in enumerate(seen) if spanned.add(row[:past])]
    changes = MethodError(f"{method.locate()}: it is not stationary in exact numbers. {SPELLING}")

    def over_state(row: Numbers) -> Numbers:
        weights = combination([seen[index][:past] for index in chosen], row[:past])
        if weights is None:
            raise changes
        return np.concatenate([weights, row[past:]])

    loop = stationary.loop_of(steps.table, future, period, chosen, over_state)
    opening = stationary.opening_of(steps, chosen, depth, units, lambda row: row)
    rounded = Recurrence(in_balls(field, opening), in_balls(field, loop), period)
    _, long_run, _ = watch(method, setting)
    if stationary.departure(long_run, rounded) is not None:
        raise changes
    return Recurrence(opening, loop, period)


def _exact_steps(field: Field, method: Method, setting: Setting, horizon: int) -> Steps:
    long = exact_run(field, method, horizon, setting)
    if steps := yielded_steps(long, horizon):
        return steps
    shorts = [exact_run(field, method, k, setting) for k in range(1, horizon + 1)]
    return with_outputs_of(long, shorts)
