"""Heart rate and its variability, over a segment or the ten intervals up to a beat.

Times are in seconds. An NN interval is one within a fifth of the median RR interval.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.summaries import (
    count_defined,
    defined_deviation,
    defined_mean,
    defined_median,
)
from edge_ecg.features.methods.windows import Windows

_NAMES = (
    "nn_mean",
    "sdrr",
    "sdnn",
    "nn50",
    "pnn50",
    "sdsd",
    "rmssd",
    "rr_count",
    "nn_count",
    "bpm",
)


def _columns(windows: Windows) -> list[NDArray]:
    rr = windows.rhythms
    nn = np.where(np.abs(rr / defined_median(rr)[:, None] - 1) <= 0.2, rr, np.nan)
    steps = np.diff(rr)
    # Rounding keeps a step of exactly 50 ms from counting by chance.
    nn50 = np.count_nonzero(np.abs(steps).round(9) > 0.05, axis=1)
    return [
        defined_mean(nn),
        defined_deviation(rr),
        defined_deviation(nn),
        nn50,
        100 * nn50 / count_defined(steps),
        defined_deviation(steps),
        np.sqrt(defined_mean(steps**2)),
        count_defined(rr),
        count_defined(nn),
        60 / defined_mean(rr),
    ]


FEATURES = FeatureSet.on_host("hrv", _NAMES, _columns, per_lead=False)
