"""The claim of a rate as JSON, and back."""

from pep_models.checker.recurrence import Recurrence
from pep_models.exact import read_number, write_number
from pep_models.model.evidence import Lyapunov, Multipliers, Spiral
from pep_models.model.recurrence import RateQuestion
from pep_models.problems.limits import read_count
from pep_models.problems.setting import Setting, read_choices
from pep_models.proof import fields
from pep_models.proof.fields import Document
from pep_models.proof.rate import RateClaim, RateWitness

KIND = "pep-models rate certificate"
FORMATS = (1,)
_MOST_VECTORS = 400  # in the window of a Lyapunov function


def to_document(claim: RateClaim) -> Document:
    """Lay a claim out as JSON values."""
    recurrence = claim.recurrence
    function = claim.lyapunov
    own = claim.question.window(function.history)
    longer = claim.question.window(function.history + 1)
    document = {
        "kind": KIND,
        "format": FORMATS[-1],
        "method": claim.method,
        **fields.write_class(claim.setting),
        "terms": claim.setting.terms_text,
        "lower": write_number(claim.lower),
        "upper": write_number(claim.upper),
        "rounded": claim.rounded,
        "lyapunov": {
            "history": function.history,
            "matrix": function.matrix.tolist(),
            "values": function.values.tolist(),
            "falls": fields.write_multipliers(longer, function.falls),
            "positive": fields.write_multipliers(own, function.positive),
        },
        "example": _write_witness(claim.witness, claim.setting),
        **write_recurrence(recurrence),
    }
    return {**document, "digest": fields.digest(document)}


def write_recurrence(recurrence: Recurrence) -> Document:
    """Give the opening and the loop."""
    opening = recurrence.opening
    return {
        "bits": recurrence.loop.bits,
        "period": recurrence.period,
        "opening": {"outputs": list(opening.outputs), "steps": fields.write_steps(opening)},
        "outputs": list(recurrence.loop.outputs),
        "steps": fields.write_steps(recurrence.loop),
    }


def from_document(document: Document) -> RateClaim:
    """Read a claim."""
    setting = fields.read_class(document, read_choices(document["terms"]))
    question = RateQuestion(read_recurrence(document, setting), setting.terms)
    lower = read_number(document["lower"], "lower")
    upper = read_number(document["upper"], "upper")
    function = _read_lyapunov(document["lyapunov"], question, float(upper))
    witness = _read_witness(document["example"], question, setting)
    return RateClaim(
        document["method"], setting, question.recurrence, lower, upper, function, witness
    )


def read_recurrence(document: Document, setting: Setting) -> Recurrence:
    """Undo `write_recurrence`."""
    written = document["opening"]
    opening = fields.read_table(document, written["steps"], written["outputs"], setting)
    size = len(opening.outputs)
    loop = fields.read_table(document, document["steps"], document["outputs"], setting, size)
    return fields.as_recurrence(opening, loop, document["period"])


def _read_lyapunov(written: Document, question: RateQuestion, bound: float) -> Lyapunov:
    history = read_count(written["history"], "history")
    loop = question.recurrence.loop
    if loop.starts + (history + 1) * len(loop.calls) > _MOST_VECTORS:
        raise ValueError(f"the limit is {_MOST_VECTORS} vectors in a Lyapunov function")
    own = question.window(history)
    longer = question.window(history + 1)
    matrix = fields.finite(written["matrix"], 2)
    weights = fields.finite(written["values"], 1)
    side = len(own.gram.basis)
    if matrix.shape != (side, side) or len(weights) != len(own.valued):
        raise ValueError("the Lyapunov function does not have a weight for each vector and value")
    falls = Multipliers(0.0, *fields.read_multipliers(longer, written["falls"]))
    positive = Multipliers(0.0, *fields.read_multipliers(own, written["positive"]))
    return Lyapunov(bound, history, matrix, weights, falls, positive)


def _write_witness(witness: RateWitness, setting: Setting) -> Document:
    if witness is None:
        return {"kind": "flat"}
    if isinstance(witness, Spiral):
        z, *w = witness.numbers.tolist()
        return {"kind": "spiral", "z": z, "w": w, "phi": witness.phi.tolist()}
    return {"kind": "linear", "slopes": fields.write_scalar_problem(witness, setting)}


def _read_witness(example: Document, question: RateQuestion, setting: Setting) -> RateWitness:
    if example["kind"] == "flat":
        return None
    if example["kind"] != "spiral":
        return fields.read_scalar_problem(example["slopes"], setting)
    numbers = fields.finite([example["z"], *example["w"]], 2)
    phi = fields.finite(example["phi"], 1)
    one = question.window(1)
    if numbers.shape != (1 + one.calls, 2) or len(phi) != len(one.valued):
        raise ValueError("the spiral does not have one number and one value for each call")
    return Spiral(numbers, phi)
