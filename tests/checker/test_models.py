"""A certificate of a PEPit model is rejected by its mathematics, whatever its file says."""

import copy
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pep_models as pm
from pep_models.analysis.certificate import read_certificate
from pep_models.checker.model import GivenModel, ModelRow
from pep_models.checker.model_proof import ModelChecker, ModelMultipliers, ModelPoint, Symmetry
from pep_models.proof.model_claim import ModelClaim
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


def given(vectors, values, *rows, equalities=()):
    """Maximise the first value. The columns are the inner products, the values, and 1."""
    named = [
        ModelRow.of(str(index), np.array(row, float))._replace(is_equality=index in equalities)
        for index, row in enumerate(rows)
    ]
    return GivenModel(tuple(vectors), tuple(values), tuple(named), 0)


def test_a_tight_inequality_has_no_tolerance():
    # ‖u‖² ≤ 1, t ≤ ‖u‖², ‖v‖² ≤ 0 and ‖v + 1e-9·u‖² ≤ 0, so that u = 0.
    rows = [-1, 0, 0, 0, 1], [1, 0, 0, -1, 0], [0, 0, -1, 0, 0], [-1e-18, -2e-9, -1, 0, 0]
    point = ModelPoint(np.array([[1.0], [0.0]]), np.ones(1), implied={"3": {}}, tight=["3"])
    with pytest.raises(pm.ProofError, match="does not follow"):
        ModelChecker(given("uv", "t", *rows)).lower(point)


def test_a_change_of_basis_cannot_square_a_slip():
    # ‖x − y‖² ≤ 1 and t ≤ ‖(1 + ε)x − y‖². Along x = y, only ε² is left of the slip's square.
    grown = 1 + 2.0**-26
    model = given("xy", "t", [-1, 2, -1, 0, 1], [grown**2, -2 * grown, 1, -1, 0])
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


def test_a_huge_term_excuses_no_change_of_another_vector():
    # ‖x − y‖² ≤ 1 and t ≤ ‖x‖² + 1e30, which is unbounded. The other rows set the size of x.
    sizing = [[1, 0, weight, 0, 1] for weight in (1, 2, 3)]
    model = given("xy", "t", [-1, 2, -1, 0, 1], [1, 0, 0, -1, 1e30], *sizing)
    shift = Symmetry(0, {0: 1.0, 1: 1.0}, {}, {})
    with pytest.raises(pm.ProofError, match="changes"):
        ModelChecker(model).upper(ModelMultipliers({"0": 2.0, "1": 1.0}, ["1"], [shift], {}))


def test_a_huge_term_excuses_no_equality():
    # ‖u‖² = 1e30 = ‖u‖² + ‖v‖², so that t ≤ ‖v‖² = 0.
    sizing = [[0, 0, -weight, 0, 1] for weight in (0.25, 0.5, 1)]
    rows = [1, 0, 0, 0, -1e30], [1, 0, 1, 0, -1e30], [0, 0, 1, -1, 0], *sizing
    point = ModelPoint(np.diag([1e15, 0.9]), np.array([0.8]), [(0, 0)], {"1": {"0": 1.0}})
    with pytest.raises(pm.ProofError, match="does not follow"):
        ModelChecker(given("uv", "t", *rows, equalities=(0, 1))).lower(point)


def test_a_huge_point_does_not_live_on_a_dropped_equality():
    # ‖u‖² = 1 = ‖u‖² + 1e-15·⟨u, v⟩, so that t ≤ ⟨u, v⟩ = 0.
    sizing = [[1, 0, weight, 0, 1] for weight in (1, 2, 3)]
    rows = [1, 0, 0, 0, -1], [1, 1e-15, 0, 0, -1], [0, 1, 0, -1, 0], *sizing
    point = ModelPoint(np.array([[1], [2e15]]), np.array([1e15]), [(0, 0)], {"1": {"0": 1.0}})
    with pytest.raises(pm.ProofError, match="does not follow"):
        ModelChecker(given("uv", "t", *rows, equalities=(0, 1))).lower(point)


def test_a_basis_whose_sizes_underflow_excuses_nothing():
    basis = np.array([[2.0**600]])
    # t ≤ ‖u‖² = 0.
    model = given("u", "t", [1, 0, 0], [1, -1, 0], equalities=[0])
    point = ModelPoint(2 / basis, np.ones(1), implied={"0": {}}, basis=basis)
    with pytest.raises(pm.ProofError):
        ModelChecker(model).lower(point)
    # t ≤ ‖u‖², which is unbounded.
    evidence = ModelMultipliers({"0": 1.0}, ["0"], [], {1: {1: 1.0}}, relaxed=[0], basis=basis)
    with pytest.raises(pm.ProofError):
        ModelChecker(given("u", "t", [1, -1, 0])).upper(evidence)


def test_one_symmetry_cannot_magnify_the_rounding_of_another():
    # t ≤ a + 2⁻⁶⁰·b, which is unbounded. The other rows set the size of b.
    sizing = [[0, 1, weight, 1] for weight in (1, 2, 3)]
    model = given("", "tab", [-1, 1, 2.0**-60, 0], *sizing)
    offsets = {1: {1: 1.0, 2: -(2.0**60)}, 2: {2: 1.0}}
    with pytest.raises(pm.ProofError, match="symmetr"):
        ModelChecker(model).upper(ModelMultipliers({"0": 1.0}, ["0"], [], offsets))


def test_tiny_moves_that_cancel_hide_nothing():
    # t ≤ ‖u‖² + a − b, with a ≤ b, which is unbounded.
    model = given("u", "tab", [1, -1, 1, -1, 0], [0, 0, -1, 1, 0])
    moved = {1: 1e-190, 2: 1e-190}
    shift = Symmetry(0, {0: 1e-300}, {index: {0: move} for index, move in moved.items()}, moved)
    evidence = ModelMultipliers({"0": 1.0, "1": 1.0}, ["0", "1"], [shift], {2: {1: 1.0, 2: 1.0}})
    with pytest.raises(pm.ProofError, match="changes"):
        ModelChecker(model).upper(evidence)


@pytest.mark.parametrize("basis", [None, np.eye(2)])
def test_a_relaxed_vector_cannot_square_a_slip(basis):
    # t ≤ ‖u + εz‖² with ‖u‖² ≤ 1 and ⟨z, u⟩ = 0, which is unbounded. The other rows size z.
    slip = 2.0**-26
    sizing = [[weight, 0, 1, 0, 1] for weight in (1, 2, 3) * 3]
    rows = [slip**2, 2 * slip, 1, -1, 0], [0, 0, -1, 0, 1], [0, 1, 0, 0, 0], *sizing
    model = given("zu", "t", *rows, equalities=[2])
    evidence = ModelMultipliers({"0": 1.0, "1": 2.0}, ["0", "2"], [], {1: {1: 1.0}}, [0], basis)
    with pytest.raises(pm.ProofError):
        ModelChecker(model).upper(evidence)


def test_rows_that_are_not_in_use_cannot_shrink_a_vector():
    # t ≤ ‖u + z‖² with ‖u‖² ≤ 1, which is unbounded. In the other rows z is 1e-20 of u.
    sizing = [[weight, 1e20, 1e40, 0, 1] for weight in (1, 2, 3) * 3]
    model = given("uz", "t", [1, 2, 1, -1, 0], [-1, 0, 0, 0, 1], *sizing)
    evidence = ModelMultipliers({"0": 1.0, "1": 2.0}, ["0"], [Symmetry(1, {1: 1.0}, {}, {})], {})
    with pytest.raises(pm.ProofError, match="changes"):
        ModelChecker(model).upper(evidence)


def test_a_value_past_the_floats_is_not_unbounded():
    # t = 1e300·‖u‖² with ‖u‖² ≤ 1e300.
    model = given("u", "t", [1e300, -1, 0], [-1, 0, 1e300], equalities=[0])
    point = ModelPoint(np.array([[1e100]]), np.zeros(1), adjustable=[0])
    with pytest.raises(pm.ProofError, match="ray"):
        ModelClaim("", model, math.inf, math.inf, point).check()


def test_a_term_that_rounding_may_have_left_gives_no_ray():
    model = given("u", "t", [0.1 + 0.2 - 0.3, -1, 0])
    with pytest.raises(pm.ProofError):
        ModelChecker(model).require_ray(ModelPoint(np.ones((1, 1)), np.array([1e-17])))
