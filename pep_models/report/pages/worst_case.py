"""The page of a worst case: the method, the bound, and the identity that proves it."""

from pep_models.errors import InputError
from pep_models.model.pep import Centre
from pep_models.problems.measures import Measure
from pep_models.proof import reading
from pep_models.proof.claim import Claim
from pep_models.report.pages import parts, tex

MOST_CALLS = 100
_OUTPUT = r"x_{\mathrm{out}}"
_NO_SOLUTION = (
    r"No $x^\star$ need exist. $F^\star$ is the infimum, each term is tilted to have one, and "
    r"$I(a, x^\star)$ is its value above that, less $\|\nabla(a)\|^2/(2L)$ if it is $L$-smooth."
)


def render(claim: Claim) -> str:
    """Return a document that pdflatex compiles."""
    if len(claim.table.calls) > MOST_CALLS:
        raise InputError(f"A page holds up to {MOST_CALLS} calls. Choose a smaller k, or JSON.")
    earlier = range(1, len(claim.table.outputs))
    outputs = [*(rf"x_{{{n}}}^{{\mathrm{{out}}}}" for n in earlier), _OUTPUT]
    steps = parts.steps(claim.question.model, claim.table, ["x_0"], outputs)
    horizon = f"${claim.k}$ step{'s' * (claim.k != 1)}"
    sections = [
        ("The problem", tex.the_class(claim.setting.terms, claim.setting.L)),
        ("The method", f"From $x_0$, it takes {horizon}. Written out:\n{steps}"),
        ("The bound", " ".join([_bound(claim), *_notation(claim)])),
        ("The inequalities", parts.inequalities(claim.setting.terms)),
        ("The proof", _proof(claim, outputs)),
    ]
    return tex.page(f"The worst case of {tex.text(claim.method)} after {horizon}", sections)


def _start(claim: Claim) -> str:
    return tex.formula(claim.question.start.formula("x_0", r"\bar x_0"))


def _bound(claim: Claim) -> str:
    metric, unit = claim.question.metric, claim.setting.unit
    measured = tex.formula(metric.formula("x" if metric.best else _OUTPUT, r"\bar x"))
    return (
        rf"For every such problem and every $x_0$, \[ {measured} \le \tau\,{_start(claim)}, \qquad "
        rf"\tau = {tex.bound(claim.upper / unit, 1)}. \]"
        rf"No $\tau$ below ${tex.bound(claim.lower / unit, -1)}$ will do: the certificate holds a "
        "problem that attains that ratio."
    )


def _notation(claim: Claim) -> list[str]:
    start, metric, unit = claim.setting.start, claim.setting.metric, claim.setting.unit
    has_bar = any(each.rests == "anywhere" for each in start.quantities + metric.quantities)
    notes = {
        r"A bar marks where a point rests when every call is made at $x^\star$.": has_bar,
        "$x^-$ is the point yielded before.": metric.is_relative,
        r"$\nabla F$ is the sum of the slopes.": start.reads("slopes") or metric.reads("slopes"),
        "The minimum is over the outputs above.": metric.best,
        _NO_SOLUTION: claim.question.centre is Centre.INFIMUM,
        rf"For the terms as they were given, $\tau$ is ${tex.exact(unit)}$ times this.": unit != 1,
    }
    return [note for note, applies in notes.items() if applies]


def _proof(claim: Claim, outputs: list[str]) -> str:
    vectors = [f"v_{{{n}}}" for n in range(len(claim.question.model.gram.basis))]
    squares = [_square(*square, vectors) for square in reading.remaining_squares(claim)]
    meanings = [f"{v} &= {meaning}" for v, meaning in zip(vectors, _vectors(claim), strict=True)]
    rows = [" & ".join(meanings[first : first + 2]) for first in range(0, len(meanings), 2)]
    return (
        "Substituting the steps above and expanding gives\n"
        f"{tex.aligned([*_sides(claim, outputs), *squares])}\n"
        + f"where\n{tex.aligned(rows)}\n" * bool(squares)
        + "No term on the right is negative, which proves the bound. "
        + parts.how_to_check(claim.table.rounded)
    )


def _sides(claim: Claim, outputs: list[str]) -> list[str]:
    """Write the slack of the bound, and the weighted inequalities."""
    each = Measure(claim.question.metric.parts)
    measured = [tex.formula(each.formula(x, r"\bar x")) for x in outputs[each.is_relative :]]
    shares = [-share for share in claim.multipliers.shares]
    left = tex.signed_terms([1, *shares], [rf"\tau\,{_start(claim)}", *measured])
    used = reading.weighted_inequalities(claim, complete=True)
    right = parts.weighted(claim.question.model, [u[:2] for u in used], [u.weight for u in used])
    return [f"&{tex.broken(left)}", rf"&\quad = {tex.broken(right)}"]


def _square(weight: float, coefficients: list[float], vectors: list[str]) -> str:
    first, *others = tex.signed_terms(coefficients, vectors)
    [opening] = tex.signed_terms([weight], [rf"\bigl\|{first}"])
    return rf"&\qquad {{}}+ {tex.broken([opening, *others], indent=3)}\bigr\|^2"


def _vectors(claim: Claim) -> list[str]:
    """Say what each member of the basis of slopes is."""
    model = claim.question.model
    rests_elsewhere = any(each.rests == "anywhere" for each in claim.setting.start.quantities)
    first = {
        Centre.SOLUTION: [r"x_0 - \bar x_0" if rests_elsewhere else r"x_0 - x^\star"],
        Centre.START: [r"\nabla F(x_0)"],
        Centre.INFIMUM: [],
    }[model.centre]
    anchor = tex.point(model.samples[0].name)
    calls = {sample.time: sample for sample in model.samples[1:] if sample.s is not None}
    return first + [
        tex.slope(call.term, tex.point(call.name))
        + f" - {tex.slope(call.term, anchor)}" * (not model.tilts[call.term.name])
        for call in calls.values()
    ]
