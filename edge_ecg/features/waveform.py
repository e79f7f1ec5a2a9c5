"""The denoised samples of the window, numbered from its start. For a device, see `window`."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.windows import Windows

_MOST_SAMPLES = 10_000


def _samples(windows: Windows) -> NDArray[np.float64]:
    return windows.samples


FEATURES = FeatureSet(
    "waveform",
    tuple(map(str, range(_MOST_SAMPLES))),
    "host",
    _samples,
    channels=1,
    per_lead=True,
    sampled=True,
)
