"""Following the central path. This is the only loop around the Newton step."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from pep_models.engines.interior.iterate import Iterate
from pep_models.engines.interior.newton import Newton


@dataclass(frozen=True)
class Stage(ABC):
    """An iterate together with its program. A subclass holds the program in its own form."""

    point: Iterate

    @abstractmethod
    def linearise(self) -> Newton:
        """Build the optimality conditions at this point."""

    @cached_property
    def newton(self) -> Newton:
        """The conditions that the next step solves."""
        return self.linearise()

    @property
    def dual(self) -> float:
        """The dual objective. It is an upper bound only if the multipliers are feasible."""
        return float(self.point.y[0])

    @property
    def relative_gap(self) -> float:
        """The duality gap over the dual objective."""
        return self.point.gap / self.dual

    @property
    def residuals(self) -> float:
        """The infeasibility that must fall along with the gap: by default, that of both sides."""
        return self.newton.infeasibility

    def stepped(self) -> Self:
        """Return the stage after one Newton step. Raises `LinAlgError` if rounding allows none."""
        return replace(self, point=self.newton.step(self.residuals))


AnyStage = TypeVar("AnyStage", bound=Stage)


def follow_path(
    stage: AnyStage,
    most_stages: int,
    advance: Callable[[AnyStage], AnyStage | None] = Stage.stepped,
) -> Iterator[AnyStage]:
    """Yield a stage and each after it, until rounding allows no further step.

    The caller judges each stage, and leaves the loop when it is content. No stage is known to be
    feasible or even finite, so it should run under `np.errstate(all="ignore")`.

    An `advance` of the caller's own may change the rows before it steps, or return None to stop.
    """
    yield stage
    for _ in range(most_stages - 1):
        try:
            following = advance(stage)
        except np.linalg.LinAlgError:
            return
        if following is None:
            return
        stage = following
        yield stage
