"""The distribution of the window's samples. For a device, see `moments`."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.summaries import moments
from edge_ecg.features.methods.windows import Windows

_NAMES = ("mean", "median", "deviation", "variance", "skewness", "kurtosis")


def _columns(windows: Windows) -> list[NDArray]:
    mean, variance, skewness, kurtosis = moments(windows.samples)
    median = np.median(windows.samples, axis=1)
    return [mean, median, np.sqrt(variance), variance, skewness, kurtosis]


FEATURES = FeatureSet.on_host("statistics", _NAMES, _columns)
