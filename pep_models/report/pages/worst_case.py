"""The page of a worst case: the method, the bound, and the identity that the checker proves."""

from fractions import Fraction

from pep_models.checker.balls import ball, is_nil, precision
from pep_models.checker.classes import Term
from pep_models.checker.run import SOLUTION, Centre
from pep_models.checker.worst_case import WorstCaseSdp
from pep_models.errors import InputError
from pep_models.problems.measures import Measure
from pep_models.proof.claim import Claim
from pep_models.proof.reading import Reading, Square
from pep_models.report.pages import parts, tex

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
    steps = parts.steps(sdp, claim.table, ["x_0"], outputs)
    horizon = "$1$ step" if claim.k == 1 else f"${claim.k}$ steps"
    problem = tex.the_class(claim.setting.terms, claim.setting.L, sdp.centre)
    sections = [
        ("The problem", problem),
        ("The method", f"From $x_0$, it takes {horizon}. Written out:\n{steps}"),
        ("The bound", " ".join([_bound(claim), *_notation(claim)])),
        ("The inequalities", parts.inequalities(claim.setting.terms) + other_rules(sdp)),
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


def _notation(claim: Claim) -> list[str]:
    start = claim.setting.start
    metric = claim.setting.metric
    notes = []
    if start.reads("limit") or metric.reads("limit"):
        notes.append(r"A bar marks what a point would be if every call were made at $x^\star$.")
    if metric.is_relative:
        notes.append("$x^-$ is the point yielded before.")
    if start.reads("subgradients") or metric.reads("subgradients"):
        notes.append(r"$\nabla F$ is the sum of the terms' subgradients.")
    if start.reads("the dual solution"):
        notes.append(r"The $s^\star$ are the terms' subgradients at $x^\star$.")
    if metric.best:
        notes.append("The minimum is over the outputs above.")
    if claim.setting.unit != 1:
        unit = tex.exact(claim.setting.unit)
        notes.append(rf"For the terms as they were given, $\tau$ is ${unit}$ times this.")
    return notes


def other_rules(sdp: WorstCaseSdp) -> str:
    """Define the inequalities with an infimum, and those for an average."""
    text = ""
    if sdp.centre is Centre.INFIMUM:
        lines = [_above_infimum(sdp, term) for term in sdp.terms.values()]
        text += f"\n\nNo value is below its infimum, so nor are these:\n{tex.aligned(lines)}"
    if sdp.averages:
        lines = [_jensen(sdp, index, name) for index, name in sdp.averages.items()]
        text += f"\n\nBy Jensen's inequality, nor are these:\n{tex.aligned(lines)}"
    return text


def _above_infimum(sdp: WorstCaseSdp, term: Term) -> str:
    own = tex.symbol(term.name)
    terms = [f"{own}(a)", r"- F^\star"]
    gradient = tex.subgradient(term, "a")
    if len(sdp.terms) > 1:
        terms = [f"{own}(a)", rf"- \langle {tex.tilt(term)}, a \rangle", f"- c_{{{own}}}"]
        gradient += f" - {tex.tilt(term)}"
    if term.is_smooth:
        terms += tex.less(1 / (2 * Fraction(term.greatest_curvature)), rf"\|{gradient}\|^2")
    return f"{tex.family(term.name)}(a, {_X_STAR}) &= {tex.broken(terms)}"


def _jensen(sdp: WorstCaseSdp, average: int, name: str) -> str:
    """Write it in differences from the average, so that rounded weights need not sum to 1."""

    def point_of(index: int) -> str:
        return tex.point(sdp.values[index].partition("(")[2][:-1])

    term, _ = sdp.valued_at[average]
    own = tex.symbol(term.name)
    mean = point_of(average)
    values = [(w, index) for w, index in sdp.constraint(name).expression.values if index != average]
    weights = [float(weight) for weight, _ in values]
    points = [point_of(index) for _, index in values]
    names = [f"({own}({point}) - {own}({mean}))" for point in points]
    half_mu = float(term.least_curvature / 2)
    squares = [rf"\|{point} - {mean}\|^2" for point in points]
    terms = tex.signed_terms([*weights, *(-half_mu * w for w in weights)], [*names, *squares])
    return f"{parts.constraint(name)} &= {tex.broken(terms)}"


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
    right = parts.weighted(reading.inequalities(complete=True))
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
