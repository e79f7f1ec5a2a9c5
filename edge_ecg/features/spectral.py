"""The window's power in five bands, in decibels, and its spectral centroid in hertz."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.windows import Windows

_BANDS_HZ = list(pairwise((0, 4, 8, 15, 25, 45)))


def _columns(windows: Windows) -> list[NDArray]:
    hz, power = windows.spectrum
    bands = [power[:, (hz >= low) & (hz < high)].sum(axis=1) for low, high in _BANDS_HZ]
    return [*(10 * np.log10(band) for band in bands), power @ hz / power.sum(axis=1)]


_NAMES = [*(f"power_{low}_{high}" for low, high in _BANDS_HZ), "centroid"]
FEATURES = FeatureSet.on_host("spectral", _NAMES, _columns)
