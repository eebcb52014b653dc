"""A certificate as text for a terminal."""

import textwrap

from pep_models.proof.certificate import Certificate
from pep_models.report.table import align, wrap

_LEGEND = (
    "The upper bound is the sum of these interpolation inequalities, at L = 1, and of squares. "
    "f(a, b) bounds f(a) by the tangent at b; y_i is where gradient call i + 1 is made, and z_i is "
    "what prox call i returns. Negligible multipliers are left out."
)


def render_proof(certificate: Certificate, status: str) -> str:
    """Give the claim, and the multipliers of f beside those of g."""
    named = [(name, f"{weight:.6e}") for name, weight in certificate.multipliers.items()]
    of_f, of_g = ([entry for entry in named if entry[0][0] == function] for function in "fg")
    height = max(len(of_f), len(of_g))
    of_f, of_g = (column + [("", "")] * (height - len(column)) for column in (of_f, of_g))
    claim = f"{certificate}\nStatus: {status}"
    if not named:
        return claim
    table = align([(*left, "", *right) for left, right in zip(of_f, of_g, strict=True)], (0, 3))
    return "\n\n".join([claim, wrap(_LEGEND), textwrap.indent(table, "  ")])
