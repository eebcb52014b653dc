"""What the page of a worst case and the page of a rate both hold."""

from collections.abc import Iterable, Mapping, Sequence

from pep_models.checker.run import RunSdp
from pep_models.report import rules
from pep_models.report.notation import Notation
from pep_models.report.pages import tex
from pep_models.report.pages.notation import ROUNDED
from pep_models.report.terms import Equation, Writer


def equations(lines: Iterable[Equation]) -> str:
    """Display equations."""
    return tex.aligned(f"{left} &= {tex.broken(terms)}" for left, terms in lines)


def steps(sdp: RunSdp, points: Sequence[int], starts: list[str], outputs: Sequence[str]) -> str:
    """Write each call's input, and some points of the table as outputs."""
    return equations(Writer(ROUNDED, sdp).steps(starts, zip(outputs, points, strict=True)))


def inequalities(notation: Notation, sdp: RunSdp) -> str:
    """Define every kind of inequality that a proof may use."""
    text = "For any points $a$ and $b$, the class keeps these from being negative:\n"
    text += equations(rules.interpolation(notation, sdp))
    if note := rules.subgradient_note(notation, sdp):
        text += rf" Here $\tilde\nabla$ is a subgradient. {note}"
    if lines := rules.above_infima(notation, sdp):
        text += f"\n\nNo value is below its infimum, so nor are these:\n{equations(lines)}"
    if lines := rules.averages(notation, sdp):
        text += f"\n\nBy Jensen's inequality, nor are these:\n{equations(lines)}"
    return text


def weighted(sdp: RunSdp, multipliers: Mapping[str, float]) -> list[str]:
    """Write the terms of a weighted sum of constraints."""
    return tex.signed_terms(multipliers.values(), map(Writer(ROUNDED, sdp).constraint, multipliers))


def how_to_check(*, rounded: bool) -> str:
    """Say where the whole proof is."""
    text = (
        "The numbers here are rounded to seven digits. The certificate of this result holds them "
        r"in full: save it as JSON, and \texttt{pep-models check} verifies it in ball arithmetic."
    )
    if rounded:
        text += " The method's coefficients were themselves rounded to floating point."
    return text
