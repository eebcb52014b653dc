import copy
import functools
import json
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pep_models as pm
from pep_models.analysis.cell import Options
from pep_models.analysis.certificate import read_certificate
from pep_models.analysis.rate_cell import solve_rate
from pep_models.model.recurrence import RateQuestion
from pep_models.proof import document as layout
from pep_models.proof import rate_document
from pep_models.proof.fields import digest
from pep_models.proof.rate import RateClaim
from tests.support import DATA, EXAMPLE, SAMPLES, item_ratio, near

CERTIFICATES = sorted(SAMPLES.glob("certificate-*.json"))
STORED = sorted(DATA.glob("format-*/*certificate*.json"))


@functools.cache
def original(index):
    return json.loads(CERTIFICATES[index].read_text())


def check_resealed(document):
    """Check with a digest that fits, since that is no part of the proof."""
    return read_certificate(document | {"digest": digest(document)}).check()


def scaled(text, factor):
    return repr(float(text) * factor)


def change_largest(document, factor):
    weights = document["multipliers"]
    weights[max(weights, key=weights.get)] *= factor


def transpose(document):
    swap = functools.partial(re.sub, r"\((.*), (.*)\)", r"(\2, \1)")
    document["multipliers"] = {swap(name): w for name, w in document["multipliers"].items()}


def change_a_step(document):
    next(step for step in document["steps"] if step[0] == "prox")[2][0] = "0.75"


TAMPERINGS = {
    "upper": lambda d: d.update(upper=scaled(d["upper"], 1 - 1e-5)),
    "lower": lambda d: d.update(lower=scaled(d["lower"], 1 + 1e-5)),
    "multiplier": lambda d: change_largest(d, 1.001),
    "negative": lambda d: change_largest(d, -1),
    "transposed": transpose,
    "name": lambda d: d.update(method="v-fista"),
    "unknown name": lambda d: d.update(method="other.py::name"),
    "q": lambda d: d.update(q="0.11"),
    "k": lambda d: d.update(k=d["k"] + 1),
    "metric": lambda d: d.update(metric="gradient"),
    "smooth": lambda d: d.update(smooth=True),
    "step": change_a_step,
}


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_stored_certificates_are_verified(path, cli):
    status, out, _ = cli("check", path)
    assert status == 0
    assert json.loads(path.read_text())["upper"] in out
    assert ("not in the catalogue" in out) == ("own" in path.name)
    assert ("were rounded" in out) == ("rounded" in path.name)


@pytest.mark.parametrize(
    "question",
    [
        "prox-item -k 30 --q 0.5",
        "ista -k 0",
        "gd -k 0 --metric gap",
        "ista:step=1.4,1.9 -k 5 --kappa 7 --L 1e6 --metric gradient",
        "ogm -k 4 --q 0 --metric gap",
        "heavy-ball -k 8 --q 0.04",
        f"{EXAMPLE} -k 4 --smooth",
    ],
)
def test_what_certify_writes_check_accepts(question, cli):
    assert cli(f"certify {question} --out proof.json").status == 0
    assert cli("check proof.json").status == 0


@pytest.mark.parametrize("index", range(len(CERTIFICATES)))
@pytest.mark.parametrize("how", TAMPERINGS)
def test_a_tampered_certificate_is_rejected(how, index, cli):
    document = copy.deepcopy(original(index))
    TAMPERINGS[how](document)
    Path("proof.json").write_text(json.dumps(document))
    status, out, err = cli("check proof.json")
    assert (status, out) == (1, "")
    assert re.fullmatch(r"Rejected proof.json: .{15,}\n", err)


def test_a_true_proof_of_another_table_does_not_pass_for_a_catalogue_method():
    document = copy.deepcopy(original(2))
    with pytest.raises(pm.ProofError, match="not that of prox-tmm"):
        check_resealed({**document, "method": "prox-tmm"})


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: "", "truncated"),
        (lambda text: "[" * 10**6, "not whole JSON"),
        (lambda text: '{"format": 1, "results": []}', "not a pep-models certificate"),
        (lambda text: text.replace('"format": 1', '"format": 4'), "upgrade"),
        (lambda text: text.replace('"steps"', '"stops"'), "'steps' is missing"),
        (lambda text: text.replace('"q": "0.1"', '"q": "1e-999999999"'), "finite number"),
        (lambda text: text.replace('"k": 3', '"k": 1000000000'), "past the limit"),
        (lambda text: text.replace('"bits": 768', '"bits": 1000000000'), "limits"),
    ],
)
def test_a_file_that_is_no_certificate_is_refused(damage, words, cli):
    Path("proof.json").write_text(damage(CERTIFICATES[2].read_text()))
    status, _, err = cli("check proof.json")
    assert status == 2
    assert words in err


@pytest.mark.parametrize("example", [{"g_kink": -0.25}, {"f_kink": -1e-30}, {"g": -1.5}])
def test_an_example_outside_the_class_is_rejected(example):
    document = copy.deepcopy(original(3))
    document["example"] |= example
    with pytest.raises(pm.ProofError, match="outside the class"):
        check_resealed(document)


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from leaves(value[key], (*path, key))
    else:
        yield path


def mutate(document, path, factor):
    *parents, key = path
    holder = functools.reduce(lambda value, part: value[part], parents, document)
    old = holder[key]
    if isinstance(old, int):
        holder[key] = not old if isinstance(old, bool) else old + (1 if factor > 1 else -1)
    elif isinstance(old, float):
        holder[key] = old * factor
    elif number := re.match(r"\[?(-?\d[\d.e-]*)", old):
        holder[key] = scaled(number[1], factor) if key != "digest" else old


@pytest.mark.slow
@settings(max_examples=500)
@given(st.data())
def test_no_mutated_certificate_that_passes_is_false(data):
    path = data.draw(st.sampled_from([path for path in STORED if "own" not in path.name]))
    document = json.loads(path.read_text())
    places = st.sampled_from([("upper",), ("lower",), ("q",), ("L",)])
    places |= st.sampled_from(list(leaves(document)))
    factors = st.sampled_from([-1, 0, 0.5, 1 - 1e-5, 1 - 1e-8, 1 - 1e-14, 1 + 1e-8, 1 + 1e-5, 2])
    for path, factor in data.draw(st.lists(st.tuples(places, factors), min_size=1, max_size=3)):
        mutate(document, path, factor)
    try:
        check_resealed(document)
    except (pm.InputError, pm.ProofError):
        return
    claim = (rate_document if "period" in document else layout).from_document(document)
    lower, upper = truth_of(claim.method, getattr(claim, "k", None), claim.setting)
    assert float(claim.lower) <= upper
    assert lower <= float(claim.upper)


@functools.cache
def truth_of(method, k, setting):
    question = {"mu": setting.mu, "L": setting.L, "terms": setting.terms_text}
    measures = {"start": str(setting.start), "metric": str(setting.metric)}
    found = pm.worst_case(method, k, **question, **measures) if k else pm.rate(method, **question)
    return found.lower, found.upper


@pytest.mark.parametrize(
    ("name", "path", "factor", "words"),
    [
        ("spiral", ("upper",), 0.999, "is negative|indefinite"),
        ("spiral", ("lower",), 1.001, "does not reach"),
        ("spiral", ("example", "z", 0), 1.01, "spiral breaks"),
        ("spiral", ("lyapunov", "matrix", 0, 0), -1, "indefinite"),
        ("spiral", ("q",), 0.9, "not that of v-fista"),
        ("linear", ("example", "slopes", "f"), 1.01, "outside the class"),
        ("linear", ("period",), 2, "damaged"),
    ],
)
def test_a_tampered_rate_is_rejected_by_the_proof_itself(name, path, factor, words):
    document = json.loads((SAMPLES / f"rate-certificate-{name}.json").read_text())
    mutate(document, path, factor)
    with pytest.raises((pm.ProofError, pm.InputError), match=words):
        check_resealed(document)


def test_a_state_that_no_run_shows_does_not_give_a_catalogue_method_its_rate():
    """ISTA's rate is 0.81. Beside its state, this one holds a vector that doubles, unread."""
    pm.rate("ista", mu=0.1).certificate.save("ista.json")
    ista = rate_document.from_document(json.loads(Path("ista.json").read_text()))
    written = rate_document.write_recurrence(ista.recurrence)
    opening = written["opening"]
    opening["steps"].append(["sum", [0], ["0"]])
    opening["outputs"].append(len(opening["steps"]))
    step = [["grad", [0], []], ["sum", [0, 2], ["1", "-1"]], ["prox", [3], ["1"]]]
    written |= {"steps": [*step, ["sum", [1], ["2"]]], "outputs": [4, 4, 5]}
    padded = rate_document.read_recurrence(written, ista.setting)
    found = solve_rate(RateQuestion(padded, ista.setting.terms), Options())
    bounds = Fraction(3), Fraction(repr(found.lyapunov.bound))
    claim = RateClaim("ista", ista.setting, padded, *bounds, found.lyapunov, found.witness)
    document = rate_document.to_document(claim)
    assert "3 ≤ rate per step" in check_resealed(document | {"method": "mine"})
    with pytest.raises(pm.ProofError, match="is not that of ista"):
        check_resealed(document)


def test_vectors_prove_no_lower_bound_where_the_inequalities_are_only_necessary():
    pm.worst_case("extragradient", 2, 0).certificate.save("proof.json")
    vectors = {"coordinates": [[1.0]] + [[0.0]] * 5, "phi": []}
    document = json.loads(Path("proof.json").read_text()) | {"example": vectors}
    with pytest.raises(pm.ProofError, match="only necessary"):
        check_resealed(document)


def test_checking_loads_no_solver_and_runs_no_method_file(write):
    write("raise RuntimeError('the method file was run')", "trap.py")
    document = {**original(1), "method": "trap.py::anything"}
    Path("proof.json").write_text(json.dumps({**document, "digest": digest(document)}))
    program = (
        "import sys, pep_models as pm; pm.Certificate.load('proof.json').check()\n"
        "print([name for name in sys.modules if 'engines' in name or name in ('cvxpy', 'PEPit')])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


def test_the_multipliers_of_prox_item_are_those_of_its_lyapunov_function():
    q, k = 0.1, 4
    A = [float(1 / item_ratio(q, i) - 1) / q for i in range(k + 1)]
    named = pm.worst_case("prox-item", k, q).certificate.multipliers
    share = (1 - q) / (1 + q * A[k])
    expected = {f"f(x*, y_{i})": share * (A[i + 1] - A[i]) for i in range(k)}
    expected |= {f"f(y_{i - 1}, y_{i})": share * A[i] for i in range(1, k)}
    expected[f"f(y_{k - 1}, x*)"] = share * A[k]
    assert {name: w for name, w in named.items() if name[0] == "f"} == near(expected, 1e-3)
    assert "g(x*, z_4)" in named
