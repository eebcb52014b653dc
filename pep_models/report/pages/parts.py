"""What the page of a worst case and the page of a rate both hold."""

import re
from collections.abc import Mapping, Sequence

from pep_models.checker.classes import Term
from pep_models.checker.run import RunSdp
from pep_models.checker.table import Step, StepTable
from pep_models.report.pages import tex

_SUBGRADIENT = (
    r" Here $\tilde\nabla$ is a subgradient: where a prox returns $z$ from $v$, it is "
    r"$(v - z)/\text{step}$."
)
_CONSTRAINT = re.compile(r"(?P<term>[^.(]+)(\.(?P<label>[^(]+))?\((?P<points>.*)\)")


def steps(sdp: RunSdp, table: StepTable, starts: list[str], outputs: Sequence[str]) -> str:
    """Write each call's input, and each output, over the points that have names."""
    names = dict(enumerate(starts))
    lines = []
    for point, call in sdp.calls.items():
        step = table.steps[point - table.starts]
        name = tex.point(call.name)
        asked = _over_names(table, step.sources[0], names)
        if step.kind == "prox":
            lines.append(rf"{name} &= {_resolvent(call.term, step)}\bigl({asked}\bigr)")
            names[point] = name
            continue
        if call.name != "x_0":
            lines.append(f"{name} &= {asked}")
        names.setdefault(step.sources[0], name)
        names[point] = tex.subgradient(call.term, name)
    for name, point in zip(outputs, table.outputs, strict=True):
        lines.append(f"{name} &= {_over_names(table, point, names)}")
    return tex.aligned(lines)


def _over_names(table: StepTable, point: int, names: dict[int, str]) -> str:
    weights = {source: float(weight) for source, weight in table.expand(point, names).items()}
    order = sorted(weights, key=lambda source: (weights[source] < 0, source))
    return tex.broken(tex.signed_terms([weights[i] for i in order], [names[i] for i in order]))


def _resolvent(term: Term, step: Step) -> str:
    [scaled] = tex.signed_terms([float(step.gamma)], [tex.symbol(term.name)])
    return rf"\operatorname{{prox}}_{{{scaled}}}" if term.has_values else f"(I + {scaled})^{{-1}}"


def inequalities(terms: Sequence[Term]) -> str:
    """Define the interpolation inequalities of each term."""
    lines = [tex.inequality(term, sector) for term in terms for sector in term.sectors]
    text = "For any points $a$ and $b$, the class keeps these from being negative:\n"
    text += tex.aligned(lines)
    if any(term.has_values and not term.is_smooth for term in terms):
        text += _SUBGRADIENT
    return text


def constraint(name: str) -> str:
    """Write the symbol of a constraint, such as f(y_0, x*) or g.average(output)."""
    match = _CONSTRAINT.fullmatch(name)
    assert match
    points = ", ".join(map(tex.point, match["points"].split(", ")))
    return f"{tex.family(match['term'], match['label'] or '')}({points})"


def weighted(multipliers: Mapping[str, float]) -> list[str]:
    """Write the terms of a weighted sum of constraints."""
    return tex.signed_terms(multipliers.values(), map(constraint, multipliers))


def how_to_check(*, rounded: bool) -> str:
    """Say where the whole proof is."""
    text = (
        "The numbers here are rounded to seven digits. The certificate of this result holds them "
        r"in full: save it as JSON, and \texttt{pep-models check} verifies it in ball arithmetic."
    )
    if rounded:
        text += " The method's coefficients were themselves rounded to floating point."
    return text
