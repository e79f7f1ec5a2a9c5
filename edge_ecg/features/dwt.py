"""Statistics of the beat's db6 sub-bands D1 (32 to 64 Hz) to D4 (4 to 8 Hz) and A4.

The window is taken as periodic. Every level is scaled to a gain of 1, and 2048 is the dominant QRS.
"""

import numpy as np
import pywt
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.summaries import band_statistics
from edge_ecg.features.methods.upright import upright


def _columns(beats: NDArray) -> dict[str, NDArray[np.float64]]:
    approximation, details = 4 * upright(beats), []
    for _ in range(4):
        approximation, detail = pywt.dwt(approximation / np.sqrt(2), "db6", "periodization")
        details.append(detail)
    return band_statistics([*details, approximation])


FEATURES = FeatureSet.from_columns("dwt", _columns)
