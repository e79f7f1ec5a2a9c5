"""Where the QRS complex starts and ends, in 1/1024 s; 0 for a flat window.

The complex is the stretch that holds all but the first and the last 1/32 of the steep slopes
near the R peak. Unlike a threshold crossing, that seldom jumps when the signal changes a little.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import WINDOW_R
from edge_ecg.features import FeatureSet

_REACH = 14


def _edge(steepness: NDArray) -> NDArray[np.float64]:
    passed = np.cumsum(steepness, axis=1)
    wanted = passed[:, -1] / 32
    tick = np.argmax(passed >= wanted[:, None], axis=1)
    at = np.arange(len(tick)), tick
    ticks = tick + 1 - (passed[at] - wanted) / np.maximum(steepness[at], 1e-12)
    return np.where(wanted > 0, 8 * (_REACH - ticks), 0)


def _times(window: NDArray) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    slope = np.abs(np.diff(window[:, WINDOW_R - _REACH : WINDOW_R + _REACH + 1]))
    steepness = np.maximum(8 * slope - slope.max(axis=1, keepdims=True), 0)
    return _edge(steepness), _edge(steepness[:, ::-1])


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    before, after = _times(beats["window"])
    dominant = np.add(*_times(beats["dominant"]))
    return {
        "before_r": before,
        "after_r": after,
        "width": before + after,
        "dominant": dominant,
        "over_dominant": before + after - dominant,
    }


FEATURES = FeatureSet.from_columns("qrs_width", _columns)
