"""Solving the chain, until its bound meets the slowest line or can fall no further."""

import logging
from collections import deque

import numpy as np

from pep_models.engines.chain.links import Chain, NoChainError, build_chain, neighbours, plan
from pep_models.engines.interior.blocks import Stage, follow
from pep_models.model.evidence import CERTIFIED_WIDTH, Array, Solution
from pep_models.model.question import Question
from pep_models.resources import OUT_OF_TIME, Deadline

_TARGET_WIDTH = 3e-9
_NEARLY = 1e-4  # A bound this close to the line is held off it by rounding alone.
_PRIMAL = 10.0
# Where the dual starts, over the squared amplification. From too far out, its multipliers stay
# large, and so does the room that they need for rounding.
_DUALS = (10.0, 0.3)
_MOST_BLOCKS_RETRIED = 1000

_LOOSE = (
    "The chain keeps only the inequalities between neighbouring calls, and its lower bound is a "
    "problem in one dimension."
)
_ROUNDED = "At this horizon, the room that the proof needs for rounding widens the interval."

_log = logging.getLogger(__name__)


def solve(question: Question, deadline: Deadline) -> Solution:
    """Return the chain's upper bound, with the slowest line as the lower one."""
    model, (line, attained) = question.model, question.slowest
    try:
        cuts = plan(model, neighbours(model))
        chain = build_chain(model, cuts, question.scalar_runs.sizes, attained, deadline)
    except NoChainError as error:
        return Solution(None, False, f"There is no chain: {error}.", None, line)
    except TimeoutError:
        return Solution(None, False, OUT_OF_TIME, None, line)
    best = None
    with np.errstate(all="ignore"):
        for dual in _DUALS[: 2 if len(cuts.spans) <= _MOST_BLOCKS_RETRIED else 1]:
            best = _descend(chain, dual * max(chain.amplification, 3) ** 2, best, deadline)
            if deadline.passed or (
                best is not None and not CERTIFIED_WIDTH / 2 < best[0] - 1 < _NEARLY
            ):
                break
    if best is None:
        message = OUT_OF_TIME if deadline.passed else "The chain gave no finite bound."
        return Solution(None, False, message, None, line)
    closed = bool(best[0] - 1 <= CERTIFIED_WIDTH)
    message = OUT_OF_TIME if deadline.passed else _ROUNDED if best[0] - 1 < _NEARLY else _LOOSE
    multipliers = chain.multipliers(best, len(model.metrics))
    value = attained if closed else None
    return Solution(
        value, closed, "" if closed else message, multipliers, line, not deadline.passed
    )


def is_tight(solution: Solution, attained: float) -> bool:
    """Tell whether more inequalities could not narrow the interval by much."""
    return solution.multipliers is not None and solution.multipliers.bound / attained - 1 < _NEARLY


def _descend(chain: Chain, dual: float, best: Array | None, deadline: Deadline) -> Array | None:
    """Return the feasible multipliers with the least bound, which is 1 if it meets the line."""
    recent: deque[Stage] = deque(maxlen=4)
    for stage in follow(chain.program, _PRIMAL, dual):
        recent.append(stage)
        gap = stage.point.gap / stage.dual
        _log.info("chain of %d blocks, duality gap %.0e", len(stage.point.lam), gap)
        is_better = best is None or stage.dual < best[0]
        if (
            is_better
            and stage.dual_infeasibility < stage.dual
            and chain.program.is_feasible(stage.point.y)
        ):
            best = stage.point.y
        if deadline.passed or (best is not None and _is_done(best[0] - 1, gap, recent)):
            break
        if gap < 1e-13 or not stage.dual < 1e150:
            break
    return best


def _is_done(width: float, gap: float, recent: deque[Stage]) -> bool:
    gain = abs(recent[0].dual / recent[-1].dual - 1) if len(recent) == recent.maxlen else 1
    wanted = min(0.02 * width, 1e-6)
    return bool(width <= _TARGET_WIDTH or gap < wanted or (gap < 1e-4 and gain < wanted))
