"""`check` on exact certificates: the stored samples, and edits that make them false."""

import copy
import json
from fractions import Fraction
from pathlib import Path

import pytest
from flint import fmpq

import pep_models as pm
from pep_models.analysis.certificate import read_certificate
from pep_models.checker.field import Field
from pep_models.model.roots import square_root
from pep_models.proof.fields import digest
from tests.support import DATA

SAMPLES = {
    "value": "= 161/10 − 22/5·√10",
    "formula": "= (2 − 3q)²/4",
    "decimal": "≤ 0.5925932",
    "rate": "rate per step = 4/9",
}


def sample(name, **changes):
    """Changes to the name make it a user's method, which `check` cannot trace again."""
    return json.loads((DATA / "exact-format-1" / f"{name}.json").read_text("utf-8")) | changes


def check(document):
    """The digest is made to fit, so that only the mathematics can refuse."""
    return read_certificate(document | {"digest": digest(document)}).check()


def places(value, path=()):
    """Yield the path to each text within JSON values."""
    if isinstance(value, str):
        yield path
    elif isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def edited(document, path, change):
    document = inner = copy.deepcopy(document)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = change(inner[path[-1]])
    return document


@pytest.mark.parametrize(("name", "said"), SAMPLES.items())
def test_the_samples_are_verified(name, said, cli):
    ended = cli("check", DATA / "exact-format-1" / f"{name}.json")
    assert ended.status == 0
    assert said in ended.out


@pytest.mark.parametrize("name", SAMPLES)
def test_the_least_change_to_any_number_of_the_identity_is_rejected(name):
    document = sample(name, method="mine")
    check(document)
    parts = {key: document.get(key) for key in ("value", "multipliers", "squares", "lyapunov")}
    for path in places(parts):
        with pytest.raises(pm.ProofError):
            check(edited(document, path, lambda text: str(Fraction(text) + Fraction(1, 10**60))))


def test_a_true_identity_with_a_negative_weight_is_rejected():
    document = sample("formula")
    square = {"vector": {"x_0": "1"}}
    both = [*document["squares"], square | {"weight": "1"}, square | {"weight": "-1"}]
    with pytest.raises(pm.ProofError, match="weight of a square is negative"):
        check(document | {"squares": both})


def test_a_negative_multiplier_is_rejected():
    document = sample("formula", method="mine")
    document["multipliers"]["g(z_1, x*)"] = "-1"
    with pytest.raises(pm.ProofError, match=r"multiplier of g\(z_1, x\*\) is negative"):
        check(document)


def test_the_start_is_no_inequality_to_add():
    document = sample("decimal")
    document["multipliers"]["start"] = "1/10"
    document["value"] = str(Fraction(document["value"]) - Fraction(1, 10))
    with pytest.raises(pm.ProofError, match="identity is false"):
        check(document)


def test_a_false_tight_is_rejected():
    with pytest.raises(pm.ProofError, match="has no example"):
        check(sample("decimal", tight=True))
    flat = {"curvature": "0", "kink": "0"}
    example = {"terms": {"f": flat | {"curvature": "1/9"}, "g": flat}, "starts": ["1"]}
    with pytest.raises(pm.ProofError, match="does not attain"):
        check(sample("decimal", tight=True, example=example))


@pytest.mark.parametrize("name", ["value", "formula", "rate"])
@pytest.mark.parametrize(
    ("term", "key", "number", "reason"),
    [
        ("f", "curvature", "1/100", "outside the class"),
        ("f", "curvature", "2", "outside the class"),
        ("f", "curvature", "inf", "outside the class"),
        ("g", "kink", "-1", "outside the class"),
        ("f", "curvature", "1/2", "does not attain|does not multiply"),
    ],
)
def test_an_example_must_be_in_the_class_and_attain_the_value(name, term, key, number, reason):
    document = sample(name, method="mine")
    document["example"]["terms"][term][key] = number
    with pytest.raises(pm.ProofError, match=reason):
        check(document)


@pytest.mark.parametrize("method", ["ista:step=1.5", "mine"])
@pytest.mark.parametrize("ends", [["0", "1"], ["0", "333334/1000000"], ["-1", "1/3"]])
def test_a_widened_interval_is_rejected(method, ends):
    with pytest.raises(pm.ProofError, match="only for 0 < q < 1/3"):
        check(sample("formula", method=method, interval=ends))


def test_a_narrowed_interval_is_still_true():
    assert "1/20 < q < 1/4" in check(sample("formula", interval=["1/20", "1/4"]))


def test_an_interval_elsewhere_is_rejected():
    with pytest.raises(pm.ProofError, match="does not hold its q"):
        check(sample("formula", interval=["1/2", "1"]))
    with pytest.raises(pm.ProofError, match="negative"):
        check(sample("formula", q="0.6", interval=["1/2", "2/3"]))


def test_an_interval_past_a_users_branch_is_rejected(cli, write):
    write("def m(p, x, k):\n    return x - (1.5 if p.mu > 0.2 else 1) * p.grad(x)\n")
    assert cli("certify my.py -k 1 --formula --out proof.json").status == 0
    document = json.loads(Path("proof.json").read_text("utf-8"))
    assert document["interval"] == ["0", "1/5"]
    with pytest.raises(pm.ProofError, match="changed after it was written"):
        read_certificate(document | {"interval": ["0", "1"]}).check()


@pytest.mark.parametrize(
    ("name", "changes"),
    [("formula", {"method": "ista"}), ("value", {"k": 3}), ("rate", {"method": "ista"})],
)
def test_a_catalogue_name_must_be_that_method(name, changes):
    with pytest.raises(pm.ProofError, match="is not that of"):
        check(sample(name, **changes))


def test_a_state_that_the_catalogues_method_never_reaches_is_not_its_state():
    """ISTA's rate is 81/100. Here it also yields a w that doubles, and that starts at 0."""

    def step(point, answer):
        return [
            ["grad", [point], []],
            ["sum", [point, answer], ["1", "-1"]],
            ["prox", [answer + 1], ["1"]],
        ]

    def square(weight, vector):
        return {"weight": weight, "vector": vector}

    padded = {
        "q": "1/10",
        "opening": {"steps": [*step(0, 1), *step(3, 4), ["sum", [0], ["0"]]], "outputs": [6, 7]},
        "steps": [*step(0, 2), ["sum", [1], ["2"]], ["sum", [4, 5], ["1", "1"]]],
        "outputs": [6, 4, 5],
        "value": "4",
        "lyapunov": {
            "history": 1,
            "multipliers": {},
            "squares": [square("1", {"z_1": "2", "x_1": "-1"})],
        },
        "multipliers": dict.fromkeys(["f(x*, y_1)", "f(y_1, x*)"], "18/5")
        | dict.fromkeys(["g(x*, z_2)", "g(z_2, x*)"], "4"),
        "squares": [
            square("2", {"∇f(y_1)": "1", "z_1": "-1/10"}),
            square("2", {"∇g(z_2)": "1"}),
            square("319/50", {"z_1": "1"}),
        ],
        "example": sample("rate")["example"] | {"starts": ["0", "1"]},
    }
    assert "rate per step = 4\n" in check(sample("rate", method="mine", **padded))
    with pytest.raises(pm.ProofError, match="is not that of ista"):
        check(sample("rate", method="ista", **padded))


@pytest.mark.slow
def test_a_rate_with_a_period_says_which_points_it_bounds():
    checked = pm.rate("ista:step=1,1.5", mu=0.5).exact().certificate.check()
    assert "last point of each round" in checked


def test_a_lyapunov_function_cannot_read_the_next_step():
    document = sample("rate")
    document["lyapunov"]["squares"].append({"weight": "1", "vector": {"z_2": "1"}})
    with pytest.raises(pm.ProofError, match="still to come"):
        check(document)


@pytest.mark.parametrize("radicands", [["9"], ["-10"], ["0"], ["10", "40"]])
def test_a_radicand_must_be_positive_and_no_square(radicands):
    with pytest.raises(pm.ProofError, match="radicand"):
        check(sample("value", radicands=radicands))


def test_a_root_that_the_field_has_is_found_and_is_the_positive_one():
    field = Field(Fraction(1, 10))
    two, three = (square_root(field, fmpq(n)) for n in (2, 3))
    assert square_root(field, 5 - 2 * two * three) == three - two
    assert square_root(field, fmpq(3, 8)) == two * three / 4
    assert len(field.radicands) == 2


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({"value": "1" * 3001}, "3000 digits"),
        ({"value": {"top": ["1"] * 202, "bottom": ["1"]}}, "degree 200"),
        ({"radicands": ["2", "3", "5", "7", "11"]}, "4 square roots"),
        ({"steps": [["grad", [0], []]] * 65, "outputs": [0]}, "64 calls"),
        ({"steps": [["sum", [n], ["9" * 2000]] for n in range(600)]}, "3000 digits"),
        ({"k": 10_000}, "64 calls"),
    ],
)
def test_what_is_past_a_limit_is_refused(changes, limit):
    with pytest.raises(pm.ProofError, match=limit):
        check(sample("formula", **changes))


@pytest.mark.parametrize(
    "value",
    ["(1 - q)**2", "1e999999999", "1/0", 0.81, None, {"top": ["1"], "bottom": []}, {"root": 1}],
)
def test_a_number_is_data_and_never_an_expression(value):
    with pytest.raises(pm.InputError, match="damaged"):
        check(sample("formula", value=value))
