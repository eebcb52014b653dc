import psutil
import pytest

from pep_models import resources

GB = 10**9


def test_free_memory_is_no_more_than_the_machine_or_a_cgroup_has(monkeypatch):
    assert 0 < resources.free_memory() <= psutil.virtual_memory().total
    monkeypatch.setattr(resources, "cgroup_room", lambda root, own: iter([12345]))
    assert resources.free_memory() == 12345
    with pytest.raises(resources.TooLargeError, match=r"needs about 2\.0 GB"):
        resources.require_memory(2 * GB, "")


@pytest.mark.parametrize(
    ("membership", "files", "room"),
    [
        ("0::/", {"memory.max": 4 * GB}, 3 * GB),
        ("0::/", {"memory.max": "max"}, None),
        (
            "0::/slurm/job_7/step_0",
            {
                "slurm/job_7/step_0/memory.max": "max",
                "slurm/job_7/memory.max": 8 * GB,
                "slurm/job_7/memory.stat": f"anon {6 * GB}\nfile {GB}",
                "slurm/memory.max": 64 * GB,
            },
            2 * GB,
        ),
        (
            "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7",
            {
                "memory/slurm/job_7/memory.limit_in_bytes": 2**63 - 4096,
                "memory/slurm/memory.limit_in_bytes": 5 * GB,
                "memory/other/memory.limit_in_bytes": GB,
            },
            4 * GB,
        ),
    ],
    ids=["v2", "no limit", "nested v2", "nested v1"],
)
def test_the_tightest_cgroup_counts(membership, files, room, tmp_path):
    paths = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {**paths, "proc/self/cgroup": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert min(resources.cgroup_room(tmp_path, GB), default=None) == room
