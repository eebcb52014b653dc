"""From an engine's worst case to a problem or a feasible point, for the checker to judge."""

from fractions import Fraction
from functools import reduce

from flint import arb, arb_mat

from pep_models.checker import lower
from pep_models.checker.balls import Ball, Scalar, ball, precision
from pep_models.checker.classes import Term
from pep_models.checker.definite import BITS
from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression
from pep_models.checker.lower import FeasiblePoint
from pep_models.checker.members import ExplicitProblem, Member, Pair, prove_ratio
from pep_models.checker.run import Centre
from pep_models.model.evidence import Coordinates, ScalarProblem, Witness
from pep_models.model.measured import Model
from pep_models.model.pep import CENTRE
from pep_models.model.question import Question
from pep_models.proof.upper import free_basis
from pep_models.resources import require_memory

_ROOM = arb(2) ** -100  # that is left in a constraint which should be tight, for the balls' radii
_BYTES_OF_AN_ENTRY = (
    2400  # of a basis vector, in all the sums of it that are held, besides its bits
)


def prove_lower(question: Question, witness: Witness) -> Ball:
    """Return the ratio on the problem that a witness gives, or raise `ProofError`."""
    if isinstance(witness, ScalarProblem):
        return prove_ratio(question.sdp, example_of(question, witness))
    return lower.prove_lower(question.sdp, feasible_point(question.model, witness))


def member_of(term: Term, reflection: complex, kink: float = 0.0) -> Member:
    """Return the graph of pairs (x, s) that a reflection and a kink stand for."""
    sector = term.sectors[0]

    def pair(p: tuple[Fraction, Fraction], u: tuple[Fraction, Fraction]) -> Pair:
        x = (p[0] + sector.inverse_width * u[0], p[1] + sector.inverse_width * u[1])
        return Pair(x, (u[0] + sector.mu * x[0], u[1] + sector.mu * x[1]))

    real = Fraction(reflection.real)
    imaginary = Fraction(reflection.imag)
    ray = pair((1 - real, -imaginary), (sector.unit * (1 + real), sector.unit * imaginary))
    zero = Fraction(0)
    return Member(ray, pair((zero, zero), (sector.unit * Fraction(kink), zero)) if kink else None)


def example_of(question: Question, problem: ScalarProblem) -> ExplicitProblem:
    """Return a problem in one dimension as the checker takes it."""
    terms = question.terms
    per_term = zip(terms, problem.reflections, problem.kinks, strict=True)
    members = {term.name: member_of(term, reflection, kink) for term, reflection, kink in per_term}
    tilts = dict.fromkeys(members, Fraction(0))
    if question.centre is Centre.START:
        return ExplicitProblem(members, tilts | {terms[0].name: Fraction(1)}, Fraction(0), x0=0)
    tilts |= dict(zip(members, map(Fraction, problem.tilts), strict=False))
    tilts[terms[-1].name] -= sum(tilts.values())
    return ExplicitProblem(members, tilts, Fraction(0), x0=1)


def feasible_point(model: Model, witness: Coordinates) -> FeasiblePoint:
    """Return the vectors and values that coordinates stand for, scaled for the start to be 1."""
    sdp = model.sdp
    count, dimension = witness.coordinates.shape
    require_memory(count * dimension * (_BYTES_OF_AN_ENTRY + 2 * sdp.bits), "Choose a smaller k.")
    with precision(sdp.bits):
        vectors = model.gram.on_basis([arb_mat([row]) for row in witness.coordinates.tolist()])
    with precision(2 * BITS):
        given = zip(model.valued, witness.phi.tolist(), strict=True)
        phi = {number: own * ball(model.samples[number].sector.unit) for number, own in given}

        def inner(left: int, right: int) -> Ball:
            return (vectors[left] * vectors[right].transpose())[0, 0]

        def evaluate(form: Expression) -> Ball:
            return ball(model.in_variables(form).evaluate(inner, phi.__getitem__))

        start = evaluate(model.start)
        if not start > 0:
            raise ProofError("the example of the lower bound starts at the solution")
        scale = ((1 - _ROOM) / start).sqrt().mid()
        metric = reduce(arb.min, map(evaluate, model.metrics))
        room = abs(metric).mid() * _ROOM
        values: list[Scalar] = [0] * len(sdp.values)
        index_of = {name: index for index, name in enumerate(sdp.values)}
        for number, sample in enumerate(model.samples):
            if number != CENTRE and sample.term.has_values:
                own = evaluate(model.value_of(number))
                own += inner(model.tilts[sample.term.name], sample.x)
                if sample.mixture:
                    own -= room
                values[index_of[f"{sample.term.name}({sample.name})"]] = own * scale**2
        [(_, objective)] = sdp.objective.values
        values[objective] = (metric - room * (len(model.terms) + 1)) * scale**2
    starts = [node for node in model.gram.starts if node in model.gram.basis]
    subgradients = [model.samples[n].s or 0 for n in model.sample_of.values() if n != CENTRE]
    with precision(sdp.bits):
        rows = [vectors[node] * scale for node in (*starts, *subgradients)]
    return FeasiblePoint(dict(zip(free_basis(sdp, model), rows, strict=True)), values, dimension)
