"""The parts that both kinds of certificate hold, as JSON values. Reading never runs anything."""

import hashlib
import json
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from flint import arb

from pep_models.checker.balls import Ball, precision
from pep_models.checker.errors import ProofError
from pep_models.checker.table import Step, StepTable
from pep_models.exact import read_number, write_number
from pep_models.model.evidence import Array, Indices, ScalarProblem
from pep_models.model.pep import Pep
from pep_models.problems.limits import MAX_CALLS, read_count
from pep_models.problems.setting import Choices, Setting, read_setting

_MAX_STEPS, _MAX_BITS = 5 * MAX_CALLS, 100_000
_DECIMAL = r"-?\d{1,40000}(\.\d{1,40000})?(e[+-]?\d{1,6})?"
_BALL = re.compile(rf"{_DECIMAL}|\[({_DECIMAL} )?\+/- {_DECIMAL}\]", re.ASCII)
_PAIR = re.compile(r"(\S+)\((\S+), (\S+)\)")
_USUAL_TERM = {"sum": "", "grad": "f", "prox": "g"}

Document = dict[str, Any]


def write_class(setting: Setting) -> Document:
    """Give q and L exactly."""
    return {"q": write_number(setting.q), "L": write_number(setting.L)}


def read_class(document: Document, choices: Choices) -> Setting:
    """Read the setting. Its terms are those of the file, with no default beneath them."""
    q, L = read_number(document["q"], "q"), read_number(document["L"], "L")
    if not isinstance(document["method"], str):
        raise ValueError("method must be a string")
    return read_setting(q * L, L, choices, choices)


def write_steps(table: StepTable) -> list[Any]:
    """Give each step. A call names its term unless it is a gradient of f or a prox of g."""
    return [
        [
            kind,
            list(sources),
            write_balls(numbers, table.bits),
            *[term] * (term != _USUAL_TERM[kind]),
        ]
        for kind, sources, numbers, term in table.steps
    ]


def read_table(
    document: Document, lines: list[Any], outputs: list[Any], setting: Setting, starts: int = 1
) -> StepTable:
    """Read steps whose calls are all of the setting's terms."""
    bits = read_count(document["bits"], "bits", least=64)
    if len(lines) > _MAX_STEPS or bits > _MAX_BITS:
        raise ValueError(f"the limits are {_MAX_STEPS} steps and {_MAX_BITS} bits")
    if not outputs or any(read_count(point, "output") >= len(lines) + starts for point in outputs):
        raise ValueError("the output is not a point of the table")
    names = {term.name for term in setting.terms}
    steps = tuple(_read_step(line, point, bits, names) for point, line in enumerate(lines, starts))
    return StepTable(steps, tuple(outputs), bits, bool(document.get("rounded")), starts)


def _read_step(line: Any, point: int, bits: int, names: Collection[str]) -> Step:
    kind, sources, numbers, *term = line
    shapes = {"sum": (max(len(sources), 1),) * 2, "grad": (1, 0), "prox": (1, 1)}
    is_earlier = all(read_count(source, "a source") < point for source in sources)
    if shapes.get(kind) != (len(sources), len(numbers)) or not is_earlier:
        raise ValueError(f"step {point} is not a sum, grad or prox of earlier points")
    [name] = term or [_USUAL_TERM[kind]]
    if kind != "sum" and name not in names:
        raise ProofError(f"its step table calls {str(name)[:20]!r}, which its problem lacks")
    return Step(kind, tuple(sources), read_balls(numbers, bits), name * (kind != "sum"))


def write_balls(numbers: Sequence[Ball], bits: int) -> list[str]:
    """Write each as an integer, or as a ball in decimals."""
    with precision(bits):
        return [
            str(
                number.unique_fmpz()
                if number.is_integer() and abs(number) < 1e300
                else number.str(bits * 3 // 10)
            )
            for number in numbers
        ]


def read_balls(texts: Sequence[str], bits: int) -> tuple[Ball, ...]:
    """Undo `write_balls`."""
    if not all(_BALL.fullmatch(text) for text in texts):
        raise ValueError("a coefficient is neither an integer nor a ball")
    with precision(bits):
        return tuple(map(arb, texts))


def write_multipliers(pep: Pep, pairs: Indices, weights: Array) -> dict[str, float]:
    """Give each weight under the name of its inequality."""
    return {
        pep.pair_name(i, j): w for (i, j), w in zip(pairs.tolist(), weights.tolist(), strict=True)
    }


def read_multipliers(pep: Pep, named: dict[str, Any]) -> tuple[Indices, Array]:
    """Undo `write_multipliers`."""
    numbers = {(sample.family, sample.name): n for n, sample in enumerate(pep.samples)}
    pairs = []
    for name in named:
        family, *points = match.groups() if (match := _PAIR.fullmatch(name)) else ("",) * 3
        pair: Any = [numbers.get((family, point), numbers.get(("", point))) for point in points]
        if None in pair or not pep.joins(*pair):
            raise ProofError(f"the multiplier {name[:40]!r} is no inequality of the step table")
        pairs.append(pair)
    return np.array(pairs, dtype=np.intp).reshape(-1, 2), finite(list(named.values()), 1)


def write_line(line: ScalarProblem, setting: Setting) -> Document:
    """Give each term's slope and kink, and the imaginary part of a slope that has one."""
    names = [term.name for term in setting.terms]
    slopes = dict(zip(names, line.reflections, strict=True))
    turns = {f"{name}.imag": slope.imag for name, slope in slopes.items() if slope.imag}
    kinks = {_kink(name): kink for name, kink in zip(names, line.kinks, strict=True)}
    return {name: slope.real for name, slope in slopes.items()} | turns | kinks


def read_line(example: Document, setting: Setting) -> ScalarProblem:
    """Undo `write_line`."""
    names = [term.name for term in setting.terms]
    rows = [[example[n], example.get(f"{n}.imag", 0), example.get(_kink(n), 0)] for n in names]
    real, imaginary, kinks = finite(rows, 2).T.tolist()
    return ScalarProblem(tuple(map(complex, real, imaginary)), tuple(kinks))


def _kink(name: str) -> str:
    return f"{name}_kink" if name in ("f", "g") else f"{name}.kink"


def finite(values: Any, dimensions: int) -> Array:
    """Read an array of numbers."""
    array = np.array(values, dtype=float)
    if array.ndim != dimensions or not np.isfinite(array).all():
        raise ValueError("a multiplier or a part of the example is not a finite number")
    return array


def digest(document: Document) -> str:
    """Tie the labels to the table. For a user's method nothing else would show a changed k."""
    keys = ("method", "k", "q", "L", "output", "outputs", "steps", "period", "opening")
    labelled = [document[key] for key in keys if key in document]
    return hashlib.sha256(json.dumps(labelled).encode()).hexdigest()
