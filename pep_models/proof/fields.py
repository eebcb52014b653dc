"""The parts that several kinds of certificate hold, as JSON values. Reading never runs anything."""

import hashlib
import json
import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from flint import arb
from numpy.typing import ArrayLike

from pep_models.checker.balls import Ball, precision
from pep_models.checker.errors import ProofError
from pep_models.checker.recurrence import Recurrence
from pep_models.checker.run import PAIR_NAME
from pep_models.checker.table import Step, StepTable
from pep_models.exact import read_number, write_number
from pep_models.model.evidence import Array, Indices, Multipliers, ScalarProblem
from pep_models.model.pep import CENTRE, Pep
from pep_models.problems.limits import MAX_CALLS, read_count
from pep_models.problems.setting import Choices, Setting, read_setting

_MAX_STEPS = 5 * MAX_CALLS
_MIN_BITS = 64
_MAX_BITS = 100_000
_LONGEST_INTEGER = 1e300  # that is written in full
_DIGITS_PER_BIT = 0.3
_DECIMAL = r"-?\d{1,40000}(\.\d{1,40000})?(e[+-]?\d{1,6})?"
_BALL = re.compile(rf"{_DECIMAL}|\[({_DECIMAL} )?\+/- {_DECIMAL}\]", re.ASCII)
_USUAL_TERM = {"sum": "", "grad": "f", "prox": "g"}

Document: TypeAlias = dict[str, Any]
Entries: TypeAlias = list[Any]  # a JSON array
_ReadNumbers: TypeAlias = Callable[[Entries], tuple[Ball, ...]]


def write_class(setting: Setting) -> Document:
    """Give q and L exactly."""
    return {"q": write_number(setting.q), "L": write_number(setting.L)}


def read_class(document: Document, choices: Choices) -> Setting:
    """Read the setting. Its terms are those of the file, with no default beneath them."""
    q = read_number(document["q"], "q")
    L = read_number(document["L"], "L")
    if not isinstance(document["method"], str):
        raise ValueError("method must be a string")
    return read_setting(q * L, L, choices, choices)


def write_steps(table: StepTable) -> Entries:
    """Give each step, with its numbers as balls."""
    return write_lines(table, partial(write_balls, bits=table.bits))


def write_lines(table: StepTable, write_numbers: Callable[[Sequence[Ball]], Entries]) -> Entries:
    """Give each step. A call names its term unless it is a gradient of f or a prox of g."""
    lines = []
    for step in table.steps:
        line = [step.kind, list(step.sources), write_numbers(step.numbers)]
        lines.append(line if step.term == _USUAL_TERM[step.kind] else [*line, step.term])
    return lines


def read_table(
    document: Document, lines: Entries, outputs: Entries, setting: Setting, starts: int = 1
) -> StepTable:
    """Read steps whose calls are all of the setting's terms."""
    bits = read_count(document["bits"], "bits", least=_MIN_BITS)
    if len(lines) > _MAX_STEPS or bits > _MAX_BITS:
        raise ValueError(f"the limits are {_MAX_STEPS} steps and {_MAX_BITS} bits")
    steps = read_lines(lines, outputs, setting, starts, partial(read_balls, bits=bits))
    return StepTable(steps, tuple(outputs), bits, bool(document.get("rounded")), starts)


def read_lines(
    lines: Entries, outputs: Entries, setting: Setting, starts: int, read_numbers: _ReadNumbers
) -> tuple[Step, ...]:
    """Undo `write_lines`, and see that the outputs are points of the table."""
    if not outputs or any(read_count(point, "output") >= len(lines) + starts for point in outputs):
        raise ValueError("the output is not a point of the table")
    names = {term.name for term in setting.terms}
    numbered = enumerate(lines, starts)
    return tuple(_read_step(line, point, read_numbers, names) for point, line in numbered)


def as_recurrence(opening: StepTable, loop: StepTable, written_period: object) -> Recurrence:
    """Put two tables together, if they fit."""
    period = read_count(written_period, "period", least=1)
    if len(loop.outputs) != period + loop.starts or not loop.calls:
        raise ValueError("the loop does not make a call, a point for each step and the next state")
    return Recurrence(opening, loop, period)


def _read_step(
    line: Entries, point: int, read_numbers: _ReadNumbers, names: Collection[str]
) -> Step:
    kind, sources, numbers, *named = line
    summands = max(len(sources), 1)
    shapes = {"sum": (summands, summands), "grad": (1, 0), "prox": (1, 1)}
    is_earlier = all(read_count(source, "a source") < point for source in sources)
    if shapes.get(kind) != (len(sources), len(numbers)) or not is_earlier:
        raise ValueError(f"step {point} is not a sum, grad or prox of earlier points")
    if kind == "sum":
        return Step(kind, tuple(sources), read_numbers(numbers))
    [term] = named or [_USUAL_TERM[kind]]
    if term not in names:
        raise ProofError(f"its step table calls {str(term)[:20]!r}, which its problem lacks")
    return Step(kind, tuple(sources), read_numbers(numbers), term)


def write_balls(numbers: Sequence[Ball], bits: int) -> list[str]:
    """Write each as an integer, or as a ball in decimals."""

    def written(number: Ball) -> str:
        if number.is_integer() and abs(number) < _LONGEST_INTEGER:
            return str(number.unique_fmpz())
        # FLINT writes ± if its user has asked it for Unicode.
        return number.str(int(bits * _DIGITS_PER_BIT)).replace("±", "+/-")

    with precision(bits):
        return list(map(written, numbers))


def read_balls(texts: Sequence[str], bits: int) -> tuple[Ball, ...]:
    """Undo `write_balls`."""
    plain = [text.replace("±", "+/-") for text in texts]
    if not all(map(_BALL.fullmatch, plain)):
        raise ValueError("a coefficient is neither an integer nor a ball")
    with precision(bits):
        return tuple(map(arb, plain))


def write_multipliers(pep: Pep, multipliers: Multipliers) -> dict[str, float]:
    """Give each weight under the name of its inequality."""
    pairs = zip(multipliers.pairs.tolist(), multipliers.weights.tolist(), strict=True)
    return {pep.pair_name(i, j): weight for (i, j), weight in pairs}


def read_multipliers(pep: Pep, named: Document) -> tuple[Indices, Array]:
    """Undo `write_multipliers`."""
    numbers = {(sample.family, sample.name): n for n, sample in enumerate(pep.samples)}
    numbers |= {(family, pep.samples[CENTRE].name): CENTRE for family in pep.families}
    pairs = []
    for name in named:
        match = PAIR_NAME.fullmatch(name)
        i = numbers.get((match[1], match[2])) if match else None
        j = numbers.get((match[1], match[3])) if match else None
        if i is None or j is None or not pep.joins(i, j):
            raise ProofError(f"the multiplier {name[:40]!r} is no inequality of the step table")
        pairs.append((i, j))
    return np.array(pairs, dtype=np.intp).reshape(-1, 2), finite(list(named.values()), 1)


def write_scalar_problem(problem: ScalarProblem, setting: Setting) -> Document:
    """Give each term's reflection and kink, and an imaginary part or a tilt where it has one."""
    names = [term.name for term in setting.terms]
    reflections = dict(zip(names, problem.reflections, strict=True))
    document = {name: reflection.real for name, reflection in reflections.items()}
    document |= {f"{name}.imag": each.imag for name, each in reflections.items() if each.imag}
    document |= {_kink(name): kink for name, kink in zip(names, problem.kinks, strict=True)}
    return document | {f"{n}.tilt": tilt for n, tilt in zip(names, problem.tilts, strict=False)}


def read_scalar_problem(example: Document, setting: Setting) -> ScalarProblem:
    """Undo `write_scalar_problem`."""
    names = [term.name for term in setting.terms]
    rows = [[example[n], example.get(f"{n}.imag", 0), example.get(_kink(n), 0)] for n in names]
    real, imaginary, kinks = finite(rows, 2).T.tolist()
    tilted = names[:-1] if setting.start.reads("the dual solution") else []
    tilts = finite([example[f"{name}.tilt"] for name in tilted], 1).tolist()
    return ScalarProblem(tuple(map(complex, real, imaginary)), tuple(kinks), tuple(tilts))


def _kink(name: str) -> str:
    return f"{name}_kink" if name in ("f", "g") else f"{name}.kink"


def finite(values: ArrayLike, dimensions: int) -> Array:
    """Read an array of numbers."""
    array = np.array(values, dtype=float)
    if array.ndim != dimensions or not np.isfinite(array).all():
        raise ValueError("a multiplier or a part of the example is not a finite number")
    return array


def digest(document: Document) -> str:
    """Tie the labels to the table. For a user's method nothing else would show a changed k."""
    keys = ("method", "k", "q", "L", "output", "outputs", "steps", "period", "opening")
    labelled = [
        document[key] for key in (*keys, "radicands", "interval", "label") if key in document
    ]
    return hashlib.sha256(json.dumps(labelled).encode()).hexdigest()
