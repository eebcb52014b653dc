"""The problem and its inequalities, for people, in any notation."""

from fractions import Fraction

from pep_models.checker.balls import Scalar
from pep_models.checker.classes import KINDS, Sector, Term
from pep_models.checker.field import Field
from pep_models.checker.run import SOLUTION, Centre, RunSdp
from pep_models.checker.worst_case import WorstCaseSdp
from pep_models.problems.setting import Setting
from pep_models.report.notation import Notation
from pep_models.report.terms import Equation, Writer


def the_class(notation: Notation, sdp: RunSdp, L: Fraction) -> str:
    """State the problem."""
    inline = notation.inline
    terms = sdp.terms.values()
    total = " + ".join(notation.term(term.name) for term in terms)
    meanings = [
        f"{inline(notation.term(term.name))} is "
        + KINDS[term.kind].meaning.format(
            mu=inline(notation.typed(term.mu)), L=inline(notation.typed(term.L))
        )
        for term in terms
    ]
    sentences = [f"Let {inline(f'F = {total}')}, in any dimension.", f"Here {'; '.join(meanings)}."]
    if sdp.centre is Centre.SOLUTION:
        at_solution = " + ".join(notation.subgradient(t, notation.point(SOLUTION)) for t in terms)
        sentences.append(
            notation.prose("Let $x*$ be a solution: ") + inline(f"{at_solution} = 0") + "."
        )
    elif sdp.centre is Centre.INFIMUM:
        sentences.append(notation.prose("Its infimum $F*$ is finite, and need not be attained."))
    if sdp.centre is Centre.INFIMUM and len(terms) > 1:
        duality = (
            "By Fenchel duality, there are vectors $σ_t$ for the terms $t$ that sum to $0$, "
            "such that the infima $c_t$ of $t − ⟨σ_t, ∙⟩$ sum to $F*$."
        )
        sentences.append(notation.prose(duality))
    if L != 1:
        scale = inline(f"L = {notation.typed(L)}")
        sentences.append(f"Each term has been divided by {scale}, and each step multiplied by it.")
    return " ".join(sentences)


def notes(notation: Notation, setting: Setting) -> list[str]:
    """Explain the symbols of a start and a metric."""
    start = setting.start
    metric = setting.metric
    found = []
    if start.reads("limit") or metric.reads("limit"):
        found.append("A bar marks what a point would be if every call were made at $x*$.")
    if metric.is_relative:
        found.append("$x⁻$ is the point yielded before.")
    if start.reads("subgradients") or metric.reads("subgradients"):
        found.append("$∇F$ is the sum of the terms' subgradients.")
    if start.reads("the dual solution"):
        found.append("The $s*$ are the terms' subgradients at $x*$.")
    if metric.best:
        found.append("The minimum is over the outputs above.")
    if setting.unit != 1:
        unit = notation.typed(setting.unit)
        found.append(f"For the terms as they were given, $τ$ is ${unit}$ times this.")
    return list(map(notation.prose, found))


def subgradient_note(notation: Notation, sdp: RunSdp) -> str:
    """Say which subgradient is meant, if a term has several."""
    if all(term.is_smooth or not term.has_values for term in sdp.terms.values()):
        return ""
    return notation.prose(
        "Where a prox returns $z$ from $v$, the subgradient at $z$ is $(v − z)/step$."
    )


def interpolation(notation: Notation, sdp: RunSdp) -> list[Equation]:
    """Define the interpolation inequality of each sector, between points a and b."""
    terms = sdp.terms.values()
    return [_interpolation(notation, term, sector) for term in terms for sector in term.sectors]


def _interpolation(notation: Notation, term: Term, sector: Sector) -> Equation:
    own = notation.term(term.name)
    mu = Field.convert(sector.mu)
    inverse_width = Field.convert(sector.inverse_width)
    step = f"a {notation.minus} b"
    at_a, at_b = (notation.subgradient(term, at) for at in "ab")
    excess = " ".join(notation.sum([1, -1, -mu], [at_a, at_b, f"({step})"]))
    weights: list[Scalar]
    if term.has_values:
        weights = [1, -1, -1, -mu / 2, -inverse_width / 2]
        names = [f"{own}(a)", f"{own}(b)", notation.inner(at_b, step), notation.norm(step)]
    else:
        weights = [1, -inverse_width]
        names = [notation.inner(excess, step)]
    terms = notation.sum(weights, [*names, notation.norm(excess)])
    return Equation(f"{notation.family(term.name, sector.label)}(a, b)", terms)


def above_infima(notation: Notation, sdp: RunSdp) -> list[Equation]:
    """Define the inequalities with an infimum, if there are any."""
    if sdp.centre is not Centre.INFIMUM:
        return []
    return [
        _above_infimum(notation, term, is_alone=len(sdp.terms) == 1) for term in sdp.terms.values()
    ]


def _above_infimum(notation: Notation, term: Term, *, is_alone: bool) -> Equation:
    own = notation.term(term.name)
    gradient = notation.subgradient(term, "a")
    terms: dict[str, Scalar] = {f"{own}(a)": 1}
    if is_alone:
        terms[notation.formula("F*")] = -1
    else:
        terms[notation.inner(notation.tilt(term), "a")] = -1
        terms[notation.point("c_", own)] = -1
        gradient += f" {notation.minus} {notation.tilt(term)}"
    if term.is_smooth:
        terms[notation.norm(gradient)] = -1 / (2 * Field.convert(term.greatest_curvature))
    left = f"{notation.family(term.name, '')}(a, {notation.point(SOLUTION)})"
    return Equation(left, notation.sum(terms.values(), terms))


def averages(notation: Notation, sdp: RunSdp) -> list[Equation]:
    """Define each use of Jensen's inequality."""
    if not isinstance(sdp, WorstCaseSdp):
        return []
    return [_jensen(notation, sdp, index, name) for index, name in sdp.averages.items()]


def _jensen(notation: Notation, sdp: WorstCaseSdp, average: int, name: str) -> Equation:
    """Write it in differences from the average, so that rounded weights need not sum to 1."""

    def point_of(index: int) -> str:
        return notation.point(sdp.values[index].partition("(")[2][:-1])

    term, _ = sdp.valued_at[average]
    own = notation.term(term.name)
    mean = point_of(average)
    values = [(w, index) for w, index in sdp.constraint(name).expression.values if index != average]
    weights = [weight for weight, _ in values]
    points = [point_of(index) for _, index in values]
    names = [f"({own}({point}) {notation.minus} {own}({mean}))" for point in points]
    half_mu = Field.convert(term.least_curvature) / 2
    squares = [notation.norm(f"{point} {notation.minus} {mean}") for point in points]
    terms = notation.sum([*weights, *(-half_mu * w for w in weights)], [*names, *squares])
    return Equation(Writer(notation, sdp).constraint(name), terms)
