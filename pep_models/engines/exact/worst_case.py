"""Choosing the inequalities of an exact proof: those with x* first, then those of neighbours."""

import random
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from pep_models.checker.errors import ProofError
from pep_models.checker.expressions import Expression
from pep_models.checker.field import Number, SizeError
from pep_models.checker.line import LineRun
from pep_models.checker.run import SOLUTION, RunSdp
from pep_models.checker.worst_case import START, WorstCaseSdp
from pep_models.engines.exact.frame import Frame
from pep_models.engines.exact.search import Search
from pep_models.engines.exact.squares import ways_to_write
from pep_models.engines.exact.ties import Slowest
from pep_models.model.vocabulary import NamedSum, Vocabulary
from pep_models.resources import Deadline

_PAIR = re.compile(r"([^.(]+)\S*\((\S+), (\S+)\)")
_REACHES = (0, 1, 2)  # how far apart two samples may be, before any two may
_OTHER_ORDERS = 8  # of pruning. Each may leave other inequalities, which hold for other q.
_MOST_PRUNED = 100  # inequalities of a proof that is not tight. More are for no one to read.


def active_constraints(
    sdp: RunSdp, ties: Sequence[LineRun], deadline: Deadline
) -> dict[str, Expression]:
    """Return the constraints that no tie leaves slack. Only those can be in a tight proof."""
    active = {}
    for name in sdp.constraint_names():
        deadline.enforce()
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
    frame: Frame, sdp: WorstCaseSdp, bound: Number, ties: Sequence[LineRun], deadline: Deadline
) -> tuple[Search, list[str]]:
    """Pose  bound·start − objective = Σ y·constraint + squares."""
    candidates = active_constraints(sdp, ties, deadline)
    del candidates[START]
    search = Search(frame, sdp.start * bound - sdp.objective, candidates, deadline)
    for run in ties:
        search.add_tie(run)
    return search, list(candidates)


def tight_proofs(
    sdp: WorstCaseSdp, slowest: Slowest, deadline: Deadline
) -> Iterator[list[NamedSum]]:
    """Yield short proofs of the ratio that some runs attain, each written in a few ways."""
    vocabulary = Vocabulary(sdp)
    frame = Frame(vocabulary, slowest.runs)
    search, names = _search(frame, sdp, slowest.ratio, slowest.ties, deadline)
    other_orders = _OTHER_ORDERS
    for chosen in filter(search.is_feasible, widening(sdp, names)):
        for kept in _prunings(search, chosen, other_orders):
            with suppress(SizeError):
                if found := search.exactly(kept):
                    yield _written(vocabulary, search, found, deadline)
        other_orders = 0


def _prunings(search: Search, names: list[str], other_orders: int) -> Iterator[list[str]]:
    """Yield different sets from which nothing can be dropped, and at last the whole."""
    seen = [search.pruned(names, names)]
    yield seen[0]
    draw = random.Random(0)
    for _ in range(other_orders):
        kept = search.pruned_in_order(names, draw.sample(names, len(names)))
        if kept not in seen:
            seen.append(kept)
            yield kept
    if names not in seen:
        yield names


def loose_proof(
    sdp: WorstCaseSdp,
    bound: Number,
    guess: Mapping[str, float],
    runs: Sequence[LineRun],
    deadline: Deadline,
) -> list[NamedSum]:
    """Find a proof of a bound with room to spare, if any. `guess` proves a lower one, in floats."""
    vocabulary = Vocabulary(sdp)
    search, names = _search(Frame(vocabulary, runs), sdp, bound, [], deadline)
    long = search.near({name: guess[name] for name in names if name in guess})
    proof = _written(vocabulary, search, long, deadline) if long else []
    with suppress(TimeoutError):
        for chosen in widening(sdp, names):
            if proof and len(chosen) > _MOST_PRUNED:
                break
            if not search.is_feasible(chosen):
                continue
            kept = search.pruned(chosen, chosen) if len(chosen) <= _MOST_PRUNED else chosen
            if found := search.exactly(kept):
                return _written(vocabulary, search, found, deadline)
    return proof


def _written(
    vocabulary: Vocabulary, search: Search, multipliers: Mapping[str, Number], deadline: Deadline
) -> list[NamedSum]:
    ways = ways_to_write(vocabulary, search.left_over(multipliers), deadline)
    return [NamedSum(multipliers, squares) for squares in ways]
