"""Energy, zero-crossing rate and peak amplitude of the window. For a device, see `temporal`."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.windows import Windows


def _columns(windows: Windows) -> list[NDArray]:
    x = windows.samples
    # The paper's formula leaves out the sign function, and would measure the mean slope.
    crossings = np.count_nonzero(np.diff(x < 0), axis=1)
    seconds = (windows.width - 1) / windows.rate_hz
    return [np.vecdot(x, x) / windows.rate_hz, crossings / seconds, np.abs(x).max(axis=1)]


FEATURES = FeatureSet.on_host("host_temporal", ("energy", "zero_crossings", "peak"), _columns)
