"""A worst-case instance as text, JSON or CSV."""

import csv
import io
import json
from types import MappingProxyType

import numpy as np

from pep_models.checker.run import Centre
from pep_models.exact import write_number
from pep_models.instances.example import Example
from pep_models.instances.functions import Kirszbraun, Quadratic
from pep_models.model.evidence import Array
from pep_models.problems.terms import ZERO, write_curvature
from pep_models.report.text import UP, align, number, outward, wrap
from pep_models.results.row import printable

EXTENSIONS = (".json", ".csv")
_COORDINATES_SHOWN = 3
_ATTAINED = 1e-4  # An instance this close to the upper bound is a worst case, to the digits read.


def headline(example: Example) -> str:
    """Say which question this answers, and what the run attains."""
    claim = example.claim
    setting = claim.setting
    start = "" if str(setting.start) == "distance" else f" from {setting.start}"
    dimension = len(example.x0)
    space = "1 dimension" if dimension == 1 else f"{dimension} dimensions"
    attained = (
        f"{printable(claim.method)}, k = {claim.k}, {setting.describe()}: "
        f"{setting.metric} ratio{start} {example.value:.6e} in {space}"
    )
    if example.value >= float(claim.upper) * (1 - _ATTAINED):
        return attained
    upper = outward(float(claim.upper), UP, ".7e")
    return f"{attained}. This is only a lower bound: the worst case may be as high as {upper}."


def _table(example: Example) -> str:
    lines = [("", "", "point", "gradient", "value"), ("x_0", "", _vector(example.x0), "", "")]
    for name, function, point, gradient, value in example.calls:
        lines.append((name, function, _vector(point), _vector(gradient), number(value, ".3e")))
    lines.append(("output", "", _vector(example.output), "", ""))
    terms = "; ".join(
        f"{name} is {_in_words(example, name)}" for name in example.claim.setting.declared
    )
    where = "x* is left out" if example.x_star is None else "x* = 0"
    table = align(lines, left=range(5), indent=2, wraps=False)
    return f"{wrap(headline(example))}\n{wrap(f'{where}; {terms}.')}\n\n{table}"


def _vector(vector: Array) -> str:
    shown = " ".join(f"{entry: .3e}" for entry in vector[:_COORDINATES_SHOWN])
    return f"{shown} …" if len(vector) > _COORDINATES_SHOWN else shown


def _in_words(example: Example, name: str) -> str:
    term = example.claim.setting.declared[name]
    graph = example.graphs[name]
    if term.kind == ZERO:
        return "0"
    if isinstance(graph, Quadratic) and graph.reflection == 1 and not term.is_smooth:
        return "the indicator of {0}" if term.has_values else "the normal cone of {0}"
    if isinstance(graph, Quadratic):
        words = _scalar_term_in_words(example, name, graph)
    elif isinstance(graph, Kirszbraun):
        words = "a monotone extension of its samples"
    elif term.is_smooth or term.least_curvature:
        words = "piecewise quadratic"
    else:
        words = "piecewise linear"
    return f"{words} and a constant slope" if np.any(example.tilts.get(name)) else words


def _scalar_term_in_words(example: Example, name: str, graph: Quadratic) -> str:
    term = example.claim.setting.declared[name]
    if graph.kink and term.is_smooth:
        return f"a Huber function, of curvature L for |x| ≤ {graph.kink:.8g} and μ beyond"
    if graph.kink:
        words = f"{example.L * graph.kink:.8g}·|x|"
        if term.least_curvature:
            words += f" + {float(term.least_curvature):.8g}·x²/2"
        return words
    axis = np.eye(len(example.x0))[0]
    gain = example.terms[name].grad(axis) - example.terms[name].grad(0 * axis)
    if len(gain) > 1 and graph.reflection.imag:
        return f"multiplication by {complex(*gain):.8g} in the complex plane"
    if not gain[0]:
        return "0"
    return f"{gain[0]:.8g}·x²/2" if term.has_values else f"{gain[0]:.8g}·x"


def _format(example: Example) -> int:
    return 1 if example.claim.setting.fits_format_1 else 2


def _json(example: Example) -> str:
    claim = example.claim
    setting = claim.setting
    functions = {name: example.graphs[name].describe() for name in setting.declared}
    question: dict[str, object] = {"smooth": setting.smooth}
    if _format(example) == 2:
        question = {"start": str(setting.start), "terms": setting.terms_text}
        for term in setting.terms:
            sector = term.sectors[0]
            functions[term.name]["sector"] = [write_number(sector.mu), write_curvature(sector.L)]
            if claim.question.centre is Centre.START:
                functions[term.name]["force"] = example.tilts[term.name]
    document = {
        "kind": "pep-models instance",
        "format": _format(example),
        "method": claim.method,
        "k": claim.k,
        "q": write_number(setting.q),
        "L": write_number(setting.L),
        "metric": str(setting.metric),
        **question,
        "value": example.value,
        "dimension": len(example.x0),
        "x0": example.x0,
        "output": example.output,
        "calls": [call._asdict() for call in example.calls],
        "functions": functions,
    }
    return json.dumps(document, indent=1, default=lambda array: array.tolist()) + "\n"


def _csv(example: Example) -> str:
    dimension = len(example.x0)
    version = _format(example)
    axes = [f"{part}_{i + 1}" for part in ("point", "gradient") for i in range(dimension)]
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["name", "function", "value", *axes, "format"])
    for name, point in (("x_0", example.x0), ("output", example.output)):
        writer.writerow([name, "", "", *point.tolist(), *[""] * dimension, version])
    for name, function, point, gradient, value in example.calls:
        writer.writerow([name, function, value, *point.tolist(), *gradient.tolist(), version])
    return stream.getvalue()


RENDERERS = MappingProxyType({"table": _table, "json": _json, "csv": _csv})
