"""A proof as a LaTeX page, for a reader who has never seen this tool."""

from collections.abc import Sequence

from pep_models.errors import InputError
from pep_models.exact import precision
from pep_models.model.pep import Anchor, Pep
from pep_models.model.table import StepTable
from pep_models.problems.measures import Measure
from pep_models.problems.terms import Term
from pep_models.proof import reading
from pep_models.proof.claim import Claim
from pep_models.proof.named import Named, read_lyapunov
from pep_models.proof.rate import RateClaim
from pep_models.report import tex
from pep_models.report.latex import plain
from pep_models.report.lyapunov import index_of

MOST_CALLS = 100
_CHECKED = (
    "The numbers here are rounded to seven digits. The certificate that this page was written from "
    r"holds them in full, and \texttt{pep-models check} verifies it in ball arithmetic."
)
_ROUNDED = " The method's coefficients were themselves rounded to floating point."


def render(claim: Claim | RateClaim) -> str:
    """Return a document that pdflatex compiles."""
    return _of_rate(claim) if isinstance(claim, RateClaim) else _of_worst_case(claim)


def _of_worst_case(claim: Claim) -> str:
    if len(claim.table.calls) > MOST_CALLS:
        raise InputError(
            f"A page holds up to {MOST_CALLS} calls. Choose a smaller k, or save JSON."
        )
    model, question, setting = claim.question.model, claim.question, claim.setting
    outputs = [rf"x_{{{n}}}^{{\mathrm{{out}}}}" for n in range(1, len(claim.table.outputs))] + [
        r"x_{\mathrm{out}}"
    ]
    steps = _method(model, claim.table, ["x_0"], outputs)
    start, metric = _measure(question.start, "x_0"), _measure(question.metric, outputs[-1])
    lower, upper = (
        plain(float(bound / setting.unit), ".10g") for bound in (claim.lower, claim.upper)
    )
    statement = (
        rf"For every such problem and every $x_0$, \[ {metric} \le \tau\,{start}, \qquad \tau = {upper}. \]"
        rf"No $\tau$ below ${lower}$ will do: the certificate holds a problem that attains that ratio."
        + _notation(claim)
    )
    sections = [
        ("The problem", tex.the_class(setting.terms, setting.L)),
        ("The method", f"From $x_0$, it takes ${claim.k}$ steps. Written out, they are\n{steps}"),
        ("The bound", statement),
        ("The inequalities", _inequalities(setting.terms)),
        ("The proof", _identity(claim, start, outputs)),
    ]
    return tex.page(f"The worst case of {tex.text(claim.method)} after ${claim.k}$ steps", sections)


def _measure(measure: Measure, at: str) -> str:
    rest = r"\bar x_0" if at == "x_0" else r"\bar x"
    return tex.formula(measure.formula("x" if measure.best else at, rest))


def _notation(claim: Claim) -> str:
    setting, notes = claim.setting, []
    quantities = setting.start.quantities + setting.metric.quantities
    if any(quantity.rests == "anywhere" for quantity in quantities):
        notes.append(r"A bar marks where a point rests when every call is made at $x^\star$.")
    if setting.metric.is_relative:
        notes.append("$x^-$ is the point yielded before.")
    if any(quantity.reads == "slopes" for quantity in quantities):
        notes.append(r"$\nabla F$ is the sum of the terms' slopes.")
    if setting.metric.best:
        notes.append("The minimum is over the outputs above.")
    if claim.question.anchor is Anchor.INFIMUM:
        notes.append(
            r"No $x^\star$ need exist. $F^\star$ is the infimum, each term is tilted to have one, and "
            r"$I(a, x^\star)$ is its value above that, less $\|\nabla(a)\|^2/(2L)$ if it is $L$-smooth."
        )
    if setting.unit != 1:
        notes.append(
            f"For the terms as they were given, $\\tau$ is ${tex.exact(setting.unit)}$ times this."
        )
    return "".join(f" {note}" for note in notes)


def _method(pep: Pep, table: StepTable, starts: list[str], outputs: Sequence[str]) -> str:
    """Write each call's input, and each output, over the points that have names."""
    names, lines = dict(enumerate(starts)), []

    def over_names(point: int) -> str:
        weights = {point: 1.0}
        for index, step in reversed(list(table.numbered())):
            if index not in names and (weight := weights.pop(index, None)) is not None:
                for source, number in zip(step.sources, step.numbers, strict=True):
                    weights[source] = weights.get(source, 0) + weight * float(number)
        order = sorted(weights, key=lambda source: (weights[source] < 0, source))
        return tex.broken(
            tex.signed_terms(map(weights.__getitem__, order), map(names.__getitem__, order))
        )

    for point, step in table.numbered():
        if step.kind == "sum":
            continue
        term, name = pep.by_name[step.term], tex.point(pep.samples[pep.sample_of[point]].name)
        if step.kind == "grad":
            lines += [f"{name} &= {over_names(step.sources[0])}"] * (name != "x_{0}")
            names.setdefault(step.sources[0], name)
            names[point] = tex.slope(term, name)
        else:
            scaled = tex.signed_terms([float(step.gamma)], [tex.symbol(term.name)])[0]
            operator = (
                rf"\operatorname{{prox}}_{{{scaled}}}"
                if term.has_values
                else f"(I + {scaled})^{{-1}}"
            )
            lines.append(rf"{name} &= {operator}\bigl({over_names(step.sources[0])}\bigr)")
            names[point] = name
    lines += [
        f"{name} &= {over_names(point)}" for name, point in zip(outputs, table.outputs, strict=True)
    ]
    return tex.aligned(lines)


def _inequalities(terms: Sequence[Term]) -> str:
    lines = [
        tex.inequality(term, index, tex.family(term.name + f".{sector.label}" * bool(sector.label)))
        for term in terms
        for index, sector in enumerate(term.sectors)
    ]
    rough = any(term.has_values and not term.is_smooth for term in terms)
    tilde = r" Here $\tilde\nabla$ is a subgradient: where a prox returns $z$ from $v$, it is $(v - z)/\text{step}$."
    return f"For any points $a$ and $b$, the class keeps these from being negative:\n{tex.aligned(lines)}{tilde * rough}"


def _weighted(pep: Pep, pairs: Sequence[tuple[int, int]], weights: Sequence[float]) -> list[str]:
    names = [
        f"{tex.family(pep.samples[i or j].family)}({tex.point(pep.samples[i].name)}, {tex.point(pep.samples[j].name)})"
        for i, j in pairs
    ]
    return tex.signed_terms(weights, names)


def _identity(claim: Claim, start: str, outputs: list[str]) -> str:
    model, metric = claim.question.model, claim.question.metric
    used = reading.weighted_inequalities(claim, complete=True)
    measured = [
        tex.formula(Measure(metric.parts).formula(name, r"\bar x"))
        for name in outputs[metric.is_relative :]
    ]
    left = tex.signed_terms(
        [1, *(-share for share in claim.multipliers.shares)], [rf"\tau\,{start}", *measured]
    )
    right = _weighted(model, [(i, j) for i, j, _ in used], [weight for *_, weight in used])
    vectors = [f"v_{{{n}}}" for n in range(len(model.flow.basis))]
    with precision(model.table.bits):
        squares = reading.remaining_squares(claim)
    lines = [f"&{tex.broken(left)}", rf"&\quad = {tex.broken(right)}"]
    for weight, coefficients in squares:
        inside = tex.signed_terms(coefficients, vectors)
        inside[0] = rf"+ {plain(weight, '.7g')}\,\bigl\|{inside[0]}"
        lines.append(rf"&\qquad {{}}{tex.broken(inside)}\bigr\|^2")
    meanings = [
        f"{name} &= {meaning}" for name, meaning in zip(vectors, _named_vectors(claim), strict=True)
    ]
    rows = [" & ".join(meanings[first : first + 2]) for first in range(0, len(meanings), 2)]
    return (
        f"Substituting the steps above and expanding gives\n{tex.aligned(lines)}\n"
        + f"where\n{tex.aligned(rows)}\n" * bool(squares)
        + f"No term on the right is negative, which proves the bound. {_CHECKED}"
        + _ROUNDED * claim.table.rounded
    )


def _named_vectors(claim: Claim) -> list[str]:
    model = claim.question.model
    rests_elsewhere = any(
        quantity.rests == "anywhere" for quantity in claim.setting.start.quantities
    )
    first = {
        Anchor.SOLUTION: [r"x_0 - \bar x_0" if rests_elsewhere else r"x_0 - x^\star"],
        Anchor.START: [r"\nabla F(x_0)"],
        Anchor.INFIMUM: [],
    }[model.anchor]
    anchor, calls = (
        tex.point(model.samples[0].name),
        {s.time: s for s in model.samples[1:] if s.s is not None},
    )
    return first + [
        tex.slope(s.term, tex.point(s.name))
        + f" - {tex.slope(s.term, anchor)}" * (not model.forces[s.term.name])
        for s in calls.values()
    ]


def _of_rate(claim: RateClaim) -> str:
    recurrence, one, named = claim.recurrence, claim.question.window(1), read_lyapunov(claim)
    period, state = recurrence.period, [rf"\xi_{{{n + 1}}}" for n in range(recurrence.loop.starts)]
    outputs = [f"x_{{k+{n + 1}}}" for n in range(period)] + [f"{name}^+" for name in state]
    vectors = [f"v_{{{n + 1}}}" for n in range(len(named.vectors))]
    pairs = [(i, j) for i in range(len(vectors)) for j in range(i, len(vectors))]
    names = [
        rf"\|{vectors[i]}\|^2" if i == j else rf"\langle {vectors[i]}, {vectors[j]} \rangle"
        for i, j in pairs
    ]
    names += [rf"{tex.family(name.term)}({_indexed(name)}, x^\star)" for name in named.values]
    weights = [*(named.matrix[i, j] * (1 + (i != j)) for i, j in pairs), *named.weights]
    meanings = [
        f"{v} &= {_vector(name, one)}" for v, name in zip(vectors, named.vectors, strict=True)
    ]
    lower, upper = (tex.exact(bound) for bound in (claim.lower, claim.upper))
    above = r", \qquad V_k \ge \|x_k - \bar x\|^2" * bool(claim.lyapunov.history)
    longer, (_, falls, multipliers, _) = (
        claim.question.window(claim.lyapunov.history + 1),
        claim.lyapunov.falls,
    )
    sections = [
        ("The problem", tex.the_class(claim.setting.terms, claim.setting.L)),
        (
            "The method",
            rf"After its first two steps, it holds the vectors $\xi$. Each round of ${period}$ "
            f"step{'s' * (period > 1)} yields $x$, and takes them to $\\xi^+$:\n"
            + _method(one, recurrence.loop, state, outputs),
        ),
        (
            "The rate",
            rf"Let $\rho$ be the least factor such that squared distances fall as $C\rho^k$ on every such "
            rf"problem. Then \[ {lower} \le \rho \le {upper}. \] The certificate holds a run that is as "
            "slow as the lower bound.",
        ),
        ("The inequalities", _inequalities(claim.setting.terms)),
        (
            "The Lyapunov function",
            "Count the points of a run so that the last gradient was taken at $y_{k-1}$, the last prox "
            r"returned $z_k$, and the last point yielded is $x_k$, which rests at $\bar x$. Let"
            f"\n{tex.aligned(['V_k &= ' + tex.broken(tex.signed_terms(weights, names))])}\nwhere\n{tex.aligned(meanings)}\n"
            rf"Then \[ V_{{k+{period}}} \le {upper}{f'^{{{period}}}' * (period > 1)}\,V_k{above}. \]"
            f"The first holds because its slack is a positive definite form plus the following, in which the "
            f"calls of the last ${claim.lyapunov.history + 1}$ rounds are numbered from their beginning, and "
            r"plus non-negative multiples of $I(a, x^\star)$:"
            f"\n{tex.aligned(['&' + tex.broken(_weighted(longer, falls.tolist(), multipliers.tolist()))])}\n"
            f"{_CHECKED}{_ROUNDED * recurrence.loop.rounded}",
        ),
    ]
    return tex.page(f"The rate of {tex.text(claim.method)}", sections)


def _indexed(name: Named) -> str:
    return tex.point(name.stem, index_of(name))


def _vector(name: Named, pep: Pep) -> str:
    if name.kind != "slope":
        return _indexed(name) + (r" - \bar x" if name.kind == "output" else r" - x^\star")
    term = pep.by_name[name.term]
    return f"{tex.slope(term, _indexed(name))} - {tex.slope(term, tex.point('x*'))}"
