"""The page of an exact proof. It is true as printed."""

from pep_models.checker.run import RunSdp
from pep_models.proof.exact import ExactClaim, ExactRateClaim
from pep_models.report import exact, rules
from pep_models.report.exact import RateParts, WorstCaseParts
from pep_models.report.notation import surrounded
from pep_models.report.pages import parts, tex
from pep_models.report.pages.notation import ExactTex


def render_worst_case(claim: ExactClaim) -> str:
    """Return a document that pdflatex compiles."""
    notation = ExactTex()
    formulas = WorstCaseParts(notation, claim)
    horizon = "$1$ step" if claim.k == 1 else f"${claim.k}$ steps"
    steps = parts.equations(formulas.steps())
    where = f", and ${exact.interval(notation, claim.interval)}$" if claim.interval else ""
    theorem = [
        rf"For every such problem and every $x_0${where}, \[ {formulas.bound()}, \qquad "
        rf"\tau = {notation.short(claim.value)}. \]",
        *rules.notes(notation, claim.setting),
        exact.tightness(notation, claim, ["x_0"]),
    ]
    sections = [
        ("The problem", rules.the_class(notation, claim.sdp, claim.setting.L)),
        ("The method", f"From $x_0$, it takes {horizon}. Written out:\n{steps}"),
        ("The theorem", " ".join(theorem)),
        *_proof(notation, claim.sdp, formulas),
    ]
    return tex.page(f"The worst case of {tex.text(claim.method)} after {horizon}", sections)


def render_rate(claim: ExactRateClaim) -> str:
    """Return a document that pdflatex compiles."""
    notation = ExactTex()
    formulas = RateParts(notation, claim)
    method = (
        r"After its first two steps, it goes on like this from the vectors $\xi$ that it holds:"
        f"\n{parts.equations(formulas.steps())}"
    )
    functions = [
        _sum(f"{formulas.V} &=", formulas.function()),
        _sum(f"{formulas.V_later} &=", formulas.function(later=True)),
    ]
    theorem = (
        f"Let\n{tex.aligned(functions)}\n"
        rf"For every such problem, \[ {formulas.error()} \le {formulas.V}, \qquad "
        rf"{formulas.falls()}, \qquad {formulas.value()}. \] "
        + exact.tightness(notation, claim, formulas.states)
    )
    sections = [
        ("The problem", rules.the_class(notation, claim.sdp, claim.setting.L)),
        ("The method", method),
        ("The theorem", theorem),
        *_proof(notation, claim.sdp, formulas),
    ]
    return tex.page(f"The rate of {tex.text(claim.method)}", sections)


def _proof(
    notation: ExactTex, sdp: RunSdp, formulas: WorstCaseParts | RateParts
) -> list[tuple[str, str]]:
    inequalities = parts.inequalities(notation, sdp)
    sides = [f"&{tex.broken(formulas.left_side())}", _sum(r"&\quad =", formulas.right_side())]
    proof = (
        f"Substituting the steps above and expanding gives\n{tex.aligned(sides)}\n"
        "No term on the right is negative, which proves the theorem. No number here is rounded."
    )
    sections = [("The inequalities", inequalities), ("The proof", proof)]
    if numbers := notation.long_numbers():
        listed = "\n\n".join(f"${definition}$" for definition in numbers)
        sections.append(("The long numbers", f"{{\\raggedright\\small\n{listed}\\par}}"))
    return sections


def _sum(left: str, lines: list[list[str]]) -> str:
    first, *others = lines
    rest = (rf"&\qquad {{}}{tex.broken(line, indent=3)}" for line in others)
    return " \\\\\n".join([tex.broken(surrounded(f"{left} ", first, "")), *rest])
