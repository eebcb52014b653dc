import pytest
from pep_models.study import workers

import pep_models as pm
from tests.support import near

METHOD = "def m(problem, x0, k):\n    return problem.prox(x0 - {0} * problem.grad(x0), {0})\n"


@pytest.fixture
def solves(monkeypatch):
    """The questions that are really solved."""
    asked, solve = [], workers.solve_cell
    monkeypatch.setattr(workers, "solve_cell", lambda *cell: asked.append(cell) or solve(*cell))
    return asked


def test_a_stored_cell_comes_back_whole_with_its_proof(solves):
    first, again = (pm.compare(["prox-item", "v-fista"], 4, jobs=1) for _ in range(2))
    assert (first, len(solves)) == (again, 2)
    assert all("catalogue" in result.certificate.check() for result in again)


@pytest.mark.parametrize(
    "change",
    [{"mu": 0.2}, {"metric": "gap"}, {"smooth": True}, {"engine": "pepit"}, {"prove": False}],
)
def test_another_question_is_solved_anew(change, solves):
    pm.compare("ista", 2)
    pm.compare("ista", 2, **change)
    assert len(solves) == 2


def test_an_edited_method_is_not_served_its_old_value(write):
    values = [pm.compare(write(METHOD.format(step)), 1)[0].value for step in (1.0, 1.5)]
    assert values == near([0.81, 0.85**2], 1e-8)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b.replace(b'"value": 0.', b'"value": 1.')]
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
