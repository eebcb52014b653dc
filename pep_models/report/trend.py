"""How a worst case changes with k, where the horizons show it."""

from collections.abc import Mapping

import numpy as np

from pep_models.model.evidence import Array

_FEWEST = 3
_CLEAR = 0.03  # what a straight line may miss, of the whole change
_FLAT = 1e-7


def trend(values: Mapping[int, float]) -> str:
    """Give a factor per step, a power of k, or nothing, from the later half of the horizons."""
    ks = sorted(k for k in values if k > 0)
    later = np.array(ks[min((len(ks) - 1) // 2, max(len(ks) - _FEWEST, 0)) :])
    if len(later) < _FEWEST:
        return "-"
    logs = np.log([values[k] for k in later])
    if np.ptp(logs) < _FLAT:
        return "1"
    geometric, power = _misfit(later, logs), _misfit(np.log(later), logs)
    if power < min(geometric / 2, _CLEAR):
        return f"k^{(logs[-1] - logs[0]) / np.log(later[-1] / later[0]):.3g}"
    # A curve bends towards a power long before it is one; only a wobble is let pass.
    if geometric < min(_CLEAR, power if len(later) > _FEWEST + 1 else power / 10) or _wobbles(
        later, logs
    ):
        return f"{np.exp((logs[-1] - logs[0]) / (later[-1] - later[0])):.6g}"
    return "-"


def _misfit(x: Array, y: Array) -> float:
    return float(np.std(y - np.polyval(np.polyfit(x, y, 1), x)) / np.ptp(y))


def _wobbles(ks: Array, logs: Array) -> bool:
    """Tell whether the values keep close to a line, and bend both ways around it."""
    bends = np.diff(np.diff(logs) / np.diff(ks))
    return _misfit(ks, logs) < 2 * _CLEAR and bends.min() < -_FLAT and bends.max() > _FLAT
