"""A Lyapunov function as text for a terminal."""

from pep_models.exact import write_number
from pep_models.proof.named import Named, Reading
from pep_models.proof.rate import RateClaim
from pep_models.report.text import align, wrap
from pep_models.results.row import printable


def index_of(name: Named) -> str:
    """Write a point's index, counted back from k."""
    return f"k-{name.back}" if name.back else "k"


def render_lyapunov(claim: RateClaim, reading: Reading) -> str:
    """Give the vectors, their matrix, the values, and what is proved of them."""
    setting, period = claim.setting, claim.recurrence.period
    vectors = [
        (f"v{place}", "=", _vector(name, claim)) for place, name in enumerate(reading.vectors, 1)
    ]
    names = [name for name, _, _ in vectors]
    matrix = [
        [name, *(f"{entry:.7g}" for entry in row)]
        for name, row in zip(names, reading.matrix, strict=True)
    ]
    values = "".join(
        f" {'−' if weight < 0 else '+'} {abs(weight):.7g}·I_{name.term}({_point(name)}, x*)/L"
        for name, weight in zip(reading.values, reading.weights, strict=True)
    )
    factor = write_number(claim.upper) + f"^{period}" * (period > 1)
    falls = f"V_{{k+{period}}} ≤ {factor}·V_k" + ", and V_k ≥ ‖x_k − x̄‖²" * bool(
        claim.lyapunov.history
    )
    legend = (
        "x_k is the last point yielded, and x̄ where it rests. A gradient is taken at each y, and a "
        "prox returns each z. I_f(a, x*) = f(a) − f(x*) − ⟨∇f(x*), a − x*⟩ − μ/2·‖a − x*‖² − "
        "‖∇f(a) − ∇f(x*) − μ(a − x*)‖²/(2(L − μ)), with that term's μ and L."
    )
    parts = [
        wrap(f"Lyapunov function of {printable(claim.method)}, {setting.describe()}: {falls}, for"),
        wrap(f"V_k = Σ Q_ij·⟨v_i, v_j⟩{values}", "  ", "      "),
        align(vectors, left=range(3), indent=2),
        align([["Q", *names], *matrix], left=[0], indent=2),
        wrap(legend),
    ]
    return "\n\n".join(parts)


def _point(name: Named) -> str:
    return f"{name.stem}_{{{index_of(name)}}}" if name.back else f"{name.stem}_k"


def _vector(name: Named, claim: RateClaim) -> str:
    if name.kind != "slope":
        return f"{_point(name)} − {'x̄' if name.kind == 'output' else 'x*'}"
    slope = "∇" * claim.setting.declared[name.term].has_values + name.term
    return f"({slope}({_point(name)}) − {slope}(x*))/L"
