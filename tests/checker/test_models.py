"""A certificate of a PEPit model is rejected by its mathematics, whatever its file says."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pep_models as pm
from pep_models.analysis.certificate import read_certificate
from pep_models.checker.model import GivenModel, ModelRow
from pep_models.checker.model_proof import ModelChecker, ModelMultipliers, ModelPoint, Symmetry
from tests import pepit_models as models
from tests.support import DATA, near

SAMPLES = DATA / "model-format-1"


def document_of(problem):
    pm.prove(problem).certificate.save("proof.json")
    return json.loads(Path("proof.json").read_text())


def sample(name):
    return json.loads((SAMPLES / f"{name}.json").read_text())


def assert_rejected(document, said=None):
    with pytest.raises(pm.ProofError, match=said):
        read_certificate(document).check()


@pytest.mark.parametrize("name", ["line_search", "unbounded", "contradiction"])
def test_stored_certificates_check_with_no_pepit(name):
    program = (
        "import sys, pep_models as pm; pm.Certificate.load(sys.argv[1]).check(); "
        "assert not {'PEPit', 'cvxpy', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, SAMPLES / f"{name}.json"], check=True)


def test_the_stored_bounds_are_the_true_ones():
    certificate = read_certificate(sample("line_search"))
    assert [certificate.lower, certificate.upper] == near([(0.9 / 1.1) ** 4] * 2, 1e-7)


@pytest.mark.parametrize(("bound", "factor"), [("upper", 1 - 1e-7), ("lower", 1 + 1e-7)])
def test_a_narrowed_bound_is_rejected(bound, factor):
    document = sample("line_search")
    document["lower"] *= 0.5 if bound == "upper" else 1
    document["upper"] *= 2 if bound == "lower" else 1
    document[bound] *= factor
    assert_rejected(document, "only")


def test_a_bounded_model_is_neither_unbounded_nor_infeasible():
    document = sample("line_search")
    assert_rejected(document | {"lower": "inf", "upper": "inf"})
    assert_rejected(document | {"lower": "inf", "upper": "inf", "ray": document["point"]})
    assert_rejected(document | {"lower": "-inf", "upper": "-inf"})


def test_a_contradiction_that_is_removed_is_none():
    document = sample("contradiction")
    for row in document["rows"]:
        row["weights"][-1] = (
            abs(row["weights"][-1]) if len(row["weights"]) == 2 else row["weights"][-1]
        )
    assert_rejected(document)


@pytest.mark.parametrize("slip", [1e-11, 1e-9, 1e-6])
def test_multipliers_do_not_carry_over_to_a_model_with_a_slip(slip):
    sound = document_of(models.descent(3))
    broken = document_of(models.descent(3, lambda x, f: (1 - slip) * x - f.gradient(x)))
    forged = broken | {"multipliers": sound["multipliers"], "upper": 1.0, "lower": "-inf"}
    assert_rejected(forged, "changes")
    # Nor does it help to tilt the symmetry, so that some rows hold to the square of the slip.
    for vector in range(1, len(sound["vectors"])):
        tilted = copy.deepcopy(forged)
        moves = tilted["multipliers"]["symmetries"][0]["moves"]
        moves[str(vector)] = moves.get(str(vector), 0) + 3 * slip
        assert_rejected(tilted, "changes")


def test_a_symmetry_that_fixes_the_start_is_rejected():
    document = document_of(models.descent(1))
    fixing = {"pivot": 1, "moves": {"1": 1.0}, "linear": {}, "squares": {}}
    document["multipliers"]["symmetries"].append(fixing)
    assert_rejected(document, "changes")


def test_huge_multipliers_that_cancel_hide_nothing():
    document = sample("line_search")
    weights = document["multipliers"]["weights"]
    equality = next(row for row in document["rows"] if row["kind"] == "=")
    document["rows"].append(equality | {"name": "again"})
    weights["again"] = -1e18
    weights[equality["name"]] += 1e18
    weights["Initial condition"] /= 2
    assert_rejected(document | {"upper": document["upper"] * 0.6, "lower": "-inf"})


def test_a_point_must_meet_each_equality():
    document = sample("line_search")
    point = document["point"]
    names = [row["name"] for row in document["rows"] if row["kind"] == "="]
    assert_rejected(document | {"point": point | {"adjustable": []}})
    excused = {"adjustable": [], "implied": {name: {} for name in names}}
    assert_rejected(document | {"point": point | excused}, "does not follow")


def model_of(vectors, *rows):
    """The columns are the inner products, the objective t, and 1."""
    named = [ModelRow.of(str(index), np.array(row, float)) for index, row in enumerate(rows)]
    return GivenModel(tuple(vectors), ("t",), tuple(named), 0)


def test_a_tight_inequality_has_no_tolerance():
    # ‖u‖² ≤ 1, t ≤ ‖u‖², ‖v‖² ≤ 0 and ‖v + 1e-9·u‖² ≤ 0, so that u = 0.
    rows = [-1, 0, 0, 0, 1], [1, 0, 0, -1, 0], [0, 0, -1, 0, 0], [-1e-18, -2e-9, -1, 0, 0]
    point = ModelPoint(np.array([[1.0], [0.0]]), np.ones(1), implied={"3": {}}, tight=["3"])
    with pytest.raises(pm.ProofError, match="does not follow"):
        ModelChecker(model_of("uv", *rows)).lower(point)


def test_a_change_of_basis_cannot_square_a_slip():
    # ‖x − y‖² ≤ 1 and t ≤ ‖(1 + ε)x − y‖². Along x = y, only ε² is left of the slip's square.
    grown = 1 + 2.0**-26
    model = model_of("xy", [-1, 2, -1, 0, 1], [grown**2, -2 * grown, 1, -1, 0])
    evidence = ModelMultipliers(
        multipliers={"0": 2.0, "1": 1.0},
        balancing=["1"],
        symmetries=[],
        offsets={1: {1: 1.0}},
        relaxed=[0],
        basis=np.array([[1.0, 0.0], [1.0, 1.0]]),
    )
    with pytest.raises(pm.ProofError, match="hide a slip"):
        ModelChecker(model).upper(evidence)
    shift = Symmetry(0, {0: 1.0, 1: 1.0}, {}, {})
    with pytest.raises(pm.ProofError, match="changes"):
        ModelChecker(model).upper(ModelMultipliers({"0": 2.0, "1": 1.0}, ["1"], [shift], {}))


def edits():
    def of_row(**changes):
        return lambda document: document["rows"][1].update(changes)

    yield of_row(name="Performance metric 1")
    yield of_row(columns=[10**9], weights=[1.0])
    yield of_row(columns=[1, 1], weights=[1.0, 1.0])
    yield of_row(columns=[1.5], weights=[1.0])
    yield of_row(columns=[1], weights=[float("nan")])
    yield of_row(columns=[1], weights=[])
    yield of_row(kind=["M", 1, 0])
    yield lambda document: [row.update(kind=["M", 0, 0]) for row in document["rows"]]
    yield lambda document: document.update(objective=-1)
    yield lambda document: document.update(upper=float("nan"))
    yield lambda document: document.update(vectors=["v"] * 5000)
    yield lambda document: document["point"].update(adjustable=[[0, 999]])
    yield lambda document: document["point"].update(values=[])
    yield lambda document: document["multipliers"].update(relaxed=[-1])
    yield lambda document: document["multipliers"].update(basis=[[1.0]])
    yield lambda document: document["multipliers"].update(offsets={"999": {"999": 1.0}})


@pytest.mark.parametrize("edit", list(edits()))
def test_a_damaged_certificate_is_refused(edit):
    document = sample("line_search")
    edit(document)
    with pytest.raises(pm.InputError, match="damaged"):
        read_certificate(document)
