"""A Lyapunov function as text for a terminal."""

from pep_models.exact import write_number
from pep_models.proof.named import Named, NamedLyapunov
from pep_models.proof.rate import RateClaim
from pep_models.report.text import align, wrap
from pep_models.results.row import printable

_LEGEND = (
    "x_k is the last point yielded, and x̄ is its limit. A gradient is taken at each y, and a "
    "prox returns each z. I_f(a, x*) = f(a) − f(x*) − ⟨∇f(x*), a − x*⟩ − μ/2·‖a − x*‖² − "
    "‖∇f(a) − ∇f(x*) − μ(a − x*)‖²/(2(L − μ)), with that term's μ and L."
)


def index_of(name: Named) -> str:
    """Write a point's index, counted back from k."""
    return f"k-{name.back}" if name.back else "k"


def render_lyapunov(claim: RateClaim, function: NamedLyapunov) -> str:
    """Give the vectors, their matrix, the values, and what is proved of them."""
    names = [f"v{number}" for number in range(1, len(function.vectors) + 1)]
    vectors = [(v, "=", _vector(n, claim)) for v, n in zip(names, function.vectors, strict=True)]
    matrix = [
        [name, *(f"{entry:.7g}" for entry in row)]
        for name, row in zip(names, function.matrix, strict=True)
    ]
    values = "".join(
        f" {'−' if weight < 0 else '+'} {abs(weight):.7g}·I_{name.term}({_point(name)}, x*)/L"
        for name, weight in zip(function.values, function.weights, strict=True)
    )
    subject = f"{printable(claim.method)}, {claim.setting.describe()}"
    parts = [
        wrap(f"Lyapunov function of {subject}: {_what_is_proved(claim)}, for"),
        wrap(f"V_k = Σ Q_ij·⟨v_i, v_j⟩{values}", "  ", "      "),
        align(vectors, left=range(3), indent=2),
        align([["Q", *names], *matrix], left=[0], indent=2),
        wrap(_LEGEND),
    ]
    return "\n\n".join(parts)


def _what_is_proved(claim: RateClaim) -> str:
    period = claim.recurrence.period
    factor = write_number(claim.upper)
    if period > 1:
        factor += f"^{period}"
    falls = f"V_{{k+{period}}} ≤ {factor}·V_k"
    return f"{falls}, and V_k ≥ ‖x_k − x̄‖²" if claim.lyapunov.history else falls


def _point(name: Named) -> str:
    return f"{name.stem}_{{{index_of(name)}}}" if name.back else f"{name.stem}_k"


def _vector(name: Named, claim: RateClaim) -> str:
    if name.kind != "subgradient":
        return f"{_point(name)} − {'x̄' if name.kind == 'output' else 'x*'}"
    oracle = f"∇{name.term}" if claim.setting.declared[name.term].has_values else name.term
    return f"({oracle}({_point(name)}) − {oracle}(x*))/L"
