"""The package is a guest in a process that it does not own."""

import multiprocessing
import resource
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import platformdirs
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pep_models as pm
from pep_models.process import one_thread, silenced


def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info()]


def test_threads_that_overlap_leave_blas_and_standard_output_as_they_were(capsys):
    """The first thread to enter leaves first, which undoes a plain save and restore."""
    first_is_in, second_is_in, first_is_out = (threading.Event() for _ in range(3))

    def second():
        assert first_is_in.wait(30)
        with one_thread(), silenced():
            second_is_in.set()
            assert first_is_out.wait(30)
            sys.stdout.write("dropped")

    pm.worst_case("ista", 1, 0.1)  # This loads the libraries.
    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        threads, stdout = blas_threads(), sys.stdout
        later = pool.submit(second)
        with one_thread(), silenced():
            assert 1 in blas_threads()
            first_is_in.set()
            assert second_is_in.wait(30)
        sys.stdout.write("heard\n")
        first_is_out.set()
        later.result()
        assert (blas_threads(), sys.stdout) == (threads, stdout)
    assert capsys.readouterr().out == "heard\n"


@pytest.mark.slow
def test_tuning_from_several_threads_leaves_standard_output_as_it_was():
    stdout = sys.stdout
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda q: pm.tune("ista", k=1, mu=q, restarts=0), [0.1, 0.2, 0.3]))
    assert ({best.status for best in found}, sys.stdout) == ({"certified"}, stdout)


def test_a_worker_of_a_pool_solves_in_its_own_process():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        results = pool.apply(pm.compare, ("ista", [1, 2]), {"jobs": 2})
    assert [result.status for result in results] == ["certified"] * 2


@pytest.mark.slow
def test_few_file_handles_mean_fewer_workers():
    def allow_few():
        resource.setrlimit(resource.RLIMIT_NOFILE, (48, 48))

    command = [sys.executable, "-m", "pep_models", "compare", "ista", "-k", "1..30", "-j", "30"]
    ended = subprocess.run(command, capture_output=True, text=True, preexec_fn=allow_few)
    assert (ended.returncode, ended.stderr, ended.stdout.count("certified")) == (0, "", 30)


@pytest.mark.parametrize("cache", [False, True])
def test_a_user_with_no_home_folder_goes_without_the_cache(cache, monkeypatch):
    def homeless(name):
        raise RuntimeError("Could not determine home directory.")

    monkeypatch.delenv("PEP_MODELS_CACHE")
    monkeypatch.setattr(platformdirs, "user_cache_dir", homeless)
    assert pm.compare("ista", 1, cache=cache)[0].status == "certified"
