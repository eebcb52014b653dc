"""An exact proof as text for a terminal."""

from collections.abc import Iterable

from flint import fmpq

from pep_models.checker.field import Field, Number
from pep_models.checker.run import RunSdp
from pep_models.proof.claim import Statement
from pep_models.proof.exact import ExactClaim, ExactRateClaim
from pep_models.report import exact, rules
from pep_models.report.exact import RateParts, WorstCaseParts
from pep_models.report.notation import TEXT, surrounded
from pep_models.report.terms import Equation
from pep_models.report.text import wrap
from pep_models.results.row import printable

_INDENT = "  "
_GLUE = "~"  # in place of a space at which a line must not break
_LONGEST_GLUED = 45  # characters


def worst_case_statement(claim: ExactClaim) -> Statement:
    """Give the question, and the bound."""
    setting = claim.setting
    value = _with_digits(claim.value * Field.convert(setting.unit), claim.field)
    question = f"k = {claim.k}, {setting.describe()}"
    if claim.interval:
        _, _, rest = setting.describe().partition(", ")
        question = f"k = {claim.k}, {exact.interval(TEXT, claim.interval)}, {rest}"
    return Statement(question, f"worst case of {setting.ratio} {_relation(claim)} {value}")


def rate_statement(claim: ExactRateClaim) -> Statement:
    """Give the question, and the bound."""
    period = claim.recurrence.period
    each = "step" if period == 1 else f"round of {period} steps"
    value = _with_digits(claim.value, claim.field)
    return Statement(claim.setting.describe(), f"rate per {each} {_relation(claim)} {value}")


def render_worst_case(claim: ExactClaim) -> str:
    """Give the theorem, and the whole of its proof."""
    parts = WorstCaseParts(TEXT, claim)
    where = f" for {exact.interval(TEXT, claim.interval)}" if claim.interval else ""
    theorem = f"Then {parts.bound()}{where}, with τ = {TEXT.number(claim.value)}."
    notes = rules.notes(TEXT, claim.setting)
    paragraphs = [
        _head(claim.method, worst_case_statement(claim)),
        wrap(f"Theorem. {rules.the_class(TEXT, claim.sdp, claim.setting.L)} From any x_0, let"),
        _equations(parts.steps()),
        wrap(" ".join([theorem, *notes, exact.tightness(TEXT, claim, ["x_0"])])),
        *_proof(claim.sdp, parts.left_side(), parts.right_side()),
    ]
    return "\n\n".join(paragraphs)


def render_rate(claim: ExactRateClaim) -> str:
    """Give the theorem, and the whole of its proof."""
    parts = RateParts(TEXT, claim)
    theorem = f"Then {parts.error()} ≤ V_k, and {parts.falls()}, with {parts.value()}."
    paragraphs = [
        _head(claim.method, rate_statement(claim)),
        wrap(
            f"Theorem. {rules.the_class(TEXT, claim.sdp, claim.setting.L)} After its first two "
            "steps, the method goes on like this from the vectors ξ that it holds:"
        ),
        _equations(parts.steps()),
        "Let",
        _sum("V_k =", parts.function()),
        wrap(f"{theorem} {exact.tightness(TEXT, claim, parts.states)}"),
        *_proof(claim.sdp, parts.left_side(), parts.right_side()),
    ]
    return "\n\n".join(paragraphs)


def render_function(claim: ExactRateClaim) -> str:
    """Give a Lyapunov function, without its proof."""
    parts = RateParts(TEXT, claim)
    subject = f"{printable(claim.method)}, {claim.setting.describe()}"
    legend = (
        "x_k is the last point yielded. A gradient is taken at each y, and a prox returns each z."
    )
    if claim.setting.L != 1:
        legend += " Each term is divided by L."
    paragraphs = [
        wrap(f"Lyapunov function of {subject}: {parts.falls()} with {parts.value()}, for"),
        _sum("V_k =", parts.function()),
    ]
    if claim.lyapunov.multipliers:
        paragraphs.append(_equations(rules.interpolation(TEXT, claim.sdp)))
    return "\n\n".join([*paragraphs, wrap(legend)])


def _relation(claim: ExactClaim | ExactRateClaim) -> str:
    return "=" if claim.example else "≤"


def _with_digits(number: Number, field: Field) -> str:
    is_plain = field.variable or isinstance(number, fmpq)
    return TEXT.number(number) + ("" if is_plain else f" ≈ {float(number):.8g}")


def _head(method: str, statement: Statement) -> str:
    return "\n".join(map(wrap, [f"{printable(method)}, {statement.question}:", statement.bounds]))


def _proof(sdp: RunSdp, left: list[str], right: list[list[str]]) -> list[str]:
    opening = [
        "Proof.",
        rules.subgradient_note(TEXT, sdp),
        "For any points a and b, none of these is negative:",
    ]
    return [
        wrap(" ".join(filter(None, opening))),
        _equations(
            [
                *rules.interpolation(TEXT, sdp),
                *rules.above_infima(TEXT, sdp),
                *rules.averages(TEXT, sdp),
            ]
        ),
        wrap("Substitute the steps and expand, to see that"),
        _flowed(left) + "\n" + _sum("=", right),
        wrap("No term on the right is negative."),
    ]


def _equations(equations: Iterable[Equation]) -> str:
    return "\n".join(_flowed(surrounded(f"{left} = ", terms, "")) for left, terms in equations)


def _sum(left: str, lines: list[list[str]]) -> str:
    """Write `left`, which ends in =, and then the lines, with each + under that sign."""
    first, *others = lines
    indent = " " * (len(_INDENT + left) - 1)
    opening = _flowed(surrounded(f"{left} ", first, ""), _INDENT, indent)
    return "\n".join([opening, *(_flowed(line, indent, indent + 2 * _INDENT) for line in others)])


def _flowed(terms: list[str], indent: str = _INDENT, later_indent: str = 3 * _INDENT) -> str:
    glued = (term if len(term) > _LONGEST_GLUED else term.replace(" ", _GLUE) for term in terms)
    return wrap(" ".join(glued), indent, later_indent.removeprefix(indent)).replace(_GLUE, " ")
