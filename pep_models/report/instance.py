"""A worst-case instance as text, JSON or CSV."""

import csv
import io
import json
import textwrap
from types import MappingProxyType

from pep_models.exact import write_number
from pep_models.model.evidence import Array
from pep_models.proof.example import Example
from pep_models.report.row import printable
from pep_models.report.table import align, wrap

FORMAT = 1
EXTENSIONS = (".json", ".csv")
_COORDINATES_SHOWN = 3


def headline(example: Example) -> str:
    """Say which question this answers, and what the run attains."""
    claim, plural = example._claim, "s" * (example.dimension > 1)
    return (
        f"{printable(claim.method)}, k = {claim.k}, {claim.setting.describe()}: "
        f"{claim.setting.metric} ratio {example.value:.6e} in {example.dimension} dimension{plural}"
    )


def _table(example: Example) -> str:
    lines = [("", "", "point", "gradient", "value"), ("x_0", "", _vector(example.x0), "", "")]
    for name, function, point, gradient, value in example.calls:
        lines.append((name, function, _vector(point), _vector(gradient), f"{value:.3e}"))
    lines.append(("output", "", _vector(example.output), "", ""))
    functions = "; ".join(f"{name} is {_in_words(example, name)}" for name in "fg")
    table = textwrap.indent(align(lines, left=range(5)), "  ")
    return f"{wrap(headline(example))}\n{wrap(f'x* = 0; {functions}.')}\n\n{table}"


def _vector(vector: Array) -> str:
    shown = " ".join(f"{entry: .3e}" for entry in vector[:_COORDINATES_SHOWN])
    return shown + " …" * (len(vector) > _COORDINATES_SHOWN)


def _in_words(example: Example, name: str) -> str:
    function, part = example.f if name == "f" else example.g, example._parts[name].describe()
    if name == "g" and example._claim.setting.smooth:
        return "0"
    if "slopes" in part:
        return f"piecewise {'quadratic' if name == 'f' else 'linear'}"
    at_one = function(example.x0)
    if kink := part.get("kink"):
        huber = f"a Huber function, of curvature L for |x| ≤ {kink:.8g} and μ beyond"
        return huber if name == "f" else f"{at_one:.8g}·|x|"
    return {0: "0", float("inf"): "the indicator of {0}"}.get(at_one, f"{2 * at_one:.8g}·x²/2")


def _json(example: Example) -> str:
    claim, setting = example._claim, example._claim.setting
    document = {
        "kind": "pep-models instance",
        "format": FORMAT,
        "method": claim.method,
        "k": claim.k,
        "q": write_number(setting.q),
        "L": write_number(setting.L),
        "metric": setting.metric,
        "smooth": setting.smooth,
        "value": example.value,
        "dimension": example.dimension,
        "x0": example.x0,
        "output": example.output,
        "calls": [call._asdict() for call in example.calls],
        "functions": {name: part.describe() for name, part in example._parts.items()},
    }
    return json.dumps(document, indent=1, default=lambda array: array.tolist()) + "\n"


def _csv(example: Example) -> str:
    axes = [f"{part}_{i + 1}" for part in ("point", "gradient") for i in range(example.dimension)]
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["name", "function", "value", *axes, "format"])
    for name, point in (("x_0", example.x0), ("output", example.output)):
        writer.writerow([name, "", "", *point.tolist(), *[""] * example.dimension, FORMAT])
    for name, function, point, gradient, value in example.calls:
        writer.writerow([name, function, value, *point.tolist(), *gradient.tolist(), FORMAT])
    return stream.getvalue()


RENDERERS = MappingProxyType({"table": _table, "json": _json, "csv": _csv})
