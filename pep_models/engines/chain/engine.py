"""Solving the chain, until its bound meets the slowest one-dimensional problem or can fall no more.

The chain is scaled by that problem's ratio, so a bound of 1 closes the interval.
"""

import logging
from collections import deque

from pep_models.engines.chain.build import Chain, build_chain
from pep_models.engines.chain.plan import NoChainError, neighbours, plan
from pep_models.engines.interior.blocks import BlockStage, least_feasible
from pep_models.model.evidence import CERTIFIED_WIDTH, Array, Solution
from pep_models.model.question import Question
from pep_models.resources import OUT_OF_TIME, Deadline

_TARGET_WIDTH = 3e-9
_NEARLY = 1e-4  # A bound this close to the lower one is held off it by rounding alone.
_MOST_STAGES = 800  # A value far above the one expected takes five steps for each power of ten.

_PRIMAL_START = 10.0
# Where the dual starts, over the squared amplification. From too far out, its multipliers stay
# large, and so does the room that they need for rounding. So a near miss is tried from closer in.
_DUAL_START = 10.0
_CLOSER_DUAL_START = 0.3
_LEAST_AMPLIFICATION = 3
_MOST_BLOCKS_RETRIED = 1000

# A bound is good enough once it can fall only by this share of the interval, and of itself.
_SHARE_OF_WIDTH = 0.02
_SHARE_OF_BOUND = 1e-6
# Below this gap, what the last few steps gained tells how far it can still fall.
_SMALL_GAP = 1e-4
_RECENT_STAGES = 4
_LEAST_GAP = 1e-13
_HOPELESS_BOUND = 1e150

_LOOSE = (
    "The chain keeps only the inequalities between neighbouring calls, and its lower bound is a "
    "problem in one dimension."
)
_ROUNDED = "At this horizon, the room that the proof needs for rounding widens the interval."

_log = logging.getLogger(__name__)


def solve(question: Question, deadline: Deadline) -> Solution:
    """Return the chain's upper bound, with the slowest one-dimensional problem as the lower one."""
    model = question.model
    slowest, attained = question.slowest

    def no_bound(message: str) -> Solution:
        return Solution(None, converged=False, message=message, witness=slowest)

    try:
        cuts = plan(model, neighbours(model))
        chain = build_chain(model, cuts, question.scalar_runs.sizes, attained, deadline)
    except NoChainError as error:
        return no_bound(f"There is no chain: {error}.")
    except TimeoutError:
        return no_bound(OUT_OF_TIME)
    best = _descend(chain, _DUAL_START, None, deadline)
    is_worth_another = best is None or CERTIFIED_WIDTH / 2 < _width(best) < _NEARLY
    if is_worth_another and len(cuts.spans) <= _MOST_BLOCKS_RETRIED and not deadline.passed:
        best = _descend(chain, _CLOSER_DUAL_START, best, deadline)
    if best is None:
        return no_bound(OUT_OF_TIME if deadline.passed else "The chain gave no finite bound.")
    is_closed = _width(best) <= CERTIFIED_WIDTH
    return Solution(
        value=attained if is_closed else None,
        converged=is_closed,
        message="" if is_closed else _why_open(_width(best), deadline),
        multipliers=chain.multipliers(best),
        witness=slowest,
        finished=not deadline.passed,
    )


def is_tight(solution: Solution, attained: float) -> bool:
    """Tell whether more inequalities could not narrow the interval by much."""
    return solution.multipliers is not None and solution.multipliers.bound / attained - 1 < _NEARLY


def _width(y: Array) -> float:
    return float(y[0] - 1)


def _why_open(width: float, deadline: Deadline) -> str:
    if deadline.passed:
        return OUT_OF_TIME
    return _ROUNDED if width < _NEARLY else _LOOSE


def _descend(
    chain: Chain, dual_start: float, best: Array | None, deadline: Deadline
) -> Array | None:
    """Follow one path, and return the feasible multipliers with the least bound."""
    recent: deque[float] = deque(maxlen=_RECENT_STAGES)

    def may_be_feasible(stage: BlockStage) -> bool:
        return stage.newton.dual_infeasibility < stage.dual

    def is_done(stage: BlockStage, best: Array | None) -> bool:
        gap = stage.relative_gap
        _log.info("chain of %d blocks, duality gap %.0e", stage.point.block_count, gap)
        recent.append(stage.dual)
        if deadline.passed or gap < _LEAST_GAP or not stage.dual < _HOPELESS_BOUND:
            return True
        return best is not None and _is_good_enough(_width(best), gap, recent)

    dual = dual_start * max(chain.amplification, _LEAST_AMPLIFICATION) ** 2
    stages = chain.program.path(primal=_PRIMAL_START, dual=dual, most_stages=_MOST_STAGES)
    return least_feasible(stages, may_be_feasible, is_done, best)


def _is_good_enough(width: float, gap: float, recent: deque[float]) -> bool:
    negligible = min(_SHARE_OF_WIDTH * width, _SHARE_OF_BOUND)
    if width <= _TARGET_WIDTH or gap < negligible:
        return True
    if gap < _SMALL_GAP and len(recent) == _RECENT_STAGES:
        return abs(recent[0] / recent[-1] - 1) < negligible
    return False
