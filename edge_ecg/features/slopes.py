"""How much the signal moves in each part of the beat: a cheap measure of width, size and noise.

Each is the level of a sum of absolute slopes, over the dominant amplitude and over the same sum in
the dominant beat.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.arithmetic import level, line_length
from edge_ecg.features import FeatureSet

# name: first tick, ticks and lag
_PARTS = {
    "qrs_fast": (28, 28, 1),
    "qrs": (31, 20, 3),
    "qrs_slow": (24, 36, 8),
    "qrs_end": (44, 14, 2),
    "qrs_start": (24, 14, 2),
    "t": (50, 40, 8),
    "p": (12, 21, 3),
    "noise_before": (0, 28, 1),
    "noise_after": (60, 36, 1),
}


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    least = beats["amplitude"] // 16 + 1
    columns = {}
    for name, (first, ticks, lag) in _PARTS.items():
        own, dominant = (
            level(line_length(beats[field][:, first : first + ticks], lag) + least)
            for field in ("window", "dominant")
        )
        columns[name] = own - level(beats["amplitude"])
        columns[f"{name}_over_dominant"] = own - dominant
    return columns


FEATURES = FeatureSet.from_columns("slopes", _columns)
