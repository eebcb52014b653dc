"""From a method to the question of its rate, or to the reason why it has none."""

from contextlib import suppress
from dataclasses import dataclass, replace

from pep_models.checker.balls import ball, is_nil, precision
from pep_models.checker.errors import HypothesisError
from pep_models.checker.rate import Asymptotics
from pep_models.checker.run import Departure
from pep_models.errors import MethodError
from pep_models.methods.method import Method
from pep_models.model.recurrence import RateQuestion
from pep_models.problems.measures import DISTANCE
from pep_models.problems.setting import Setting
from pep_models.tracing.bounded import takes_a_steep_gradient
from pep_models.tracing.signals import NoRateError, watch
from pep_models.tracing.stationary import recurrence_of
from pep_models.tracing.trace import trace

_FIRST_LOOK = 12  # steps, in which a method that leaves a minimiser shows it
_NEGLIGIBLE = 1e-12  # A smaller multiple of s* in a limit is what rounding leaves of 0.
_NO_FIXED_POINT = "its recurrence has no fixed point at a solution, and so ends at a wrong point"


@dataclass(frozen=True)
class RateTrace:
    """A method's recurrence, unless it is `unbounded`."""

    question: RateQuestion | None
    setting: Setting
    unbounded: str = ""
    notes: tuple[str, ...] = ()
    seconds: float = 0.0  # that tracing took, which count towards a time limit


def trace_recurrence(method: Method, setting: Setting, history: int | None) -> RateTrace:
    """Find a method's recurrence, or raise `MethodError` with the reason why it has no rate."""
    try:
        setting, steps, notes = watch(method, replace(setting, start=DISTANCE, metric=DISTANCE))
        with precision(steps.table.bits):
            question = RateQuestion(recurrence_of(steps), setting.terms, history)
        reason = why_no_rate(question.asymptotics, setting)
    except NoRateError as error:
        raise MethodError(
            f"{method.label} has no rate: {error}. Use compare for its worst case at each k."
        ) from None
    except HypothesisError as error:
        raise MethodError(f"{method.locate()}: {error}.") from None
    if not reason:
        return RateTrace(
            question, setting, "", (*notes, *_limit_notes(question.asymptotics, setting))
        )
    message = f"{method.locate()}: it has no rate, since {reason}."
    with suppress(MethodError):
        if trace(method, _FIRST_LOOK, setting).unbounded:
            return RateTrace(None, setting, message)
    raise MethodError(message)


def why_no_rate(question: Asymptotics, setting: Setting) -> str:
    """Say which condition for a rate fails, and which slip usually causes that; or return ""."""
    if departure := question.departure:
        return _why_no_fixed_point(question, departure)
    if question.depends_on_its_start:
        return (
            "it conserves a quantity that depends on its start, and so ends at a wrong point. The "
            "usual slip is in the initialisation: check the first step, and each first value"
        )
    for call in question.sdp(1).calls.values():
        if call.gamma == 0 and not call.term.is_smooth:
            return f"it {takes_a_steep_gradient(call.term.name, setting)}"
    return ""


def _why_no_fixed_point(question: Asymptotics, departure: Departure) -> str:
    if departure.drift.is_coarse and question.recurrence.loop.rounded:
        return (
            "rounding hides whether it has a fixed point at a solution. Make the coefficients "
            "exact: build them from mu, L, parameters, fractions and pm.sqrt"
        )
    if departure.role == "output":
        weight = float(departure.drift.found + 1)
        return (
            f"its output tends to {weight:.12g}·x*, and not to x*. Make the weights of the points "
            "in the output sum to 1"
        )
    slip = "a prox step that does not match its gradient step, or a term that is left out of a step"
    if departure.direction.shift:
        slip = "weights of the points that do not sum to 1"
    elif all(call.kind == "grad" for call in question.recurrence.loop.calls):
        return (
            f"{_NO_FIXED_POINT}. The terms' gradients there are not 0, and its steps do not cancel "
            "them. Decentralised gradient descent and local steps have this bias by design. If "
            "yours should not, check that each term gets the same weight"
        )
    return f"{_NO_FIXED_POINT}. The usual slip is {slip}"


def _limit_notes(question: Asymptotics, setting: Setting) -> list[str]:
    """Say what the output tends to, if that is not x*."""
    sdp = question.sdp(1)
    with precision(sdp.bits):
        limits = dict.fromkeys(_limit_of(question, point, setting) for point in sdp.yields)
    if list(limits) == ["x*"]:
        return []
    return [f"Its output tends to {' and '.join(limits)}, and is measured from that limit."]


def _limit_of(question: Asymptotics, point: int, setting: Setting) -> str:
    sdp = question.sdp(1)
    text = "" if sdp.is_dual(point) else "x*"
    for name, multiple in sdp.limit(point).items():
        weight = float(multiple)
        is_noise = sdp.table.rounded and abs(weight) < _NEGLIGIBLE
        if not (is_noise or is_nil(ball(multiple))):
            size = abs(weight) / float(setting.L)
            factor = "" if f"{size:.7g}" == "1" else f"{size:.7g}·"
            subgradient = f"∇{name}(x*)" if sdp.terms[name].has_values else f"{name}(x*)"
            text += f" {'−' if weight < 0 else '+'} {factor}{subgradient}"
    return text.removeprefix(" +").strip() or "0"
