"""The answer for one given model: what is proved of it, its status, and the reason."""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pep_models.analysis.certificate import Certificate
from pep_models.analysis.kinds import ModelProof
from pep_models.checker.model_proof import ModelPoint
from pep_models.engines.general.search import Estimate, Search
from pep_models.engines.general.stage import UNIT_ROUNDING
from pep_models.engines.general.variants import find_contradiction, find_ray
from pep_models.model.evidence import is_certified
from pep_models.proof.model_claim import ModelClaim
from pep_models.resources import OUT_OF_TIME, Deadline
from pep_models.results.row import Status
from pep_models.results.solve_row import SolveRow

_MOST_ROUNDING = 1e-7  # of the value, for the status `certified`
_ALL_ROUNDING = 1e-14  # of the size of the median row
_CONVERGED = 1e-4  # the error of an estimate that is worth giving as the value

_ZERO = "The bound 0 holds up to the rounding of the model's coefficients."
_SWAMPED = (
    "The bounds are those of the model as PEPit rounded it, and that rounding can move the value "
    "by {:.0e} of itself. For a fixed-step method, worst_case rounds nothing."
)
_RESTS_ON_ROUNDING = (
    "The coefficients of {} look like rounding errors, and the result may rest on them. Remove "
    "that constraint if its terms should cancel, or else scale it up."
)
_WIDE = "The lower bound lags. The supremum may not be attained, or the constraints leave no room."
_NO_POINT = "No point was proved to meet every constraint, so there is no lower bound."
_NOT_PROVED = "No upper bound could be proved. The value is the solver's estimate."
_GROWING = (
    "No upper bound could be proved, and the value seems to grow without end. Check the initial "
    "condition, and that the weights on the points of each step sum to 1."
)
_UNBOUNDED = (
    "The metric grows without end while every constraint holds. Add an initial condition that "
    "bounds it."
)
_INFEASIBLE = "No point meets the constraints: they contradict each other. Check those you added."


@dataclass(frozen=True)
class ModelResult(SolveRow):
    """The value of a PEPit model. Look at `status` before using `value`."""

    _claim: ModelClaim | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def certificate(self) -> Certificate | None:
        """The model with the proofs of its bounds; None if nothing is proved."""
        return Certificate(ModelProof(self._claim)) if self._claim else None

    @property
    def multipliers(self) -> dict[str, float]:
        """The multipliers that matter in the upper bound, by the names of their constraints."""
        return self._claim.named_multipliers() if self._claim else {}


class Place(NamedTuple):
    """Where a model was solved."""

    file: str
    line: int


class Answer(NamedTuple):
    """A result, with a nearly worst point and the multipliers, where it has them."""

    result: ModelResult
    example: ModelPoint | None = None
    multipliers: Mapping[str, float] | None = None


def out_of_time(place: Place, started: float) -> ModelResult:
    """Return the result of a model that there was no time to read."""
    seconds = time.monotonic() - started
    return ModelResult(*place, "inaccurate", None, None, None, None, OUT_OF_TIME, seconds)


def answer(search: Search, place: Place, deadline: Deadline, started: float) -> Answer:
    """Prove all that can be proved of a model in time."""
    extreme = None
    is_finished = False
    with suppress(TimeoutError):
        search.narrow()
        extreme = _extreme(search, place, deadline)
        is_finished = True
    # These claims have no share by which rounding could move them, so a suspect row voids them.
    suspect = _suspect_row(extreme or _bounds(search, place))
    if suspect:
        extreme = None
    claim = extreme or _bounds(search, place)
    estimate = search.estimate
    example = claim.point if search.is_closed or not estimate else estimate.point
    rounding = _rounding(claim, example)
    status, message = _verdict(claim, estimate, rounding, is_finished=is_finished)
    if suspect:
        status = "bounded" if status == "certified" else status
        message = _RESTS_ON_ROUNDING.format(suspect)
    value = None if extreme else _value(claim, estimate)
    result = ModelResult(
        *place,
        status=status,
        value=value,
        lower=claim.lower if math.isfinite(claim.lower) else None,
        upper=claim.upper if math.isfinite(claim.upper) else None,
        rounding=rounding,
        message=message,
        seconds=time.monotonic() - started,
        _claim=claim if claim.point or claim.multipliers else None,
    )
    return Answer(result, example, claim.multipliers.multipliers if claim.multipliers else None)


def _bounds(search: Search, place: Place) -> ModelClaim:
    claim = ModelClaim(f"{place.file}:{place.line}", search.checker.model)
    if search.lower:
        claim = replace(claim, lower=search.lower.bound, point=search.lower.evidence)
    if search.upper:
        claim = replace(claim, upper=search.upper.bound, multipliers=search.upper.evidence)
    return claim


def _extreme(search: Search, place: Place, deadline: Deadline) -> ModelClaim | None:
    """Return the claim that a model is infeasible, or is unbounded, if that can be proved."""
    claim = _bounds(search, place)
    if not claim.point and (contradiction := find_contradiction(claim.model, deadline)):
        return replace(claim, upper=-math.inf, multipliers=contradiction)
    seems_to_grow = claim.point and _value(claim, search.estimate) is None
    if seems_to_grow and (ray := find_ray(search, deadline)):
        return replace(claim, lower=math.inf, ray=ray)
    return None


def _is_all_rounding(claim: ModelClaim) -> NDArray[np.bool_]:
    """Tell for each row whether it seems to be what PEPit leaves of terms that should cancel."""
    sizes = claim.row_sizes
    return np.asarray((sizes > 0) & (sizes < _ALL_ROUNDING * np.median(sizes)))


def _suspect_row(claim: ModelClaim) -> str | None:
    """Name a row of rounding errors that helps to prove the bound 0, or a contradiction."""
    if claim.multipliers and claim.upper in (0, -math.inf):
        for row, is_all_rounding in zip(claim.model.rows, _is_all_rounding(claim), strict=True):
            if is_all_rounding and claim.multipliers.multipliers.get(row.name):
                return row.name
    return None


def _rounding(claim: ModelClaim, example: ModelPoint | None) -> float | None:
    """Return the share of the value by which rounded coefficients may move it, to first order."""
    if not (example and claim.multipliers) or claim.upper == 0 or math.isinf(claim.upper):
        return None
    amounts = abs(claim.model.amounts(example.vectors, example.values))
    multipliers = claim.multipliers.multipliers
    rows = claim.model.rows
    terms = np.array([np.dot(abs(row.weights), amounts[row.columns]) for row in rows])
    # Such a row is all error, even where it has forced its own terms to 0.
    is_all_rounding = _is_all_rounding(claim)
    terms[is_all_rounding] = np.maximum(terms, claim.row_sizes)[is_all_rounding] / UNIT_ROUNDING
    moved = np.dot([abs(multipliers.get(row.name, 0)) for row in rows], terms)
    return float(UNIT_ROUNDING * moved / abs(claim.upper))


def _value(claim: ModelClaim, estimate: Estimate | None) -> float | None:
    if math.isfinite(claim.upper):
        return claim.upper
    if estimate and estimate.error < _CONVERGED:
        return max(float(estimate.point.values[claim.model.objective]), claim.lower)
    return None


def _verdict(
    claim: ModelClaim, estimate: Estimate | None, rounding: float | None, *, is_finished: bool
) -> tuple[Status, str]:
    if claim.lower == math.inf:
        return "unbounded", _UNBOUNDED
    if claim.upper == -math.inf:
        return "failed", _INFEASIBLE
    is_swamped = rounding is not None and not rounding <= _MOST_ROUNDING
    is_proved = math.isfinite(claim.lower) and math.isfinite(claim.upper)
    if is_proved and is_certified(claim.lower, claim.upper) and not is_swamped:
        return "certified", _ZERO if claim.upper == 0 else ""
    if not is_finished:
        return "inaccurate", OUT_OF_TIME
    if not math.isfinite(claim.upper):
        return "inaccurate", _GROWING if _value(claim, estimate) is None else _NOT_PROVED
    if not is_proved:
        return "inaccurate", _NO_POINT
    reasons = [] if is_certified(claim.lower, claim.upper) else [_WIDE]
    if is_swamped:
        reasons.append(_SWAMPED.format(rounding))
    return "bounded", " ".join(reasons)
