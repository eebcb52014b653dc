import pytest

import pep_models as pm
from pep_models.sweeps import code, workers
from tests.support import ROOT, near

METHOD = "def m(problem, x0, k):\n    return problem.prox(x0 - {0} * problem.grad(x0), {0})\n"


@pytest.fixture
def solves(monkeypatch):
    """The questions that are really solved."""
    asked, solve = [], workers.run_task
    monkeypatch.setattr(workers, "run_task", lambda *task: asked.append(task) or solve(*task))
    return asked


def test_a_stored_cell_comes_back_whole_with_its_proof(solves):
    first, again = (pm.compare(["prox-item", "v-fista"], 4, jobs=1) for _ in range(2))
    assert (first, len(solves)) == (again, 2)
    assert all("catalogue" in result.certificate.check() for result in again)


@pytest.mark.parametrize(
    "change",
    [
        *({"mu": 0.2}, {"metric": "gap"}, {"smooth": True}, {"engine": "pepit"}, {"prove": False}),
        *({"start": "gap"}, {"terms": "g=monotone"}, {"terms": "g=function:mu=1e-30"}),
        {"engine": "chain"},
    ],
)
def test_another_question_is_solved_anew(change, solves):
    pm.compare("ista", 2)
    pm.compare("ista", 2, **change)
    assert len(solves) == 2


def test_an_edited_method_is_not_served_its_old_value(write):
    values = [pm.compare(write(METHOD.format(step)), 1)[0].value for step in (1.0, 1.5)]
    assert values == near([0.81, 0.85**2], 1e-8)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b.replace(b'"", 0.', b'"", 1.')]
)
def test_a_damaged_entry_is_solved_again(damage, cache_folder, solves):
    pm.compare("ista", 2)
    [entry] = cache_folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert (pm.compare("ista", 2)[0].value, len(solves)) == (near(0.9**4, 1e-8), 2)


def test_a_folder_that_cannot_be_written_only_costs_speed(cache_folder):
    cache_folder.write_text("a file is in the way")
    assert pm.compare("ista", 2)[0].status == "certified"


def test_nothing_is_stored_without_the_cache_or_after_a_time_limit(cache_folder):
    pm.compare("ista", 2, cache=False)
    assert pm.compare("fista", 9, time_limit=1e-9)[0].status == "inaccurate"
    assert not cache_folder.exists()


def test_other_code_is_not_served_the_values_of_this(solves, monkeypatch):
    pm.compare("ista", 2)
    monkeypatch.setattr(code, "CODE", "another release")
    pm.compare("ista", 2)
    assert len(solves) == 2


def test_an_edit_of_any_source_file_changes_the_hash(tmp_path):
    (file := tmp_path / "deep" / "down.py").parent.mkdir()
    hashes = []
    for text in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
        file.write_bytes(text)
        hashes.append(code.hash_of(tmp_path))
    assert hashes[0] == hashes[1] != hashes[2]
    assert code.hash_of(ROOT / "pep_models") == code.CODE


def test_weights_that_differ_with_L_are_another_question():
    values = [pm.compare("fista", 2, L / 10, L, start="gap+distance")[0].value for L in (1, 10)]
    assert values[1] == near(pm.worst_case("fista", 2, 1, 10, start="gap+distance").value, 1e-9)
    assert values[0] > 1.1 * values[1]


@pytest.mark.slow
def test_stored_rates_and_rotations_come_back_with_their_proofs(solves):
    def ask():
        return [*pm.rate(["ista", "v-fista"], 0.1), *pm.compare("extragradient", 2, 0)]

    first, again = ask(), ask()
    assert (first, len(solves)) == (again, 3)
    assert all("catalogue" in result.certificate.check() for result in again)
