"""The page of a worst case: the method, the bound, and the identity that the checker proves."""

from pep_models.checker.balls import ball, is_nil, precision
from pep_models.checker.run import SOLUTION, Centre
from pep_models.checker.worst_case import WorstCaseSdp
from pep_models.errors import InputError
from pep_models.problems.measures import Measure
from pep_models.proof.claim import Claim
from pep_models.proof.reading import Reading, Square
from pep_models.report import rules
from pep_models.report.pages import parts, tex
from pep_models.report.pages.notation import ROUNDED

MOST_CALLS = 100
_OUTPUT = r"x_{\mathrm{out}}"
_X_STAR = r"x^\star"
_VECTORS_IN_A_ROW = 2


def require_short(calls: int) -> None:
    """Refuse a method with more calls than a page can hold."""
    if calls > MOST_CALLS:
        raise InputError(f"A page holds up to {MOST_CALLS} calls. Choose a smaller k, or JSON.")


def render(claim: Claim) -> str:
    """Return a document that pdflatex compiles."""
    require_short(len(claim.table.calls))
    sdp = claim.question.sdp
    outputs = [tex.point(f"output_{n}") for n in range(1, len(claim.table.outputs))] + [_OUTPUT]
    steps = parts.steps(sdp, claim.table.outputs, ["x_0"], outputs)
    horizon = "$1$ step" if claim.k == 1 else f"${claim.k}$ steps"
    problem = rules.the_class(ROUNDED, sdp, claim.setting.L)
    sections = [
        ("The problem", problem),
        ("The method", f"From $x_0$, it takes {horizon}. Written out:\n{steps}"),
        ("The bound", " ".join([_bound(claim), *rules.notes(ROUNDED, claim.setting)])),
        ("The inequalities", parts.inequalities(ROUNDED, sdp)),
        ("The proof", _proof(claim, outputs)),
    ]
    return tex.page(f"The worst case of {tex.text(claim.method)} after {horizon}", sections)


def _start(claim: Claim) -> str:
    return tex.formula(claim.question.start.formula("x_0", r"\bar x_0"))


def _bound(claim: Claim) -> str:
    metric = claim.question.metric
    unit = claim.setting.unit
    measured = tex.formula(metric.formula("x" if metric.best else _OUTPUT, r"\bar x"))
    return (
        rf"For every such problem and every $x_0$, \[ {measured} \le \tau\,{_start(claim)}, \qquad "
        rf"\tau = {tex.bound(claim.upper / unit, 1)}. \]"
        rf"No $\tau$ below ${tex.bound(claim.lower / unit, -1)}$ will do: the certificate holds a "
        "problem that attains that ratio."
    )


def _proof(claim: Claim, outputs: list[str]) -> str:
    reading = Reading(claim)
    vectors = [f"v_{{{n}}}" for n in range(len(reading.basis))]
    squares = [_square(square, vectors) for square in reading.squares()]
    text = "Substituting the steps above and expanding gives\n"
    text += tex.aligned([*_sides(claim, reading, outputs), *squares]) + "\n"
    if squares:
        meanings = [centred_vector(claim.question.sdp, node) for node in reading.basis]
        definitions = [f"{v} &= {meaning}" for v, meaning in zip(vectors, meanings, strict=True)]
        firsts = range(0, len(definitions), _VECTORS_IN_A_ROW)
        rows = [" & ".join(definitions[first : first + _VECTORS_IN_A_ROW]) for first in firsts]
        text += f"where\n{tex.aligned(rows)}\n"
    text += "No term on the right is negative, which proves the bound. "
    return text + parts.how_to_check(rounded=claim.rounded)


def _sides(claim: Claim, reading: Reading, outputs: list[str]) -> list[str]:
    """Write the slack of the bound, and the weighted inequalities."""
    metric = Measure(claim.question.metric.parts)
    points = outputs[1:] if metric.is_relative else outputs
    measured = [tex.formula(metric.formula(x, r"\bar x")) for x in points]
    weights = [1, *(-share for share in reading.shares)]
    left = tex.signed_terms(weights, [rf"\tau\,{_start(claim)}", *measured])
    right = parts.weighted(claim.question.sdp, reading.inequalities(complete=True))
    return [f"&{tex.broken(left)}", rf"&\quad = {tex.broken(right)}"]


def _square(square: Square, vectors: list[str]) -> str:
    first, *others = tex.signed_terms(square.coefficients, vectors)
    [opening] = tex.signed_terms([square.weight], [rf"\bigl\|{first}"])
    return rf"&\qquad {{}}+ {tex.broken([opening, *others], indent=3)}\bigr\|^2"


def centred_vector(sdp: WorstCaseSdp, node: int) -> str:
    """Write what a basis vector of the centred SDP is, on a problem that is not centred."""
    if node == sdp.points[0]:
        with precision(sdp.bits):
            is_beside = not all(is_nil(ball(weight)) for weight in sdp.limit(0).values())
        return r"x_0 - \bar x_0" if is_beside and sdp.is_tilt_free else f"x_0 - {_X_STAR}"
    term, at = next(
        (sdp.terms[name], sample.name)
        for name, samples in sdp.samples.items()
        for sample in samples.values()
        if sample.s == node
    )
    own = tex.subgradient(term, tex.point(at))
    first, *others = sdp.terms.values()
    if not (others and sdp.is_tilt_free):
        is_at_solution = sdp.centre is Centre.SOLUTION and not others
        return f"{own} - {tex.subgradient(term, _X_STAR)}" if is_at_solution else own
    if sdp.centre is Centre.SOLUTION:
        return f"{own} - {tex.subgradient(term, tex.point(SOLUTION))}"
    if sdp.centre is Centre.INFIMUM:
        return f"{own} - {tex.tilt(term)}"
    at_x0 = tex.point("x_0")
    if term is first:
        return " + ".join([own, *(tex.subgradient(other, at_x0) for other in others)])
    return f"{own} - {tex.subgradient(term, at_x0)}"
