"""A claim as JSON, and back. Reading parses numbers and names; it never runs anything."""

import hashlib
import json
import re
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb

from pep_models.errors import InputError, ProofError
from pep_models.exact import Ball, precision, read_number, write_number
from pep_models.model.centred import pair_name, point_names
from pep_models.model.evidence import Array, Line, Multipliers, Vectors, Witness
from pep_models.model.setting import read_count, read_horizon, read_setting
from pep_models.model.table import Step, StepTable
from pep_models.proof.claim import Claim

KIND, FORMAT = "pep-models certificate", 1
MAX_MEGABYTES = 64

_MAX_STEPS, _MAX_BITS = 50_000, 100_000
_DECIMAL = r"-?\d{1,400}(\.\d{1,40000})?(e[+-]?\d{1,6})?"
_BALL = re.compile(rf"{_DECIMAL}|\[({_DECIMAL} )?\+/- {_DECIMAL}\]", re.ASCII)
_PAIR = re.compile(r"[fg]\((\S+), (\S+)\)")


def to_document(claim: Claim) -> dict[str, Any]:
    """Lay a claim out as JSON values."""
    table, names = claim.table, point_names(claim.table)
    pairs = (pair_name(names[i], names[j]) for i, j in claim.multipliers.pairs)
    document = {
        "kind": KIND,
        "format": FORMAT,
        "method": claim.method,
        "k": claim.k,
        "q": write_number(claim.setting.q),
        "L": write_number(claim.setting.L),
        "metric": claim.setting.metric,
        "smooth": claim.setting.smooth,
        "lower": write_number(claim.lower),
        "upper": write_number(claim.upper),
        "multipliers": dict(zip(pairs, claim.multipliers.weights.tolist(), strict=True)),
        "example": {key: np.array(part).tolist() for key, part in claim.witness._asdict().items()},
        "bits": table.bits,
        "output": table.output,
        "steps": [
            [kind, list(sources), [_write_ball(number, table.bits) for number in numbers]]
            for kind, sources, numbers in table.steps
        ],
    }
    return {**document, "digest": _digest(document)}


def from_document(document: Any) -> tuple[Claim, bool]:
    """Read a claim, and say whether its labels are still those that its table was saved with."""
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError("it is not a pep-models certificate. Write one with `pep-models certify`.")
    if document.get("format") != FORMAT:
        raise InputError(
            f"it has format {str(document.get('format'))[:20]}, and this release reads format "
            f"{FORMAT}. For a newer format, upgrade pep-models."
        )
    try:
        return _read_claim(document), document["digest"] == _digest(document)
    except KeyError as error:
        raise InputError(f"it is damaged: the field {error} is missing. Write it again.") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"it is damaged: {str(error).rstrip('.')}. Write it again.") from None


def _read_claim(document: dict[str, Any]) -> Claim:
    q, L = read_number(document["q"], "q"), read_number(document["L"], "L")
    if not isinstance(document["method"], str) or not isinstance(document["smooth"], bool):
        raise ValueError("method must be a string, and smooth true or false")
    table = _read_table(document)
    lower, upper = (read_number(document[side], side) for side in ("lower", "upper"))
    return Claim(
        document["method"],
        read_horizon(document["k"]),
        read_setting(q * L, L, document["metric"], document["smooth"]),
        table,
        lower,
        upper,
        _read_multipliers(document["multipliers"], point_names(table), upper),
        _read_witness(document["example"], len(table.calls)),
    )


def _read_table(document: dict[str, Any]) -> StepTable:
    lines, bits = document["steps"], read_count(document["bits"], "bits", least=64)
    if len(lines) > _MAX_STEPS or bits > _MAX_BITS:
        raise ValueError(f"the limits are {_MAX_STEPS} steps and {_MAX_BITS} bits")
    output = read_count(document["output"], "output")
    if output > len(lines):
        raise ValueError("the output is not a point of the table")
    with precision(bits):
        steps = tuple(_read_step(line, index) for index, line in enumerate(lines, 1))
    return StepTable(steps, output, bits)


def _read_step(line: Any, index: int) -> Step:
    kind, sources, numbers = line
    shapes = {"sum": (max(len(sources), 1),) * 2, "grad": (1, 0), "prox": (1, 1)}
    if (
        shapes.get(kind) != (len(sources), len(numbers))
        or not all(read_count(source, "a source") < index for source in sources)
        or not all(_BALL.fullmatch(number) for number in numbers)
    ):
        raise ValueError(f"step {index} is not a sum, grad or prox of earlier points")
    return Step(kind, tuple(sources), tuple(map(arb, numbers)))


def _read_multipliers(named: dict[str, Any], names: list[str], bound: Fraction) -> Multipliers:
    numbers = {name: number for number, name in enumerate(names)}
    pairs = []
    for name in named:
        match = _PAIR.fullmatch(name)
        points = match.groups() if match else ("", "")
        if not set(points) <= numbers.keys() or pair_name(*points) != name:
            raise ProofError(f"the multiplier {name[:40]!r} is no inequality of the step table")
        pairs.append([numbers[point] for point in points])
    weights = _finite(list(named.values()), dimensions=1)
    return Multipliers(float(bound), np.array(pairs, dtype=np.intp).reshape(-1, 2), weights)


def _read_witness(example: dict[str, Any], calls: int) -> Witness:
    if "coordinates" not in example:
        kinks = example.get("f_kink", 0), example.get("g_kink", 0)
        return Line(*_finite([example["f"], example["g"], *kinks], dimensions=1).tolist())
    coordinates, phi = _finite(example["coordinates"], 2), _finite(example["phi"], 1)
    if not (len(phi) + 1 == len(coordinates) == calls + 1 >= coordinates.shape[1] > 0):
        raise ValueError("the example does not have one vector and one value for each call")
    return Vectors(coordinates, phi)


def _finite(values: Any, dimensions: int) -> Array:
    array = np.array(values, dtype=float)
    if array.ndim != dimensions or not np.isfinite(array).all():
        raise ValueError("a multiplier or a part of the example is not a finite number")
    return array


def _write_ball(number: Ball, bits: int) -> str:
    if number.is_integer():
        return str(number.unique_fmpz())
    with precision(bits):
        return str(number.str(bits * 3 // 10))


def _digest(document: dict[str, Any]) -> str:
    """Tie the labels to the table. For a user's method nothing else would show a changed k."""
    labelled = [document[key] for key in ("method", "k", "q", "L", "output", "steps")]
    return hashlib.sha256(json.dumps(labelled).encode()).hexdigest()
