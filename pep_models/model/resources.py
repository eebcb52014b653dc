"""The time and the memory that a solve may take."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from pep_models.errors import InputError

# Asking the system costs more than a small solve does.
_ALWAYS_FITS = 100e6

OUT_OF_TIME = "The time limit was reached."


class TooLargeError(InputError):
    """A solve would need more memory than there is."""


@dataclass(frozen=True)
class Deadline:
    """A moment on the monotonic clock."""

    end: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        """Return the deadline this long from now; None means never."""
        return cls() if seconds is None else cls(time.monotonic() + seconds)

    @property
    def remaining(self) -> float:
        """The seconds that are left."""
        return self.end - time.monotonic()

    @property
    def passed(self) -> bool:
        """Whether the time is up."""
        return self.remaining <= 0


def require_memory(needed: float, cure: str) -> None:
    """Refuse work that needs more bytes than this process can get."""
    if needed > _ALWAYS_FITS and needed > (free := free_memory()):
        raise TooLargeError(
            f"This cell needs about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. {cure}"
        )


def free_memory() -> float:
    """Return the bytes left by the machine, a container's limit and `ulimit -v`."""
    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (soft := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(soft - used.vms)
    return float(min(limits))
