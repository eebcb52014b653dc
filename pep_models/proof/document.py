"""A claim as JSON, in the oldest format that can hold it, and back."""

from dataclasses import replace
from typing import Any

from pep_models.checker.errors import ProofError
from pep_models.checker.table import StepTable
from pep_models.errors import MethodError
from pep_models.exact import read_number, write_number
from pep_models.model.evidence import Coordinates, Multipliers, ScalarProblem, Witness
from pep_models.model.measured import Model
from pep_models.model.question import Question
from pep_models.model.rest import demands_of, find_stray
from pep_models.problems.limits import MAX_HORIZON_OF_FORMAT_1, read_horizon
from pep_models.problems.setting import Setting, composite_terms, read_choices
from pep_models.proof import fields
from pep_models.proof.claim import Claim
from pep_models.proof.fields import Document

KIND, FORMATS = "pep-models certificate", (1, 2)


def to_document(claim: Claim) -> Document:
    """Lay a claim out as JSON values."""
    table, setting, model = claim.table, claim.setting, claim.question.model
    _, pairs, weights, shares = claim.multipliers
    example = _write_witness(claim.witness, setting)
    question: Document = {"start": str(setting.start), "terms": setting.terms_text}
    outputs: Document = {"outputs": list(table.outputs), "shares": list(shares)}
    flags = {"rounded": table.rounded, "shortest": claim.shortest}
    if _fits_format_1(claim):
        question, outputs = {"smooth": setting.smooth}, {"output": table.output}
        if isinstance(claim.witness, ScalarProblem):  # That format names g even where it is zero.
            example = {"f": -1.0, "g": -1.0, "f_kink": 0.0, "g_kink": 0.0} | example
    document = {
        "kind": KIND,
        "format": 1 if "output" in outputs else 2,
        "method": claim.method,
        "k": claim.k,
        **fields.write_class(setting),
        "metric": str(setting.metric),
        **question,
        "lower": write_number(claim.lower),
        "upper": write_number(claim.upper),
        **{flag: True for flag, is_set in flags.items() if is_set},
        "multipliers": fields.write_multipliers(model, pairs, weights),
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
    setting, k = fields.read_class(document, choices), read_horizon(document["k"])
    table = fields.read_table(document, document["steps"], document["outputs"], setting)
    lower, upper = (read_number(document[side], side) for side in ("lower", "upper"))
    if not setting.metric.best and len(table.outputs) != 1 + setting.metric.is_relative:
        raise ProofError(f"its outputs are not those that {setting.metric} reads")
    if document["format"] == 1:
        table = _marked_if_rounded(Question.of(table, setting))
    try:
        model = Question.of(table, setting).model
    except MethodError as error:
        raise ProofError(f"its question cannot be posed: {str(error).rstrip('.')}") from None
    shares = tuple(fields.finite(document["shares"], 1).tolist())
    pairs, weights = fields.read_multipliers(model, document["multipliers"])
    multipliers = Multipliers(float(upper / setting.unit), pairs, weights, shares)
    witness = _read_witness(document["example"], model, setting)
    shortest = bool(document.get("shortest"))
    return Claim(
        document["method"], k, setting, table, lower, upper, multipliers, witness, shortest
    )


def _fits_format_1(claim: Claim) -> bool:
    usual = all(
        (call.kind, call.term) in (("grad", "f"), ("prox", "g")) for call in claim.table.calls
    )
    has_tangents = all(sample.u is not None for sample in claim.question.model.samples)
    return (
        claim.setting.fits_format_1
        and usual
        and has_tangents
        and claim.k <= MAX_HORIZON_OF_FORMAT_1
    )


def _migrated(document: Document) -> Document:
    """Say in the fields of format 2 what format 1 says."""
    if not isinstance(document["smooth"], bool):
        raise ValueError("smooth must be true or false")
    question = {"terms": composite_terms(smooth=document["smooth"]), "start": "distance"}
    return document | question | {"outputs": [document["output"]], "shares": [1.0]}


def _marked_if_rounded(question: Question) -> StepTable:
    """Format 1 need not say that floats went into a table. One that rests exactly is exact."""
    table = question.table
    return (
        replace(table, rounded=True)
        if find_stray(table, question.terms, demands_of(question))
        else table
    )


def _write_witness(witness: Witness, setting: Setting) -> Document:
    if isinstance(witness, ScalarProblem):
        return fields.write_line(witness, setting)
    return {"coordinates": witness.coordinates.tolist(), "phi": witness.phi.tolist()}


def _read_witness(example: dict[str, Any], model: Model, setting: Setting) -> Witness:
    if not isinstance(example.get("coordinates"), list):
        return fields.read_line(example, setting)
    coordinates, phi = fields.finite(example["coordinates"], 2), fields.finite(example["phi"], 1)
    count, dimension = coordinates.shape
    if not (len(model.gram.basis) == count >= dimension > 0 and len(phi) == len(model.valued)):
        raise ValueError("the example does not have one vector and one value for each call")
    return Coordinates(coordinates, phi)
