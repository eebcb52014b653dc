"""Lower bounds at every horizon at once, for a method whose shorter runs begin its longer ones.

A worst case need not fall with k, so that one horizon misses a target says nothing of the others.
But one run on a linear problem bounds all of its prefixes from below.
"""

import ast
import inspect
import textwrap
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pep_models.checker.balls import ball, precision
from pep_models.checker.errors import ProofError
from pep_models.errors import InputError
from pep_models.methods.method import Method, unwrapped
from pep_models.model.evidence import Witness
from pep_models.model.question import Question
from pep_models.model.reflections import reflection_grid, scalar_problem_of
from pep_models.model.scalar import ScalarOracle, run_in_floats
from pep_models.model.table import same_method
from pep_models.problems.setting import Setting
from pep_models.proof.lower import prove_lower
from pep_models.resources import Deadline
from pep_models.tracing.simplify import drop_unused
from pep_models.tracing.trace import trace

_HORIZONS_COMPARED = (1, 2, 3, 5, 12, 33)
_CLEARLY_ABOVE = 1 + 1e-9  # so that what floats show, balls can prove
_COMPARISON_BITS = 256


def proves_miss(question: Question, witness: Witness, target: Fraction) -> bool:
    """Tell whether the ratio on a problem is proved to be above a target, at L = 1."""
    try:
        ratio = prove_lower(question, witness)
    except ProofError:
        return False
    with precision(_COMPARISON_BITS):
        return bool(ratio > ball(target))


def is_one_loop(method: Method) -> bool:
    """Tell whether k can only say when a method stops, and each step yields one point.

    The tests show that of each method of the catalogue that `LongRun` accepts. Any other must end
    with `for ... in range(k)` or `range(1, k + 1)`, name k nowhere else, and yield once a turn.
    """
    if method.source:
        return True
    function = unwrapped(method.function)
    if not inspect.isfunction(function) or hasattr(function, "__wrapped__"):
        return False
    try:
        [definition] = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    except (OSError, SyntaxError, ValueError):
        return False
    if not isinstance(definition, ast.FunctionDef) or function.__code__.co_argcount < 3:
        return False
    _, _, k = function.__code__.co_varnames[:3]
    loop = definition.body[-1]
    if not isinstance(loop, ast.For) or loop.orelse:
        return False
    nodes = list(ast.walk(definition))
    names = [node.id for node in nodes if isinstance(node, ast.Name)]
    exits = ast.Yield | ast.YieldFrom | ast.Return | ast.Break | ast.Continue
    own_exits = [node for node in _outside_helpers(definition) if isinstance(node, exits)]
    each_turn = [each.value for each in loop.body if isinstance(each, ast.Expr)]
    return (
        ast.unparse(loop.iter) in (f"range({k})", f"range(1, {k} + 1)")
        and names.count(k) == 1
        and len(own_exits) == 1
        and own_exits[0] in each_turn
        and isinstance(own_exits[0], ast.Yield)
    )


def _outside_helpers(parent: ast.AST) -> list[ast.AST]:
    """List the nodes of a function, without those of the functions that it defines."""
    nodes: list[ast.AST] = []
    for child in ast.iter_child_nodes(parent):
        if not isinstance(child, ast.FunctionDef | ast.Lambda):
            nodes += [child, *_outside_helpers(child)]
    return nodes


class LongRun:
    """One run, with the metric taken after each step. `ratios` has a row for each k from 1."""

    def __init__(self, question: Question, horizon: int) -> None:
        self._outputs = question.table.outputs[-horizon:]
        self._question = question
        model = question.model
        self._problems = reflection_grid(model)
        oracle = ScalarOracle(model, self._problems)
        x0 = np.ones_like(self._problems[0])
        starts = [x0, *(0 * x0 for _ in model.gram.starts[1:])]  # Any tilts are 0.
        with np.errstate(all="ignore"):
            start, *metrics = run_in_floats(model, oracle, starts, [model.start, *model.metrics])
            ratios = np.array(metrics[-horizon:]) / np.where(start > 0, start, np.inf)
        self.ratios = np.where(np.isnan(ratios), np.inf, ratios)  # Only an overflow gives NaN.

    @classmethod
    def of(cls, method: Method, horizon: int, setting: Setting) -> "LongRun | None":
        """Trace the run, unless its steps cannot each be measured."""
        if setting.metric.best or setting.metric.is_relative:
            return None
        try:
            traced = trace(
                method, horizon, replace(setting, metric=replace(setting.metric, best=True))
            )
        except InputError:
            return None
        steps = [point for point in traced.question.table.outputs if point != 0]
        if traced.unbounded or len(steps) != horizon:
            return None
        return cls(traced.question, horizon)

    def begins_with_shorter_runs(self, method: Method, setting: Setting) -> bool:
        """Compare some shorter horizons, each traced by itself, with this run's prefixes."""
        table = self._question.table
        for k in _HORIZONS_COMPARED:
            try:
                short = trace(method, k, setting).question.table
            except InputError:
                return False
            prefix = replace(table, outputs=(self._outputs[k - 1],))
            if not same_method(drop_unused(short), drop_unused(prefix)):
                return False
        return True

    def apparent_misses(self, target: Fraction) -> int:
        """Count the first horizons that, in floats, some linear problem keeps above a target."""
        is_missed = np.asarray(self._is_above(target).any(axis=1))
        return len(is_missed) if is_missed.all() else int(is_missed.argmin())

    def proved_misses(self, target: Fraction, deadline: Deadline) -> int:
        """Count those that are proved to miss it. A few problems together cover them all."""
        count = self.apparent_misses(target)
        is_above = self._is_above(target)[:count]
        unproved = np.arange(count)
        while unproved.size and not deadline.passed:
            # Of the problems that cover the first horizon left, take the one that covers the most.
            coverage = np.where(is_above[unproved[0]], is_above[unproved].sum(axis=0), 0)
            problem = int(coverage.argmax())
            is_covered = is_above[unproved, problem]
            outputs = tuple(self._outputs[index] for index in unproved[is_covered])
            least_of_these = replace(
                self._question, table=replace(self._question.table, outputs=outputs)
            )
            if not proves_miss(
                least_of_these, scalar_problem_of(self._problems[:, problem]), target
            ):
                break
            unproved = unproved[~is_covered]
        return int(unproved[0]) if unproved.size else count

    def _is_above(self, target: Fraction) -> NDArray[np.bool_]:
        return self.ratios > float(target) * _CLEARLY_ABOVE
