"""Choosing the inequalities of an exact proof: those with x* first, then those of neighbours."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression
from pep_models.checker.field import Number
from pep_models.checker.line import LineRun
from pep_models.checker.run import SOLUTION, RunSdp
from pep_models.checker.worst_case import START, WorstCaseSdp
from pep_models.engines.exact.search import Accepts, Search
from pep_models.resources import Deadline

_PAIR = re.compile(r"([^.(]+)\S*\((\S+), (\S+)\)")
_REACHES = (0, 1, 2)  # how far apart two samples may be, before any two may
_MOST_PRUNED = 60  # inequalities of a proof that is not tight. More are for no one to read.


def active_constraints(sdp: RunSdp, ties: Sequence[LineRun]) -> dict[str, Expression]:
    """Return the constraints that no tie leaves slack. Only those can be in a tight proof."""
    active = {}
    for name in sdp.constraint_names():
        expression = sdp.constraint(name).expression
        if name in sdp.named or not any(_is_slack(run, expression) for run in ties):
            active[name] = expression
    return active


def _is_slack(run: LineRun, expression: Expression) -> bool:
    with suppress(ProofError):
        return bool(run.amount(expression) != 0)
    return False


def distance_in(sdp: RunSdp, name: str) -> int:
    """Count how many samples apart the two of an inequality are. One with x* counts as 0."""
    match = _PAIR.fullmatch(name)
    if not match or SOLUTION in (match[2], match[3]):
        return 0
    order = list(sdp.samples[match[1]])
    return abs(order.index(match[2]) - order.index(match[3]))


def widening(sdp: RunSdp, names: Sequence[str]) -> Iterator[list[str]]:
    """Yield more and more of some inequalities."""
    count = -1
    for reach in (*_REACHES, len(sdp.calls) + 1):
        chosen = [name for name in names if distance_in(sdp, name) <= reach]
        if len(chosen) > count:
            count = len(chosen)
            yield chosen


def _search(
    sdp: WorstCaseSdp,
    bound: Number,
    ties: Sequence[LineRun],
    sizes: Mapping[int, float],
    deadline: Deadline,
) -> tuple[Search, list[str]]:
    """Pose  bound·start − objective = Σ y·constraint + squares."""
    candidates = active_constraints(sdp, ties)
    del candidates[START]
    search = Search(sdp, sdp.start * bound - sdp.objective, candidates, sizes, deadline)
    for run in ties:
        search.add_tie(run.vectors)
    return search, list(candidates)


def tight_multipliers(
    sdp: WorstCaseSdp,
    bound: Number,
    ties: Sequence[LineRun],
    sizes: Mapping[int, float],
    accepts: Accepts,
    deadline: Deadline,
) -> dict[str, Number] | None:
    """Find a short proof of a bound that these runs attain."""
    search, names = _search(sdp, bound, ties, sizes, deadline)
    for chosen in filter(search.is_feasible, widening(sdp, names)):
        for kept in (search.pruned(chosen, chosen), chosen):
            if (found := search.exactly(kept, accepts)) is not None:
                return found
    return None


def loose_multipliers(
    sdp: WorstCaseSdp,
    bound: Number,
    guess: Mapping[str, float],
    sizes: Mapping[int, float],
    accepts: Accepts,
    deadline: Deadline,
) -> dict[str, Number] | None:
    """Find a proof of a bound with room to spare. `guess` proves a lower one, in floats."""
    search, names = _search(sdp, bound, [], sizes, deadline)
    known = set(names)
    long = search.near({name: y for name, y in guess.items() if name in known}, accepts)
    with suppress(TimeoutError):
        chosen = next(filter(search.is_feasible, widening(sdp, names)), [])
        if 0 < len(chosen) <= _MOST_PRUNED:
            return search.exactly(search.pruned(chosen, chosen), accepts) or long
    return long
