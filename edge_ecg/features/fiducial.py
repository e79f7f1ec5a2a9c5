"""Distances (mm on ECG paper), slopes (mV/s) and intervals (s) between the points of a beat."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.windows import Windows

_POINTS = ("p_on", "p", "q", "r", "s", "t", "t_off")
# Every pair but the two that lie within one wave.
_DISTANCES = [(a, b) for a, b in combinations(_POINTS, 2) if a[0] != b[0]]
_SLOPES = ("pq", "qr", "rs", "st")
_INTERVALS = ("pq", "pt", "qr", "qt", "rs", "st")


def _columns(windows: Windows) -> list[NDArray]:
    waves = windows.waves
    by_beat = [
        *(np.abs(waves.on_paper(a, b)) for a, b in _DISTANCES),
        *(
            (waves.height[b] - waves.height[a]) / waves.between(a, b)
            for a, b in map(tuple, _SLOPES)
        ),
        *(waves.between(*pair) for pair in _INTERVALS),
    ]
    return [windows.typical(column) for column in by_beat]


_NAMES = [
    *(f"{a}_to_{b}" for a, b in _DISTANCES),
    *(f"{pair}_slope" for pair in _SLOPES),
    *(f"{pair}_interval" for pair in _INTERVALS),
]
FEATURES = FeatureSet.on_host("fiducial", _NAMES, _columns)
