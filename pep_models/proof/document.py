"""The claim of a worst case as JSON, in the oldest format that can hold it, and back."""

from dataclasses import replace

from pep_models.checker.errors import HypothesisError, ProofError
from pep_models.checker.table import StepTable
from pep_models.errors import MethodError
from pep_models.exact import read_number, write_number
from pep_models.model.evidence import Coordinates, Multipliers, ScalarProblem, Witness
from pep_models.model.measured import Model
from pep_models.model.question import Question
from pep_models.problems.limits import MAX_HORIZON_OF_FORMAT_1, read_horizon
from pep_models.problems.setting import Setting, composite_terms, read_choices
from pep_models.proof import fields
from pep_models.proof.claim import Claim
from pep_models.proof.fields import Document

KIND = "pep-models certificate"
FORMATS = (1, 2, 3)
# Format 1 names g even where it is zero.
_FLAT_TERMS = {"f": -1.0, "g": -1.0, "f_kink": 0.0, "g_kink": 0.0}


def to_document(claim: Claim) -> Document:
    """Lay a claim out as JSON values."""
    table = claim.table
    setting = claim.setting
    version = _oldest_format(claim)
    example = _write_witness(claim.witness, setting)
    question: Document = {"start": str(setting.start), "terms": setting.terms_text}
    outputs: Document = {"outputs": list(table.outputs), "shares": list(claim.multipliers.shares)}
    if version == 1:
        question = {"smooth": setting.smooth}
        outputs = {"output": table.output}
        if isinstance(claim.witness, ScalarProblem):
            example = _FLAT_TERMS | example
    flags = {"rounded": table.rounded, "shortest": claim.shortest}
    document = {
        "kind": KIND,
        "format": version,
        "method": claim.method,
        "k": claim.k,
        **fields.write_class(setting),
        "metric": str(setting.metric),
        **question,
        "lower": write_number(claim.lower),
        "upper": write_number(claim.upper),
        **{flag: True for flag, is_set in flags.items() if is_set},
        "multipliers": fields.write_multipliers(claim.question.model, claim.multipliers),
        "example": example,
        "bits": table.bits,
        **outputs,
        "steps": fields.write_steps(table),
    }
    return {**document, "digest": fields.digest(document)}


def from_document(document: Document) -> Claim:
    """Read a claim."""
    if document["format"] == 1:
        document = _migrated(document)
    choices = read_choices(document["terms"], document["start"], document["metric"])
    setting = fields.read_class(document, choices)
    k = read_horizon(document["k"])
    table = fields.read_table(document, document["steps"], document["outputs"], setting)
    lower = read_number(document["lower"], "lower")
    upper = read_number(document["upper"], "upper")
    if not setting.metric.best and len(table.outputs) != (2 if setting.metric.is_relative else 1):
        raise ProofError(f"its outputs are not those that {setting.metric} reads")
    try:
        if document["format"] == 1:
            table = _marked_if_rounded(Question.of(table, setting))
        model = _model_of(Question.of(table, setting))
    except (HypothesisError, MethodError) as error:
        raise ProofError(f"its question cannot be posed: {str(error).rstrip('.')}") from None
    shares = tuple(fields.finite(document["shares"], 1).tolist())
    pairs, weights = fields.read_multipliers(model, document["multipliers"])
    multipliers = Multipliers(float(upper / setting.unit), pairs, weights, shares)
    witness = _read_witness(document["example"], model, setting)
    shortest = bool(document.get("shortest"))
    return Claim(
        document["method"], k, setting, table, lower, upper, multipliers, witness, shortest
    )


def _model_of(question: Question) -> Model:
    if not question.measured:
        raise ProofError(f"its outputs are not those that {question.metric} reads")
    return question.model


def _oldest_format(claim: Claim) -> int:
    if claim.setting.start.reads("the dual solution"):
        return 3
    usual_calls = {("grad", "f"), ("prox", "g")}
    is_usual = all((call.kind, call.term) in usual_calls for call in claim.table.calls)
    has_tangents = not claim.question.sdp.without_subgradient
    is_short = claim.k <= MAX_HORIZON_OF_FORMAT_1
    return 1 if claim.setting.fits_format_1 and is_usual and has_tangents and is_short else 2


def _migrated(document: Document) -> Document:
    """Say in the fields of format 2 what format 1 says."""
    if not isinstance(document["smooth"], bool):
        raise ValueError("smooth must be true or false")
    question = {"terms": composite_terms(smooth=document["smooth"]), "start": "distance"}
    return document | question | {"outputs": [document["output"]], "shares": [1.0]}


def _marked_if_rounded(question: Question) -> StepTable:
    """Format 1 need not say that floats went into a table. One that rests exactly is exact."""
    if question.sdp.first_departure():
        return replace(question.table, rounded=True)
    return question.table


def _write_witness(witness: Witness, setting: Setting) -> Document:
    if isinstance(witness, ScalarProblem):
        return fields.write_scalar_problem(witness, setting)
    return {"coordinates": witness.coordinates.tolist(), "phi": witness.phi.tolist()}


def _read_witness(example: Document, model: Model, setting: Setting) -> Witness:
    if not isinstance(example.get("coordinates"), list):
        return fields.read_scalar_problem(example, setting)
    coordinates = fields.finite(example["coordinates"], 2)
    phi = fields.finite(example["phi"], 1)
    count, dimension = coordinates.shape
    if not (len(model.gram.basis) == count >= dimension > 0 and len(phi) == len(model.valued)):
        raise ValueError("the example does not have one vector and one value for each call")
    return Coordinates(coordinates, phi)
