"""The certificate of a given model, as JSON values. docs/formats.md describes each field."""

import math
from collections.abc import Mapping

import numpy as np

from pep_models.checker.lower import Adjustable
from pep_models.checker.model import Floats, GivenModel, ModelRow, Symmetry
from pep_models.checker.model_proof import ModelMultipliers, ModelPoint
from pep_models.checker.sdp import Entry
from pep_models.problems.limits import MAX_MODEL_ROWS, MAX_MODEL_VECTORS
from pep_models.proof.fields import Document, Entries, digest, finite
from pep_models.proof.model_claim import ModelClaim

KIND = "pep-models model certificate"
FORMATS = (1,)


def to_document(claim: ModelClaim) -> Document:
    """Lay a claim out. Each float is written with the digits that give it back exactly."""
    model = claim.model
    document = {
        "kind": KIND,
        "format": FORMATS[-1],
        "label": claim.label,
        "lower": _write_bound(claim.lower),
        "upper": _write_bound(claim.upper),
        "vectors": list(model.vectors),
        "values": list(model.values),
        "objective": model.objective,
        "rows": [_write_row(row) for row in model.rows],
        "multipliers": claim.multipliers and _write_multipliers(claim.multipliers),
        "point": claim.point and _write_point(claim.point),
        "ray": claim.ray and _write_point(claim.ray),
    }
    return document | {"digest": digest(document)}


def _write_bound(bound: float) -> float | str:
    return bound if math.isfinite(bound) else str(bound)


def _write_row(row: ModelRow) -> Document:
    relation = "=" if row.is_equality else ">="
    return {
        "name": row.name,
        "kind": list(row.entry) if row.entry else relation,
        "columns": row.columns.tolist(),
        "weights": row.weights.tolist(),
    }


def _write_multipliers(evidence: ModelMultipliers) -> Document:
    return {
        "weights": dict(evidence.multipliers),
        "balancing": list(evidence.balancing),
        "symmetries": [each._asdict() for each in evidence.symmetries],
        "offsets": evidence.offsets,
        "relaxed": list(evidence.relaxed),
        "basis": _write_basis(evidence.basis),
    }


def _write_point(point: ModelPoint) -> Document:
    return {
        "coordinates": point.coordinates.tolist(),
        "values": point.values.tolist(),
        "adjustable": list(point.adjustable),
        "implied": point.implied,
        "tight": list(point.tight),
        "basis": _write_basis(point.basis),
    }


def _write_basis(basis: Floats | None) -> Entries | None:
    return None if basis is None else list(basis.tolist())


def from_document(document: Document) -> ModelClaim:
    """Undo `to_document`. What is damaged raises one of Python's own errors."""
    model = _read_model(document)
    lower = _read_bound(document["lower"])
    upper = _read_bound(document["upper"])
    # Multipliers that show a contradiction are those of a model with one more value.
    proved_of = model.with_scaled_constants() if upper == -math.inf else model
    multipliers = document["multipliers"]
    return ModelClaim(
        label=_text(document["label"]),
        model=model,
        lower=lower,
        upper=upper,
        point=_read_point(document["point"], model) if document["point"] else None,
        multipliers=_read_multipliers(multipliers, proved_of) if multipliers else None,
        ray=_read_point(document["ray"], model) if document["ray"] else None,
    )


def _read_bound(bound: float | str) -> float:
    return float(bound) if bound in ("inf", "-inf") else _number(bound)


def _read_model(document: Document) -> GivenModel:
    vectors = tuple(map(_text, document["vectors"]))
    values = tuple(map(_text, document["values"]))
    if len(vectors) > MAX_MODEL_VECTORS or max(len(values), len(document["rows"])) > MAX_MODEL_ROWS:
        raise ValueError(f"the limits are {MAX_MODEL_VECTORS} vectors and {MAX_MODEL_ROWS} rows")
    rows = tuple(map(_read_row, document["rows"]))
    return GivenModel(vectors, values, rows, _index(document["objective"], len(values)))


def _read_row(row: Document) -> ModelRow:
    kind = row["kind"]
    entry = None
    if kind not in ("=", ">="):
        matrix, i, j = kind
        entry = Entry(_text(matrix), _index(i, MAX_MODEL_VECTORS), _index(j, MAX_MODEL_VECTORS))
    if not set(map(type, row["columns"])) <= {int}:
        raise ValueError("a column is not a whole number")
    columns = np.array(row["columns"], dtype=np.int32)
    return ModelRow(_text(row["name"]), columns, finite(row["weights"], 1), kind == "=", entry)


def _read_multipliers(evidence: Document, model: GivenModel) -> ModelMultipliers:
    side = len(model.vectors)
    relaxed = sorted({_index(index, side) for index in evidence["relaxed"]})
    kept = side - len(relaxed)
    relaxed_products = model.first_value - math.comb(kept + 1, 2)
    values = len(model.values) + relaxed_products
    symmetries = [
        Symmetry(
            pivot=_index(each["pivot"], side),
            moves=_numbers(each["moves"], side),
            linear={_key(m, values): _numbers(row, side) for m, row in each["linear"].items()},
            squares=_numbers(each["squares"], values),
        )
        for each in evidence["symmetries"]
    ]
    return ModelMultipliers(
        multipliers=_named(evidence["weights"]),
        balancing=list(map(_text, evidence["balancing"])),
        symmetries=symmetries,
        offsets={_key(m, values): _numbers(row, values) for m, row in evidence["offsets"].items()},
        relaxed=relaxed,
        basis=_read_basis(evidence["basis"], side),
    )


def _read_point(point: Document, model: GivenModel) -> ModelPoint:
    side = len(model.vectors)
    coordinates = finite(point["coordinates"], 2) if side else np.zeros((0, 1))
    values = finite(point["values"], 1)
    count, dimension = coordinates.shape
    if (count, len(values)) != (side, len(model.values)) or dimension > MAX_MODEL_VECTORS:
        raise ValueError("a point does not have the model's vectors and values")

    def adjustable(each: int | Entries) -> Adjustable:
        if isinstance(each, int):
            return _index(each, len(values))
        first, second = each
        return _index(first, dimension), _index(second, dimension)

    return ModelPoint(
        coordinates=coordinates,
        values=values,
        adjustable=list(map(adjustable, point["adjustable"])),
        implied={name: _named(weights) for name, weights in point["implied"].items()},
        tight=list(map(_text, point["tight"])),
        basis=_read_basis(point["basis"], side),
    )


def _read_basis(rows: Entries | None, side: int) -> Floats | None:
    if rows is None:
        return None
    basis = finite(rows, 2)
    if basis.shape != (side, side):
        raise ValueError("a change of basis does not have a row and a column for each vector")
    return basis


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("a name is not a string")
    return value


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError("a number is not finite")
    return float(value)


def _index(value: object, count: int) -> int:
    if type(value) is not int or not 0 <= value < count:
        raise ValueError("an index is out of range")
    return value


def _key(text: str, count: int) -> int:
    return _index(int(text), count)


def _numbers(by_index: Mapping[str, object], count: int) -> dict[int, float]:
    return {_key(key, count): _number(value) for key, value in by_index.items()}


def _named(by_name: Mapping[str, object]) -> dict[str, float]:
    return {name: _number(value) for name, value in by_name.items()}
