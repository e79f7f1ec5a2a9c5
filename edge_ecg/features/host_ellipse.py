"""The ellipse of the window's second-order difference plot. For a device, see `ellipse`."""

import numpy as np
from numpy.typing import NDArray

from edge_ecg.features import FeatureSet
from edge_ecg.features.methods.summaries import ellipse_radii
from edge_ecg.features.methods.windows import Windows


def _columns(windows: Windows) -> list[NDArray]:
    long, short = ellipse_radii(windows.samples)
    return [long, short, np.pi * long * short]


FEATURES = FeatureSet.on_host("host_ellipse", ("sd1", "sd2", "area"), _columns)
