"""The page of a rate: the recurrence, the bounds, and the Lyapunov function."""

from pep_models.model.pep import Pep
from pep_models.proof.named import Named, Reading, read_lyapunov
from pep_models.proof.rate import RateClaim
from pep_models.report.lyapunov import index_of
from pep_models.report.pages import parts, tex


def render(claim: RateClaim) -> str:
    """Return a document that pdflatex compiles."""
    sections = [
        ("The problem", tex.the_class(claim.setting.terms, claim.setting.L)),
        ("The method", _method(claim)),
        ("The rate", _rate(claim)),
        ("The inequalities", parts.inequalities(claim.setting.terms)),
        ("The Lyapunov function", _function(claim, read_lyapunov(claim)) + _why_it_falls(claim)),
    ]
    return tex.page(f"The rate of {tex.text(claim.method)}", sections)


def _method(claim: RateClaim) -> str:
    loop, period = claim.recurrence.loop, claim.recurrence.period
    state = [rf"\xi_{{{n + 1}}}" for n in range(loop.starts)]
    outputs = [f"x_{{k+{n + 1}}}" for n in range(period)] + [f"{name}^+" for name in state]
    each = "step" if period == 1 else f"round of ${period}$ steps"
    return (
        rf"After its first two steps, it holds the vectors $\xi$. Each {each} yields $x$, and "
        rf"takes them to $\xi^+$:"
        f"\n{parts.steps(claim.question.window(1), loop, state, outputs)}"
    )


def _rate(claim: RateClaim) -> str:
    return (
        r"Let $\rho$ be the least factor such that squared distances fall as $C\rho^k$ on every "
        rf"such problem. Then \[ {tex.bound(claim.lower, -1)} \le \rho \le "
        rf"{tex.bound(claim.upper, 1)}. \] The certificate holds a run that is as slow as the "
        "lower bound."
    )


def _function(claim: RateClaim, named: Reading) -> str:
    vectors = [f"v_{{{n + 1}}}" for n in range(len(named.vectors))]
    pairs = [(i, j) for i in range(len(vectors)) for j in range(i, len(vectors))]
    names = [
        rf"\|{vectors[i]}\|^2" if i == j else rf"\langle {vectors[i]}, {vectors[j]} \rangle"
        for i, j in pairs
    ]
    names += [rf"{tex.family(name.term)}({_indexed(name)}, x^\star)" for name in named.values]
    weights = [*(named.matrix[i, j] * (1 + (i != j)) for i, j in pairs), *named.weights]
    meanings = (_vector(name, claim.question.window(1)) for name in named.vectors)
    definitions = [f"{v} &= {meaning}" for v, meaning in zip(vectors, meanings, strict=True)]
    return (
        "Count the points of a run so that the last gradient was taken at $y_{k-1}$, the last prox "
        r"returned $z_k$, and the last point yielded is $x_k$, which rests at $\bar x$. Let"
        f"\n{tex.aligned(['V_k &= ' + tex.broken(tex.signed_terms(weights, names))])}\n"
        f"where\n{tex.aligned(definitions)}\n"
    )


def _why_it_falls(claim: RateClaim) -> str:
    period, history = claim.recurrence.period, claim.lyapunov.history
    _, pairs, weights, _ = claim.lyapunov.falls
    terms = parts.weighted(claim.question.window(history + 1), pairs.tolist(), weights.tolist())
    factor = tex.bound(claim.upper, 1) + f"^{{{period}}}" * (period > 1)
    above = r", \qquad V_k \ge \|x_k - \bar x\|^2" * bool(history)
    return (
        rf"Then \[ V_{{k+{period}}} \le {factor}\,V_k{above}. \]"
        "The slack of the first is a positive definite form, plus non-negative multiples of "
        rf"$I(a, x^\star)$, plus the following. In it the calls of the last "
        f"${(history + 1) * period}$ steps are numbered from their beginning.\n"
        f"{tex.aligned(['&' + tex.broken(terms)])}\n"
        + parts.how_to_check(claim.recurrence.loop.rounded)
    )


def _indexed(name: Named) -> str:
    return tex.point(name.stem, index_of(name))


def _vector(name: Named, pep: Pep) -> str:
    if name.kind != "slope":
        return _indexed(name) + (r" - \bar x" if name.kind == "output" else r" - x^\star")
    term = pep.by_name[name.term]
    return f"{tex.slope(term, _indexed(name))} - {tex.slope(term, tex.point('x*'))}"
