"""The multipliers of a proof as text for a terminal."""

from collections.abc import Mapping
from itertools import zip_longest

from pep_models.report.text import align, wrap

_MOST_SHOWN = 2000
_LEGEND = (
    "The upper bound is the sum of these {count} interpolation inequalities, at L = 1, and of "
    "squares. f(a, b) bounds f(a) by the tangent at b; y_i is where gradient call i + 1 is made, "
    "and z_i is what prox call i returns."
)


def render_proof(
    claim: str, status: str, message: str, multipliers: Mapping[str, float], *, shortest: bool
) -> str:
    """Give the claim, and the multipliers of each term side by side."""
    families: dict[str, list[tuple[str, str]]] = {}
    for name, weight in multipliers.items():
        families.setdefault(name.partition("(")[0], []).append((name, f"{weight:.6e}"))
    verdict = f"Status: {status}. {message}" if message else f"Status: {status}"
    head = "\n".join(map(wrap, [*claim.splitlines(), verdict]))
    if not families:
        return head
    if len(multipliers) > _MOST_SHOWN:
        return f"{head}\n\n" + wrap(
            f"The proof has {len(multipliers)} inequalities, too many to show. "
            "The certificate holds them."
        )
    columns = [align(entries, left=[0]).splitlines() for entries in families.values()]
    lines = [[cell + "  " for cell in row] for row in zip_longest(*columns, fillvalue="")]
    scope = "None can be dropped." if shortest else "Negligible multipliers are left out."
    legend = wrap(f"{_LEGEND.format(count=len(multipliers))} {scope}")
    return "\n\n".join(
        [head, legend, align(lines, range(len(families)), indent=2, keys=0, wraps=False)]
    )
