"""The time and the memory that a solve may take."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from pep_models.errors import InputError

# Asking the system costs more than a small solve does.
_ALWAYS_FITS = 100e6  # bytes

OUT_OF_TIME = "The time limit was reached."


class TooLargeError(InputError):
    """A solve would need more memory than there is."""


@dataclass(frozen=True)
class Deadline:
    """A moment on the monotonic clock. It comes at once when nobody waits for the answer."""

    end: float = math.inf
    abandoned: Callable[[], bool] | None = None

    @classmethod
    def after(
        cls, seconds: float | None, abandoned: Callable[[], bool] | None = None
    ) -> "Deadline":
        """Return the deadline this long from now; None means never."""
        return cls(math.inf if seconds is None else time.monotonic() + seconds, abandoned)

    @property
    def remaining(self) -> float:
        """The seconds that are left."""
        return self.end - time.monotonic()

    @property
    def passed(self) -> bool:
        """Whether the time is up."""
        return self.remaining <= 0 or bool(self.abandoned and self.abandoned())

    def enforce(self, needed: float = 0.0) -> None:
        """Raise `TimeoutError` if the time is up, or will be within this many seconds."""
        if self.passed or needed > self.remaining:
            raise TimeoutError(OUT_OF_TIME)


def require_memory(needed: float, cure: str) -> None:
    """Refuse work that needs more bytes than this process can get."""
    if needed > _ALWAYS_FITS and needed > (free := free_memory()):
        raise TooLargeError(
            f"This solve needs about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. {cure}"
        )


def free_memory() -> float:
    """Return the bytes left by the machine, each cgroup around this process, and `ulimit -v`."""
    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available, *cgroup_room(Path("/"), used.rss)]
    if hasattr(psutil, "RLIMIT_AS"):
        soft_limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if soft_limit > 0:
            limits.append(soft_limit - used.vms)
    return float(max(min(limits), 0))


def cgroup_room(root: Path, own_bytes: int) -> Iterator[int]:
    """Yield what each limit leaves, from this process's cgroup up, in cgroups v2 and v1."""
    lines = ["0::/"]  # In a container, the root is its own cgroup.
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        is_version_1 = bool(controllers)
        mount = root / ("sys/fs/cgroup/memory" if is_version_1 else "sys/fs/cgroup")
        limit = "memory.limit_in_bytes" if is_version_1 else "memory.max"
        own = Path(path.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such file, or the word "max"
                allowed = int((mount / folder / limit).read_text())
                yield allowed - max(own_bytes, _held_by(mount / folder))


def _held_by(cgroup: Path) -> int:
    """Return the bytes of all its processes, less the file cache, which the system frees."""
    with suppress(OSError, ValueError):
        lines = (cgroup / "memory.stat").read_text().splitlines()
        counts = dict(line.split() for line in lines)
        return int(counts.get("anon") or counts.get("total_rss") or 0)
    return 0
