"""The general fixed-step proximal-gradient method, and a file that holds one."""

import inspect
import textwrap
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from pep_models.methods.method import Method
from pep_models.methods.problem import Coefficient, Iterates, Point, Problem

Weights: TypeAlias = Sequence[Sequence[Coefficient]]

_LINE_LENGTH = 100
_QUOTES = 6  # around a docstring


def fixed_step_table(
    problem: Problem, x0: Point, k: int, *, y_weights: Weights, z_weights: Weights
) -> Iterates:
    """Step i, from 0, with d_j = (∇f(y_j) + s_{j+1})/L and s_{j+1} the subgradient at z_{j+1}:

    y_i     = x0 − Σ_{j<i} y_weights[i][j]·d_j
    z_{i+1} = x0 − Σ_{j≤i} z_weights[i][j]·d_j, by a prox with the step z_weights[i][i]/L
    """
    if k != len(z_weights):
        raise ValueError(f"this table is for k = {len(z_weights)} only, not k = {k}")
    directions: list[Point] = []
    for y_row, (*z_row, step) in zip(y_weights, z_weights, strict=True):
        y = x0 - sum(weight * d for weight, d in zip(y_row, directions, strict=True))
        base = x0 - sum(weight * d for weight, d in zip(z_row, directions, strict=True))
        z = problem.prox(base - step / problem.L * problem.grad(y), step / problem.L)
        directions.append((base - z) / step)
        yield z


def ista_table(k: int) -> Method:
    """Return ISTA as a table."""
    rows = [(Fraction(1),) * length for length in range(k + 1)]
    weights = {"y_weights": tuple(rows[:-1]), "z_weights": tuple(rows[1:])}
    return Method("table", fixed_step_table, weights)


def source_of(weights: Mapping[str, Weights], question: str) -> str:
    """Write a table as a method file that stands alone."""
    tables = "\n".join(
        f"{name.upper()} = [\n{''.join(map(_row, rows))}]" for name, rows in weights.items()
    )
    function = inspect.getsource(fixed_step_table)
    body = function[function.index('    """') :].replace(": list[Point]", "")
    header = textwrap.fill(
        f"A method found by a local search, for {question}.", _LINE_LENGTH - _QUOTES
    )
    return (
        f'"""{header}"""\n\n{tables}\n\n\n'
        f"def found(problem, x0, k, *, y_weights=Y_WEIGHTS, z_weights=Z_WEIGHTS):\n{body}"
    )


def _row(row: Sequence[Coefficient]) -> str:
    text = str([float(weight) for weight in row]) + ","
    return (
        textwrap.fill(text, _LINE_LENGTH, initial_indent=" " * 4, subsequent_indent=" " * 5) + "\n"
    )
