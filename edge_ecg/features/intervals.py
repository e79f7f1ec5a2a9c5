"""The beat's QRS, PR and RR intervals in seconds. For a device, see `qrs_width` and `rr`."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.windows import Windows

_NAMES = ("qrs", "pr", "rr_before", "rr_after", "rr_average", "rr_local")
_AVERAGE_S = 150  # to either side
_LOCAL_BEATS = 5  # to either side


def _columns(windows: Windows) -> list[NDArray]:
    rr, own = windows.intervals, np.arange(len(windows.beats))[windows.own]
    total, count = (np.r_[0, np.nancumsum(x)] for x in (rr, np.isfinite(rr)))

    def mean(first: NDArray, stop: NDArray) -> NDArray:
        first, stop = first.clip(0, len(rr)), stop.clip(0, len(rr))
        return (total[stop] - total[first]) / (count[stop] - count[first])

    reach = _AVERAGE_S * windows.rate_hz
    near = np.searchsorted(windows.beats, windows.beats[own] + [[-reach], [reach]])
    by_beat = [
        windows.waves.between("qrs_on", "qrs_off"),
        windows.waves.between("p_on", "qrs_on"),
        rr[own],
        np.append(rr, np.nan)[own + 1],
        mean(*near),
        mean(own + 1 - _LOCAL_BEATS, own + 1 + _LOCAL_BEATS),
    ]
    return [windows.typical(column) for column in by_beat]


FEATURES = FeatureSet.on_host("intervals", _NAMES, _columns)
