"""What the page of a worst case and the page of a rate both hold."""

from collections.abc import Sequence

from pep_models.checker.classes import Term
from pep_models.checker.table import Step, StepTable
from pep_models.model.pep import Pep
from pep_models.report.pages import tex

_SUBGRADIENT = (
    r" Here $\tilde\nabla$ is a subgradient: where a prox returns $z$ from $v$, it is "
    r"$(v - z)/\text{step}$."
)


def steps(pep: Pep, table: StepTable, starts: list[str], outputs: Sequence[str]) -> str:
    """Write each call's input, and each output, over the points that have names."""
    names, lines = dict(enumerate(starts)), []
    for point, step in table.numbered():
        if step.kind == "sum":
            continue
        term, name = pep.by_name[step.term], tex.point(pep.samples[pep.sample_of[point]].name)
        asked = _over_names(table, step.sources[0], names)
        if step.kind == "grad":
            lines += [f"{name} &= {asked}"] * (name != "x_{0}")
            names.setdefault(step.sources[0], name)
            names[point] = tex.slope(term, name)
        else:
            lines.append(rf"{name} &= {_resolvent(term, step)}\bigl({asked}\bigr)")
            names[point] = name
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
    is_rough = any(term.has_values and not term.is_smooth for term in terms)
    opening = "For any points $a$ and $b$, the class keeps these from being negative:"
    return f"{opening}\n{tex.aligned(lines)}{_SUBGRADIENT * is_rough}"


def weighted(pep: Pep, pairs: Sequence[tuple[int, int]], weights: Sequence[float]) -> list[str]:
    """Write the terms of a weighted sum of inequalities."""

    def name(i: int, j: int) -> str:
        own, points = pep.samples[i or j], (tex.point(pep.samples[n].name) for n in (i, j))
        return f"{tex.family(own.term.name, own.sector.label)}({', '.join(points)})"

    return tex.signed_terms(weights, [name(*pair) for pair in pairs])


def how_to_check(rounded: bool) -> str:
    """Say where the whole proof is."""
    return (
        "The weights here are rounded to seven digits. The certificate that this page was written "
        r"from holds them in full, and \texttt{pep-models check} verifies it in ball arithmetic."
        + " The method's coefficients were themselves rounded to floating point."
        * rounded
    )
