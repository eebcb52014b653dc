"""Having PEPit write a model's constraints, and write them again when the model has changed.

Left to itself, PEPit writes them once, and keeps each value that it has evaluated.
"""

import gc
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack
from numbers import Number

import numpy as np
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
    deactivated = {key for key, part in _written(problem) if not part.activated}
    objective = problem.objective
    shared: dict[object, object] = {}

    def after_each(constraint: Constraint) -> None:
        deadline.enforce()  # Writing them all can take minutes.
        _share_terms(constraint.expression, shared)

    with ExitStack() as watches:
        for function in Function.list_of_functions:
            function.list_of_class_psd = []  # PEPit empties only the list of scalar constraints.
            for writer in [name for name in dir(type(function)) if name.endswith("_i_j")]:
                _watch(function, writer, after_each, watches)
        for partition in BlockPartition.list_of_partitions:
            _skip_repeats(partition, watches)
        problem._prepared_for = None
        problem._prepare_constraints(verbose=0)
    if objective is not None:
        _restore_objective(problem, objective)
    problem._prepared_for = (_parts(problem), _parameters())
    for key, part in _written(problem):
        if key in deactivated:
            part.deactivate()


def _restore_objective(problem: PEP, objective: Expression) -> None:
    """Put the first objective in the place of PEPit's new one, since a constraint may read it."""
    new = Expression.list_of_leaf_expressions.pop()
    Expression.counter -= 1
    for constraint in _rows_of_objective(problem):
        terms = constraint.expression.decomposition_dict
        terms[objective] = terms.pop(new)
    problem.objective = objective


def _rows_of_objective(problem: PEP) -> list[Constraint]:
    prepared = problem._list_of_prepared_constraints
    return [row for row in prepared if problem.objective in row.expression.decomposition_dict]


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
    """List what each function holds, such as its L and its mu, or an operator's displacement v."""
    parameters = []
    for function in Function.list_of_functions:
        for name, held in vars(function).items():
            value = held.tolist() if isinstance(held, np.ndarray) else held
            items = value if isinstance(value, list | tuple) else [value]
            if items and all(isinstance(each, Number | Point) for each in items):
                parameters.append(f"{name}={value!r}")
    return parameters


def _written(problem: PEP) -> Iterator[tuple[Hashable, Constraint | PSDMatrix]]:
    """Yield each part that PEPit writes anew each time, under a key that its successor shares."""
    groups = [_rows_of_objective(problem)]
    for function in Function.list_of_functions:
        groups.append([*function.list_of_class_constraints, *function.list_of_class_psd])
    for place, group in enumerate(groups):
        seen = Counter[Hashable]()
        for part in group:
            # The default name holds a counter, which runs on.
            is_unnamed = part.get_name() == f"Constraint {part.counter}"
            label = _terms_of(part) if is_unnamed else part.get_name()
            seen[label] += 1
            yield (place, label, seen[label]), part


def _terms_of(constraint: Constraint) -> Hashable:
    terms = frozenset(constraint.expression.decomposition_dict.items())
    return constraint.equality_or_inequality, terms


def _skip_repeats(partition: BlockPartition, watches: ExitStack) -> None:
    """Keep out a second copy of what a partition has, which would undo a `deactivate()`."""
    present = set(map(_terms_of, partition.list_of_constraints))
    add = partition.add_constraint

    def add_if_new(constraint: Constraint) -> None:
        if _terms_of(constraint) not in present:
            add(constraint)

    partition.add_constraint = add_if_new
    watches.callback(delattr, partition, "add_constraint")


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
