"""On each of PEPit's examples, the width of our interval beside the errors of SCS and Clarabel."""

import math
from collections.abc import Sequence

import _examples
import pandas as pd
from _output import look, panels, publish
from matplotlib.figure import Figure

SOLVERS = {"SCS": "scs", "Clarabel": "clarabel"}
_CERTIFIED = 1e-6
_LEAST_SHOWN = 1e-13
_NO_ANSWER = 30.0  # the height at which a missing answer is drawn


def data(names: Sequence[str] = ()) -> pd.DataFrame:
    rows = []
    for name in names or _examples.names():
        result = _examples.proved(name)
        values = [_examples.solved(name, solver.upper()) for solver in SOLVERS.values()]
        rows.append((name, result.status, result.lower, result.upper, *values))
    columns = ["example", "status", "lower", "upper", *SOLVERS.values()]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[2:], float))


def draw(frame: pd.DataFrame) -> Figure:
    figure, [axes] = panels(1)
    figure.set_figwidth(9)
    # A value of 0 has no relative error, so its error is absolute.
    size = frame.upper.fillna(frame.lower).abs().replace(0, 1)
    width = (frame.upper - frame.lower) / size
    order = width.sort_values(kind="stable").index
    places = range(1, len(frame) + 1)
    errors = {"width of the proved interval": width}
    for label, column in SOLVERS.items():
        below = frame.lower.fillna(-math.inf) - frame[column]
        above = frame[column] - frame.upper.fillna(math.inf)
        errors[f"{label}: distance from that interval"] = below.clip(lower=above) / size
    for index, (label, error) in enumerate(errors.items()):
        heights = error[order].clip(lower=_LEAST_SHOWN).fillna(_NO_ANSWER)
        axes.plot(places, heights, **look(index, label=label, linestyle="none"), zorder=5 - index)
    axes.axhline(_CERTIFIED, color="0.5", linewidth=0.8, label="widest that is certified")
    axes.set(yscale="log", ylabel="share of the value", title="PEPit's examples, unchanged")
    axes.set_xlabel("examples, by the width of the interval")
    exponents = range(-10, 1, 2)
    axes.set_yticks(
        [_LEAST_SHOWN, *(10.0**e for e in exponents), _NO_ANSWER],
        ["≤ 1e-13", *(f"1e{e}" if e else "1" for e in exponents), "no answer"],
    )
    axes.minorticks_off()
    return figure


if __name__ == "__main__":
    publish(__file__, frame := data(), draw(frame))
