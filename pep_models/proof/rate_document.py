"""The claim of a rate as JSON, and back."""

from typing import Any

from pep_models.checker.errors import ProofError
from pep_models.errors import MethodError
from pep_models.exact import read_number, write_number
from pep_models.model.evidence import Lyapunov, Multipliers, ScalarProblem, Spiral
from pep_models.model.recurrence import RateQuestion, Recurrence
from pep_models.problems.limits import read_count
from pep_models.problems.setting import Setting, read_choices
from pep_models.proof import fields
from pep_models.proof.fields import Document
from pep_models.proof.rate import RateClaim

KIND, FORMATS = "pep-models rate certificate", (1,)
_MOST_VECTORS = 400  # in the window of a Lyapunov function


def to_document(claim: RateClaim) -> Document:
    """Lay a claim out as JSON values."""
    recurrence, function, loop = claim.recurrence, claim.lyapunov, claim.recurrence.loop
    own, longer = (claim.question.window(function.history + more) for more in (0, 1))
    document = {
        "kind": KIND,
        "format": FORMATS[-1],
        "method": claim.method,
        **fields.write_class(claim.setting),
        "terms": claim.setting.terms_text,
        "lower": write_number(claim.lower),
        "upper": write_number(claim.upper),
        "rounded": loop.rounded,
        "lyapunov": {
            "history": function.history,
            "matrix": function.matrix.tolist(),
            "values": function.values.tolist(),
            "falls": fields.write_multipliers(longer, *function.falls[1:3]),
            "positive": fields.write_multipliers(own, *function.positive[1:3]),
        },
        "example": _write_witness(claim.witness, claim.setting),
        "bits": loop.bits,
        "period": recurrence.period,
        "opening": {
            "outputs": list(recurrence.opening.outputs),
            "steps": fields.write_steps(recurrence.opening),
        },
        "outputs": list(loop.outputs),
        "steps": fields.write_steps(loop),
    }
    return {**document, "digest": fields.digest(document)}


def from_document(document: Document) -> RateClaim:
    """Read a claim."""
    setting = fields.read_class(document, read_choices(document["terms"]))
    opening = fields.read_table(
        document, document["opening"]["steps"], document["opening"]["outputs"], setting
    )
    loop = fields.read_table(
        document, document["steps"], document["outputs"], setting, len(opening.outputs)
    )
    period = read_count(document["period"], "period", least=1)
    if len(loop.outputs) != period + loop.starts or not loop.calls:
        raise ValueError("the loop does not make a call, a point for each step and the next state")
    question = RateQuestion(Recurrence(opening, loop, period), setting.terms)
    lower, upper = (read_number(document[side], side) for side in ("lower", "upper"))
    try:
        function = _read_lyapunov(document["lyapunov"], question, float(upper))
    except MethodError as error:
        raise ProofError(str(error).rstrip(".")) from None
    witness = _read_witness(document["example"], question, setting)
    return RateClaim(
        document["method"], setting, question.recurrence, lower, upper, function, witness
    )


def _read_lyapunov(values: Document, question: RateQuestion, bound: float) -> Lyapunov:
    history, loop = read_count(values["history"], "history"), question.recurrence.loop
    if loop.starts + (history + 1) * len(loop.calls) > _MOST_VECTORS:
        raise ValueError(f"the limit is {_MOST_VECTORS} vectors in a Lyapunov function")
    own, longer = (question.window(history + more) for more in (0, 1))
    matrix, weights = fields.finite(values["matrix"], 2), fields.finite(values["values"], 1)
    if matrix.shape != (len(own.gram.basis),) * 2 or len(weights) != len(own.valued):
        raise ValueError("the Lyapunov function does not have a weight for each vector and value")
    falls, positive = (
        Multipliers(0.0, *fields.read_multipliers(window, values[name]))
        for window, name in ((longer, "falls"), (own, "positive"))
    )
    return Lyapunov(bound, history, matrix, weights, falls, positive)


def _write_witness(witness: ScalarProblem | Spiral | None, setting: Setting) -> Document:
    if isinstance(witness, Spiral):
        z, *w = witness.numbers.tolist()
        return {"kind": "spiral", "z": z, "w": w, "phi": witness.phi.tolist()}
    return (
        {"kind": "linear", "slopes": fields.write_line(witness, setting)}
        if witness
        else {"kind": "flat"}
    )


def _read_witness(
    example: Any, question: RateQuestion, setting: Setting
) -> ScalarProblem | Spiral | None:
    if example["kind"] != "spiral":
        return None if example["kind"] == "flat" else fields.read_line(example["slopes"], setting)
    numbers, phi = fields.finite([example["z"], *example["w"]], 2), fields.finite(example["phi"], 1)
    one = question.window(1)
    if numbers.shape != (1 + one.calls, 2) or len(phi) != len(one.valued):
        raise ValueError("the spiral does not have one number and one value for each call")
    return Spiral(numbers, phi)
