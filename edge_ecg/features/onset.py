"""How the QRS complex begins, in the beat and in the dominant beat.

A paced beat starts with a sharp bend out of a still baseline, and goes on long after it. The onset
is the first bend of at least two fifths of the sharpest. Sizes are levels over the beat's own.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import WINDOW_R, level, line_length
from edge_ecg.features import FeatureSet

_FIRST, _END, _REACH = 24, 50, 40
# name: (first tick from the onset, ticks, lag)
_PARTS = {"before": (-14, 14, 2), "start": (0, 8, 2), "late": (11, 14, 2), "t_wave": (24, 22, 4)}


def _describe(x: NDArray, least: NDArray) -> dict[str, NDArray[np.float64]]:
    bends = np.abs(np.diff(x[:, _FIRST - 1 : _END + 1], 2))
    sharpest = bends.max(axis=1)
    onset = _FIRST + np.argmax(5 * bends >= 2 * sharpest[:, None], axis=1)
    size = level(np.ptp(x[:, _FIRST : _FIRST + _REACH], axis=1) + 1)
    columns = {"tick": onset - float(WINDOW_R), "sharpness": level(sharpest + least) - size}
    for name, (first, ticks, lag) in _PARTS.items():
        part = np.take_along_axis(x, onset[:, None] + first + np.arange(ticks), axis=1)
        columns[name] = level(line_length(part, lag) + least) - size
    return columns


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    least = beats["amplitude"] // 32 + 1
    dominant = _describe(beats["dominant"], least)
    return _describe(beats["window"], least) | {f"dominant_{k}": v for k, v in dominant.items()}


FEATURES = FeatureSet.from_columns("onset", _columns)
