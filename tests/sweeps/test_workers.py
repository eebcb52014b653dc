import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import psutil
import pytest

import pep_models as pm
from pep_models.sweeps import claim_store
from tests.support import EXAMPLE, ROOT, forward_backward, random_method, wait_until

SWEEP = ["compare", "fista", "-k", "1..26", "-j", "2", "--out", "rates.csv"]
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60, "protocol": "tcp"}


def untimed(results):
    return [replace(result, seconds=0) for result in results]


def start(*arguments):
    command = [sys.executable, "-m", "pep_models", *arguments]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    # Tests that run in a shell's background would pass on that Ctrl-C is ignored.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    return psutil.Popen(command, start_new_session=True, preexec_fn=heed, **pipes)


def entries(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[0-9a-f]*")}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_results_and_their_order_do_not_depend_on_the_workers():
    methods = ["v-fista", random_method(1), EXAMPLE]
    one, two = (pm.compare(methods, [9, 1, 4], [0.1, 0.01], jobs=j, cache=False) for j in (1, 2))
    assert untimed(one) == untimed(two)
    assert [(result.mu, result.k) for result in two][:3] == [(0.1, 9), (0.1, 1), (0.1, 4)]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["script", "prompt"])
def test_workers_need_no_main_guard(how, write):
    program = "import pep_models as pm; print(pm.compare('ista', [1, 2], jobs=2)[1].status)"
    arguments = [write(program, "script.py")] if how == "script" else ["-c", program]
    assert subprocess.check_output([sys.executable, *arguments], text=True) == "certified\n"


def test_one_failed_cell_does_not_lose_the_others():
    def odd_only(problem, x0, k):
        return problem.prox(x0 - problem.grad(x0), 1 / (k % 2))

    statuses = [result.status for result in pm.compare(odd_only, [1, 2, 3])]
    assert statuses == ["certified", "failed", "certified"]


@pytest.mark.slow
def test_a_killed_worker_costs_no_cell():
    others = set(psutil.Process().children())

    def kill_one(done, total):
        if done == 3:
            workers = set(psutil.Process().children()) - others
            next(w for w in workers if "LokyProcess" in " ".join(w.cmdline())).kill()

    results = pm.compare("fista", range(1, 13), jobs=2, progress=kill_one)
    assert {result.status for result in results} == {"certified"}


@pytest.mark.slow
@pytest.mark.parametrize("ctrl_c", [True, False])
def test_an_interrupted_sweep_keeps_its_cells_and_leaves_no_worker(ctrl_c, cache_folder, cli):
    sweep = start(*SWEEP)
    wait_until(lambda: len(entries(cache_folder)) >= 3)
    workers = sweep.children(recursive=True)
    if ctrl_c:
        os.killpg(sweep.pid, signal.SIGINT)
    else:
        sweep.kill()
    _, err = sweep.communicate(timeout=60)
    assert workers
    wait_until(lambda: all(map(is_gone, workers)))
    assert not Path("rates.csv").exists()
    if ctrl_c:
        assert (sweep.returncode, err) == (
            130,
            "Interrupted. The same command goes on from here.\n",
        )
    kept = entries(cache_folder)
    assert cli(" ".join(SWEEP)).status == 0
    assert kept.items() <= entries(cache_folder).items()


@pytest.mark.slow
def test_two_runs_share_a_cache():
    runs = [start("compare", "fista", "-k", "1..12", "--out", f"{name}.csv") for name in "ab"]
    assert [run.communicate()[1] for run in runs] == ["", ""]
    assert untimed(pm.Comparison.load("a.csv")) == untimed(pm.Comparison.load("b.csv"))


@pytest.mark.slow
def test_a_cluster_needs_no_method_file_and_survives_a_killed_worker():
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster:
        # This file is gone before the first cell is sent.
        hidden, killed = Path("hidden.py"), []
        hidden.write_text(Path(EXAMPLE).read_text())

        def sabotage(done, total):
            hidden.unlink(missing_ok=True)
            if done == 2:
                killed.append(cluster.workers[0].pid)
                os.kill(killed[0], signal.SIGKILL)

        address, ks = cluster.scheduler_address, range(1, 19)
        remote = pm.compare("hidden.py", ks, scheduler=address, cache=False, progress=sabotage)
    assert killed
    assert [result.value for result in remote] == [r.value for r in pm.compare(EXAMPLE, ks, jobs=1)]


@pytest.mark.slow
@pytest.mark.parametrize("finished", [0, 2])
def test_a_scheduler_that_dies_costs_only_the_cells_left(finished, write):
    program = f"""
        import time
        from distributed import LocalCluster
        import pep_models as pm

        def stop(done, total):
            if done == {finished}:
                cluster.close()
                time.sleep(1)

        cluster = LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **{LOCAL})
        rows = pm.compare("fista", range(1, 25), scheduler=cluster.scheduler_address, progress=stop)
        print(sum(row.status == "certified" for row in rows), rows[-1].message)
    """
    ended = subprocess.run(
        [sys.executable, write(program)], capture_output=True, text=True, timeout=120
    )
    assert (ended.returncode, ended.stderr) == (0, "")
    assert int(ended.stdout.split()[0]) >= finished
    assert "did not finish this cell" in ended.stdout


@pytest.mark.slow
def test_an_unreachable_scheduler_is_a_clear_error(cli):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        status, _, err = cli(f"compare -k 1 --scheduler {address}")
    assert (status, err.count("\n")) == (2, 1)
    assert f"Cannot reach a Dask scheduler at {address}" in err


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [pytest.param("tcp", marks=pytest.mark.slow), "http"])
def test_the_address_of_the_dashboard_is_a_clear_error(scheme):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, **LOCAL | {"dashboard_address": "127.0.0.1:0"}) as cluster:
        address = f"{scheme}://127.0.0.1:{cluster.scheduler.http_server.port}"
        command = [sys.executable, "-m", "pep_models", "compare", "-k", "1", "--scheduler", address]
        ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert f"Cannot reach a Dask scheduler at {address}" in ended.stderr


@pytest.mark.slow
def test_a_worker_with_other_code_is_refused_and_nothing_is_cached(tmp_path, cache_folder, cli):
    from distributed import LocalCluster

    copy = shutil.copytree(ROOT / "pep_models", tmp_path / "edited" / "pep_models")
    measures = copy / "problems" / "measures.py"
    measures.write_text(measures.read_text(encoding="utf-8") + "# edited\n", encoding="utf-8")
    with LocalCluster(n_workers=0, **LOCAL) as cluster:
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        worker += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--nthreads", "1"]
        with subprocess.Popen(worker, cwd=copy.parent, stderr=subprocess.DEVNULL) as process:
            try:  # It joins while the sweep is waiting for a worker.
                status, _, err = cli(f"compare fista -k 1 --scheduler {cluster.scheduler_address}")
            finally:
                process.kill()
    assert (status, cache_folder.exists()) == (2, False)
    assert "has no workers. Waiting" in err and "has other pep-models code" in err


def test_a_cluster_stops_a_cell_that_nobody_waits_for():
    from distributed import LocalCluster

    def interrupt(done, total):
        if done == 1:
            wait_until(lambda: worker.state.executing_count)
            raise KeyboardInterrupt

    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOCAL) as cluster:
        [worker], address = cluster.workers.values(), cluster.scheduler_address
        with pytest.raises(KeyboardInterrupt):
            pm.compare("v-fista", [1, 160], 0.001, scheduler=address, progress=interrupt)
        wait_until(lambda: not worker.active_threads, seconds=30)  # The cell would take minutes.


@pytest.mark.slow
def test_cells_are_traced_only_as_the_workers_need_them():
    classes = set()

    def watched(problem, x, k):
        classes.add(float(problem.mu))
        return forward_backward(problem, x)

    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pm.compare(watched, 1, [n / 1e5 for n in range(10**5)], jobs=2, progress=interrupt)
    assert 5 <= len(classes) < 20


@pytest.mark.slow
def test_a_method_past_the_limit_on_calls_is_refused_at_its_longest_horizon():
    horizons = []

    def greedy(problem, x, k):
        horizons.append(k)
        for _ in range(101 * k):
            problem.grad(x)
        return x

    with pytest.raises(pm.InputError, match="past the limit of 100000"):
        pm.compare(greedy, range(1, 1001))
    assert horizons == [1000]


def test_proofs_that_a_long_sweep_keeps_on_disk_come_back(monkeypatch):
    monkeypatch.setattr(claim_store, "_KEPT_IN_MEMORY", 20)
    results = pickle.loads(pickle.dumps(pm.compare("fista", range(1, 5))))
    assert [result.certificate.upper for result in results] == [r.upper for r in results]
