"""The pieces of work that are timed. Each imports only what it needs, since memory is measured."""

from collections.abc import Iterable

import pep_models as pm
from benchmarks.measure import Answer

Q = 0.1


def textbook(method: str, k: int, q: float, solver: str) -> Answer:
    """Build and solve the textbook PEPit model, with the method's usual start and metric."""
    import _textbook

    from pep_models.methods.catalogue import CATALOGUE

    setting = CATALOGUE[method].setting(q, 1)
    terms = {term.name: (term.kind, float(term.mu), float(term.L)) for term in setting.terms}
    measures = str(setting.start), str(setting.metric)
    value = _textbook.textbook(CATALOGUE[method].function, k, terms, *measures, solver)
    return Answer(value, "solved" if value else "failed")


def proved(method: str, k: int) -> Answer:
    """Build the textbook PEPit model of a method on f + g, and prove it."""
    import _textbook

    from pep_models.methods.catalogue import CATALOGUE

    terms = _textbook.composite(Q)
    result = pm.prove(
        _textbook.model_of(CATALOGUE[method].function, k, terms, "distance", "distance")
    )
    width = result.upper / result.lower - 1 if result.upper and result.lower else None
    return Answer(result.value, result.status, width)


def examples(solver: str | None = None, count: int | None = None) -> Answer:
    """Run PEPit's examples with a solver, or else prove them. The status counts the outcomes."""
    import _examples

    names = _examples.names()[:count]
    if solver:
        answered = sum(_examples.solved(name, solver) is not None for name in names)
        return Answer(None, f"{answered} solved")
    statuses = [_examples.proved(name).status for name in names]
    return Answer(None, f"{statuses.count('certified')} certified")


def certified(
    method: str, k: int, q: float = Q, metric: str | None = None, engine: str = "structured"
) -> Answer:
    """Trace, solve and prove one cell."""
    return _answer([pm.worst_case(method, k, q, metric=metric, engine=engine)])


def rate(method: str, terms: str | None = None, mu: float = Q, L: float = 1) -> Answer:
    """Find and prove the rate of a method of `families`, or of the catalogue."""
    from benchmarks import families

    name, colon, parameters = method.partition(":")
    if hasattr(families, name):
        method = f"{families.__file__}::{name}{colon}{parameters}"
    found = pm.rate(method, mu, L, terms=terms)
    assert found.lower and found.upper
    return Answer(found.upper, found.status, found.upper / found.lower - 1)


def by_pepit(k: int, solver: str) -> Answer:
    """Solve Prox-ITEM with the PEPit engine; the error is the gap to the closed form."""
    result = pm.worst_case("prox-item", k, Q, engine="pepit", solver=solver)
    return Answer(result.value, result.status, abs(result.closed_form_gap or 0))


def default_comparison(jobs: int, *, prove: bool = True) -> Answer:
    """Run the 100 default cells. The start of the workers counts."""
    return _answer(pm.compare(jobs=jobs, prove=prove, cache=False))


def table_search(k: int) -> Answer:
    """Search from ISTA; the error is the distance to the floor."""
    best = pm.tune(k=k, mu=Q)
    return Answer(best.value, best.status, (best.floor_factor or 0) - 1)


def rate_search(name: str, q: float, free: tuple[str, ...] = ()) -> Answer:
    """Tune a method of `families`, or of the catalogue, for its rate, and prove the result."""
    from benchmarks import families

    best = pm.tune(getattr(families, name, name), mu=q, rate=True, free=free)
    width = best.upper / best.lower - 1 if best.upper and best.lower else None
    return Answer(best.upper, best.status, width)


def steps(method: str, kappa: int) -> Answer:
    """Count the steps to a ratio of 1e-6."""
    [row] = pm.steps(method, 1e-6, kappa=kappa)
    return Answer(row.upper, row.status)


def _answer(cells: Iterable[pm.Result]) -> Answer:
    """Give as the error the most that the proved intervals allow."""
    results = list(cells)
    widths = [r.upper / r.lower - 1 for r in results if r.upper and r.lower]
    statuses = sorted({result.status for result in results})
    return Answer(results[-1].value, ", ".join(statuses), max(widths, default=None))
