"""Tells organised waves from noise, and gait from fibrillation. See `ecg_oscillation.c`."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Oscillation = Literal["", "organised", "gait"]

# Lags, at 64 Hz.
_HALVES, _PERIODS, _STRIDES = range(4, 21), range(8, 37), range(38, 57)
# Shares of the signal's size.
_ORGANISED_LEAKAGE, _GAIT_LEAKAGE = 100 / 256, 1 / 2
_PERIODIC, _STRIDE_MARGIN = 26 / 256, 1 / 16
_LARGE = 1 / 16  # of the beats' height


def oscillation_of(ticks: NDArray, height: float, maybe_vf: bool, lost: bool) -> Oscillation:
    """Of two seconds of signal. The beats are `lost` if none has been reported of late."""
    x = ticks.reshape(-1, 2).mean(axis=1)
    x -= x.mean()
    size = np.abs(x).mean() + 1e-9

    def left(lag: int, sign: int) -> float:
        return float(np.abs(x[lag:] + sign * x[:-lag]).mean() / size / 2)

    half = round(3.125 * size * len(x) / (np.abs(np.diff(x)).sum() + 2))
    if half not in _HALVES:
        return ""
    leakage = left(half, 1)
    suspect = maybe_vf and leakage > _GAIT_LEAKAGE
    period = min(left(lag, -1) for lag in _PERIODS) if suspect or lost else 0.0
    if leakage < _ORGANISED_LEAKAGE or (lost and period < _PERIODIC):
        return "organised" if size > _LARGE * height else ""
    gait = suspect and min(left(lag, -1) for lag in _STRIDES) + _STRIDE_MARGIN < period
    return "gait" if gait else ""
