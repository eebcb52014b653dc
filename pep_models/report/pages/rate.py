"""The page of a rate: the recurrence, the bounds, and the Lyapunov function."""

from itertools import combinations_with_replacement

from pep_models.proof.named import Named, NamedLyapunov, read_lyapunov
from pep_models.proof.rate import RateClaim
from pep_models.report import rules
from pep_models.report.lyapunov import index_of
from pep_models.report.pages import parts, tex
from pep_models.report.pages.notation import ROUNDED


def render(claim: RateClaim) -> str:
    """Return a document that pdflatex compiles."""
    sdp = claim.question.asymptotics.sdp(1)
    sections = [
        ("The problem", rules.the_class(ROUNDED, sdp, claim.setting.L)),
        ("The method", _method(claim)),
        ("The rate", _rate(claim)),
        ("The inequalities", parts.inequalities(ROUNDED, sdp)),
        ("The Lyapunov function", _function(claim, read_lyapunov(claim)) + _why_it_falls(claim)),
    ]
    return tex.page(f"The rate of {tex.text(claim.method)}", sections)


def _method(claim: RateClaim) -> str:
    loop = claim.recurrence.loop
    period = claim.recurrence.period
    state = [rf"\xi_{{{n + 1}}}" for n in range(loop.starts)]
    outputs = [f"x_{{k+{n + 1}}}" for n in range(period)] + [f"{name}^+" for name in state]
    each = "step" if period == 1 else f"round of ${period}$ steps"
    return (
        rf"After its first two steps, it holds the vectors $\xi$. Each {each} yields $x$, and "
        rf"takes them to $\xi^+$:"
        f"\n{parts.steps(claim.question.asymptotics.sdp(1), loop.outputs, state, outputs)}"
    )


def _rate(claim: RateClaim) -> str:
    return (
        r"Let $\rho$ be the least factor such that squared distances fall as $C\rho^k$ on every "
        rf"such problem. Then \[ {tex.bound(claim.lower, -1)} \le \rho \le "
        rf"{tex.bound(claim.upper, 1)}. \] The certificate holds a run that is as slow as the "
        "lower bound."
    )


def _function(claim: RateClaim, named: NamedLyapunov) -> str:
    vectors = [f"v_{{{n + 1}}}" for n in range(len(named.vectors))]
    terms = {}
    for i, j in combinations_with_replacement(range(len(vectors)), 2):
        if i == j:
            terms[rf"\|{vectors[i]}\|^2"] = named.matrix[i, i]
        else:
            product = rf"\langle {vectors[i]}, {vectors[j]} \rangle"
            terms[product] = named.matrix[i, j] + named.matrix[j, i]
    for name, weight in zip(named.values, named.weights, strict=True):
        terms[rf"{tex.family(name.term)}({_indexed(name)}, x^\star)"] = weight
    meanings = (_vector(name, claim) for name in named.vectors)
    definitions = [f"{v} &= {meaning}" for v, meaning in zip(vectors, meanings, strict=True)]
    return (
        "Count the points of a run so that the last gradient was taken at $y_{k-1}$, the last prox "
        r"returned $z_k$, and the last point yielded is $x_k$, whose limit is $\bar x$. Let"
        f"\n{tex.aligned(['V_k &= ' + tex.broken(tex.signed_terms(terms.values(), terms))])}\n"
        f"where\n{tex.aligned(definitions)}\n"
    )


def _why_it_falls(claim: RateClaim) -> str:
    period = claim.recurrence.period
    history = claim.lyapunov.history
    factor = tex.bound(claim.upper, 1)
    if period > 1:
        factor += f"^{{{period}}}"
    weighted = parts.weighted(claim.question.asymptotics.sdp(1), claim.multipliers())
    above = r", \qquad V_k \ge \|x_k - \bar x\|^2" if history else ""
    return (
        rf"Then \[ V_{{k+{period}}} \le {factor}\,V_k{above}. \]"
        "The slack of the first is a positive definite form, plus the following. In it the calls "
        f"of the last ${(history + 1) * period}$ steps are numbered from their beginning.\n"
        f"{tex.aligned(['&' + tex.broken(weighted)])}\n" + parts.how_to_check(rounded=claim.rounded)
    )


def _indexed(name: Named) -> str:
    return tex.point(name.stem, index_of(name))


def _vector(name: Named, claim: RateClaim) -> str:
    if name.kind == "output":
        return rf"{_indexed(name)} - \bar x"
    if name.kind == "point":
        return rf"{_indexed(name)} - x^\star"
    term = claim.question.asymptotics.sdp(1).terms[name.term]
    return f"{tex.subgradient(term, _indexed(name))} - {tex.subgradient(term, tex.point('x*'))}"
