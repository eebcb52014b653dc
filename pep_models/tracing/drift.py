"""Saying where a method leaves a solution, and which slip usually causes that."""

from typing import NamedTuple

from flint import arb

from pep_models.checker.balls import Ball, ball, precision
from pep_models.checker.run import Departure
from pep_models.checker.table import Step, StepTable

_PLAINLY_DIFFERENT = 1e-10  # A relative difference that twelve digits show.


class Explanation(NamedTuple):
    """What happens, and what to change in the method if that is a slip."""

    cause: str
    repair: str = ""
    at_a_call: bool = False


def explain(departure: Departure, table: StepTable) -> Explanation:
    """Say which point does not stay with the solution."""
    own_calls = table.own_calls
    call = table.step_of(departure.point) if departure.role == "call" else None
    if call is None or departure.point not in own_calls:
        if call and call.sources == (0,):
            departure = departure._replace(role="start")
        call = None  # It was added to measure a gap or a gradient.
        where = "the output"
    else:
        where = f"the input of oracle call {own_calls.index(departure.point) + 1}, a {call.kind},"
    with precision(table.bits):
        cause, repair = _in_words(departure, table, call, where)
    return Explanation(cause, repair, at_a_call=call is not None)


def _in_words(
    departure: Departure, table: StepTable, call: Step | None, where: str
) -> tuple[str, str]:
    drift = departure.drift
    if drift.is_coarse:
        return (
            f"the terms of {where} are so large that rounding hides where it rests",
            "make the coefficients exact: build them from mu, L, parameters, fractions and pm.sqrt",
        )
    if departure.role == "move":
        return "the last two points that it yields rest in different places", ""
    if departure.direction.shift:
        total = _near(drift.found - drift.wanted + 1, arb(1))
        return f"the weights of the points in {where} sum to {total}, not to 1", ""
    if departure.role == "start":
        return "its first prox gets a point with no gradient step, so x0 rests beside x*", ""
    if call is None and table.calls[0].kind == "prox":
        return "its output rests beside x* and not on it", ""
    if call is not None and call.kind == "prox":
        return _of_a_prox(departure, call, where)
    return (
        f"{where} is a gradient step with no prox after it, and the gradient of one term is not "
        "zero at a solution",
        "apply prox, or analyse with g = 0",
    )


def _of_a_prox(departure: Departure, call: Step, where: str) -> tuple[str, str]:
    tilts = departure.direction.tilts
    if not tilts[call.term] or len(tilts) > 2:
        return (
            f"{where} does not rest at x* + γ·(the subgradient of {call.term})",
            "check its steps",
        )
    gamma = ball(call.gamma)
    taken = gamma + (departure.drift.found - departure.drift.wanted) * tilts[call.term]
    if taken.contains(0):
        return f"{where} is a point with no gradient step", "subtract step·grad from it"
    return (
        f"in {where} the prox step {float(gamma):.12g}/L does not match the gradient step "
        f"{_near(taken, gamma)}/L",
        "use one step for both",
    )


def _near(found: Ball, wanted: Ball) -> str:
    """Write a number so that it is told from the one that it should be."""
    difference = found - wanted
    if abs(difference) > abs(wanted) * _PLAINLY_DIFFERENT:
        return f"{float(found):.12g}"
    size = abs(difference).mid().str(2, radius=False)
    return f"({float(wanted):.12g} {'+' if difference > 0 else '−'} {size})"
