"""The checker of lower bounds: the ratio on a problem that is proved to be in the class."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from flint import arb, arb_mat

from pep_models.checker.balls import Ball, ball, precision, stack
from pep_models.checker.errors import ProofError
from pep_models.model.evidence import Coordinates, ScalarProblem, Witness
from pep_models.model.gram import ZERO
from pep_models.model.measured import Model
from pep_models.model.pep import Centre
from pep_models.model.question import Question
from pep_models.model.scalar import exact_slopes, is_in_class, run_in_balls
from pep_models.proof.definite import BITS, is_positive_definite
from pep_models.resources import require_memory


def prove_lower(question: Question, witness: Witness) -> Ball:
    """Return the ratio on the problem that a witness gives, or raise `ProofError`."""
    model = question.model
    if isinstance(witness, ScalarProblem):
        start, *metrics = _on_line(model, witness)
    elif question.is_exact:
        start, *metrics = _on_vectors(model, witness)
    else:
        raise ProofError("vectors prove no lower bound where the inequalities are only necessary")
    if not start > 0:
        raise ProofError("the example of the lower bound starts at the solution")
    with precision(BITS):
        return reduce(arb.min, metrics) / start


def _on_line(model: Model, line: ScalarProblem) -> Any:
    if not is_in_class(model, line):
        raise ProofError("the functions of the lower bound are outside the class")
    kinks = [arb(kink) for kink in line.kinks]
    return run_in_balls(model, exact_slopes(line), kinks, [model.start, *model.metrics])


def _on_vectors(model: Model, witness: Coordinates) -> list[Ball]:
    count, dimension = witness.coordinates.shape
    require_memory(count * dimension * (1200 + model.table.bits), "Choose a smaller k.")
    with precision(model.table.bits):
        vectors = model.gram.on_basis([arb_mat([row]) for row in witness.coordinates.tolist()])
    with precision(BITS):
        given = zip(model.valued, witness.phi.tolist(), strict=True)
        phi = {n: value * ball(model.samples[n].sector.unit) for n, value in given}
        _check_inequalities(model, vectors, phi, dimension)
        _check_values_are_attained(model, vectors, dimension)

        def inner(left: int, right: int) -> Ball:
            return (vectors[left] * vectors[right].transpose())[0, 0]

        forms = map(model.in_variables, [model.start, *model.metrics])
        return [form.evaluate(inner, phi.__getitem__) + arb(0) for form in forms]


def _check_inequalities(
    model: Model, vectors: dict[int, Any], phi: dict[int, Ball], dimension: int
) -> None:
    inners = {
        name: _inner(model, family, vectors, dimension) for name, family in model.families.items()
    }
    for i, j in [*model.pairs(), *((number, 0) for number in model.valued)]:
        inner = inners[model.samples[i or j].family]
        if not model.inequality(i, j).evaluate(inner, phi.__getitem__) >= 0:
            raise ProofError(f"the example of the lower bound breaks {model.pair_name(i, j)}")


def _inner(
    model: Model, family: list[int], vectors: dict[int, Any], dimension: int
) -> Callable[[int, int], Ball]:
    """Take at once all the inner products that the inequalities of one family read."""
    samples = [model.samples[number] for number in family]
    rights = [sample.p for sample in samples]
    lefts = [sample.u or ZERO for sample in samples]
    lefts += [] if model.curvatures[samples[0].term.name].is_zero() else rights
    U, P = (stack([vectors[node] for node in nodes], dimension) for nodes in (lefts, rights))
    products = (U * P.transpose()).tolist()
    rows, columns = ({node: place for place, node in enumerate(nodes)} for nodes in (lefts, rights))
    return lambda left, right: products[rows[left]][columns[right]]


def _check_values_are_attained(model: Model, vectors: dict[int, Any], dimension: int) -> None:
    """Show that a function can have the values that the metric reads, and no lower ones.

    At a point with no tangent, the convex envelope of the samples does, if their points are
    independent. And if the slopes are, the terms reach their infimum 0 together, far away.
    """
    read = [model.samples[number] for metric in model.metrics for _, number in metric.values]
    groups = [
        [model.samples[number].p for number in model.families.get(name, ())]
        for name in {sample.family for sample in read if sample.u is None}
    ]
    if model.centre is Centre.INFIMUM:  # x₀ is the origin there.
        groups = [[node for node in group if node not in model.gram.starts] for group in groups]
        groups += [model.gram.basis] * bool(read)
    for group in filter(None, groups):
        V = stack([vectors[node] for node in group], dimension)
        if not is_positive_definite(V * V.transpose()):
            raise ProofError("the vectors of the example are not shown to be independent")
