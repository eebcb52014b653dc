"""How a worst case changes with k, where the horizons show it."""

from collections.abc import Mapping

import numpy as np

from pep_models.model.evidence import Array

_FEWEST = 3  # horizons; a straight line passes through any two
_CLEAR = 0.03  # what a straight line may miss, of the whole change
_FLAT = 1e-7  # a change of the logarithm that is only the solver's error
# How many times better one fit must be than the other, to be preferred to it.
_MARGIN_OF_A_POWER = 2
_MARGIN_ON_FEW_HORIZONS = 10


def trend(values: Mapping[int, float]) -> str:
    """Fit c^k or k^p to the later half of the horizons, if either fits. It proves nothing."""
    ks = sorted(k for k in values if k > 0)
    later = np.array(ks[-max(len(ks) // 2 + 1, _FEWEST) :])
    if len(later) < _FEWEST:
        return "-"
    logs = np.log([values[k] for k in later])
    if np.ptp(logs) < _FLAT:
        return "flat"
    change = logs[-1] - logs[0]
    geometric_misfit = _misfit(later, logs)
    power_misfit = _misfit(np.log(later), logs)
    if power_misfit < min(geometric_misfit / _MARGIN_OF_A_POWER, _CLEAR):
        return f"k^{change / np.log(later[-1] / later[0]):.3g}"
    # A curve bends towards a power long before it is one; only a wobble is let pass.
    margin = 1 if len(later) > _FEWEST + 1 else _MARGIN_ON_FEW_HORIZONS
    if geometric_misfit < min(_CLEAR, power_misfit / margin) or _wobbles(later, logs):
        return f"{np.exp(change / (later[-1] - later[0])):.6g}^k"
    return "-"


def _misfit(x: Array, y: Array) -> float:
    return float(np.std(y - np.polyval(np.polyfit(x, y, 1), x)) / np.ptp(y))


def _wobbles(ks: Array, logs: Array) -> bool:
    """Tell whether the values keep close to a line, and bend both ways around it."""
    bends = np.diff(np.diff(logs) / np.diff(ks))
    return _misfit(ks, logs) < 2 * _CLEAR and bends.min() < -_FLAT and bends.max() > _FLAT
