"""Statistics of the window's db6 sub-bands D1 to D4 and A4. For a device, see `dwt`."""

import pywt
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.summaries import BAND_STATISTICS, band_statistics
from edge_ecg.features.methods.windows import Windows


def _columns(windows: Windows) -> list[NDArray]:
    approximation, details = windows.samples, []
    for _ in range(4):
        approximation, detail = pywt.dwt(approximation, "db6")
        details.append(detail)
    return list(band_statistics([*details, approximation]).values())


FEATURES = FeatureSet.on_host("host_dwt", BAND_STATISTICS, _columns)
