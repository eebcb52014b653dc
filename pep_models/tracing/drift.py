"""Why a method that does not rest at a solution has no bound, and seeing that it is so."""

from itertools import product

from flint import arb

from pep_models.checker.balls import Ball, ball, log2_above, precision
from pep_models.checker.classes import Term
from pep_models.checker.table import Step, StepTable, replay
from pep_models.model.question import Question
from pep_models.model.rest import Direction, Stray, first_position

_SHARES = (0.37, 0.81, 0.02)  # of the way from μ to L, for the curvatures that are tried


def explain(stray: Stray, table: StepTable) -> str:
    """Say which point strays, and what to do about it."""
    number = sum(step.kind != "sum" for step in table.steps[: stray.point])
    where = "the output"
    if stray.call:
        where = f"the input of oracle call {number}, a {stray.call.kind},"
    if stray.coarse:
        return (
            f"the terms of {where} are so large that rounding hides where it rests. Make the "
            "coefficients exact: build them from mu, L, parameters, fractions and pm.sqrt"
        )
    if stray.direction.x_star:
        return f"the weights of the points in {where} sum to {_near(stray.found, arb(1))}, not to 1"
    if stray.role == "output" and table.calls[0].kind == "prox":
        return "its output rests beside x* and not on it. Ask with --metric fixed-point"
    return _explain_slope(stray, where, len(stray.direction.slopes))


def _explain_slope(stray: Stray, where: str, terms: int) -> str:
    if stray.role == "start":
        return (
            "its first prox gets a point with no gradient step, so x0 rests beside x* and not on "
            "it. Ask with --start fixed-point, which measures from where x0 rests"
        )
    if stray.role == "move":
        return "the last two points that it yields rest in different places. Use another metric"
    if stray.call and stray.call.kind == "prox":
        gamma = stray.call.gamma
        taken = gamma + (stray.found - stray.wanted) * stray.direction.slopes[stray.call.term]
        if not stray.direction.slopes[stray.call.term] or terms > 2:
            return (
                f"{where} does not rest at x* + γ·(the slope of {stray.call.term}). Check its steps"
            )
        if taken.contains(0):
            return f"{where} is a point with no gradient step. Subtract step·grad from it"
        return (
            f"in {where} the prox step {float(gamma):.12g}/L does not match the gradient step "
            f"{_near(taken, gamma)}/L. Use one step for both"
        )
    cures = ["Apply prox", "analyse with g = 0", "ask with --metric fixed-point"]
    return (
        f"{where} is a gradient step with no prox after it, and the slope of one term is not "
        f"zero at a solution. {', or '.join(cures[:2] if stray.call else cures)}"
    )


def _near(found: Ball, wanted: Ball) -> str:
    """Write a number so that it is told from the one that it should be."""
    drift = found - wanted
    if abs(drift) > abs(wanted) * 1e-10:
        return f"{float(found):.12g}"
    size = abs(drift).mid().str(2, radius=False)
    return f"({float(wanted):.12g} {'+' if drift > 0 else '−'} {size})"


def moves_metric(question: Question, direction: Direction) -> bool:
    """Run where the start is 0, on linear terms, and tell whether the metric is then not 0."""
    table, terms = question.table, question.terms
    with precision(table.bits):
        needs_x_star = any(quantity.rests == "at x*" for quantity in question.start.quantities)
        x0 = arb(direction.x_star) if needs_x_star else first_position(table, direction)
        anywhere = all(quantity.rests == "anywhere" for quantity in question.metric.quantities)
        rests = [arb(direction.x_star)] * (len(table.steps) + 1)
        if anywhere and not direction.x_star:
            first = [first_position(table, direction)]
            rests = replay(table, first, lambda call, v: direction.answer(call))
        for shares in list(product(_SHARES, repeat=len(terms)))[:9]:
            points = _run(table, x0, direction, dict(zip(terms, shares, strict=True)))
            noise = (
                max(log2_above(point) for point in (*points, arb(1)) if point != 0)
                - table.bits // 2
            )
            origins = points if question.metric.is_relative else rests
            moves = [(points[at] - origins[before]).mid() for at, before in question.places]
            if all(move != 0 and log2_above(move) > noise for move in moves):
                return True
    return False


def _run(table: StepTable, x0: Ball, direction: Direction, shares: dict[Term, float]) -> list[Ball]:
    curvatures = {}
    for term, share in shares.items():
        low = max(term.least_curvature, 0)
        curvatures[term.name] = ball(low) + share * ball(
            term.greatest_curvature - low if term.is_smooth else 9
        )

    def answer(call: Step, v: Ball) -> Ball:
        curvature, away = curvatures[call.term], v - direction.input(call)
        gain = curvature if call.kind == "grad" else 1 / (1 + call.gamma * curvature)
        return (direction.answer(call) + gain * away).mid()

    return [point.mid() for point in replay(table, [x0], answer)]
