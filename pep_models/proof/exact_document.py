"""The exact claim of a worst case or of a rate as JSON, and back."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import cast, get_args

from pep_models.checker.balls import TABLE_BITS, Ball
from pep_models.checker.errors import ProofError
from pep_models.checker.field import Field, Number, SizeError, Variable
from pep_models.checker.interval import Interval
from pep_models.checker.line import LineMember
from pep_models.checker.table import StepTable
from pep_models.model.exact_table import maps_of
from pep_models.model.vocabulary import NamedSum, Square
from pep_models.problems.limits import read_count, read_horizon
from pep_models.problems.setting import Setting, read_choices
from pep_models.proof import fields
from pep_models.proof.exact import ExactClaim, ExactRateClaim, Example
from pep_models.proof.exact_numbers import read_end, read_exact, write_exact
from pep_models.proof.fields import Document, Entries

KIND = "pep-models exact certificate"
RATE_KIND = "pep-models exact rate certificate"
FORMATS = (1,)

MOST_CALLS = 64
_MOST_STEPS = 10 * MOST_CALLS
_LARGEST_STATE = 16
_MOST_SQUARES = 2 * MOST_CALLS


def to_document(claim: ExactClaim) -> Document:
    """Lay the claim of a worst case out."""
    setting = claim.setting
    document = _write_head(KIND, claim) | {"k": claim.k}
    document |= {"start": str(setting.start), "metric": str(setting.metric)}
    if claim.interval:
        document |= {"variable": claim.field.variable, "interval": list(map(str, claim.interval))}
    document |= _write_proof(claim) | _write_table(claim.table)
    return {**document, "digest": fields.digest(document)}


def from_document(document: Document) -> ExactClaim:
    """Read the claim of a worst case, in a field of its own."""
    choices = read_choices(document["terms"], document["start"], document["metric"])
    setting = fields.read_class(document, choices)
    variable = document.get("variable")
    if variable not in (None, *get_args(Variable)):
        raise ValueError("the variable is neither q nor sqrt(q)")
    field = _read_field(document, setting.q, variable)
    table = _read_table(field, document, setting, starts=1)
    least_outputs = 2 if setting.metric.is_relative else 1
    has_others = len(table.outputs) > least_outputs and not setting.metric.best
    if has_others or len(table.outputs) < least_outputs:
        raise ProofError(f"its outputs are not those that {setting.metric} reads")
    return ExactClaim(
        document["method"],
        read_horizon(document["k"]),
        setting,
        field,
        table,
        read_exact(field, document["value"]),
        _read_sum(field, document),
        _read_example(field, document, setting, starts=1),
        _read_interval(document["interval"], setting.q) if variable else None,
    )


def rate_to_document(claim: ExactRateClaim) -> Document:
    """Lay the claim of a rate out."""
    recurrence = claim.recurrence
    document = _write_head(RATE_KIND, claim) | _write_proof(claim)
    document["lyapunov"] = {"history": claim.history, **_write_sum(claim.lyapunov)}
    document |= {"period": recurrence.period, "opening": _write_table(recurrence.opening)}
    document |= _write_table(recurrence.loop)
    return {**document, "digest": fields.digest(document)}


def rate_from_document(document: Document) -> ExactRateClaim:
    """Read the claim of a rate, in a field of its own."""
    setting = fields.read_class(document, read_choices(document["terms"]))
    field = _read_field(document, setting.q, None)
    opening = _read_table(field, document["opening"], setting, starts=1)
    if len(opening.outputs) > _LARGEST_STATE:
        raise SizeError(f"an exact proof is limited to a state of {_LARGEST_STATE} vectors")
    loop = _read_table(field, document, setting, starts=len(opening.outputs))
    recurrence = fields.as_recurrence(opening, loop, document["period"])
    history = read_count(document["lyapunov"]["history"], "history", least=1)
    require_few_calls((history + 1) * len(loop.calls))
    maps_of(recurrence.unroll(history + 1).table)
    return ExactRateClaim(
        document["method"],
        setting,
        field,
        recurrence,
        read_exact(field, document["value"]),
        history,
        _read_sum(field, document["lyapunov"]),
        _read_sum(field, document),
        _read_example(field, document, setting, loop.starts),
    )


def require_few_calls(calls: int) -> None:
    """Refuse a run that is too long for an exact proof."""
    if calls > MOST_CALLS:
        raise SizeError(f"an exact proof is limited to {MOST_CALLS} calls")


def _write_head(kind: str, claim: ExactClaim | ExactRateClaim) -> Document:
    return {
        "kind": kind,
        "format": FORMATS[-1],
        "method": claim.method,
        **fields.write_class(claim.setting),
        "terms": claim.setting.terms_text,
        "radicands": list(map(write_exact, claim.field.radicands)),
    }


def _read_field(document: Document, q: Fraction, variable: Variable | None) -> Field:
    field = Field(q, variable)
    for radicand in document["radicands"]:
        field.adjoin(read_exact(field, radicand))
    return field


def _read_interval(ends: Entries, q: Fraction) -> Interval:
    interval = Interval(*map(read_end, ends))
    if not interval.low < q < interval.high:
        raise ProofError("its interval does not hold its q")
    return interval


def _write_proof(claim: ExactClaim | ExactRateClaim) -> Document:
    document = {"value": write_exact(claim.value), "tight": bool(claim.example)}
    document |= _write_sum(claim.slack)
    if claim.example:
        members = claim.example.members
        document["example"] = {
            "terms": {name: _write_member(member) for name, member in members.items()},
            "starts": list(map(write_exact, claim.example.starts)),
        }
    return document


def _write_member(member: LineMember) -> Document:
    curvature = "inf" if member.curvature is None else write_exact(member.curvature)
    return {"curvature": curvature, "kink": write_exact(member.kink)}


def _read_example(
    field: Field, document: Document, setting: Setting, starts: int
) -> Example | None:
    if not isinstance(document["tight"], bool):
        raise ValueError("tight must be true or false")
    if not document["tight"]:
        return None
    if "example" not in document:
        raise ProofError("it is called tight, but has no example")
    example = document["example"]
    members = {}
    for term in setting.terms:
        written = example["terms"][term.name]
        is_indicator = written["curvature"] == "inf"
        curvature = None if is_indicator else read_exact(field, written["curvature"])
        members[term.name] = LineMember(curvature, read_exact(field, written["kink"]))
    if len(example["starts"]) != starts:
        raise ValueError("the example does not have one number for each start")
    return Example(members, [read_exact(field, each) for each in example["starts"]])


def _write_sum(named: NamedSum) -> Document:
    squares = [
        {"weight": write_exact(weight), "vector": {n: write_exact(c) for n, c in vector.items()}}
        for weight, vector in named.squares
    ]
    multipliers = {name: write_exact(each) for name, each in named.multipliers.items()}
    return {"multipliers": multipliers, "squares": squares}


def _read_sum(field: Field, written: Document) -> NamedSum:
    def by_name(numbers: Document) -> dict[str, Number]:
        return {name: read_exact(field, number) for name, number in numbers.items()}

    if len(written["squares"]) > _MOST_SQUARES:
        raise SizeError(f"an exact proof is limited to {_MOST_SQUARES} squares")
    squares = [
        Square(read_exact(field, square["weight"]), by_name(square["vector"]))
        for square in written["squares"]
    ]
    return NamedSum(by_name(written["multipliers"]), squares)


def _write_table(table: StepTable) -> Document:
    steps = fields.write_lines(
        table, lambda numbers: [write_exact(Field.convert(n)) for n in numbers]
    )
    return {"outputs": list(table.outputs), "steps": steps}


def _read_table(field: Field, written: Document, setting: Setting, starts: int) -> StepTable:
    if max(len(written["steps"]), len(written["outputs"])) > _MOST_STEPS:
        raise SizeError(f"an exact proof is limited to a table of {_MOST_STEPS} rows")
    read_numbers = partial(_read_coefficients, field)
    steps = fields.read_lines(written["steps"], written["outputs"], setting, starts, read_numbers)
    table = StepTable(steps, tuple(written["outputs"]), TABLE_BITS, starts=starts)
    require_few_calls(len(table.calls))
    maps_of(table)  # This refuses numbers that grow past the limit.
    return replace(table, arithmetic=field)


def _read_coefficients(field: Field, numbers: Entries) -> tuple[Ball, ...]:
    return tuple(cast(Ball, read_exact(field, number)) for number in numbers)
