"""What every search has around it: its options, its progress, and Ctrl-C."""

from collections.abc import Callable
from dataclasses import dataclass, field

from pep_models.process import audible, one_thread, silenced
from pep_models.resources import Deadline


@dataclass
class Session:
    """One call of `tune`. `values` has the least value after each trial."""

    free: list[str]
    restarts: int
    seed: int
    deadline: Deadline
    progress: Callable[[int, float], None] | None
    values: list[float] = field(default_factory=list)
    interrupted: bool = False
    out_of_time: bool = False

    def report(self, least: float) -> None:
        """Note that a trial has ended."""
        self.values.append(least)
        if self.progress:
            with audible():
                self.progress(len(self.values), least)

    def run(self, search: Callable[[], None]) -> None:
        """Run a search until it ends, its time is up, or Ctrl-C is pressed."""
        try:
            # A method that prints is run thousands of times.
            with one_thread(), silenced():
                search()
        except TimeoutError:
            self.out_of_time = True
        except KeyboardInterrupt:
            self.interrupted = True

    def with_caveat(self, message: str) -> str:
        """Add to a result's message what a local search cannot promise."""
        how = "is local"
        if self.interrupted:
            how = "was interrupted, and is local"
        elif self.out_of_time:
            how = "reached its time limit, and is local"
        return f"{message} The search {how}: a better method may exist.".strip()
