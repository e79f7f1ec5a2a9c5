"""Mean, variance and skewness of the window's first four variational modes, slowest first."""

from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.summaries import MODE_STATISTICS, mode_statistics
from edge_ecg.features.methods.vmd import decompose
from edge_ecg.features.methods.windows import Windows


def _columns(windows: Windows) -> list[NDArray]:
    return mode_statistics(decompose(windows.samples))


_NAMES = [f"mode{k}_{statistic}" for k in range(1, 5) for statistic in MODE_STATISTICS]
FEATURES = FeatureSet.on_host("vmd", _NAMES, _columns)
