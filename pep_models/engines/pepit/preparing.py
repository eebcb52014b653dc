"""Having PEPit write a model's constraints, and write them again when the model has changed.

Left to itself, PEPit writes them once, and keeps each value that it has evaluated.
"""

import gc
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from numbers import Number

from PEPit import PEP, BlockPartition, Constraint, Expression, Function, Point, PSDMatrix

from pep_models.resources import Deadline

# The lists of a model, of each function and of each partition, that constraints are written from.
_PARTS = ("list_of_constraints", "list_of_psd", "list_of_points", "list_of_performance_metrics")


def prepare(problem: PEP, deadline: Deadline) -> None:
    """Bring the constraints of PEPit's current model up to date."""
    if problem.objective is not None:
        _forget_values()
    if is_prepared(problem):
        return
    deactivated = {name for name, part in _by_name(problem) if not part.activated}
    shared: dict[object, object] = {}

    def after_each(constraint: Constraint) -> None:
        deadline.enforce()  # Writing them all can take minutes.
        _share_terms(constraint.expression, shared)

    with ExitStack() as watches:
        for function in Function.list_of_functions:
            function.list_of_class_psd = []  # PEPit empties only the list of scalar constraints.
            for writer in [name for name in dir(type(function)) if name.endswith("_i_j")]:
                _watch(function, writer, after_each, watches)
        problem._prepared_for = None
        problem._prepare_constraints(verbose=0)
    problem._prepared_for = (_parts(problem), _parameters())
    own = set(map(id, _parts(problem)))  # These are the same objects as before.
    for name, part in _by_name(problem):
        if name in deactivated and id(part) not in own:
            part.deactivate()


def is_prepared(problem: PEP) -> bool:
    """Tell whether its constraints were written, and nothing has changed since."""
    if not (prepared_for := getattr(problem, "_prepared_for", None)):
        return False
    parts, parameters = prepared_for
    return list(map(id, parts)) == list(map(id, _parts(problem))) and parameters == _parameters()


def _parts(problem: PEP) -> list[object]:
    partitions = BlockPartition.list_of_partitions
    owners = (problem, *Function.list_of_functions, *partitions)
    parts = [part for owner in owners for name in _PARTS for part in getattr(owner, name, ())]
    return parts + [point for partition in partitions for point in partition.blocks_dict]


def _parameters() -> list[str]:
    """List the numbers that each function holds, such as its L and its mu."""

    def is_numeric(value: object) -> bool:
        if isinstance(value, list | tuple):
            return all(isinstance(each, Number) for each in value) and bool(value)
        return isinstance(value, Number)

    attributes = (
        item for function in Function.list_of_functions for item in vars(function).items()
    )
    return [f"{name}={value!r}" for name, value in attributes if is_numeric(value)]


def _by_name(problem: PEP) -> Iterator[tuple[tuple[str, int], Constraint | PSDMatrix]]:
    """Yield each constraint under its name, and a count that tells those of one name apart."""
    seen = Counter[str]()
    for part in (*problem._list_of_prepared_constraints, *problem._list_of_prepared_psd):
        name = str(part.get_name())
        seen[name] += 1
        yield (name, seen[name]), part


def _watch(
    function: Function, writer: str, after: Callable[[Constraint], None], watches: ExitStack
) -> None:
    """Act on each inequality as PEPit writes it."""
    if writer in vars(function):  # The user has put a writer of their own there.
        return
    write: Callable[..., Constraint] = getattr(function, writer)

    def write_and_act(*triples: object, **options: object) -> Constraint:
        constraint = write(*triples, **options)
        if isinstance(constraint, Constraint):
            after(constraint)
        return constraint

    setattr(function, writer, write_and_act)
    watches.callback(delattr, function, writer)


def _share_terms(expression: Expression, keys: dict[object, object]) -> None:
    """Keep equal keys and equal weights once. PEPit makes new ones, in over twice the memory."""
    terms = expression.decomposition_dict
    weights: dict[float, float] = {}
    shared_keys = map(keys.setdefault, terms, terms)
    shared_weights = map(weights.setdefault, terms.values(), terms.values())
    expression.decomposition_dict = dict(zip(shared_keys, shared_weights, strict=True))


def _forget_values() -> None:
    """Clear what was evaluated from the current model's last solve, the user's own points too."""
    leaves = set(map(id, [*Point.list_of_leaf_points, *Expression.list_of_leaf_expressions]))
    for each in gc.get_objects():
        kind = type(each)
        if issubclass(kind, Constraint | PSDMatrix | Point | Expression):
            holder = each.expression if issubclass(kind, Constraint) else each
            # A part is a leaf, or the pair of leaves of an inner product.
            parts = getattr(holder, "decomposition_dict", ())
            own_leaves = [part[0] if type(part) is tuple else part for part in parts]
            if not own_leaves or not leaves.isdisjoint(map(id, own_leaves)):
                each._value = None
